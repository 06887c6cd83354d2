"""A client's way to a service over UDP. The repeats and the parts are in csrc/host/transport/udp_client.c."""

import errno
import os
import time
from typing import Any

from .._base.errors import InputError
from .._engine import ffi, lib
from .links import WAIT_SLICE_NS, host_and_port

UDP_SCHEME = "udp://"


def udp_address(endpoint: str, *, any_port: bool = False) -> tuple[str, int]:
    """The host without its brackets, and the port, which is 0 for *."""
    host, port = host_and_port(endpoint, any_port=any_port)
    name = host[1:-1] if host.startswith("[") and host.endswith("]") else host
    if not name or "\0" in name or (":" in name) != (name != host):
        raise InputError(f"The host in {endpoint!r} must be a name, an IPv4 address, or IPv6 in brackets.")
    return name, 0 if port == "*" else int(port)


def udp_client(endpoint: str) -> Any:
    """A drt_udp_client. Nothing is sent yet."""
    host, port = udp_address(endpoint)
    made = ffi.new("drt_udp_client **")
    if error := lib.drt_udp_client_connect(host.encode(), port, made):
        reasons = {errno.ENOENT: "the host is not known", errno.EINVAL: "the host or the port is not valid"}
        raise InputError(f"Cannot connect to {endpoint}: {reasons.get(error, os.strerror(error))}.")
    return ffi.gc(made[0], lib.drt_udp_client_close)


class UdpLink:
    """As the links of links.py. Within one attempt, it repeats each datagram that gets no answer."""

    def __init__(self, endpoint: str, timeout: float) -> None:
        self._endpoint, self._timeout_ns = endpoint, round(1e9 * timeout)
        self._slice_ns = min(WAIT_SLICE_NS, self._timeout_ns)
        self._reply, self._reply_bytes = ffi.new("uint8_t **"), ffi.new("size_t *")
        self._client = udp_client(endpoint)
        self._unfinished = False  # After a time-out or Ctrl-C, the next attempt starts with a new client.
        self._error = errno.ETIMEDOUT

    @property
    def hint(self) -> str:
        return {
            errno.ECONNREFUSED: "No service has this port.",
            errno.ETIMEDOUT: "Is the service running, and does a firewall let UDP through?",
        }.get(self._error, f"The network says: {os.strerror(self._error)}.")

    def attempt(self, frame: bytes) -> bytes | None:
        if self._unfinished:
            self._client = udp_client(self._endpoint)
        self._unfinished = True
        deadline_ns = time.monotonic_ns() + self._timeout_ns
        reply, reply_bytes = self._reply, self._reply_bytes
        while error := lib.drt_udp_client_exchange(
            self._client, frame, len(frame), reply, reply_bytes, self._slice_ns
        ):
            if error == errno.EMSGSIZE:
                raise InputError(f"A frame of {len(frame):,} bytes does not fit a datagram.")
            if error == errno.ENOMEM:
                raise MemoryError("There is not enough memory for the service's reply.")
            self._error = error
            if time.monotonic_ns() >= deadline_ns:
                return None
        self._unfinished = False
        copy: bytes = ffi.buffer(reply[0], reply_bytes[0])[:]
        return copy

    def close(self) -> None:
        ffi.release(self._client)

"""A client's ways to a service. Each makes one attempt at a time, and gives None if no reply came.

After an attempt that did not finish, each takes a new connection, to which no earlier reply can come.
"""

from __future__ import annotations

import errno
import os
import re
import time
from typing import Any

import zmq

from .._base.errors import InputError
from .._engine import ffi, lib

SHM_SCHEME = "shm://"
ENDPOINT_FORMS = "tcp://HOST:PORT, udp://HOST:PORT, ipc://PATH or shm://NAME"

_RECONNECT_MS = 10
WAIT_SLICE_NS = 50_000_000  # Ctrl-C takes effect between two of these.


def shm_name(endpoint: str) -> bytes:
    name = endpoint.removeprefix(SHM_SCHEME)
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,64}", name):
        raise InputError(
            f"The name in {endpoint!r} must be 1 to 64 letters, digits, dots, dashes or underscores."
        )
    return name.encode()


def host_and_port(address: str, *, any_port: bool = False) -> tuple[str, str]:
    """Checks the port, since libzmq would take 70000 for 4464, and 55x for 55."""
    host, _, port = re.sub("^(tcp|udp)://", "", address).rpartition(":")
    is_number = re.fullmatch(r"[0-9]{1,5}", port) and int(port) < 1 << 16
    if not host or not (is_number or (any_port and port == "*")):
        raise InputError(f"{address!r} must end in HOST:PORT, with a port of at most 65535.")
    return host, port


class ZeroMQLink:
    hint = "Is the service running, and does it use CURVE with these keys?"

    def __init__(self, endpoint: str, timeout: float, keys: tuple[bytes, bytes, bytes] | None) -> None:
        """`keys` are the service's public key, and the client's public and secret keys."""
        if endpoint.startswith("tcp://"):
            host_and_port(endpoint)
        if not keys:
            self.hint = "Is the service running? If it uses CURVE, the client needs keys."
        self._endpoint, self._timeout_ms, self._keys = endpoint, max(1, round(1000 * timeout)), keys
        self._connect()

    def _connect(self) -> None:
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.DEALER)
        socket.linger = 0
        socket.rcvtimeo = socket.sndtimeo = self._timeout_ms
        socket.reconnect_ivl, socket.reconnect_ivl_max = _RECONNECT_MS, 10 * _RECONNECT_MS
        socket.ipv6 = self._endpoint.startswith("tcp://[")
        if self._keys:
            socket.curve_serverkey, socket.curve_publickey, socket.curve_secretkey = self._keys
        try:
            socket.connect(self._endpoint)
        except zmq.ZMQError as error:
            socket.close()
            raise InputError(
                f"Cannot connect to {self._endpoint}: {zmq.strerror(error.errno or 0)}."
            ) from error
        # `Socket.send` is a Python wrapper for options that we do not use. It costs 7% of a round trip.
        self._socket, self._send, self._receive = socket, super(zmq.Socket, socket).send, socket.recv
        self._unfinished = False

    def attempt(self, frame: bytes) -> bytes | None:
        if self._unfinished:
            self._socket.close()
            self._connect()
        self._unfinished = True
        try:
            self._send(frame)
            reply = self._receive()
        except zmq.Again:
            return None
        self._unfinished = False
        return reply

    def close(self) -> None:
        self._socket.close()


class SharedMemoryLink:
    def __init__(self, endpoint: str, timeout: float) -> None:
        self._endpoint, self._name, self._timeout_ns = endpoint, shm_name(endpoint), round(1e9 * timeout)
        self._slice_ns = min(WAIT_SLICE_NS, self._timeout_ns)
        self._reply, self._reply_bytes = ffi.new("uint8_t **"), ffi.new("size_t *")
        self._client: Any = None
        self._unfinished = True
        self._error = 0

    @property
    def hint(self) -> str:
        return {
            errno.ECONNREFUSED: "No service has this name.",
            errno.ECONNRESET: "The service has ended.",
            errno.EBUSY: "The service has as many shared-memory clients as it takes.",
            errno.EPROTO: "Its region is corrupt, or of another version.",
        }.get(self._error, "The service is busy or stopped.")

    def _connect(self, deadline_ns: int) -> bool:
        self.close()
        made = ffi.new("drt_shm_client **")
        while error := lib.drt_shm_client_connect(self._name, self._slice_ns, made):
            if error not in (
                errno.ECONNREFUSED,
                errno.ECONNRESET,
                errno.ETIMEDOUT,
                errno.EBUSY,
                errno.EPROTO,
            ):
                raise InputError(f"Cannot connect to {self._endpoint}: {os.strerror(error)}.")
            self._error = error
            if time.monotonic_ns() >= deadline_ns:
                return False
            time.sleep(_RECONNECT_MS / 1000)
        self._client = ffi.gc(made[0], lib.drt_shm_client_close)
        return True

    def attempt(self, frame: bytes) -> bytes | None:
        deadline_ns = time.monotonic_ns() + self._timeout_ns
        while not self._unfinished or self._connect(deadline_ns):
            self._unfinished = True
            client, reply, reply_bytes = self._client, self._reply, self._reply_bytes
            error = lib.drt_shm_client_exchange(client, frame, len(frame), reply, reply_bytes, self._slice_ns)
            while error == errno.ETIMEDOUT and time.monotonic_ns() < deadline_ns:
                error = lib.drt_shm_client_receive(client, reply, reply_bytes, self._slice_ns)
            if not error:
                self._unfinished = False
                copy: bytes = ffi.buffer(reply[0], reply_bytes[0])[:]
                return copy
            self._error = error
            if time.monotonic_ns() >= deadline_ns:
                break
        return None

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            ffi.release(client)

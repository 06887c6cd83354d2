"""The engine in a service."""

from __future__ import annotations

from typing import Any

import msgpack

from .._base.errors import DecoderError, InputError, NoReplyError
from .._engine import lib
from .curve_keys import KeyFile, read_key_pair, read_public_key
from .links import ENDPOINT_FORMS, SHM_SCHEME, SharedMemoryLink, ZeroMQLink
from .session import Session
from .udp_link import UDP_SCHEME, UdpLink

_LONGEST_TIMEOUT = 1_000_000


class Client(Session):
    """A connection to `decoder-rt serve`, with the methods of `Decoder` and `StreamDecoder`.

    It connects when first used, and again after a time-out or Ctrl-C, so a late reply is never taken for
    that of another request. A retry is safe, because the service answers a repeat without acting on it.

    If the service comes back with other circuits than those of `info`, `open` is refused with the reason
    "wrong_fingerprint". Make a new client once the hardware runs those.

    Args:
        endpoint: "tcp://HOST:PORT", "udp://HOST:PORT", "ipc://PATH" or "shm://NAME".
        timeout: The seconds to wait for each attempt. Over UDP, an attempt repeats what gets lost.
        retries: How many more attempts follow the first, before `NoReplyError`.
        server_key: For CURVE, the file with the service's public key.
        secret_key: For CURVE, the file with this client's secret key.

    Attributes:
        endpoint: As given.
    """

    def __init__(
        self,
        endpoint: str,
        *,
        timeout: float = 1.0,
        retries: int = 3,
        server_key: KeyFile | None = None,
        secret_key: KeyFile | None = None,
    ) -> None:
        super().__init__()
        if not 0 < timeout <= _LONGEST_TIMEOUT:
            raise InputError(f"The time-out must be above 0 and at most {_LONGEST_TIMEOUT} s, not {timeout}.")
        if not isinstance(retries, int) or retries < 0:
            raise InputError(f"The retries must be a whole number, 0 or more, not {retries!r}.")
        keys = None
        if server_key is not None and secret_key is not None:
            keys = (read_public_key(server_key), *read_key_pair(secret_key))
        elif server_key is not None or secret_key is not None:
            raise InputError("CURVE needs both the service's public key and the client's secret key.")
        self.endpoint = endpoint
        self._timeout = timeout
        self._retries = retries
        self._closed = False
        self._link: SharedMemoryLink | UdpLink | ZeroMQLink
        if endpoint.startswith(("tcp://", "ipc://")):
            self._link = ZeroMQLink(endpoint, timeout, keys)
        elif endpoint.startswith(UDP_SCHEME):
            if keys:
                raise InputError("UDP has no authentication, and takes no keys.")
            self._link = UdpLink(endpoint, timeout)
        elif not endpoint.startswith(SHM_SCHEME):
            raise InputError(f"An endpoint is {ENDPOINT_FORMS}, not {endpoint!r}.")
        elif keys:
            raise InputError("Shared memory is private to its owner, and takes no keys.")
        else:
            self._link = SharedMemoryLink(endpoint, timeout)

    def __repr__(self) -> str:
        return f"<Client {self.endpoint}{', closed' if self._closed else ''}>"

    def exchange(self, frame: bytes) -> bytes:
        if self._closed:
            raise DecoderError("This client is closed.")
        # The first attempt stays out of the loop, which would add 2% to a round trip over ZeroMQ.
        reply = self._link.attempt(frame)
        return self._retry(frame) if reply is None else reply

    def _retry(self, frame: bytes) -> bytes:
        for _ in range(self._retries):
            reply = self._link.attempt(frame)
            if reply is not None:
                return reply
        raise NoReplyError(
            f"{self.endpoint} did not answer within {self._timeout:g} s (attempts: {self._retries + 1}). "
            + self._link.hint
        )

    def _hello(self) -> list[Any]:
        frame = self.exchange(self._pack([lib.DRT_REQUEST_HELLO, 0, 0]))
        try:
            reply: list[Any] = msgpack.unpackb(frame)
            kind, version = reply[0], reply[3]
        except (LookupError, TypeError, ValueError):
            kind = None
        if kind != lib.DRT_REPLY_HELLO:
            raise DecoderError(f"{self.endpoint} answers, but not as a decoder-rt service.")
        # Later versions only add to this one.
        if not isinstance(version, int) or version < lib.DRT_PROTOCOL_VERSION:
            raise DecoderError(
                f"{self.endpoint} speaks version {version!r} of the protocol, and this client needs "
                f"{lib.DRT_PROTOCOL_VERSION} or later."
            )
        return reply

    def _expectations(self) -> list[int]:
        return [int(self.info["fingerprint"], 16)] if self.info.get("takes_fingerprint") else []

    def stats(self) -> dict[str, Any]:
        """The service's counters and latency histograms. docs/service.md explains each entry."""
        stats: dict[str, Any] = self._request([lib.DRT_REQUEST_STATS, 0, 0])[3]
        return stats

    def close(self) -> None:
        """Drops the connection. Its blocks and streams stay open in the service."""
        self._closed = True
        self._link.close()

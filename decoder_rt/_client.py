"""The engine in a service."""

from __future__ import annotations

import zmq

from ._errors import InputError, NoReplyError
from ._session import Session


class Client(Session):
    """A connection to `decoder-rt serve`."""

    def __init__(self, endpoint: str, *, timeout: float = 1.0, retries: int = 3) -> None:
        super().__init__()
        self.endpoint, self._timeout, self._retries = endpoint, timeout, retries
        self._socket = self._connect()
        self._awaits_reply = False

    def _connect(self) -> zmq.Socket[bytes]:
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.DEALER)
        socket.linger = 0
        socket.rcvtimeo = max(1, round(1000 * self._timeout))
        try:
            socket.connect(self.endpoint)
        except zmq.ZMQError as error:
            socket.close()
            raise InputError(f"Cannot connect to {self.endpoint}: {error.strerror}.") from error
        return socket

    def exchange(self, frame: bytes) -> bytes:
        for _ in range(self._retries + 1):
            if self._awaits_reply:
                self._socket.close()
                self._socket = self._connect()
            self._awaits_reply = True
            self._socket.send(frame)
            try:
                reply = self._socket.recv()
            except zmq.Again:
                continue
            self._awaits_reply = False
            return reply
        raise NoReplyError(f"{self.endpoint} did not answer.")

    def close(self) -> None:
        self._socket.close()

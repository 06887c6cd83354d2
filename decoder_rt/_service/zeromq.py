"""The ZeroMQ transport: one ROUTER socket for all tcp and ipc endpoints."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import zmq

from .._base.errors import InputError
from .._engine import ffi, lib
from .endpoints import private_socket_file
from .server import Server

MAX_PIPELINED = 1000
MAX_PART_BYTES = 16 << 20
MAX_ENVELOPE_PARTS = 8

# libzmq tells a writer of its reader's progress only after each half of the high-water mark, and a busy
# socket looks at such news only after each 100 messages. So the mark must be over twice the promise.
_SEND_QUEUE = 2 * MAX_PIPELINED + 500
_RECEIVE_QUEUE = 256
_STOP_CHECK_MS = 100
_LINGER_MS = 200
_MAX_LOGGED_KEYS = 100

_log = logging.getLogger("decoder_rt")


class Curve(NamedTuple):
    secret_key: bytes
    client_keys: set[bytes]


class _ClientList:
    """Answers pyzmq's authenticator."""

    def __init__(self, keys: set[bytes]) -> None:
        self._keys = keys
        self._logged: set[bytes] = set()

    def callback(self, domain: str, key: bytes) -> bool:
        if key not in self._keys and key not in self._logged and len(self._logged) < _MAX_LOGGED_KEYS:
            self._logged.add(key)
            _log.warning("Refused a client whose key is not listed: %s", key.decode())
        return key in self._keys


class Router:
    """A bound socket. `endpoints` maps each endpoint that was asked for to its real address."""

    def __init__(self, socket: zmq.Socket[bytes], endpoints: dict[str, str]) -> None:
        self.endpoints = endpoints
        self._socket = socket
        self._dropped = 0

    def serve(self, server: Server) -> None:
        """Answers requests until the server is stopping."""
        socket, native, handle = self._socket, server.native, lib.drt_server_handle
        # The plain methods of pyzmq's backend, and plain integers, save some microseconds a message.
        receive, send, option = socket.recv, super(zmq.Socket, socket).send, socket.get
        has_more, last, more = zmq.RCVMORE, int(zmq.DONTWAIT), int(zmq.DONTWAIT | zmq.SNDMORE)
        reply = ffi.new("uint8_t[]", lib.drt_server_max_reply_bytes(native))
        reply_bytes = ffi.buffer(reply)
        envelope: list[bytes] | None
        while not server.stopping:
            try:
                peer = receive()
            except zmq.Again:
                continue
            frame, envelope = receive(), None
            if option(has_more):
                envelope, frame = self._receive_rest(frame)
            length = handle(native, frame, len(frame), reply)
            try:
                send(peer, more)
            except zmq.ZMQError as error:
                self._note_dropped(server, error)
                continue
            if envelope:
                for part in envelope:
                    send(part, more)
            send(reply_bytes[:length], last)

    def _receive_rest(self, first: bytes) -> tuple[list[bytes], bytes]:
        """The envelope, which ends at an empty part, and the one part after it.

        For a message of any other shape the frame is empty, which the engine refuses as malformed.
        """
        parts = [first]
        while self._socket.get(zmq.RCVMORE):
            part = self._socket.recv()
            if len(parts) < MAX_ENVELOPE_PARTS + 2:
                parts.append(part)
        candidates = parts[:MAX_ENVELOPE_PARTS]
        size = candidates.index(b"") + 1 if b"" in candidates else 0
        if any(len(part) > lib.DRT_MAX_REQUEST_BYTES for part in parts[:size]):
            size = 0
        return parts[:size], parts[size] if len(parts) == size + 1 else b""

    def _note_dropped(self, server: Server, error: zmq.ZMQError) -> None:
        if error.errno not in (zmq.EAGAIN, zmq.EHOSTUNREACH):
            raise error
        lib.drt_server_count_dropped_reply(server.native)
        self._dropped += 1
        if str(self._dropped).rstrip("0") == "1":
            reason = "does not read its replies" if error.errno == zmq.EAGAIN else "has gone"
            _log.warning("Dropped a reply to a client that %s. Dropped so far: %d.", reason, self._dropped)


@contextmanager
def bound_router(endpoints: list[str], curve: Curve | None) -> Iterator[Router]:
    with ExitStack() as stack:
        context = zmq.Context()
        stack.callback(context.term)
        if curve:
            stack.enter_context(_authenticating(context, curve.client_keys))
        socket = stack.enter_context(context.socket(zmq.ROUTER))
        socket.linger, socket.rcvtimeo = _LINGER_MS, _STOP_CHECK_MS
        socket.router_mandatory = socket.router_handover = True
        socket.sndhwm, socket.rcvhwm, socket.maxmsgsize = _SEND_QUEUE, _RECEIVE_QUEUE, MAX_PART_BYTES
        socket.tcp_keepalive = 1
        if curve:
            socket.curve_server, socket.curve_secretkey, socket.zap_domain = (
                True,
                curve.secret_key,
                b"decoder-rt",
            )
        yield Router(socket, {endpoint: _bind(socket, endpoint, stack) for endpoint in endpoints})


def _bind(socket: zmq.Socket[bytes], endpoint: str, stack: ExitStack) -> str:
    socket.ipv6 = endpoint.startswith("tcp://[")
    try:
        if endpoint.startswith("ipc://") and not endpoint.startswith("ipc://@"):
            path = endpoint.removeprefix("ipc://")
            if len(os.fsencode(path)) > zmq.IPC_PATH_MAX_LEN:
                raise InputError(
                    f"Cannot bind {endpoint}: the path is over {zmq.IPC_PATH_MAX_LEN} bytes long."
                )
            stack.enter_context(private_socket_file(path, lambda: socket.bind(endpoint)))
        else:
            socket.bind(endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:"))
    except (OSError, zmq.ZMQError) as error:
        raise InputError(f"Cannot bind {endpoint}: {zmq.strerror(error.errno or 0)}.") from error
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


@contextmanager
def _authenticating(context: zmq.Context[zmq.Socket[bytes]], keys: set[bytes]) -> Iterator[None]:
    from zmq.auth.thread import ThreadAuthenticator

    authenticator = ThreadAuthenticator(context)
    authenticator.configure_curve_callback(domain="decoder-rt", credentials_provider=_ClientList(keys))
    authenticator.start()
    try:
        yield
    finally:
        authenticator.stop()

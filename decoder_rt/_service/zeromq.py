"""The ZeroMQ transport: one ROUTER socket for all tcp and ipc endpoints.

Its loop is in csrc/host/transport/zeromq_server.c.
"""

from __future__ import annotations

import errno
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

import zmq

from .._base.errors import DecoderError, InputError
from .._engine import ffi, lib
from .endpoints import private_socket_file
from .libzmq import libzmq_function
from .server import Server

MAX_PIPELINED = 1000  # The replies that a client may leave unread. Past _SEND_QUEUE they are surely dropped.
# libzmq closes the connection of a longer part, with no reply. It holds a whole message in memory before we
# see it, does not limit the number of parts, and aborts on most failures to allocate.
MAX_PART_BYTES = 16 << 20

# libzmq tells a writer of its reader's progress only after each half of the high-water mark, and a busy
# socket looks at such news only after each 100 messages. So the mark must be over twice the promise.
_SEND_QUEUE = 2 * MAX_PIPELINED + 500
_RECEIVE_QUEUE = 256
_STOP_CHECK_MS = 100
_LINGER_MS = 200
_MAX_LOGGED_KEYS = 100
_ZAP_DOMAIN = "decoder-rt"  # Ties the socket to its authenticator.
_DROP_REASONS = {
    errno.EAGAIN: "to a client that does not read its replies",
    errno.EHOSTUNREACH: "to a client that has gone",
    errno.ENOMEM: "for lack of memory",
}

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
        self._loop = ffi.new("drt_zeromq_server *", {"socket": ffi.cast("void *", socket.underlying)})
        for name in ("recv", "send", "getsockopt"):
            setattr(self._loop, name, libzmq_function(f"zmq_{name}"))
        self._dropped, self._refused = 0, lib.drt_refused_connections()

    def serve(self, server: Server) -> None:
        """Answers requests until the server is stopping. Signals are handled between two turns."""
        reply = ffi.new("uint8_t[]", lib.drt_server_max_reply_bytes(server.native))
        self._loop.server, self._loop.reply = server.native, reply
        while not server.stopping:
            self.take_turn()
            with suppress(MemoryError):
                self._report_losses(server)

    def take_turn(self) -> None:
        """Answers requests in C for a tenth of a second. Before `serve`, each reply is its request."""
        if error := lib.drt_zeromq_server_run(self._loop, 1_000_000 * _STOP_CHECK_MS):
            raise DecoderError(f"The ZeroMQ socket has failed: {zmq.strerror(error)}.")

    def _report_losses(self, server: Server) -> None:
        dropped, refused = self._loop.dropped_replies, lib.drt_refused_connections()
        if _has_more_digits(dropped, self._dropped):
            reason = _DROP_REASONS[self._loop.last_drop_error]
            _log.warning("Dropped a reply %s. Dropped so far: %d.", reason, dropped)
        if _has_more_digits(refused, self._refused):
            _log.warning(
                "Refused a connection, for lack of file descriptors (ulimit -n). Refused so far: %d.", refused
            )
        lib.drt_server_set_refused_connections(server.native, refused)
        self._dropped, self._refused = dropped, refused


def _has_more_digits(count: int, before: int) -> bool:
    """True as a count passes 1, 10, 100 and so on, which keeps a log short."""
    return count > before and (not before or len(str(count)) > len(str(before)))


def _limit_connections() -> None:
    if error := lib.drt_limit_connections(libzmq_function("zmq_recv")):
        _log.warning(
            "Connections cannot be limited here (%s), so keep them well below ulimit -n.", os.strerror(error)
        )


@contextmanager
def bound_router(endpoints: list[str], curve: Curve | None) -> Iterator[Router]:
    _limit_connections()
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
            socket.curve_server = True
            socket.curve_secretkey = curve.secret_key
            socket.zap_domain = _ZAP_DOMAIN.encode()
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
    authenticator.configure_curve_callback(domain=_ZAP_DOMAIN, credentials_provider=_ClientList(keys))
    authenticator.start()
    try:
        yield
    finally:
        authenticator.stop()

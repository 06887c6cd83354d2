"""The UDP transport. Its loop is in csrc/host/transport/udp_server.c."""

import errno
import os
import socket
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from .._base.errors import DecoderError, InputError
from .._engine import ffi, lib
from .._session.udp_link import UDP_SCHEME, udp_address
from .server import Server
from .tuning import busy_seconds, pinned_to


class Port:
    """A bound socket, and its loop. With no server, each reply is its request.

    Attributes:
        endpoint: The real address.
    """

    def __init__(self, bound: socket.socket, server: Server | None) -> None:
        host, port = bound.getsockname()[:2]
        self.endpoint = f"{UDP_SCHEME}[{host}]:{port}" if ":" in host else f"{UDP_SCHEME}{host}:{port}"
        native = lib.drt_udp_server_new(bound.fileno(), server.native if server else ffi.NULL)
        if not native:
            raise MemoryError
        self._native = ffi.gc(native, lib.drt_udp_server_free)

    def run(self, spin_seconds: float, core: int | None) -> None:
        """Answers requests until `stop`."""
        busy_ns, awake_ns = round(1e9 * busy_seconds(spin_seconds, core)), round(1e9 * spin_seconds)
        with pinned_to(core):
            if error := lib.drt_udp_server_run(self._native, busy_ns, awake_ns):
                raise DecoderError(f"The socket of {self.endpoint} has failed: {os.strerror(error)}.")

    def stop(self) -> None:
        lib.drt_udp_server_stop(self._native)

    def polling(self, server: Server, spin_seconds: float, core: int | None) -> AbstractContextManager[None]:
        return server.in_background(lambda: self.run(spin_seconds, core), self.stop)


@contextmanager
def bound_port(endpoint: str, server: Server | None) -> Iterator[Port]:
    host, port = udp_address(endpoint, any_port=True)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with ExitStack() as stack:
        try:
            bound = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            bound.bind(socket.getaddrinfo("0.0.0.0" if host == "*" else host, port, family)[0][4])
        except OSError as error:
            reason = "a running program has it" if error.errno == errno.EADDRINUSE else error.strerror
            raise InputError(f"Cannot bind {endpoint}: {reason}.") from error
        except UnicodeError as error:
            raise InputError(f"Cannot bind {endpoint}: the host is no valid name.") from error
        bound.setblocking(False)
        yield Port(bound, server)

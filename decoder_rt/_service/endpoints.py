"""Which endpoints are private, and how to take an ipc path without taking it from another service."""

import fcntl
import ipaddress
import logging
import os
import socket
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from .._base.errors import InputError
from .._session.links import ENDPOINT_FORMS, SHM_SCHEME, host_and_port, shm_name
from .._session.udp_link import UDP_SCHEME, udp_address

_log = logging.getLogger("decoder_rt")


def is_loopback(host: str) -> bool:
    """Other names than localhost are not looked up, and count as beyond loopback."""
    try:
        return (
            host == "localhost" or ipaddress.ip_address(host.removeprefix("[").removesuffix("]")).is_loopback
        )
    except ValueError:
        return False


def is_private(endpoint: str) -> bool:
    """Whether it is on loopback, or guarded by file permissions. Checks the form of the endpoint too."""
    if endpoint.startswith("tcp://"):
        return is_loopback(host_and_port(endpoint, any_port=True)[0])
    if endpoint.startswith(UDP_SCHEME):
        return is_loopback(udp_address(endpoint, any_port=True)[0])
    if endpoint.startswith(SHM_SCHEME):
        shm_name(endpoint)
        return True
    if endpoint.startswith("ipc://*"):
        raise InputError("An ipc endpoint needs the path of its socket, not *.")
    if endpoint.startswith("ipc://") and endpoint != "ipc://":
        return not endpoint.startswith("ipc://@")
    raise InputError(f"An endpoint is {ENDPOINT_FORMS}, not {endpoint!r}.")


class EndpointFiles:
    """Notices when the file of an endpoint is removed, as cleaners of /tmp and /dev/shm do."""

    def __init__(self, endpoints: list[str]) -> None:
        self._paths = {endpoint: path for endpoint in endpoints if (path := _file_of(endpoint))}

    def check(self) -> None:
        for endpoint, path in list(self._paths.items()):
            if not os.path.lexists(path):
                _log.error("%s was removed, so no new client can reach %s until a restart.", path, endpoint)
                del self._paths[endpoint]


def _file_of(endpoint: str) -> str | None:
    if endpoint.startswith(SHM_SCHEME):
        return f"/dev/shm/decoder-rt.{shm_name(endpoint).decode()}"
    is_path = endpoint.startswith("ipc://") and not endpoint.startswith("ipc://@")
    return endpoint.removeprefix("ipc://") if is_path else None


@contextmanager
def private_socket_file(path: str, bind: Callable[[], object]) -> Iterator[None]:
    """Binds, and removes the socket afterwards. libzmq alone would delete whatever is at the path."""
    folder = os.open(os.path.dirname(path) or ".", os.O_RDONLY | os.O_DIRECTORY)
    umask = os.umask(0o177)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        _require_free(path)
        bind()
        own = os.lstat(path)
    finally:
        os.umask(umask)
        os.close(folder)
    try:
        yield
    finally:
        with suppress(OSError):
            if os.path.samestat(os.lstat(path), own):
                os.unlink(path)


def _require_free(path: str) -> None:
    if not os.path.lexists(path):
        return
    if not stat.S_ISSOCK(os.lstat(path).st_mode):
        raise InputError(f"Cannot bind ipc://{path}: a file that is not a socket is there.")
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        try:
            probe.connect(path)
        except ConnectionRefusedError:
            return
        except BlockingIOError:
            pass
    raise InputError(f"Cannot bind ipc://{path}: a running service has it.")

"""The shared-memory transport. Its loop is in csrc/host/transport/shm_server.c."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._base.errors import InputError
from .._engine import ffi, lib
from .._session.links import shm_name
from .server import Server
from .tuning import busy_seconds, pinned_to

_SWEEP_SECONDS = 0.1


@contextmanager
def bound_region(endpoint: str, server: Server) -> Iterator[Any]:
    """A drt_shm_server."""
    made = ffi.new("drt_shm_server **")
    if error := lib.drt_shm_server_open(shm_name(endpoint), server.native, made):
        reason = "a running service has it" if error == errno.EBUSY else os.strerror(error)
        raise InputError(f"Cannot bind {endpoint}: {reason}.")
    try:
        yield made[0]
    finally:
        lib.drt_shm_server_close(made[0])


@contextmanager
def polling(region: Any, server: Server, spin_seconds: float, core: int | None) -> Iterator[None]:
    busy_ns, awake_ns = round(1e9 * busy_seconds(spin_seconds, core)), round(1e9 * spin_seconds)

    def poll() -> None:
        with pinned_to(core):
            lib.drt_shm_server_run(region, busy_ns, awake_ns)

    with (
        server.in_background(poll, lambda: lib.drt_shm_server_stop(region)),
        server.every(_SWEEP_SECONDS, lambda: lib.drt_shm_server_sweep(region)),
    ):
        yield

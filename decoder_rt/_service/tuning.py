"""Pinning a thread and locking memory. If the system refuses, that is an error."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from .._base.errors import InputError
from .._engine import lib

_BUSY_SECONDS = 0.0001  # Many round trips over shared memory, and far less than a turn on a shared core.


def busy_seconds(spin_seconds: float, core: int | None) -> float:
    """A loop that has no core of its own soon yields between polls, in case its client is waiting for it."""
    return min(_BUSY_SECONDS, spin_seconds) if core is None else spin_seconds


@contextmanager
def pinned_to(core: int | None) -> Iterator[None]:
    """Pins the calling thread alone."""
    if core is None:
        yield
        return
    if not hasattr(os, "sched_setaffinity"):
        raise InputError("This system cannot pin a thread to a core.")
    before = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, {core})
    except (OSError, OverflowError, ValueError) as error:
        raise InputError(
            f"The system refused to pin the service to core {core}. This process runs on the cores "
            f"{', '.join(map(str, sorted(before)))}."
        ) from error
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def lock_memory() -> None:
    if error := lib.drt_lock_memory():
        raise InputError(
            f"The system refused to lock the service's memory: {os.strerror(error)}. Raise the limit "
            "(ulimit -l), or leave out --lock-memory."
        )

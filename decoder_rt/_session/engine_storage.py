"""Gives an engine in this process its storage."""

from collections.abc import Callable
from typing import Any

from .._base.errors import InputError
from .._base.native import pointer, require_ok
from .._engine import ffi
from .._model.lookup_table import large_buffer


def new_engine(set_up: Callable[[Any, Any, Any], int], *, reads: object, states: str) -> tuple[Any, Any]:
    """The drt_engine, and its storage.

    Args:
        set_up: Takes the last three arguments of drt_engine_set_up, and returns its status.
        reads: Whatever owns the memory that the engine reads.
        states: How many it is to hold, and of what, for a message.
    """
    size, engine = ffi.new("size_t *"), ffi.new("drt_engine **")
    subject = "These settings cannot be used"
    require_ok(set_up(ffi.NULL, size, engine), subject)
    try:
        storage = pointer("char", large_buffer(size[0]))
    except OSError as error:
        raise InputError(f"{states} need {size[0] / 1e9:.1f} GB, which is too much.") from error
    require_ok(set_up(storage, size, engine), subject)
    # Whoever holds the pointer also keeps alive the memory that it leads to.
    memory = (storage, reads)
    return ffi.gc(engine[0], lambda _: memory), storage

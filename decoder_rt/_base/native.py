"""Small conversions between Python values and the C engine's."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._engine import ffi, lib
from .errors import InputError

BITS_BYTES: int = ffi.sizeof("drt_bits")


def pack_bits(vectors: Iterable[int]) -> bytes:
    """An array of drt_bits."""
    return b"".join(vector.to_bytes(BITS_BYTES, "little") for vector in vectors)


def words(vector: int) -> list[list[int]]:
    """The initialiser of one drt_bits."""
    return [[vector >> shift & (1 << 64) - 1 for shift in range(0, 8 * BITS_BYTES, 64)]]


def pointer(kind: str, buffer: Any) -> Any:
    """A C array over a buffer, which it keeps alive."""
    if isinstance(buffer, memoryview):
        # Python 3.11 crashes if it collects a view that is in use, as part of a reference cycle. The
        # collector does not look into an array, so it leaves a view alone that one holds.
        buffer = np.frombuffer(buffer, dtype=np.uint8)
    return ffi.from_buffer(f"{kind}[]", buffer)


def status_message(status: int) -> str:
    message: bytes = ffi.string(lib.drt_status_message(status))
    return message.decode()


def require_ok(status: int, subject: str) -> None:
    if status != lib.DRT_OK:
        raise InputError(f"{subject}: {status_message(status)}")

"""Bit vectors, from the forms that a caller has to the packed form that the engine takes.

The length tells the two forms apart. Ten bits are either ten entries of 0 and 1, or two bytes of dtype uint8.
Only a vector of one bit, or of none, has the same length in both forms, and then both mean the same.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.errors import InputError

Bits = bytes | Sequence[int] | NDArray[Any]


def packed(bits: Bits, count: int, what: str) -> bytes:
    """One vector of `count` bits. The engine checks the padding, and the length of `bytes`."""
    if isinstance(bits, bytes | bytearray):
        return bytes(bits)
    array = _as_array(bits, f"The {what} must be one flat sequence of {count} bits.")
    if array.shape == (count,):
        return _pack(array, what).tobytes()
    shape = (bytes_for(count),)
    if array.dtype != np.uint8 or array.shape != shape:
        raise InputError(
            f"The {what} must have {count} bits, or be packed as bytes or as uint8 of shape {shape}, "
            f"but is {array.dtype} of shape {array.shape}."
        )
    return array.tobytes()


def packed_rows(bits: ArrayLike, rows: int, count: int, what: str) -> NDArray[np.uint8]:
    """So many vectors of `count` bits each, contiguous in memory. The engine checks the padding."""
    array = _as_array(bits, f"The {what} must be {rows} rows of equal length.")
    if array.shape == (rows, count):
        return np.ascontiguousarray(_pack(array, what))
    shape = (rows, bytes_for(count))
    if array.dtype != np.uint8 or array.shape != shape:
        raise InputError(
            f"The {what} must be packed as uint8 of shape {shape}, or be bits of shape {(rows, count)}, "
            f"not {array.dtype} of shape {array.shape}."
        )
    return np.ascontiguousarray(array)


def unpacked(bits: bytes | NDArray[np.uint8], count: int) -> NDArray[np.bool_]:
    """A bool for each of the first `count` bits, of one vector or of each row."""
    array = np.frombuffer(bits, np.uint8) if isinstance(bits, bytes) else bits
    return np.unpackbits(array, axis=-1, count=count, bitorder="little").view(np.bool_)


def bytes_for(count: int) -> int:
    return (count + 7) // 8


def _as_array(bits: ArrayLike, if_ragged: str) -> NDArray[Any]:
    try:
        return np.asarray(bits)
    except ValueError as error:
        raise InputError(if_ragged) from error


def _pack(array: NDArray[Any], what: str) -> NDArray[np.uint8]:
    bools = array.astype(bool, copy=False)
    if array.dtype != bool and not np.array_equal(array, bools):
        raise InputError(f"The {what} may hold only 0 and 1.")
    return np.packbits(bools, axis=-1, bitorder="little")

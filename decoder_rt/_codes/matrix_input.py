"""Checks a user's matrix: its size, before it takes any memory, and then its entries."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.gf2 import Matrix

MAX_BITS = 256  # DRT_MAX_BITS: qubits, checks and flags, each
MAX_SIDE = 2 * MAX_BITS  # a Pauli row has two columns a qubit, and a logical qubit has two rows
LIMITS = f"the limits are {MAX_BITS} qubits and {MAX_BITS} checks"


def require_size(name: str, what: str, count: int) -> None:
    """Refuses more qubits, checks or flags than the engine takes."""
    if count > MAX_BITS:
        raise InputError(f"{name} has {count} {what}, but the limit is {MAX_BITS}.")


def require_shape(name: str, shape: Sequence[int]) -> None:
    """Refuses a shape that no matrix of any code within the limits has."""
    if len(shape) != 2 or min(shape) < 0:
        raise InputError(f"{name} must be a matrix of 0 and 1, but has the shape {tuple(shape)}.")
    if max(shape) > MAX_SIDE:
        raise InputError(f"{name} has {shape[0]} rows and {shape[1]} columns, but {LIMITS}.")


def binary_matrix(value: Any, name: str) -> Matrix:
    """Copies a dense or sparse matrix of zeros and ones, of any numeric type and memory order."""
    if hasattr(value, "toarray"):
        require_shape(name, value.shape)
        value = value.toarray()
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"The rows of {name} differ in length.") from error
    require_shape(name, array.shape)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be a matrix of 0 and 1, but its type is {array.dtype}.")
    bad = np.argwhere((array != 0) & (array != 1))
    if len(bad):
        row, column = bad[0]
        raise InputError(f"Row {row + 1} of {name} holds {array[row, column]}; only 0 and 1 are allowed.")
    return np.array(array, dtype=np.uint8, order="C")


def stack_css(x_part: Any, z_part: Any, x_name: str, z_name: str) -> Matrix:
    """Pauli rows from a matrix of X operators and one of Z operators."""
    x, z = binary_matrix(x_part, x_name), binary_matrix(z_part, z_name)
    if x.shape[1] != z.shape[1]:
        raise InputError(f"{x_name} has {x.shape[1]} columns, but {z_name} has {z.shape[1]}.")
    require_size(x_name, "qubits", x.shape[1])
    return np.block([[x, np.zeros_like(x)], [np.zeros_like(z), z]])

"""Orders the columns of a fault check matrix so that its trellis is narrow."""

import numpy as np

from .._base import gf2
from .._base.native import pack_bits, pointer
from .._engine import ffi, lib
from .fault_check_matrix import Column

_DIRECTIONS = 24
_HOPELESS_STATES = 2.0**40


def order_columns(
    columns: list[Column], key_bits: int, class_bits: int, *, effort: float = 1
) -> list[Column]:
    """Tries sweeps across the code in many directions, and anneals the best of them.

    The order changes the speed of the trellis, never its answers.
    """
    packed = pointer("drt_bits", pack_bits(key | logical_class << key_bits for key, logical_class in columns))

    def improve(order: list[int], moves: int, temperature: float) -> tuple[float, list[int]]:
        native = ffi.new("uint32_t[]", order)
        states = lib.drt_improve_column_order(
            packed, len(order), key_bits, class_bits, native, max(moves, 1), temperature, order[0]
        )
        if states < 0:
            raise MemoryError("There is too little memory to order the columns.")
        return states, list(native)

    candidates = sorted(improve(order, 1, 0) for order in _sweeps(columns, key_bits))
    if candidates[0][0] < _HOPELESS_STATES:
        for kept, passes, temperature in ((8, 4, 0.02), (3, 40, 0.3)):
            moves = int(effort * passes * min(len(columns), 250))
            candidates = sorted(improve(order, moves, temperature) for _, order in candidates[:kept])
    return [columns[index] for index in candidates[0][1]]


def _sweeps(columns: list[Column], key_bits: int) -> list[list[int]]:
    """Lays the key bits out in a plane by the graph Laplacian of the faults that join them."""
    matrix = gf2.to_matrix([column.key for column in columns], max(key_bits, 3)).astype(float)
    joins = matrix.T @ matrix
    values, vectors = np.linalg.eigh(np.diag(joins.sum(axis=1)) - joins)
    plane = vectors[:, np.argsort(values < 1e-9, kind="stable")[:2]]
    places = matrix @ plane / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
    angles = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS
    sweeps = [np.argsort(places @ [np.cos(angle), np.sin(angle)], kind="stable").tolist() for angle in angles]
    return [list(range(len(columns))), *sweeps]

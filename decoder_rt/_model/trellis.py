"""Compiles a fault check matrix into the steps of the trellis. csrc/core/base/image.h describes them."""

import struct
from dataclasses import dataclass

from .._base import gf2
from .._engine import lib
from .fault_check_matrix import Column
from .trellis_column_order import order_columns

_NO_COLUMN = 255


@dataclass(frozen=True)
class Trellis:
    """The fields of a drt_image_trellis, and the number of states that one pass visits."""

    slots: int
    steps: bytes
    rows: list[int]
    class_slots: list[int]
    states: int


@dataclass(eq=False)
class _Row:
    columns: int  # Where the row is 1.
    key_bits: int  # The rows of the first matrix that were added up to give it.
    end: int = 0

    def add(self, other: "_Row") -> None:
        self.columns ^= other.columns
        self.key_bits ^= other.key_bits


def build_trellis(
    columns: list[Column], key_bits: int, class_bits: int, *, effort: float = 1
) -> Trellis | None:
    """None if it would be too wide."""
    ordered = order_columns(
        [column for column in columns if any(column)], key_bits, class_bits, effort=effort
    )
    keys, classes = zip(*ordered, strict=True)
    by_start = _shorten([_Row(_row(keys, bit), 1 << bit) for bit in range(key_bits)])
    class_rows = [_Row(_row(classes, bit), 0, len(ordered)) for bit in range(class_bits)]
    for row in class_rows:
        while gf2.lowest(row.columns) in by_start:
            row.add(by_start[gf2.lowest(row.columns)])

    compiler = _Compiler()
    for position in range(len(ordered)):
        opening = [row for row in (*by_start.values(), *class_rows) if gf2.lowest(row.columns) == position]
        compiler.add_column(position, opening)
        if compiler.widest > lib.DRT_MAX_TRELLIS_SLOTS:
            return None
    rows = compiler.closed + [row.key_bits for row in class_rows]
    class_slots = [compiler.slots.index(row) for row in class_rows]
    return Trellis(compiler.widest, b"".join(compiler.steps), rows, class_slots, compiler.states)


def _row(columns: tuple[int, ...], bit: int) -> int:
    return sum((column >> bit & 1) << position for position, column in enumerate(columns))


def _shorten(rows: list[_Row]) -> dict[int, _Row]:
    """Adds rows together until no two start or end in the same column, which makes each shortest."""
    by_start: dict[int, _Row] = {}
    for row in rows:
        while gf2.lowest(row.columns) in by_start:
            row.add(by_start[gf2.lowest(row.columns)])
        if row.columns:
            by_start[gf2.lowest(row.columns)] = row
    by_end: dict[int, _Row] = {}
    for start in sorted(by_start, reverse=True):
        row = by_start[start]
        while row.columns.bit_length() - 1 in by_end:
            row.add(by_end[row.columns.bit_length() - 1])
        row.end = row.columns.bit_length() - 1
        by_end[row.end] = row
    return by_start


class _Compiler:
    """Keeps track of which open row has which slot."""

    def __init__(self) -> None:
        self.slots: list[_Row | None] = [None] * lib.DRT_LANE_SLOTS
        self.steps: list[bytes] = []
        self.closed: list[int] = []
        self.widest = len(self.slots)
        self.states = 0

    def add_column(self, position: int, opening: list[_Row]) -> None:
        while opening and None in self.slots:
            self.slots[self.slots.index(None)] = opening.pop()
        if len(self.slots) + len(opening) > lib.DRT_MAX_TRELLIS_SLOTS:
            self.widest = len(self.slots) + len(opening)
            return
        for row in opening:
            self._emit(lib.DRT_STEP_GROW, position if row is opening[-1] else None)
            self.slots.append(row)
        self.widest = max(self.widest, len(self.slots))
        to_apply = None if opening else position
        closing = next((row for row in self.slots if row and row.end == position), None)
        slot = self.slots.index(closing) if closing else 0
        if to_apply is not None and slot < lib.DRT_LANE_SLOTS:
            self._emit(lib.DRT_STEP_RELAX, to_apply)
        if closing:
            self.closed.append(closing.key_bits)
            self._close(slot, to_apply)

    def _close(self, slot: int, position: int | None) -> None:
        if slot >= lib.DRT_LANE_SLOTS:
            self._emit(lib.DRT_STEP_CLOSE, position, slot)
            del self.slots[slot]
            return
        # The row that stays open longest moves into the lane, so that folds are few.
        ends = {row.end: donor for donor, row in enumerate(self.slots) if row and donor >= lib.DRT_LANE_SLOTS}
        donor = ends[max(ends)] if ends else 0
        self._emit(lib.DRT_STEP_FOLD, None, slot, donor)
        self.slots[slot] = self.slots.pop(donor) if donor else None

    def _emit(self, kind: int, position: int | None, slot: int = 0, donor: int = 0) -> None:
        mask, cost = 0, _NO_COLUMN
        if position is not None:
            mask, cost = (
                sum((row.columns >> position & 1) << at for at, row in enumerate(self.slots) if row),
                1,
            )
        self.steps.append(struct.pack("<BBBBI", kind, slot, donor, cost, mask))
        self.states += 1 << len(self.slots) - (kind >= lib.DRT_STEP_CLOSE)

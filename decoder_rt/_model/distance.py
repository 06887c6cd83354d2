"""The distance of a fault code: the fewest columns that sum to a zero key and a logical error."""

from dataclasses import dataclass

from .._base.native import pack_bits, pointer, words
from .._engine import ffi, lib
from .fault_check_matrix import Column
from .lookup_table import Progress, TablePlan, build_table, large_buffer
from .trellis import Trellis

_MAX_COMBINATIONS = 200_000_000


@dataclass(frozen=True)
class Distance:
    """A distance, with columns that attain it. Without them it is only a lower bound."""

    value: int
    witness: list[Column]


def distance_by_trellis(columns: list[Column], trellis: Trellis, class_bits: int) -> Distance:
    weigh = _Weigher(trellis, class_bits)
    weights = weigh(0)
    logical_class = min(range(1, 1 << class_bits), key=weights.__getitem__)
    distance = weights[logical_class]
    # A column is part of a lightest solution if the rest is lighter by one. Those that share a key bit with
    # the rest are tried first: one of them must be.
    rest, witness = Column(0, logical_class), list[Column]()
    while len(witness) < distance:
        for column in sorted(columns, key=lambda c: (not c.key & rest.key & -rest.key, not c.logical_class)):
            if (
                weigh(rest.key ^ column.key)[rest.logical_class ^ column.logical_class]
                == distance - len(witness) - 1
            ):
                break
        witness.append(column)
        rest = Column(rest.key ^ column.key, rest.logical_class ^ column.logical_class)
    return Distance(distance, witness)


def distance_by_tables(columns: list[Column], progress: Progress | None = None) -> Distance:
    """The paper's way: tables of growing radius, until two entries conflict or the next is too large."""
    radius = 1
    while (plan := TablePlan(len(columns), radius)).combinations <= _MAX_COMBINATIONS and not plan.obstacle():
        if conflict := build_table(columns, radius, progress).conflict:
            return Distance(len(conflict), [columns[index] for index in conflict])
        radius += 1
    return Distance(2 * radius - 1, [])


class _Weigher:
    """Runs a trellis that is not yet in an image."""

    def __init__(self, trellis: Trellis, class_bits: int) -> None:
        self._trellis = ffi.new("drt_trellis *")
        self._arrays = pointer("drt_step", trellis.steps), pointer("drt_bits", pack_bits(trellis.rows))
        self._class_slots = pointer("uint8_t", bytes(trellis.class_slots))
        self._scratch = pointer("uint8_t", large_buffer(2 << trellis.slots))
        self._weights = ffi.new("uint8_t[]", 1 << class_bits)
        widest = lib.drt_trellis_find_kernel(lib.DRT_KERNEL_AVX512)  # The quickest for pass after pass.
        self._trellis[0] = {
            "kernel": widest or lib.drt_trellis_find_kernel(lib.DRT_KERNEL_BEST),
            "steps": self._arrays[0],
            "step_count": len(self._arrays[0]),
            "rows": self._arrays[1],
            "class_rows": self._arrays[1] + (len(trellis.rows) - class_bits),
            "class_slots": self._class_slots,
            "class_bits": class_bits,
            "slots": trellis.slots,
            "scratch": self._scratch,
        }

    def __call__(self, key: int) -> bytes:
        """The least weight of each class."""
        lib.drt_trellis_decode(self._trellis, ffi.new("drt_bits *", words(key)), self._weights)
        return bytes(self._weights)

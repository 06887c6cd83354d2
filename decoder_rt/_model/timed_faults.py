"""Faults with their times: the detectors that each lights in its own layer and in the two after it."""

import struct
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from .._base import gf2
from .._base.native import pointer
from .._circuits.fault_effects import Fault
from .._circuits.stage import Checks
from .._circuits.tracking import next_round_of
from .._engine import ffi, lib
from .fault_check_matrix import Side

LAYER_BITS: int = lib.DRT_TIMED_LAYER_BITS


class TimedFault(NamedTuple):
    """Bit b of layer i is bit i * LAYER_BITS + b of `detectors`. The first lit layer is layer 0."""

    detectors: int
    logical_class: int


def timed_faults(sides: Sequence[Side]) -> list[TimedFault]:
    """The distinct faults as these sides see them together, those with a logical part first.

    The sides' keys lie one after another in a layer, and so do their classes.
    """
    extraction, found = sides[0].extraction, set()
    for stage in extraction.stages:
        for fault in extraction.faults(stage.checks):
            later = next_round_of(fault, extraction.tracking, extraction.code.k)
            detectors = logical_class = 0
            for side in reversed(sides):
                own, next_round = (_seen_by(side, part, stage.checks) for part in (fault, later))
                detectors = detectors << side.key_bits | own.detectors ^ next_round.detectors << LAYER_BITS
                logical_class = (
                    logical_class << len(side.classes) | own.logical_class ^ next_round.logical_class
                )
            first_layer = max(gf2.lowest(detectors), 0) // LAYER_BITS
            found.add(TimedFault(detectors >> first_layer * LAYER_BITS, logical_class))
    return sorted(found - {TimedFault(0, 0)}, key=lambda fault: (not fault.logical_class, fault))


def _seen_by(side: Side, fault: Fault, stage: Checks) -> TimedFault:
    """Layer 0 is the side's measurement in the fault's own round."""
    key, logical_class = side.column_of_fault(fault)
    if stage.name != side.name:
        now = side.key(fault.syndrome, fault.flags)
    else:
        # The stage does not see these errors. The X half comes before the one that does, the Z half after.
        now = key if stage == Checks.X else 0
    return TimedFault(now | (now ^ key) << LAYER_BITS, logical_class)


class FaultLists:
    """The arrays of a drt_timed_faults, which list the faults under each bit that they light.

    Attributes:
        arrays: By the name of their field: the bytes, and the size of an item.
        most_lit: The most detectors that one fault lights.
        most_listed: The most faults that can light one detector.
    """

    def __init__(self, faults: Iterable[TimedFault], key_bits: int) -> None:
        detectors: list[int] = []
        listings: list[list[bytes]] = [[] for _ in range(key_bits)]
        neighbours = [0] * key_bits
        self.most_lit = 1
        for rank, fault in enumerate(faults):
            lit = list(gf2.ones(fault.detectors))
            for detector in lit:
                layer, bit = divmod(detector, LAYER_BITS)
                listings[bit].append(
                    struct.pack("<QIIII", fault.logical_class, rank, len(detectors), len(lit), layer)
                )
                neighbours[bit] |= fault.detectors >> layer * LAYER_BITS
            detectors += lit
            self.most_lit = max(self.most_lit, len(lit))
        self.most_listed = max(map(len, listings), default=0)
        starts = [0]
        for own in listings:
            starts.append(starts[-1] + len(own))
        neighbour_bytes = lib.DRT_TIMED_LAYERS * LAYER_BITS // 8
        self.arrays = {
            "starts": (struct.pack(f"<{len(starts)}I", *starts), 4),
            "listings": (b"".join(b"".join(own) for own in listings), ffi.sizeof("drt_listed_fault")),
            "detectors": (struct.pack(f"<{len(detectors)}H", *detectors), 2),
            "neighbours": (b"".join(own.to_bytes(neighbour_bytes, "little") for own in neighbours), 1),
        }

    @property
    def most_searched(self) -> int:
        """The most faults that one search has room for."""
        return int(lib.DRT_TIMED_MAX_LIT // self.most_lit - 1)

    def native(self) -> tuple[Any, list[Any]]:
        """A drt_timed_lists, and the pointers that must be kept for as long as it is used."""
        kinds = {
            "starts": "uint32_t",
            "listings": "drt_listed_fault",
            "detectors": "uint16_t",
            "neighbours": "uint8_t",
        }
        pointers = {name: pointer(kinds[name], data) for name, (data, _) in self.arrays.items()}
        return ffi.new("drt_timed_lists *", pointers | {"most_lit": self.most_lit}), list(pointers.values())

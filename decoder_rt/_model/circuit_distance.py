"""The distance in space and time: the fewest faults, over any number of rounds, that make a logical error and
light no detector.

The effective distance leaves the times of the faults aside, so it is a lower bound. The code's distance is an
upper bound. A search is needed only where the two differ.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .._base import gf2
from .._engine import ffi, lib
from .fault_check_matrix import Column, Side
from .fault_code_analysis import FaultCodes
from .timed_faults import FaultLists, TimedFault, timed_faults

_MAX_STEPS = 400_000_000  # Some seconds. Enough for a colour code of distance 7.


class CircuitDistance(NamedTuple):
    """Unless `is_exact`, the value is only a lower bound."""

    value: int
    is_exact: bool


def side_distance(codes: FaultCodes, side: Side, enough: int | None = None) -> CircuitDistance:
    """By the side's own detectors alone, as it is decoded. The search ends at the distance `enough`."""
    effective, plain = codes.of_circuit(side).distance, codes.of_data(side).distance
    if effective.value >= plain.value:
        return CircuitDistance(effective.value, bool(plain.witness))
    faults = timed_faults([side])
    if _happen_at_once(effective.witness or side.columns[1:], faults):
        return CircuitDistance(effective.value, bool(effective.witness))
    most = min(plain.value, enough or plain.value)
    found = _search(faults, side.key_bits, effective.value, most)
    return found or CircuitDistance(max(most, effective.value), most == plain.value and bool(plain.witness))


def whole_distance(codes: FaultCodes, by_side: Sequence[CircuitDistance]) -> CircuitDistance:
    """By all detectors, as in Stim's error model. One side's detectors may show a fault of the other's."""
    least = min(by_side, key=lambda own: (own.value, not own.is_exact))
    plain = min((codes.of_data(side).distance for side in codes.sides), key=lambda own: own.value)
    if len(codes.sides) == 1 or least.value >= plain.value or not least.is_exact:
        return least
    faults, key_shift, class_shift = timed_faults(codes.sides), 0, 0
    for side in codes.sides:
        witness = codes.of_circuit(side).distance.witness
        shifted = [Column(key << key_shift, logical_class << class_shift) for key, logical_class in witness]
        if len(witness) == least.value and _happen_at_once(shifted, faults):
            return least
        key_shift, class_shift = key_shift + side.key_bits, class_shift + len(side.classes)
    return _search(faults, key_shift, least.value, plain.value) or CircuitDistance(
        plain.value, bool(plain.witness)
    )


def _happen_at_once(columns: list[Column], faults: list[TimedFault]) -> bool:
    """Whether each column is a fault that lights one layer only, so that its time tells nothing."""
    return {TimedFault(*column) for column in columns} <= set(faults)


def _search(faults: list[TimedFault], key_bits: int, least: int, most: int) -> CircuitDistance | None:
    """None if `most` faults or more are needed.

    A lightest logical error holds a fault with a logical part. Each of those is tried in turn, with the
    question whether other faults light the same detectors and have another class. It need not be tried as
    one of the others afterwards.
    """
    lists = FaultLists(faults, key_bits)
    native, _kept = lists.native()
    search = ffi.new("drt_timed_search *", {"lists": native, "steps_left": _MAX_STEPS, "avoids_class": True})
    for weight in range(least, most):
        if weight - 1 > lists.most_searched:
            return CircuitDistance(weight, False)
        for rank, fault in enumerate(faults):
            if not fault.logical_class:
                break
            lit = list(gf2.ones(fault.detectors))
            search.least_rank, search.avoided_class = rank, fault.logical_class
            if lib.drt_timed_find(search, ffi.new("drt_timed_set *", (len(lit), lit)), weight - 1):
                return CircuitDistance(weight, True)
            if not search.steps_left:
                return CircuitDistance(weight, False)
    return None

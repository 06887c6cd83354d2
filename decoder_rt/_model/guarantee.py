"""How many faults the engine is sure to correct, with history and without."""

from collections.abc import Mapping
from typing import NamedTuple

from .._engine import lib
from .circuit_distance import CircuitDistance, side_distance
from .fault_check_matrix import Side
from .fault_code_analysis import FaultCodes
from .timed_faults import FaultLists, timed_faults


class Guarantee(NamedTuple):
    """The numbers of faults, and what the engine needs to keep them.

    Attributes:
        t: Without history. It comes from the effective distance.
        history_t: With history, on each side that has checks. It comes from the distance in space and time.
        timed: For each side, the faults that its timed guard counts, or None if the plain guard will do.
    """

    t: int
    history_t: int
    timed: list[FaultLists | None]

    def with_history(self, sides: list[Side]) -> dict[str, int]:
        return {side.name: self.history_t if side.checks else 0 for side in sides}


def faults_within(distance: int) -> int:
    return int(min((distance - 1) // 2, lib.DRT_MAX_T))


def protected_sides(codes: FaultCodes) -> list[Side]:
    """A repetition code has checks for one type of error only."""
    return [side for side in codes.sides if side.checks]


def guarantee_of(
    codes: FaultCodes, distances: Mapping[Side, CircuitDistance] | None = None, *, counts_times: bool = True
) -> Guarantee:
    """Without `counts_times`, history guarantees no more than the effective distance does.

    `distances` are those in space and time, if they are known already.
    """
    t = min(faults_within(codes.of_circuit(side).distance.value) for side in codes.sides)
    plain = Guarantee(t, t, [None] * len(codes.sides))
    sides = protected_sides(codes)
    history_t = min(faults_within(codes.of_data(side).distance.value) for side in sides)
    # A wrong result of an unreset ancilla lights a third layer, which the plain guard does not know.
    needs_timed_guard = bool(sides[0].extraction.stages[0].unreset)
    for side in sides:
        if not counts_times or (history_t <= t and not needs_timed_guard):
            return plain
        distance = distances[side] if distances else side_distance(codes, side, 2 * history_t + 1)
        history_t = min(history_t, faults_within(distance.value))
    timed = {side: FaultLists(timed_faults([side]), side.key_bits) for side in sides}
    for lists in timed.values():
        while history_t and (
            history_t > lists.most_searched or lists.most_listed**history_t > lib.DRT_TIMED_MAX_WORK
        ):
            history_t -= 1
    if history_t <= t and not needs_timed_guard:
        return plain
    return Guarantee(t, history_t, [timed.get(side) if history_t else None for side in codes.sides])

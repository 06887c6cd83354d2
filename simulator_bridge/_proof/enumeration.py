"""Every combination of one or two faults, the faults behind an input error included.

A fault changes nothing before its own round. So the second fault needs trying only in the rounds that the
first fault alone leads to, and not before the first.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Fault

from .fault_model import FaultModel, Side, numbered
from .trials import MOST_ROUNDS, Indices, Trials, parts_of

_Pairs = tuple[Indices, Indices]
_APART = 2


def reached_slots(rounds: NDArray[np.uint8]) -> list[int]:
    """The slots that any of these trials ran."""
    longest = rounds.max(axis=0).tolist()
    return [phase * MOST_ROUNDS + round_ for phase, count in enumerate(longest) for round_ in range(count)]


class _Groups:
    """Members, grouped by their signatures."""

    def __init__(self, members: Indices, signatures: NDArray[np.integer[Any]]) -> None:
        order = np.argsort(signatures, kind="stable")
        self._members = members[order]
        _, self._starts, self._sizes = np.unique(signatures[order], return_index=True, return_counts=True)

    def one_of_each(self, rng: np.random.Generator | None) -> Indices:
        """Ascending. With no `rng`, the first of each."""
        return np.sort(self._members[self._starts + (rng.integers(self._sizes) if rng else 0)])


class Enumeration:
    """The combinations that matter to one side.

    With `merge`, one pair of faults stands for all that agree in three things: what they do to this side,
    in which rounds the syndrome changes, and how many flags each round raises. Without history the engine
    cannot tell such pairs apart. With history it can, since the other side changes the weights, and the pair
    that stands for the rest is a sample. `rng` then draws it anew for each two rounds.

    Without `merge`, nothing is assumed of the engine.
    """

    def __init__(self, side: Side, *, merge: bool, rng: np.random.Generator | None = None) -> None:
        self._model: FaultModel = side.model
        self._rng = rng
        # What an unreset ancilla carries into the next round is not among those three things.
        merge = merge and not side.model.extraction.stages[0].unreset
        self._side = side if merge else Side(side.model, None)
        self._alike_pairs, self._alike_faults = cache(self._group_pairs), cache(self._group_faults)

    def singles(self, slots: list[int]) -> Trials:
        """Each fault in each of these slots, one slot after another."""
        faults = [self._model.numbers[parts_of(slot)[1]] for slot in slots]
        trials = Trials.blank(self._model, sum(map(len, faults)), 1)
        trials.slots[:, 0] = np.repeat(slots, list(map(len, faults)))
        trials.faults[:, 0] = np.concatenate(faults)
        return trials

    def inputs(self, faults: int) -> Trials:
        """The errors that one fault, or two and no fewer, can leave while what they show cancels."""
        model = self._model
        shares = {self._side.share(fault) for fault in model.faults}
        shares = {fault for fault in shares if not fault.left_logical >> 2 * model.extraction.code.k}
        if not model.counts_times:
            shares = {fault._replace(syndrome=0) for fault in shares}
        errors = {(fault.left_syndrome, fault.left_logical) for fault in shares if model.is_silent(fault)}
        if faults == 2:
            errors = {
                (a.left_syndrome ^ b.left_syndrome, a.left_logical ^ b.left_logical)
                for a, b in combinations(shares, 2)
                if (a.syndrome, a.flags) == (b.syndrome, b.flags)
            } - errors
        effects = self._model.layout.pack([Fault(0, 0, *error, 0) for error in sorted(errors - {(0, 0)})])
        trials = Trials.blank(self._model, len(effects), 0)
        trials.inputs[:], trials.input_faults[:] = effects[:, self._model.layout.error], faults
        return trials

    def inputs_with_singles(self, slots: list[int]) -> Iterator[Trials]:
        inputs, singles = self.inputs(1), self.singles(slots)
        kept = np.concatenate([self._representatives(phase) for phase in range(len(self._model.phases))])
        singles = singles[np.flatnonzero(np.isin(singles.faults[:, 0], kept))]
        for error in inputs.inputs:
            errors = np.tile(error, (len(singles), 1))
            yield replace(singles, inputs=errors, input_faults=np.ones(len(singles), dtype=np.intp))

    def pairs(self, singles: Trials, rounds: NDArray[np.uint8]) -> Iterator[Trials]:
        """`rounds` is the outcome of `singles`."""
        for slots, (first, second) in self._pairs_by_slots(singles, rounds):
            trials = Trials.blank(self._model, len(first), 2)
            trials.slots[:], trials.faults[:, 0], trials.faults[:, 1] = slots, first, second
            yield trials

    def count_pairs(self, singles: Trials, rounds: NDArray[np.uint8]) -> int:
        return sum(len(first) for _, (first, _) in self._pairs_by_slots(singles, rounds))

    def _pairs_by_slots(
        self, singles: Trials, rounds: NDArray[np.uint8]
    ) -> Iterator[tuple[tuple[int, int], _Pairs]]:
        for slot in np.unique(singles.slots).tolist():
            rows = singles.slots[:, 0] == slot
            lengths = np.zeros((len(self._model.faults), rounds.shape[1]), dtype=np.uint8)
            lengths[singles.faults[rows, 0]] = rounds[rows]
            for later in reached_slots(lengths):
                if later >= slot:
                    gap = min(later - slot, _APART) if later // MOST_ROUNDS == slot // MOST_ROUNDS else _APART
                    first, second = self._pairs(parts_of(slot)[1], parts_of(later)[1], gap)
                    reached = (lengths[:, later // MOST_ROUNDS] > later % MOST_ROUNDS)[first]
                    yield (slot, later), (first[reached], second[reached])

    def _pairs(self, phase: int, later_phase: int, gap: int) -> _Pairs:
        """For faults in one round, in neighbouring rounds of a phase, or further apart."""
        if gap == _APART:
            grid = np.meshgrid(
                self._representatives(phase), self._representatives(later_phase), indexing="ij"
            )
            return grid[0].ravel(), grid[1].ravel()
        numbers = self._model.numbers[phase]
        first, second = np.divmod(self._alike_pairs(phase, gap).one_of_each(self._rng), len(numbers))
        return numbers[first], numbers[second]

    def _group_pairs(self, phase: int, gap: int) -> _Groups:
        """The pair of a phase's faults a and b, counted from 0, is the member a * faults + b."""
        numbers = self._model.numbers[phase]
        faults = [self._model.faults[number] for number in numbers]
        changes = numbered([0, *(change for fault in faults for change in self._changes(fault, phase))])
        now, after = changes[1::2], changes[2::2]
        shares = list(map(self._side.share, faults))
        own, flags = numbered(shares), self._model.effects[numbers, self._model.layout.flags]
        if gap == 0:
            a, b = np.triu_indices(len(faults), 1)
            distinct = [self._model.layout.pack([share]).tobytes() for share in dict.fromkeys(shares)]
            values = [int.from_bytes(share, "little") for share in distinct]
            sums = numbered(x ^ y for x in values for y in values).reshape(len(values), -1)
            flag_counts = np.bitwise_count(flags[a] ^ flags[b]).sum(axis=1, dtype=np.int64)
            seen = [sums[own[a], own[b]], now[a] != now[b], after[a] != after[b], flag_counts]
        else:
            a, b = (part.ravel() for part in np.indices((len(faults), len(faults))))
            counts = np.bitwise_count(flags).sum(axis=1, dtype=np.int64)
            seen = [own[a], own[b], now[a] > 0, after[a] != now[b], after[b] > 0, counts[a], counts[b]]
        signatures = np.ravel_multi_index(seen, [int(field.max()) + 1 for field in seen])
        return _Groups(a * len(faults) + b, signatures)

    def _representatives(self, phase: int) -> Indices:
        """One fault for each way to act on this side and on the stop rule, with no other fault near."""
        return self._alike_faults(phase).one_of_each(self._rng)

    def _group_faults(self, phase: int) -> _Groups:
        numbers = self._model.numbers[phase]
        signatures = numbered(
            (self._side.share(fault), *map(bool, self._changes(fault, phase)), fault.flags.bit_count())
            for fault in (self._model.faults[number] for number in numbers)
        )
        return _Groups(numbers, signatures)

    def _changes(self, fault: Fault, phase: int) -> tuple[int, int]:
        """How the syndrome of the fault's round differs from the one before, and the next from it."""
        return fault.syndrome, (fault.syndrome ^ fault.left_syndrome) & self._model.measured[phase]

"""Aims t faults at a protocol's weak points, where uniform sampling would all but never put them.

Each batch takes one lightest logical error, and uses only the faults that leave a part of it. The faults come
close together in time. Each is picked, as the rounds go by, to mask what the earlier ones show, to show
nothing in its own round, or freely.

In a search with erasures, e of the e + s faults become heralds at an operation that can have that fault. The
error that then happens there is the fault, or none, or any other.
"""

from collections import defaultdict
from functools import cached_property
from itertools import combinations, cycle
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .fault_model import Side, numbered
from .trials import HEAVY, Indices, Planner, Trials, parts_of

_ELIMINATIONS = 150
_GAPS = np.array([1, 1, 1, 2, 3])  # Rounds from one fault to the next, if they share none.
_INPUT_SHARE = 0.15
_MASK, _HIDE, _FREE = 0, 1, 2
_MOVES = np.array([_MASK] * 6 + [_HIDE, _FREE])
_ODDS_BY_ERRORS = np.array([0.3, 1, 3, 3])  # Of a fault, by how many errors of the logical it leaves.
_TRIES_FOR_NEW_ERRORS = 4
_LOUD_ODDS = 0.05  # Of a fault that the other side shows, which mostly just lengthens the cycle.

_SAME_ERROR, _NO_ERROR = 0.5, 0.3  # The shares of the heralds whose error is the fault aimed at, and is none.


class _Heralding(NamedTuple):
    """The `Erasures`, arranged for drawing.

    Attributes:
        by_fault, starts: Those that have the effect of fault f are `by_fault[starts[f] : starts[f + 1]]`.
        no_error, errors: For each, the first with the same sites, which has no error, and how many there are.
        shown, left: As for the faults.
    """

    by_fault: Indices
    starts: Indices
    no_error: Indices
    errors: Indices
    shown: Indices
    left: Indices


class _Choices:
    """The faults of one phase that lie along one logical error, arranged for drawing.

    Args:
        numbers: Those of these faults.
        shown, odds, covers: For every fault: the hash of what it shows in its own round, its odds, and the
            mask of the logical's errors that it leaves.
    """

    def __init__(self, numbers: Indices, shown: Indices, odds: NDArray[np.float64], covers: Indices) -> None:
        self._numbers, self._covers = numbers[np.argsort(shown[numbers], kind="stable")], covers
        self._shown, starts = np.unique(shown[self._numbers], return_index=True)
        # Group i has the faults that show `_shown[i]`. One more group has them all.
        self._firsts = np.append(starts, 0)
        self._lasts = np.append(starts[1:], [len(numbers)] * 2) - 1
        odds = odds[self._numbers] * _ODDS_BY_ERRORS[np.bitwise_count(covers[self._numbers])]
        self._odds_below = np.concatenate([[0], np.cumsum(odds)])

    def __len__(self) -> int:
        return len(self._numbers)

    def pick(self, covered: Indices, changes: Indices, rng: np.random.Generator) -> Indices:
        """One fault for each trial, whose round so far differs from the one before by `changes`."""
        moves = _MOVES[rng.integers(len(_MOVES), size=len(changes))]
        masks = moves == _MASK
        wanted = changes * masks
        groups = self._shown.searchsorted(wanted)
        free = (moves == _FREE) | (self._shown.take(groups, mode="clip") != wanted)
        # With nothing yet to mask, a trial begins freely.
        groups[free | masks & (changes | covered == 0)] = len(self._shown)
        faults, rows = np.zeros_like(changes), np.arange(len(changes))
        for _ in range(_TRIES_FOR_NEW_ERRORS):
            faults[rows] = drawn = self._draw(groups[rows], rng)
            rows = rows[self._covers[drawn] & covered[rows] > 0]
            if not len(rows):
                break
        return faults

    def _draw(self, groups: Indices, rng: np.random.Generator) -> Indices:
        firsts, lasts = self._firsts[groups], self._lasts[groups]
        low, high = self._odds_below[firsts], self._odds_below[lasts + 1]
        drawn = self._odds_below.searchsorted(low + (high - low) * rng.random(len(groups)), side="right") - 1
        places: Indices = np.minimum(drawn, lasts)  # Rounding can reach `high`.
        return self._numbers[places]


class Search:
    """Draws trials for one side."""

    def __init__(self, side: Side, t: int, rng: np.random.Generator) -> None:
        self._side, self._model, self._t, self._rng = side, side.model, t, rng
        shares = list(map(side.share, self._model.faults))
        errors = [side.without_flags(side.column(fault)) for fault in shares]
        self._distinct_errors, self._error_numbers = list(dict.fromkeys(errors)), numbered(errors)
        self._leaves_nothing = np.array([not error for error in errors])
        self._silent = np.array([self._model.is_silent(fault) for fault in shares])
        layout = self._model.layout
        self._messages = (self._model.effects & side.words)[:, : layout.flags.stop]
        # A linear hash to one word. A collision costs no more than a badly aimed fault.
        self._hashes = hashes = rng.integers(1 << 63, size=self._model.extraction.syndrome_bits).tolist()
        self._shown = np.array([_hashed(fault.syndrome, hashes) for fault in shares])
        self._left = np.array([_hashed(fault.left_syndrome, hashes) for fault in shares])
        # Faults that agree on this side share out their odds.
        loud = np.array([f[:2] != own[:2] for f, own in zip(self._model.faults, shares, strict=True)])
        kinds = numbered(zip(shares, loud.tolist(), strict=True))
        self._odds = np.where(loud, _LOUD_ODDS, 1) / np.bincount(kinds)[kinds]
        logicals = self._lightest_logicals()
        self._turns = cycle(logicals[index] for index in rng.permutation(len(logicals)))

    def draw(
        self, count: int, rounds: int, *, heavy_inputs: bool = False, half_faults: int = 0
    ) -> tuple[Trials, Planner]:
        """Trials, and what fills in their faults while they run. A run with no fault has `rounds` rounds.

        With `half_faults`, each has e > 0 erasures and s other faults that count for just that many.
        """
        rng, model, t = self._rng, self._model, self._t
        trials = Trials.blank(model, count, max(t, half_faults))
        along, covers = self._along(next(self._turns))
        choices = [_Choices(own[along[own]], self._shown, self._odds, covers) for own in model.numbers]
        budgets = np.full(count, t)
        heralded = np.zeros(trials.slots.shape, dtype=bool)
        if half_faults:
            each = model.erasures.half_faults
            plain = rng.integers((half_faults - each) // 2 + 1, size=count)
            budgets = plain + (half_faults - 2 * plain) // each
            # Of a trial's faults in a random order, the first are the plain ones.
            keys = np.where(np.arange(len(heralded.T)) < budgets[:, None], rng.random(heralded.shape), 1)
            heralded = keys.argsort(axis=1).argsort(axis=1) >= plain[:, None]
        elif heavy_inputs:
            _add_heavy_inputs(trials, self._side, rng)
            budgets = rng.integers(min(t, 1), t + 1, size=count)
        elif len(unflagged := np.flatnonzero(along & self._silent)):
            rows = np.flatnonzero(rng.random(count) < _INPUT_SHARE)
            effects = model.effects[rng.choice(unflagged, len(rows))] & self._side.words
            trials.inputs[rows], trials.input_faults[rows] = effects[:, model.layout.error], 1
            budgets[rows] -= 1

        waits = rng.integers(rounds, size=count)  # The rounds before each trial's next fault.
        placed, covered = np.zeros((2, count), dtype=np.intp)
        spread = rng.random(count) ** 2  # The chance that a fault does not share the round of the last.
        left, shown = np.zeros((2, count), dtype=np.int64)  # By the faults so far, and in the last round.

        def plan(slot: int, rows: Indices) -> None:
            phase = parts_of(slot)[1]
            sees_side = bool(model.measured[phase] & self._side.mask.syndrome)
            before = shown.copy()
            if sees_side:
                shown[rows] = left[rows]
            due = rows[(waits[rows] == 0) & (placed[rows] < budgets[rows])]
            due.sort()  # So that the trials do not depend on the order in which a first phase ended.
            while len(due) and len(choices[phase]):
                places = placed[due]
                faults = choices[phase].pick(covered[due], shown[due] ^ before[due], rng)
                covered[due] |= covers[faults]
                if half_faults and (erased := heralded[due, places]).any():
                    rows_erased, erasures = due[erased], self._erasures_for(faults[erased])
                    faults[erased] = 0
                    trials.erasures[rows_erased, places[erased]] = erasures
                    shown[rows_erased] ^= self._heralding.shown[erasures]
                    left[rows_erased] ^= self._heralding.left[erasures]
                trials.slots[due, places], trials.faults[due, places] = slot, faults
                placed[due] = places + 1
                shown[due] ^= self._shown[faults]
                left[due] ^= self._left[faults]
                gaps = _GAPS[rng.integers(len(_GAPS), size=len(due))] * (rng.random(len(due)) < spread[due])
                waits[due] = gaps
                due = due[(gaps == 0) & (places + 1 < budgets[due])]
            waits[rows] = np.maximum(waits[rows] - 1, 0)

        return trials, plan

    def _erasures_for(self, faults: Indices) -> Indices:
        table, rng = self._heralding, self._rng
        same = table.by_fault[rng.integers(table.starts[faults], table.starts[faults + 1])]
        any_error, draws = table.no_error[same] + rng.integers(table.errors[same]), rng.random(len(faults))
        return np.select(
            [draws < _SAME_ERROR, draws < _SAME_ERROR + _NO_ERROR], [same, table.no_error[same]], any_error
        )

    @cached_property
    def _heralding(self) -> _Heralding:
        model, erasures = self._model, self._model.erasures
        by_fault = [[0]]
        for faults, numbers in zip(model.numbers, erasures.numbers, strict=True):
            by_effect = defaultdict(list)
            for number in numbers.tolist():
                by_effect[erasures.all[number].effect[:4]].append(number)
            by_fault += [by_effect[model.faults[fault][:4]] for fault in faults]
        heralds = numbered((erasure.sites, erasure.place) for erasure in erasures.all)
        shares = [self._side.share(erasure.effect) for erasure in erasures.all]
        return _Heralding(
            np.concatenate(by_fault),
            np.cumsum([0, *map(len, by_fault)]),
            np.searchsorted(heralds, heralds),
            np.bincount(heralds)[heralds],
            np.array([_hashed(share.syndrome, self._hashes) for share in shares]),
            np.array([_hashed(share.left_syndrome, self._hashes) for share in shares]),
        )

    def _lightest_logicals(self) -> list[list[int]]:
        """The lightest undetectable logical combinations of columns that random eliminations meet."""
        side, found = self._side, set[tuple[int, ...]]()
        # Hooks tend to come last, as the few that a light combination has need not be among the pivots.
        errors = np.array([side.without_flags(column) not in (0, column) for column in side.columns])
        columns, key_mask = side.columns, side.key_mask
        for _ in range(_ELIMINATIONS):
            pivots: dict[int, tuple[int, int]] = {}
            for index in np.argsort(self._rng.random(len(errors)) + 0.9 * errors).tolist():
                rest, used = columns[index], 1 << index
                while rest & key_mask and (pivot := pivots.get(rest & -rest)):
                    rest, used = rest ^ pivot[0], used ^ pivot[1]
                if rest & key_mask:
                    pivots[rest & -rest] = rest, used
                elif rest:
                    found.add((used.bit_count(), used))
        least = min(found)[0]
        return [
            [column for index, column in enumerate(side.columns) if used >> index & 1]
            for weight, used in sorted(found)
            if weight == least
        ]

    def _along(self, logical: list[int]) -> tuple[NDArray[np.bool_], Indices]:
        """Marks the faults that leave up to three of its errors, or that only misreport what those show.

        Also gives a mask for each fault, of the errors that it leaves.
        """
        errors = [self._side.without_flags(column) for column in logical]
        parts = [(0, 0), (0, 0), *((error, 1 << index) for index, error in enumerate(errors) if error)]
        masks = {a ^ b ^ c: x | y | z for (a, x), (b, y), (c, z) in combinations(parts, 3)}
        covers = np.array([masks.get(error, 0) for error in self._distinct_errors])[self._error_numbers]
        touched = np.bitwise_or.reduce(self._messages[covers > 0])
        misreports = self._leaves_nothing & (self._messages & touched).any(axis=1)
        return (covers > 0) | misreports, covers


def _add_heavy_inputs(trials: Trials, side: Side, rng: np.random.Generator) -> None:
    """Gives each trial a random Pauli error, with anything from a few qubits to all of them at random."""
    shape = len(trials), 2 * side.model.extraction.code.n
    errors = side.model.errors_of(rng.random(shape) < rng.uniform(0, 0.5, size=(len(trials), 1)))
    trials.inputs[:], trials.input_faults[:] = errors & side.words[side.model.layout.error], HEAVY


def _hashed(bits: int, hashes: list[int]) -> int:
    total = 0
    while bits:
        bit = bits.bit_length() - 1
        total, bits = total ^ hashes[bit], bits ^ 1 << bit
    return total

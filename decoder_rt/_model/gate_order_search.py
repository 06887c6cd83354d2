"""Looks for a gate order with which the one-flag circuits keep a code's distance.

Faults go unflagged only if those of each check raise its flag an even number of times. So an undetectable
combination is made of data errors, at one fault each, and of arcs, at two. An arc is the error on a stretch
of one check's gates, taken cyclically. The search anneals the orders on the number of lightest undetectable
logical combinations, which falls step by step where the distance alone would stay flat.
"""

import math
import random
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import gf2
from .._base.errors import InputError
from .._circuits.extraction import Extraction
from .._circuits.one_flag import GateOrder
from .fault_check_matrix import Side, sides_of
from .lookup_table import Progress

DEFAULT_STEPS = 30_000

_CLASS_BITS = 16  # An error is hashed to one word: its class in these low bits, and its syndrome above.
_SUMS_PER_STEP = 10_000  # An order whose score takes more sums counts as several steps.
_MOST_SUMS = 30_000_000
_STEPS_PER_COOLING = 1_000

_Orders = dict[int, tuple[int, ...]]


class _Walks(NamedTuple):
    """The distinct sums of some number of faults, ascending, and the ways to reach each."""

    sums: NDArray[np.uint64]
    ways: NDArray[np.float64]


class _Score(NamedTuple):
    """Lower is better."""

    lost_distance: int
    lightest_combinations: float


def search_gate_order(
    extraction: Extraction,
    distances: dict[str, int],
    *,
    steps: int = DEFAULT_STEPS,
    seed: int = 0,
    progress: Progress | None = None,
) -> GateOrder:
    """The best order found, starting from that of `extraction`. Equal arguments give an equal order.

    If the X and Z checks have the same supports they get the same orders, as transversal H and S need.

    Args:
        extraction: One-flag circuits.
        distances: The distance to aim for, by the name of each side.
        steps: About how many orders to try; fewer for a large code.
        seed: Of the random moves.
        progress: Called with the fraction of the steps that are used.
    """
    assert extraction.gate_order is not None
    order, sides = list(extraction.gate_order), sides_of(extraction)
    supports = [sorted((sorted(order[check]), check) for check in side.flags) for side in sides]
    mirrored = len(sides) == 2 and [row[0] for row in supports[0]] == [row[0] for row in supports[1]]
    searched = sides[:1] if mirrored else sides
    rng = random.Random(seed)
    for index, side in enumerate(searched):

        def report(fraction: float, done: int = index) -> None:
            if progress:
                progress((done + fraction) / len(searched))

        scorer = _Scorer(side, distances[side.name], rng)
        start = {check: order[check] for check in side.flags}
        for check, qubits in _anneal(scorer, start, steps / len(searched), rng, report).items():
            order[check] = qubits
    if mirrored:
        for (_, x_check), (_, z_check) in zip(*supports, strict=True):
            order[z_check] = order[x_check]
    return tuple(order)


def _anneal(
    scorer: "_Scorer", orders: _Orders, steps: float, rng: random.Random, progress: Callable[[float], None]
) -> _Orders:
    movable = [check for check, qubits in orders.items() if len(qubits) >= scorer.least_movable]
    score = best_score = scorer.score(orders)
    best, least_change = orders, math.inf
    while movable and best_score.lost_distance and scorer.steps < steps:
        check = rng.choice(movable)
        trial = orders | {check: _moved(orders[check], rng)}
        new = scorer.score(trial)
        progress(min(scorer.steps / steps, 1))
        accepted = new <= score
        if new.lost_distance < score.lost_distance:
            least_change = math.inf
        elif new.lost_distance == score.lost_distance and new != score:
            change = new.lightest_combinations - score.lightest_combinations
            least_change = min(least_change, abs(change))
            temperature = least_change * (1 - scorer.orders % _STEPS_PER_COOLING / _STEPS_PER_COOLING)
            accepted = change < temperature * rng.expovariate(1)
        if accepted:
            orders, score = trial, new
        if score < best_score:
            best, best_score = orders, score
    return best


def _moved(qubits: tuple[int, ...], rng: random.Random) -> tuple[int, ...]:
    """Reverses a stretch of the gates, or exchanges its ends."""
    first, last = sorted(rng.sample(range(len(qubits)), 2))
    between = qubits[first + 1 : last][:: rng.choice((1, -1))]
    return (*qubits[:first], qubits[last], *between, qubits[first], *qubits[last + 1 :])


class _Scorer:
    """Scores the orders of one side's checks.

    Attributes:
        orders: How many it has scored.
        steps: The work that they took.
        least_movable: The order of a check of lower weight makes no difference.
    """

    def __init__(self, side: Side, target: int, rng: random.Random) -> None:
        self.orders, self.steps = 0, 0.0
        self.least_movable = 4 if side.name == "XZ" else 6
        self._code, self._target = side.extraction.code, target
        key_hashes = [rng.getrandbits(64 - _CLASS_BITS) << _CLASS_BITS for _ in side.checks]
        class_hashes = [
            1 << bit if bit < _CLASS_BITS else rng.randrange(1, 1 << _CLASS_BITS)
            for bit in range(len(side.classes))
        ]
        words = [
            gf2.combine(key_hashes, key) ^ gf2.combine(class_hashes, logical_class)
            for key, logical_class in side.data_columns.values()
        ]
        kinds = "XYZ" if side.name == "XZ" else side.name
        self._on_qubit = [
            dict(zip(kinds, words[qubit * len(kinds) :], strict=False)) for qubit in range(self._code.n)
        ]
        self._data = np.array(sorted({*words} - {0}), dtype=np.uint64)
        self._no_gain = {a ^ b for a, b in combinations([0, *words], 2)} | {0}
        self._arcs: dict[int, tuple[tuple[int, ...], list[int]]] = {}

    def score(self, orders: _Orders) -> _Score:
        self.orders += 1
        self.steps += 1
        arcs = np.array([arc for item in orders.items() for arc in self._arcs_of(*item)], dtype=np.uint64)
        walks = [_Walks(np.zeros(1, dtype=np.uint64), np.ones(1))]
        for weight in range(2, self._target):
            # A combination of arcs alone can be cut only at an even weight.
            lighter = weight // 2 - (weight % 4 == 2)
            while len(walks) <= weight - lighter:
                walks.append(self._longer(walks, arcs))
            if count := _logical_meetings(walks[lighter], walks[weight - lighter]):
                return _Score(self._target - weight, count)
        return _Score(0, 0)

    def _arcs_of(self, check: int, qubits: tuple[int, ...]) -> list[int]:
        """Those that two data errors cannot equal."""
        if check not in self._arcs or self._arcs[check][0] != qubits:
            row, n = self._code.checks[check].tolist(), self._code.n
            hooks, before = {0}, 0
            for position, qubit in enumerate(qubits):
                if 0 < position < len(qubits) - 1:
                    hooks |= {before, *(before ^ error for error in self._on_qubit[qubit].values())}
                before ^= self._on_qubit[qubit]["_XZY"[row[qubit] + 2 * row[n + qubit]]]
            self._arcs[check] = qubits, sorted({a ^ b for a, b in combinations(hooks, 2)} - self._no_gain)
        return self._arcs[check][1]

    def _longer(self, walks: list[_Walks], arcs: NDArray[np.uint64]) -> _Walks:
        parts = list(zip(reversed(walks), (self._data, arcs), strict=False))
        size = sum(len(walk.sums) * len(errors) for walk, errors in parts)
        if size > _MOST_SUMS:
            raise InputError(
                f"{self._code.name} is too large for the search: its combinations of {len(walks)} faults "
                f"need {size:,} sums, and the limit is {_MOST_SUMS:,}."
            )
        self.steps += size / _SUMS_PER_STEP
        sums = np.concatenate([(walk.sums[:, None] ^ errors).ravel() for walk, errors in parts])
        ways = np.concatenate([walk.ways.repeat(len(errors)) for walk, errors in parts])
        distinct, positions = np.unique(sums, return_inverse=True)
        return _Walks(distinct, np.bincount(positions, ways).astype(np.float64))


def _logical_meetings(left: _Walks, right: _Walks) -> float:
    """The ways to take one walk from each, with equal syndromes and unequal classes."""
    ways_below = np.concatenate([[0], np.cumsum(right.ways)])

    def matching(ignored: np.uint64) -> float:
        low = np.searchsorted(right.sums, left.sums & ~ignored)
        high = np.searchsorted(right.sums, left.sums | ignored, side="right")
        return float((left.ways * (ways_below[high] - ways_below[low])).sum())

    return matching(np.uint64((1 << _CLASS_BITS) - 1)) - matching(np.uint64(0))

"""Logical errors over ten cycles."""

import math
import sys
from functools import cache
from typing import NamedTuple

import numpy as np

from decoder_rt import Basis, Checks, Image

from ..markdown import gain, rate, table
from ..performance.shots import Shots, sample_shots
from .old_release import Releases
from .player import Call

CYCLES = 10
# By distance: p, and the shots of each basis. Those give today's decoder about 200 errors.
CASES = {5: (2e-3, 50_000), 7: (3e-3, 30_000), 9: (4e-3, 10_000)}
_BATCH = 1024


class Decoded(NamedTuple):
    """`old` and `new` are the replies to the readouts."""

    shots: Shots
    old: np.ndarray
    new: np.ndarray


def _errors(replies: np.ndarray) -> int:
    return np.count_nonzero(replies["logical"])


class Comparison:
    """Decodes each distance and basis once. `p`, if given, replaces that of each case."""

    def __init__(self, releases: Releases, p: float | None, scale: float) -> None:
        self._releases, self._p, self._scale = releases, p, scale
        self._decoded = cache(self._decode)

    def worse_basis(self, distance: int) -> Decoded:
        """For today's decoder."""
        return max((self._decoded(distance, basis) for basis in "ZX"), key=lambda own: _errors(own.new))

    def table(self, distances: list[int]) -> str:
        head = ["d", "p", "shots", "release 1.0, Z", "release 1.0, X", "today, Z", "today, X"]
        return table([*head, "gain in the worse basis"], map(self._row, distances))

    def _row(self, distance: int) -> list[object]:
        z, x = (self._decoded(distance, basis) for basis in "ZX")
        old, new = [_errors(z.old), _errors(x.old)], [_errors(z.new), _errors(x.new)]
        cells = [rate(errors, len(z.shots)) for errors in old + new]
        return [distance, f"{z.shots.noise.gate:g}", f"{len(z.shots):,}", *cells, gain(max(old), max(new))]

    def _decode(self, distance: int, basis: Basis) -> Decoded:
        code, p = f"color:{distance}", self._p or CASES[distance][0]
        count = math.ceil(self._scale * CASES[distance][1])
        shots = sample_shots(Image.build(code), p, basis, count, seed=1 + (basis == "X"), cycles=CYCLES)
        self._releases.both("set_up", code, p, {})
        parts = [self._releases.both("play", _calls(shots, start)) for start in range(0, count, _BATCH)]
        old, new = (np.concatenate([replies for [replies] in own]) for own in zip(*parts, strict=True))
        print(f"d={distance}, {basis}: {_errors(old)} errors in 1.0, {_errors(new)} today", file=sys.stderr)
        return Decoded(shots, old, new)


def _calls(shots: Shots, start: int) -> list[Call]:
    rounds = shots.rounds[start : start + _BATCH]
    calls: list[Call] = [(0, "open", (len(rounds),))]
    for number in range(rounds.max()):
        rows = np.flatnonzero(rounds > number)
        bits = shots.syndromes[start + rows, number], shots.flags[start + rows, number]
        calls.append((0, "round", (rows, int(Checks.BOTH), *bits)))
    return [*calls, (0, "readout", (shots.basis, shots.data[start : start + _BATCH]))]

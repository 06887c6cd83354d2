"""Logical errors over ten cycles, between a perfect start and a perfect readout."""

import sys

import numpy as np

from decoder_rt import Basis, Checks, Image

from ..markdown import gain, rate, table
from ..pages import Figures
from ..performance.shots import Shots, sample_shots
from ..run import Run
from .old_release import Releases, both_releases
from .player import Call

CYCLES = 10
# By distance: p, and the shots of each basis. Those give today's decoder 50 to 100 errors.
CASES = {5: (2e-3, 25_000), 7: (3e-3, 18_000), 9: (4e-3, 6_000)}
_BATCH = 1024


def memory_errors(run: Run) -> Figures:
    rows = []
    with both_releases(run.release) as releases:
        for distance in run.among(CASES):
            code, p, count = f"color:{distance}", run.p or CASES[distance][0], run.scaled(CASES[distance][1])
            releases.both("set_up", code, p, {})
            old, new = np.max([_errors(releases, code, p, basis, count) for basis in "ZX"], axis=0)
            rows.append([distance, f"{p:g}", rate(old, count), rate(new, count), gain(old, new)])
    return {"errors": table(["d", "p", "release 1.0", "today", "gain"], rows)}


def _errors(releases: Releases, code: str, p: float, basis: Basis, count: int) -> np.ndarray:
    """Those of release 1.0, and today's."""
    shots = sample_shots(Image.build(code), p, basis, count, seed=1 + (basis == "X"), cycles=CYCLES)
    errors = np.zeros(2, dtype=int)
    for start in range(0, count, _BATCH):
        played = releases.both("play", calls_of(shots, slice(start, start + _BATCH)))
        errors += [np.count_nonzero(replies["logical"]) for [replies] in played]
    print(f"{code}, {basis}: {errors[0]} errors in release 1.0, {errors[1]} today", file=sys.stderr)
    return errors


def calls_of(shots: Shots, part: slice) -> list[Call]:
    rounds, syndromes, flags = shots.rounds[part], shots.syndromes[part], shots.flags[part]
    calls: list[Call] = [(0, "open", (len(rounds),))]
    for number in range(rounds.max()):
        rows = np.flatnonzero(rounds > number)
        calls.append((0, "round", (rows, int(Checks.BOTH), syndromes[rows, number], flags[rows, number])))
    return [*calls, (0, "readout", (shots.basis, shots.data[part]))]

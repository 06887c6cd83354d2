"""The mean work of a round in a long memory, and the shortest period that the engine keeps up with."""

import msgpack
import numpy as np

from decoder_rt import Checks, Image
from decoder_rt._engine import lib

from ..markdown import duration, table, times, with_spread
from ..pages import Figures
from ..performance.shots import Shots, sample_shots
from ..run import Run
from .old_release import Releases, both_releases
from .player import Player

_P, _REPEATS = 1e-3, 5
_WORK_REPEATS = 15  # The releases differ by less than the machine's speed varies.
_CYCLES_A_SHOT = 200
# The cycles in all, by distance. Waiting out each period takes far longer than the work.
_WORK_CYCLES = {5: 20_000, 7: 10_000, 9: 6_000, 11: 800, 13: 100}
_PACED_CYCLES = {5: 2_000, 7: 1_000, 9: 600, 11: 100, 13: 25}
_HEAD = ["d", "release 1.0", "today", "`--answer-first`"]


def frames_of(shots: Shots) -> list[list[bytes]]:
    """For each shot: open a tracked block, the rounds, the readout, and close."""
    every = []
    for block, rounds in enumerate(shots.rounds.tolist()):
        bits = zip(shots.syndromes[block, :rounds], shots.flags[block, :rounds], strict=True)
        requests = [
            [lib.DRT_REQUEST_OPEN, lib.DRT_TRACKED],
            *([lib.DRT_REQUEST_ROUND, int(Checks.BOTH), *map(bytes, pair)] for pair in bits),
            [lib.DRT_REQUEST_READOUT, int(Checks[shots.basis]), bytes(shots.data[block])],
            [lib.DRT_REQUEST_CLOSE],
        ]
        every.append(
            [msgpack.packb([kind, block, sequence, *rest]) for sequence, (kind, *rest) in enumerate(requests)]
        )
    return every


def work(run: Run) -> Figures:
    rows = []
    with both_releases(run.release) as releases:
        for distance in run.among(_WORK_CYCLES):
            players, frames, rounds = _set_up(releases, distance, _WORK_CYCLES[distance], run)
            repeats = [
                [releases.old("seconds", frames), *(player.seconds(frames) for player in players)]
                for _ in range(_WORK_REPEATS)
            ]
            old, *new = np.transpose(repeats) / rounds
            cells = [f"{with_spread(own)} ({times(np.median(own / old))})" for own in new]
            rows.append([distance, with_spread(old), *cells])
    return {"work": table(_HEAD, rows)}


def periods(run: Run) -> Figures:
    rows = []
    with both_releases(run.release) as releases:
        for distance in run.among(_PACED_CYCLES):
            players, frames, _ = _set_up(releases, distance, _PACED_CYCLES[distance], run)
            found = [releases.old("shortest_period", frames)]
            found += [player.shortest_period(frames) for player in players]
            rows.append([distance, *(duration(period) if period else "none found" for period in found)])
    return {"periods": table(_HEAD, rows)}


def _set_up(
    releases: Releases, distance: int, cycles: int, run: Run
) -> tuple[list[Player], list[list[bytes]], int]:
    """Today's players, without and with answer first; the shots' messages; and how many are rounds."""
    code, p, answers_first = f"color:{distance}", run.p or _P, Player()
    releases.both("set_up", code, p, {})
    answers_first.set_up(code, p, {"answer_first": True})
    each = min(run.scaled(cycles), _CYCLES_A_SHOT)
    shots = sample_shots(Image.build(code), p, "Z", run.scaled(cycles) // each, seed=1, cycles=each)
    return [releases.today, answers_first], frames_of(shots), int(shots.rounds.sum())

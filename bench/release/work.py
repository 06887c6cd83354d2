"""The mean work of a round in a long memory, and the shortest period that the engine keeps up with."""

import math

import msgpack
import numpy as np

from decoder_rt import Checks, Image
from decoder_rt._engine import lib

from ..markdown import duration, table, times, with_spread
from ..performance.shots import Shots, sample_shots
from ..performance.stopwatch import time_with_idle_work
from .old_release import Releases
from .player import Player

_P, _CYCLES, _REPEATS = 1e-3, 200, 5
_SHOTS = {5: 200, 7: 100, 9: 50, 11: 8, 13: 1}
_PACED_SHARE = 0.3  # Of the shots. Waiting out each period takes longer than the work.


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


def work_tables(
    releases: Releases, distances: list[int], p: float | None, scale: float, *, with_periods: bool
) -> dict[str, str]:
    work, periods, first = [], [], Player()
    for distance in (distance for distance in distances if distance in _SHOTS):
        code, count = f"color:{distance}", math.ceil(scale * _SHOTS[distance])
        shots = sample_shots(Image.build(code), p or _P, "Z", count, seed=1, cycles=_CYCLES)
        frames, rounds = frames_of(shots), int(shots.rounds.sum())
        releases.both("set_up", code, p or _P, {})
        first.set_up(code, p or _P, {"answer_first": True})
        repeats = [
            [
                releases.old("seconds", frames),
                releases.today.seconds(frames),
                first.seconds(frames),
                sum(part.sum() for part in time_with_idle_work(first.decoder, shots)),
            ]
            for _ in range(_REPEATS)
        ]
        old, *new = np.transpose(repeats) / rounds
        ratios = [times(np.median(own / old)) for own in new]
        cells = [f"{with_spread(own)} ({ratio})" for own, ratio in zip(new, ratios, strict=True)]
        work.append([distance, f"{rounds:,}", with_spread(old), *cells])
        if with_periods:
            paced, least = frames[: math.ceil(_PACED_SHARE * count)], min(map(np.min, [old, *new]))
            found = [releases.old("shortest_period", paced, least)]
            found += [player.shortest_period(paced, least) for player in (releases.today, first)]
            periods.append([distance, *(duration(period) if period else "none found" for period in found)])
    columns = ["release 1.0", "today", "`--answer-first`"]
    tables = {"release work": table(["d", "rounds", *columns, "the same, in slices"], work)}
    return tables | ({"release periods": table(["d", *columns], periods)} if with_periods else {})

"""Deals out chunks of shots until every point has enough.

A chunk's size and random numbers depend only on the seed, the point and the number of shots before it, and
chunks are recorded in that order. So the file always holds the start of one fixed stream: a resumed sweep
repeats nothing, quick chunks are not favoured, and the number of workers does not change the result.
"""

import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field

import sinter

from decoder_rt.command_line import Progress

from .csv_file import SweepFile
from .point import BATCH_SHOTS, Point
from .workers import Chunk, Workers

_FAULTS_IN_A_CHUNK = 8000  # As rate * qubits * cycles * shots: a few seconds of work.
_CYCLES_IN_A_CHUNK = {"circuit": 1 << 19, "faults": 1 << 23}


@dataclass(frozen=True)
class Limits:
    """A point has enough when it reaches either."""

    shots: int
    errors: int | None

    def reached_by(self, stats: sinter.AnonTaskStats) -> bool:
        return bool(stats.shots >= self.shots or (self.errors is not None and stats.errors >= self.errors))


@dataclass
class _Stream:
    point: Point
    shots_dealt: int
    chunks: deque[Future[sinter.AnonTaskStats]] = field(default_factory=deque)


def collect(points: Sequence[Point], limits: Limits, seed: int, workers: Workers, file: SweepFile) -> None:
    """Adds shots to `file` for points that have not reached `limits`, with progress on standard error."""
    unfinished = deque(_Stream(point, file.total(point).shots) for point in points)
    started: list[_Stream] = []
    running: set[Future[sinter.AnonTaskStats]] = set()
    progress = Progress("Sampling", total=len(points), unit="points")
    new_shots, start = 0, time.monotonic()
    while started or unfinished:
        slots = workers.slots()
        while unfinished and len(started) < slots:
            started.append(unfinished.popleft())
        while len(running) < slots and (hungry := [s for s in started if s.shots_dealt < limits.shots]):
            stream = min(hungry, key=lambda stream: len(stream.chunks))
            stream.chunks.append(workers.submit(_next_chunk(stream, limits, seed)))
            running.add(stream.chunks[-1])
        _, running = wait(running, timeout=1, return_when=FIRST_COMPLETED)
        for stream in list(started):
            while stream.chunks and stream.chunks[0].done():
                stats = stream.chunks.popleft().result()
                file.append(stream.point, stats)
                new_shots += stats.shots
                if limits.reached_by(file.total(stream.point)):
                    started.remove(stream)
                    break
        note = f"{new_shots:,} shots, {time.monotonic() - start:.0f} s"
        if started:
            so_far = file.total(started[0].point)
            note += f"; the next has {so_far.errors:,} errors in {so_far.shots:,}"
        progress.show(len(points) - len(started) - len(unfinished), note)


def _next_chunk(stream: _Stream, limits: Limits, seed: int) -> Chunk:
    """Chunks grow with the shots before them, so that a point overshoots its errors by a quarter at most."""
    point, before = stream.point, stream.shots_dealt
    faults_in_a_shot = max(*vars(point.noise).values(), 1e-9) * point.n * point.cycles
    most = min(_FAULTS_IN_A_CHUNK / faults_in_a_shot, _CYCLES_IN_A_CHUNK[point.sampler] / point.cycles)
    shots = max(before // 4 // BATCH_SHOTS, 1) * BATCH_SHOTS
    shots = min(shots, max(int(most), 64), limits.shots - before)
    stream.shots_dealt += shots
    return Chunk(point, shots, (int(point.strong_id, 16) | 1 << 256, *divmod(before, 1 << 32), seed))

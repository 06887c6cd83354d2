"""Times that can be compared on a machine whose speed drifts."""

import statistics
import time
from collections.abc import Callable, Sequence

from ..markdown import duration


def interleaved(jobs: Sequence[Callable[[], object]], repeats: int) -> list[list[float]]:
    """The seconds of each job in each repeat. The jobs take turns."""
    seconds: list[list[float]] = [[] for _ in jobs]
    for _ in range(repeats):
        for job, own in zip(jobs, seconds, strict=True):
            start = time.perf_counter()
            job()
            own.append(time.perf_counter() - start)
    return seconds


def median_time(seconds: Sequence[float], per: int = 1) -> str:
    """With half the range of the repeats, as a share of their median."""
    median = statistics.median(seconds)
    return f"{duration(median / per)} ±{(max(seconds) - min(seconds)) / 2 / median:.0%}"

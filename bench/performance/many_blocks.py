"""Round trips over shared memory when many blocks take turns, against those of one block."""

import sys

import numpy as np

from simulator_bridge._latency.measurement import by_kind

from ..markdown import table, times, with_spread
from ..pages import Figures
from ..run import Run
from .services import play, service, stream_of

_BLOCKS = (1, 100, 1000, 10_000)
_CYCLES, _MESSAGES, _REPEATS = 3, 50_000, 5


def many_blocks(run: Run) -> Figures:
    counts = [run.scaled(count) for count in _BLOCKS]
    streams = [stream_of(_CYCLES, run.scaled(_MESSAGES), blocks) for blocks in counts]
    timed = [(stream, by_kind(stream)["all"]) for stream in streams]
    with service([sys.executable], f"--max-blocks={max(counts)}") as timer:
        repeats = [
            [np.percentile(play(timer, stream)[chosen], [50, 99]) for stream, chosen in timed]
            for _ in range(_REPEATS)
        ]
    one, *others = np.transpose(repeats, (1, 2, 0))  # By the number of blocks, percentile and repeat.
    rows = [
        [f"{blocks:,}", *(with_spread(ratios, times) for ratios in own / one)]
        for blocks, own in zip(counts[1:], others, strict=True)
    ]
    return {"blocks": table(["blocks", "p50", "p99"], rows)}

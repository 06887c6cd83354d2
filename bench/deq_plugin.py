"""Measures the table of docs/deq.md anew. `make bench-deq` runs it."""

from importlib.metadata import version

import numpy as np

from decoder_rt import Image

from .markdown import duration, rate, table
from .pages import ROOT, fill_in, hardware
from .peers.peer_deq import decode_with_deq
from .performance.shots import sample_shots

PAGE = ROOT / "docs" / "deq.md"
PLUGIN = ROOT / "build" / "lib" / "libdecoder_rt_deq.so"
CASES = [("steane", 2e-3, 4000), ("steane", 1e-2, 2000), ("color:5", 2e-3, 200)]  # The code, p, the shots.


def rows_of(code: str, p: float, count: int) -> list[list[str]]:
    shots = sample_shots(Image.build(code), p, "Z", count, seed=1)
    ours, theirs = decode_with_deq(shots, count, PLUGIN), decode_with_deq(shots, count)

    def figures(wrong: np.ndarray, seconds: np.ndarray, other_wrong: np.ndarray) -> list[str]:
        times = np.median(seconds), np.mean(seconds), np.percentile(seconds, 99)
        return [rate(wrong.sum(), count), str((wrong & ~other_wrong).sum()), *map(duration, times)]

    return [
        [f"`{code}`", f"{p:g}", f"{count:,}", "the plugin", *figures(*ours, theirs[0])],
        ["", "", "", "Tesseract", *figures(*theirs, ours[0])],
    ]


if __name__ == "__main__":
    head = ["code", "p", "shots", "decoder", "errors", "its alone", "p50", "mean", "p99"]
    errors_and_times = table(head, [row for case in CASES for row in rows_of(*case)])
    fill_in({"results": errors_and_times, "hardware": f"{hardware()}\ndeq {version('deq')}."}, PAGE)
    print(f"The table of {PAGE} is written.")

"""The tables that come from the pytest-benchmark suite, test_engine.py."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from decoder_rt import Decoder, Image, Settings
from decoder_rt._engine import ffi, lib
from decoder_rt._image.settings import native_settings

from ..markdown import number, of_message_medians, sheet_link, table, times, with_spread
from ..pages import Figures, Sheet
from ..run import Run
from .shots import sample_shots
from .stopwatch import time_messages
from .test_engine import DISTANCES, KERNELS

_GROWTH_SHOTS = {3: 4000, 5: 4000, 7: 4000, 9: 4000, 11: 500, 13: 60}
_GROWTH_REPEATS = 7


class _Benchmark(NamedTuple):
    seconds: np.ndarray  # Of one operation, in each repeat.
    facts: dict[str, int]


def _benchmarks(*tests: str) -> dict[str, _Benchmark]:
    """Runs these tests of the suite. Their names, here and in the result, lack the "test_"."""
    suite = Path(__file__).with_name("test_engine.py")
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        options = ["-q", "--benchmark-quiet", f"--benchmark-json={report}"]
        chosen = [f"{suite}::test_{test}" for test in tests]
        subprocess.run([sys.executable, "-m", "pytest", *options, *chosen], check=True)
        results = json.loads(report.read_text())["benchmarks"]
    found = {}
    for result in results:
        facts = result["extra_info"]
        seconds = np.array(facts.get("seconds", result["stats"]["data"])) / facts.get("per_call", 1)
        found[result["name"].removeprefix("test_")] = _Benchmark(seconds, facts)
    return found


def kernels(_: Run) -> Figures:
    found = _benchmarks("kernel", "mim")
    seconds = {
        f"trellis, {name}": found[key].seconds for name in KERNELS if (key := f"kernel[{name}]") in found
    }
    seconds["meet in the middle"] = found["mim"].seconds
    best = min(map(np.median, seconds.values()))
    rows = [[name, with_spread(own / best, times)] for name, own in seconds.items()]
    return {"kernels": table(["space decoder", "relative time"], rows)}


def operations(_: Run) -> Figures:
    found = _benchmarks("round_that_continues", "qpu", "table_build")
    rows = [
        [label, *(with_spread(found[test.format(history)].seconds) for history in (True, False))]
        for label, test in (
            ("a quiet round that continues", "round_that_continues[{}]"),
            ("an emulated cycle, batch QPU", "qpu[{}-batch]"),
            ("an emulated cycle, batch QPU, --lightest-recovery", "qpu[{}-lightest]"),
            ("an emulated cycle, tableau QPU", "qpu[{}-tableau]"),
        )
    ]
    seconds, facts = found["table_build"]
    return {
        "operations": f"{sheet_link('Single operations, and the emulator', 'operation-times')}. "
        f"The paper's table of {facts['entries']:,} entries takes {facts['bytes'] / facts['entries']:.2f} "
        f"bytes each, and {with_spread(seconds)} to build.",
        "operation-times": Sheet(["operation", "with history", "without"], rows),
    }


def hash_map(_: Run) -> Figures:
    ours, plain = _benchmarks("table_build", "plain_table_build").values()
    if ours.facts["entries"] != plain.facts["entries"]:
        raise RuntimeError("The two tables differ in their number of entries.")
    (seconds,) = plain.seconds
    ratio = number(seconds / np.median(ours.seconds))
    return {"hash-map": f"A `std::unordered_map`, timed once, took {ratio} times as long."}


def growth(run: Run) -> Figures:
    distances = run.among(DISTANCES)
    found = _benchmarks(*(f"{test}[{d}]" for test in ("trellis", "image_build") for d in distances))
    rows, sizes = [], []
    for distance in distances:
        decoder = Decoder(Image.build(f"color:{distance}"), Settings())
        shots = sample_shots(decoder.image, 1e-3, "Z", run.scaled(_GROWTH_SHOTS[distance]), seed=1)
        messages = time_messages(decoder, shots, _GROWTH_REPEATS)
        percentiles = [of_message_medians(messages, level) for level in (50, 99)]
        rows.append([distance, *percentiles, with_spread(found[f"trellis[{distance}]"].seconds)])
        seconds, facts = found[f"image_build[{distance}]"]
        sizes.append([distance, facts["slots"], _block_bytes(decoder), facts["bytes"], with_spread(seconds)])
    return {
        "growth": table(["d", "message p50", "message p99", "space decoder"], rows)
        + f"\n\n{sheet_link('Sizes and build times', 'sizes')}",
        "sizes": Sheet(
            ["d", "trellis state bits", "bytes a block", "bytes of the image", "image build"], sizes
        ),
    }


def _block_bytes(decoder: Decoder) -> int:
    sizes = []
    for blocks in (1024, 2048):
        native, size = native_settings(decoder.settings, has_trellis=True), ffi.new("size_t *")
        native.max_blocks = blocks
        lib.drt_engine_set_up(decoder.image._header, native, ffi.NULL, size, ffi.NULL)
        sizes.append(size[0])
    return (sizes[1] - sizes[0]) // 1024

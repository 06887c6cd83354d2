"""The tables that come from the pytest-benchmark suite, and the engine's growth with the distance."""

import json
import subprocess
import sys

import numpy as np

from decoder_rt import Decoder, Image, Settings

from ..markdown import duration, number, table, times
from .shots import sample_shots
from .stopwatch import ROOT, time_messages
from .test_engine import DISTANCES, KERNELS


def measure() -> dict[str, str]:
    path = ROOT / "build" / "bench" / "engine.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    suite = [ROOT / "bench" / "performance" / "test_engine.py", "-q", f"--benchmark-json={path}"]
    subprocess.run([sys.executable, "-m", "pytest", *suite], check=True)
    runs = {run["name"].removeprefix("test_"): run for run in json.loads(path.read_text())["benchmarks"]}
    facts = {name: run["extra_info"] for name, run in runs.items()}
    seconds = {
        name: facts[name].get("seconds", run["stats"]["min"] / facts[name].get("per_call", 1))
        for name, run in runs.items()
    }
    if facts["table_build"]["entries"] != facts["plain_table_build"]["entries"]:
        raise RuntimeError("The two tables differ in their number of entries.")
    return {
        "space": _space(seconds),
        "rounds": table(
            ["a round that continues", "time"],
            [
                [name, duration(seconds[f"round_that_continues[{history}]"])]
                for name, history in (("`--no-history`", False), ("with history", True))
            ],
        ),
        "table": _table(seconds, facts["table_build"]),
        "growth": table(
            ["d", "trellis state bits", "space decode", "image", "image build", "message p50", "message p99"],
            [_growth(distance, seconds, facts[f"image_build[{distance}]"]) for distance in DISTANCES],
        ),
        "emulator": table(
            ["shots a second", "batch QPU", "tableau QPU", "ratio"],
            [
                [name, number(1 / batch), number(1 / tableau), times(tableau / batch)]
                for name, history in (("`--no-history`", False), ("with history", True))
                for batch, tableau in [
                    (seconds[f"qpu[{history}-batch-100000]"], seconds[f"qpu[{history}-tableau-300]"])
                ]
            ],
        ),
    }


def _space(seconds: dict[str, float]) -> str:
    rows = {
        f"trellis, {kernel}": seconds[key] for kernel in KERNELS if (key := f"kernel[{kernel}]") in seconds
    }
    rows["MIM"] = seconds["mim"]
    best = min(rows.values())
    return table(
        ["decoder", "time", "ratio"],
        [[name, duration(time), times(time / best)] for name, time in rows.items()],
    )


def _table(seconds: dict[str, float], facts: dict[str, int]) -> str:
    ours, plain = seconds["table_build"], seconds["plain_table_build"]
    row = [
        f"{facts['entries']:,}",
        f"{facts['bytes'] / facts['entries']:.2f}",
        duration(ours),
        duration(plain),
    ]
    return table(
        ["entries", "bytes an entry", "build", "`std::unordered_map`", "ratio"], [[*row, times(plain / ours)]]
    )


def _growth(distance: int, seconds: dict[str, float], facts: dict[str, int]) -> list[object]:
    image = Image.build(f"color:{distance}")
    messages, _ = time_messages(Decoder(image, Settings()), sample_shots(image, 1e-3, "Z", 4000, seed=1))
    row = [
        distance,
        facts["slots"],
        duration(seconds[f"trellis[{distance}]"]),
        f"{number(facts['bytes'] / 1e3)} kB",
    ]
    return [
        *row,
        duration(seconds[f"image_build[{distance}]"]),
        *map(duration, np.percentile(messages, [50, 99])),
    ]

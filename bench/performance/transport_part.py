"""Round trips over each transport, by `decoder-rt-sim latency`."""

import json
import subprocess
import sys
from typing import Any

from ..markdown import duration, table, times
from .stopwatch import ROOT

_KEYS = {"p50": "p50", "p99": "p99", "p999": "p99.9", "p9999": "p99.99", "max": "max"}
_ROWS = {"round_trip_us": "round trip", "echo_us": "bare echo", "decode_us": "engine alone"}


def measure() -> dict[str, str]:
    plot = f"--plot={ROOT / 'docs' / 'results' / 'latency.png'}"
    runs = {
        "ZeroMQ": _latency("--transport=zmq", "--messages=100000"),
        "UDP": _latency("--transport=udp", "--messages=300000"),
        "shared memory": _latency("--transport=shm", "--messages=1000000", plot),
        "shared memory, `--answer-first`": _latency(
            "--transport=shm", "--messages=1000000", "--answer-first"
        ),
        "shared memory, `--no-history`": _latency("--transport=shm", "--messages=1000000", "--no-history"),
    }
    rows = [
        [name if row == "round_trip_us" else "", label, *(duration(run[row][key] * 1e-6) for key in _KEYS)]
        for name, run in runs.items()
        for row, label in _ROWS.items()
    ]
    zmq, udp, shm = (
        {row: runs[name][row]["p50"] for row in _ROWS} for name in ("ZeroMQ", "UDP", "shared memory")
    )
    ratios = {
        "ZeroMQ round trip / its echo": zmq["round_trip_us"] / zmq["echo_us"],
        "UDP round trip / (its echo + the engine)": udp["round_trip_us"]
        / (udp["echo_us"] + udp["decode_us"]),
        "ZeroMQ round trip / UDP round trip": zmq["round_trip_us"] / udp["round_trip_us"],
        "shared-memory round trip / (its echo + the engine)": shm["round_trip_us"]
        / (shm["echo_us"] + shm["decode_us"]),
        "ZeroMQ round trip / shared-memory round trip": zmq["round_trip_us"] / shm["round_trip_us"],
    }
    return {
        "transports": table(["transport", "", *_KEYS.values()], rows),
        "transport ratios": table(
            ["of the medians", "ratio"], [[name, times(ratio)] for name, ratio in ratios.items()]
        ),
        "blocks": table(
            ["blocks", "round trip p50", "round trip p99", "engine p50"],
            map(_blocks, (1, 10, 100, 1000, 10_000)),
        ),
    }


def _blocks(count: int) -> list[str]:
    run = _latency("--transport=shm", "--messages=500000", f"--blocks={count}")
    figures = run["round_trip_us"]["p50"], run["round_trip_us"]["p99"], run["decode_us"]["p50"]
    return [f"{count:,}", *(duration(figure * 1e-6) for figure in figures)]


def _latency(*options: str) -> Any:
    command = [
        sys.executable,
        "-m",
        "simulator_bridge",
        "latency",
        "--code=color:9",
        "-p=1e-3",
        "--seed=1",
        "--json",
    ]
    return json.loads(subprocess.run([*command, *options], check=True, stdout=subprocess.PIPE).stdout)

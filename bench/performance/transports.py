"""Round trips over each transport, by `decoder-rt-sim latency`."""

import json
import subprocess
import sys
from typing import Any

from ..markdown import sheet_link, table, times, with_spread
from ..pages import Figures, Sheet
from ..run import Run
from .services import CODE, P

# Each with its options and its messages.
_TRANSPORTS = {
    "shared memory": (["--transport=shm"], 60_000),
    "shared memory, `--no-history`": (["--transport=shm", "--no-history"], 60_000),
    "UDP": (["--transport=udp"], 40_000),
    "ZeroMQ": (["--transport=zmq"], 10_000),
}
_PLOTTED = "shared memory"
_REPEATS = 3
_TRIP, _ECHO, _ENGINE = "round_trip_us", "echo_us", "decode_us"


def transports(run: Run) -> Figures:
    repeats: dict[str, list[Any]] = {name: [] for name in _TRANSPORTS}
    for _ in range(_REPEATS):
        for name, (options, messages) in _TRANSPORTS.items():
            plot = [f"--plot={run.folder / 'results' / 'latency.png'}"] * (
                name == _PLOTTED and not repeats[name]
            )
            repeats[name].append(_latency(*options, f"--messages={run.scaled(messages)}", *plot))
    rows = [
        [
            name,
            _time(own, _TRIP, "p50"),
            _time(own, _TRIP, "p99"),
            _time(own, _ECHO, "p99"),
            _ratio(own, _ECHO),
        ]
        for name, own in repeats.items()
    ]
    details = [
        [name.replace("`", ""), _time(own, _ECHO, "p50"), _ratio(own, _ECHO, _ENGINE)]
        + [_time(own, what, level) for level in ("p999", "max") for what in (_TRIP, _ECHO)]
        for name, own in repeats.items()
    ]
    tails = ["p99.9", "echo's p99.9", "max", "echo's max"]
    return {
        "transports": table(["transport", "p50", "p99", "echo's p99", "p50 / echo's"], rows)
        + f"\n\n{sheet_link('More percentiles', 'transport-details')}",
        "transport-details": Sheet(["transport", "echo's p50", "p50 / (echo's + engine's)", *tails], details),
    }


def _time(repeats: list[Any], what: str, level: str) -> str:
    return with_spread([1e-6 * repeat[what][level] for repeat in repeats])


def _ratio(repeats: list[Any], *below: str) -> str:
    ratios = [repeat[_TRIP]["p50"] / sum(repeat[what]["p50"] for what in below) for repeat in repeats]
    return with_spread(ratios, times)


def _latency(*options: str) -> Any:
    command = [sys.executable, "-m", "simulator_bridge", "latency", f"--code={CODE}", f"-p={P}", "--seed=1"]
    return json.loads(
        subprocess.run([*command, "--json", *options], check=True, stdout=subprocess.PIPE).stdout
    )

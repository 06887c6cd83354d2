"""Measures the tables of docs/webassembly.md anew. `make bench-wasm` runs it."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
from module_calls import calls_for, record, wrong_answers
from wasmtime_host import Host

from decoder_rt import Decoder, Image, Noise, Settings
from decoder_rt._wasm.compiler import compile_module
from decoder_rt._wasm.limits import DEFAULT_BLOCKS, with_work_limits
from simulator_bridge import run_memory

from .markdown import duration, rate, table
from .pages import fill_in, hardware

PAGE = Path(__file__).parents[1] / "docs" / "webassembly.md"
PASSES = 3
READERS = ("decoder_field", "decoder_recovery")  # They change nothing, and do no decoding.

# The code, its space decoder, the noise, and the shots in each recovery mode.
STREAMS = [
    ("steane", "exact", 2e-2, 10),
    ("color:5", "exact", 2e-3, 30),
    ("color:5", "exact", 2e-2, 10),
    ("color:7", "exact", 2e-3, 20),
    ("color:7", "exact", 2e-2, 8),
    ("color:7", "mim", 2e-2, 3),
    ("color:9", "exact", 1e-3, 20),
    ("color:9", "exact", 5e-3, 6),
    ("color:9", "exact", 2e-2, 8),
    ("color:11", "exact", 1e-3, 1),
]
# Near the threshold, where the limit is met most and errors can be counted.
LIMIT_NOISE, LIMIT_SHOTS = 5e-3, 15_000


def slowest(start: Callable[[], Callable[..., object]], calls: Sequence[tuple[object, ...]]) -> float:
    """Each call counts with the median of its CPU times, which leaves the machine's interrupts out."""
    seconds = np.zeros((PASSES, len(calls)))
    for own_pass in seconds:
        function = start()
        for index, arguments in enumerate(calls):
            began = time.thread_time()
            function(*arguments)
            own_pass[index] = time.thread_time() - began
    return np.median(seconds, axis=0).max()


def stream_row(code: str, space: str, p: float, shots: int) -> list[str]:
    image = Image.build(code, space=space)
    settings = with_work_limits(Settings(space=space, noise=Noise.uniform(p), max_blocks=DEFAULT_BLOCKS))
    module = compile_module(image, settings)
    host = Host(module)
    host.init()
    frames = record(image, settings, p, shots)
    calls = calls_for(frames, image.extraction)
    if wrong := wrong_answers(host, calls):
        raise SystemExit(f"The module for {code} differs from the native engine, first at {wrong[0]}.")
    requests = [(request,) for request, _ in frames[1:]]  # The first is hello.
    working = [(call.name, *call.arguments) for call in calls if call.name not in READERS]
    return [
        f"`{code}`" + ", `--space mim`" * (space == "mim"),
        f"{len(module) / 1000:,.0f} kB",
        f"{p:g}",
        f"{len(requests):,}",
        duration(slowest(lambda: host, working)),
        duration(slowest(lambda: Decoder(image, settings).exchange, requests)),
        duration(slowest(lambda: host, [("decoder_version",)] * 10)),
    ]


def limit_row(name: str, settings: Settings) -> list[str]:
    noise = Noise.uniform(LIMIT_NOISE)
    result = run_memory(Decoder("color:9", replace(settings, noise=noise)), noise, shots=LIMIT_SHOTS, seed=1)
    return [name, rate(result.errors, result.shots)]


def measure() -> dict[str, str]:
    head = ["code", "module", "p", "requests", "slowest, wasmtime", "slowest, native", "an empty call"]
    limits = {"the module's": with_work_limits(Settings()), "the service's": Settings()}
    return {
        "hardware": f"{hardware()}\nwasmtime {version('wasmtime')}; ziglang {version('ziglang')}.",
        "calls": table(head, [stream_row(*stream) for stream in STREAMS]),
        "limit": table(
            ["history limit", f"logical errors a cycle, `color:9` at p = {LIMIT_NOISE:g}"],
            [limit_row(*each) for each in limits.items()],
        ),
    }


if __name__ == "__main__":
    fill_in(measure(), PAGE)
    print(f"The tables of {PAGE} are written.")

"""The history decoder's tail, its steadiness over long runs, its confidence, and its gain across gates."""

import time
from pathlib import Path

import numpy as np

from decoder_rt import Checks, Decoder, Image, Noise, Settings
from decoder_rt._engine import ffi, lib
from decoder_rt._image.settings import native_settings
from simulator_bridge._experiments.batch_memory import BatchMemory
from simulator_bridge._qpu.batch_qpu import CircuitNoise

from ..markdown import duration, rate, table, times
from .gates import CIRCUITS, count_errors
from .shots import sample_shots
from .stopwatch import time_shots, time_with_idle_work


def measure() -> dict[str, str]:
    return {"tail": _tail(), "long runs": _long_runs(), "confidence": _confidence(), "gates": _gates()}


def _tail() -> str:
    image, rows = Image.build("color:9"), []
    for p, count in ((1e-3, 300_000), (2e-2, 300)):
        decoder = Decoder(image, Settings(noise=Noise.uniform(p)))
        replies, work = time_with_idle_work(decoder, sample_shots(image, p, "Z", count, seed=1), passes=3)
        for heading, seconds in (
            ([f"{p:g}", f"{len(work):,}", "the reply"], replies),
            (["", "", "idle work"], work),
        ):
            rows.append([*heading, *map(duration, np.percentile(seconds, [50, 99, 99.99, 100]))])
    return table(["p", "messages", "", "p50", "p99", "p99.99", "max"], rows)


def _block_bytes(decoder: Decoder) -> int:
    sizes = []
    for blocks in (1024, 2048):
        native, size = native_settings(decoder.settings, has_trellis=True), ffi.new("size_t *")
        native.max_blocks = blocks
        lib.drt_engine_set_up(decoder.image._header, native, ffi.NULL, size, ffi.NULL)
        sizes.append(size[0])
    return (sizes[1] - sizes[0]) // 1024


def _long_runs() -> str:
    """The same number of cycles in all, in shots of each length."""
    rows, noise, shots = [], Noise.uniform(1.5e-3), 500
    for cycles, batches in ((100, 60), (1000, 6)):
        decoder, rng = Decoder("color:7", Settings(noise=noise)), np.random.default_rng(1)
        memory, faults = BatchMemory(decoder, rng), CircuitNoise(decoder.extraction, noise, rng)
        faults(Checks.BOTH, np.arange(1))
        start = time.perf_counter()
        results = [memory.run(shots, "Z", faults, cycles) for _ in range(batches)]
        seconds = time.perf_counter() - start
        errors = sum(int(result.failed.sum()) for result in results)
        per_cycle = (1 - (1 - 2 * errors / (shots * batches)) ** (1 / cycles)) / 2
        resident = int(Path("/proc/self/status").read_text().partition("RssAnon:")[2].split()[0])
        rounds = sum(result.rounds.sum() for result in results)
        sizes = f"{_block_bytes(decoder):,} B", f"{resident / 1e3:.0f} MB"
        rows.append([f"{cycles:,}", rate(errors, errors / per_cycle), duration(seconds / rounds), *sizes])
    return table(["cycles a shot", "errors a cycle", "time a round", "a block", "the process"], rows)


def _confidence() -> str:
    image, p = Image.build("color:7"), 2e-3
    decoder = Decoder(image, Settings(noise=Noise.uniform(p)))
    _, replies = time_shots(decoder, sample_shots(image, p, "Z", 1_000_000, seed=1))
    rows = []
    for least in (0, 1, 2):
        kept = replies[replies["confidence"] >= least]
        rows.append(
            [least, f"{len(kept) / len(replies):.2%}", rate(np.count_nonzero(kept["logical"]), len(kept))]
        )
    return table(["least confidence kept", "shots kept", "logical error rate"], rows)


def _gates() -> str:
    rows = []
    for circuit in CIRCUITS:
        without, with_history = (
            count_errors(circuit, "color:7", 1.5e-3, history, 600_000, 200) for history in (False, True)
        )
        gain = without[0] / without[1] / (with_history[0] / with_history[1])
        rows.append([circuit, rate(*without), rate(*with_history), times(gain)])
    return table(["circuit", "`--no-history`", "with history", "gain"], rows)

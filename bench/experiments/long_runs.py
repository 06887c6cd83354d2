"""Time and memory a round, for a short experiment and a very long one."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import stim

from decoder_rt import ExperimentDecoder

from ..markdown import number
from ..pages import Sheet
from . import decoders
from .cases import scaled, surface_code
from .timing import interleaved, median_time

_SHORT, _LONG = 100, 100_000
_REPEATS = 5


def long_runs(scale: float) -> Sheet:
    """Stim's d=5 surface code at p = 1e-3: the same number of rounds in all, in shots of each length."""
    total = _SHORT * scaled(_LONG // _SHORT, scale)
    lengths = _SHORT, total
    circuits = [surface_code(5, rounds, 1e-3) for rounds in lengths]
    shots = [
        circuit.compile_detector_sampler(seed=1).sample(total // rounds, bit_packed=True)
        for circuit, rounds in zip(circuits, lengths, strict=True)
    ]
    jobs = [
        partial(decoders.ours(ExperimentDecoder(circuit)), events)
        for circuit, events in zip(circuits, shots, strict=True)
    ]
    decoding = interleaved(jobs, _REPEATS)
    set_up = interleaved([partial(ExperimentDecoder, circuit) for circuit in circuits], _REPEATS)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        memory = list(pool.map(_memory_taken, circuits, shots))
    rows = [
        [
            f"{rounds:,}",
            f"{total // rounds:,}",
            median_time(own_set_up),
            median_time(own, total),
            f"{number(size / 1e6)} MB",
        ]
        for rounds, own_set_up, own, size in zip(lengths, set_up, decoding, memory, strict=True)
    ]
    return Sheet(["rounds a shot", "shots", "set-up", "time a round", "memory"], rows)


def _memory_taken(circuit: stim.Circuit, events: np.ndarray) -> int:
    """By how many bytes a fresh process grows, at its peak, to set up a decoder and decode the shots."""
    ExperimentDecoder(surface_code(3, 1, 1e-3))  # The first one imports what it needs.
    Path("/proc/self/clear_refs").write_text("5")  # Linux then forgets the peak so far.
    before = _peak_bytes()
    ExperimentDecoder(circuit).decode_batch(events, bit_packed=True)
    return _peak_bytes() - before


def _peak_bytes() -> int:
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])

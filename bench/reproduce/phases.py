"""How a separated order shares a cycle's rounds between its two kinds of check. History plays no part."""

import numpy as np

from decoder_rt import Decoder, Noise, Settings
from simulator_bridge._experiments.cycle import run_cycle
from simulator_bridge._qpu.batch_qpu import BatchQpu, CircuitNoise

from ..markdown import table
from ..pages import Figures
from ..run import Run

_RATES, _SHOTS = (1e-4, 1e-3, 3e-3, 9e-3), 2000


def phases(run: Run) -> Figures:
    decoder = Decoder("color:9", Settings(history=False, order="zx"))
    first, second = np.transpose([_mean_rounds(decoder, p, run.scaled(_SHOTS)) for p in _RATES])
    rows = [
        [name, *(f"{mean:.1f}" for mean in own)] for name, own in (("Z checks", first), ("X checks", second))
    ]
    return {"phases": table(["rounds at p", *(f"{p:g}" for p in _RATES)], rows)}


def _mean_rounds(decoder: Decoder, p: float, count: int) -> np.ndarray:
    extraction, rng = decoder.extraction, np.random.default_rng(1)
    qpu, faults = BatchQpu(extraction, rng), CircuitNoise(extraction, Noise.uniform(p), rng)
    batch = decoder.open_batch(count, tracked=True)
    qpu.reset(count)
    cycle = run_cycle(
        batch,
        extraction.code.n,
        lambda place, shots: qpu.measure(place.checks, shots, faults(place.checks, shots)),
    )
    batch.close()
    return cycle.phase_lengths.mean(axis=0)

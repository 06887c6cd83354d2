"""The slope of the logical error rate at a p far too low to sample, from the faults in each failing shot.

Faults strike as a Poisson process. A shot with k faults, in rounds that expect h of them at the sampled p,
is r^k exp(h - r h) times as likely at r times that p. Weighing each failing shot so gives the error rate at
any lower p. The derivative of its logarithm by log r is the slope: the weighted mean of k - r h.

So the slope tends to the fewest faults that can fail.
"""

import math
from functools import cache

import numpy as np

from decoder_rt import Checks, Decoder, Extraction, Noise, Settings
from simulator_bridge._experiments.batch_memory import BatchMemory
from simulator_bridge._qpu.batch_qpu import EffectLayout, Words
from simulator_bridge._sweep.statistics import Estimate, from_draws, slope

from ..markdown import table
from ..pages import DOCS, Figures
from ..run import Run
from .data import Results
from .plan import BEST, PLAIN, Protocol

# The curves whose fitted slope misses t + 1. Each with a p at which many shots have t + 1 faults, and shots.
_CASES = ((PLAIN, 7, 4e-4, 2e6), (BEST, 5, 2e-3, 1e6), (BEST, 9, 8e-4, 3.5e6))
_LOW_P = 1e-5
_BATCH, _DRAWS = 8192, 2000


class CountedFaults:
    """A `FaultSource` that notes, for each shot since `start`, its faults and how many its rounds expect."""

    def __init__(self, extraction: Extraction, noise: Noise, rng: np.random.Generator) -> None:
        self._layout, self._rng = EffectLayout(extraction), rng

        @cache
        def effects_and_sums(checks: Checks) -> tuple[Words, np.ndarray]:
            faults = extraction.faults(checks, noise)
            return self._layout.pack(faults), np.cumsum([fault.probability for fault in faults])

        self._effects_and_sums = effects_and_sums

    def start(self, shots: int) -> None:
        self.struck, self.expected = np.zeros(shots, dtype=int), np.zeros(shots)

    def __call__(self, checks: Checks, shots: np.ndarray) -> Words:
        rows, sums = self._effects_and_sums(checks)
        counts = self._rng.poisson(sums[-1], len(shots))
        self.struck[shots] += counts
        self.expected[shots] += sums[-1]
        effects = np.zeros((len(shots), self._layout.words), dtype=np.uint64)
        for number in range(counts.max(initial=0)):
            struck = np.flatnonzero(counts > number)
            effects[struck] ^= rows[np.searchsorted(sums, sums[-1] * self._rng.random(len(struck)))]
        return effects


def failing_shots(protocol: Protocol, distance: int, p: float, shots: int) -> tuple[np.ndarray, np.ndarray]:
    """The faults of each, and how many its rounds expect. The shots are rounded up to whole batches."""
    radius = distance // 2 if protocol.space == "exact" else None
    settings = Settings(
        history=False, as_published=True, radius=radius, max_blocks=_BATCH, **protocol._asdict()
    )
    decoder, rng = Decoder(f"color:{distance}", settings), np.random.default_rng(1)
    faults, struck, expected = CountedFaults(decoder.extraction, Noise.uniform(p), rng), [], []
    with BatchMemory(decoder, rng) as memory:
        for _ in range(0, shots, _BATCH):
            faults.start(_BATCH)
            failed = memory.run(_BATCH, "Z", faults).failed
            struck.append(faults.struck[failed])
            expected.append(faults.expected[failed])
    return np.concatenate(struck), np.concatenate(expected)


def slope_at(ratio: float, struck: np.ndarray, expected: np.ndarray) -> Estimate:
    """At `ratio` times the sampled p. The interval comes from drawing the failing shots again."""
    weights = ratio**struck * np.exp((1 - ratio) * expected)
    rng, terms = np.random.default_rng(1), weights * (struck - ratio * expected)
    draws = (rng.poisson(size=len(struck)) if draw else np.ones(len(struck)) for draw in range(1 + _DRAWS))
    return from_draws(np.array([(counts * terms).sum() / (counts * weights).sum() for counts in draws]))


def slopes(run: Run) -> Figures:
    results, rows = Results(DOCS / "results"), []
    for protocol, distance, p, shots in _CASES:
        struck, expected = failing_shots(protocol, distance, p, run.scaled(shots))
        print(f"{protocol}, d={distance}: failing shots by their faults, from 0: {np.bincount(struck)}")
        fit, t = slope(results.curve(distance, protocol)), distance // 2
        at = math.sqrt(fit.lowest_p * fit.highest_p), _LOW_P
        counts = [f"{np.count_nonzero(chosen):,}" for chosen in (struck <= t, struck == t + 1)]
        cells = [slope_at(own / p, struck, expected).text(".2f") for own in at]
        rows.append([protocol, distance, t + 1, *counts, f"{fit.exponent.value:.2f}", *cells])
    head = [
        "protocol",
        "d",
        "t+1",
        "failures, up to t faults",
        "t+1 faults",
        "fit",
        "counted there",
        "at p=1e-5",
    ]
    return {"slopes": table(head, rows)}

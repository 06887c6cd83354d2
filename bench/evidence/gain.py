"""Errors with each kind of evidence, against ignoring it on the same shots."""

from dataclasses import replace

from decoder_rt import Noise
from simulator_bridge import Evidence

from ..markdown import rate, table, times
from ..pages import Figures
from ..run import Run
from .memories import memory, name_of

_CYCLES = 10
_POINTS = ((5, 2e-3, 20_000), (7, 3e-3, 7_000))  # The distance, p and shots.
# Each with the flip rate of a measurement, in units of p.
_KINDS = (
    (Evidence(erasure=0.5), 1),
    (Evidence(soft=True), 1),
    (Evidence(soft=True), 5),
)


def gains(run: Run) -> Figures:
    rows = []
    for distance, p, shots in _POINTS:
        for evidence, flip_ratio in _KINDS:
            noise = replace(Noise.uniform(p), measure=flip_ratio * p)
            ignored, used = (
                memory(distance, noise, _CYCLES, run.scaled(shots), replace(evidence, ignored=ignore))
                for ignore in (True, False)
            )
            rates = [rate(result.errors, result.shots) for result in (ignored, used)]
            rows.append(
                [
                    name_of(evidence, noise),
                    distance,
                    f"{p:g}",
                    *rates,
                    times(ignored.errors / used.errors) if used.errors else "",
                ]
            )
    return {"evidence-gain": table(["evidence", "d", "p", "ignored", "used", "gain"], rows)}

"""Looks up curves and samples in the CSV files of the results page."""

from itertools import product
from pathlib import Path

import numpy as np

from simulator_bridge._sweep.csv_file import read_sweeps
from simulator_bridge._sweep.statistics import Curve, Estimate, Floats, Sample, curves_of, from_draws

from .plan import BASES, JOINT, MANY_CYCLES, ORDERS, PARTS, TIMES, USUAL_P, Protocol

_USUAL = {
    "mode": "as-published",
    "basis": "Z",
    "cycles": 1,
    "circuits": "sequential",
    "idle_ratio": 0,
    "sampler": "faults",
}


class Results:
    """`parts` names those whose files exist. A code is a name, or the distance of a colour code."""

    def __init__(self, folder: Path) -> None:
        self.parts = [part for part in PARTS if (folder / f"{part}.csv").exists()]
        self._curves = curves_of(read_sweeps(folder / f"{part}.csv" for part in self.parts))

    def curve(self, code: int | str, protocol: Protocol, **metadata: object) -> Curve:
        wanted = _USUAL | protocol._asdict() | metadata
        wanted["code"] = f"color:{code}" if isinstance(code, int) else code
        found = [c for c in self._curves if all(getattr(c.point, key) == wanted[key] for key in wanted)]
        if len(found) != 1:
            raise SystemExit(f"The CSV files have {len(found)} curves for {wanted}. Sample that part again.")
        return found[0]

    def sample(self, code: int | str, protocol: Protocol, p: float = USUAL_P, **metadata: object) -> Sample:
        (found,) = (s for s in self.curve(code, protocol, **metadata).samples if s.point.p == p)
        return found

    def history(self, d: int, p: float) -> list[Sample]:
        """In both bases over many cycles, with the default settings."""
        return [self.sample(d, JOINT, p, basis=basis, cycles=MANY_CYCLES, mode="history") for basis in BASES]

    def history_curve(self, d: int, order: str, basis: str) -> Curve:
        return self.curve(d, JOINT._replace(order=order), basis=basis, cycles=MANY_CYCLES, mode="history")

    def papers_best(self, d: int, p: float) -> list[Sample]:
        """The same for the stop rule and order, with MIM, whose worse basis has the fewest errors."""
        each = (
            [self.sample(d, Protocol(time, order, "exact"), p, basis=b, cycles=MANY_CYCLES) for b in BASES]
            for time, order in product(TIMES, ORDERS)
        )
        return min(each, key=lambda samples: worse(samples).rate.value)


def worse(samples: list[Sample]) -> Sample:
    return max(samples, key=lambda sample: (sample.rate.value, sample.rate.high))


def ratio(above: list[Sample], below: list[Sample]) -> Estimate:
    """The highest rate of some samples over the highest of others."""
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate = from_draws(np.exp(_highest(above) - _highest(below)))
    return estimate if np.isfinite(estimate.value) else Estimate(None, estimate.low, None)


def _highest(samples: list[Sample]) -> Floats:
    return np.max([sample.log_rates() for sample in samples], axis=0)

"""Looks up curves and samples in the CSV files of the results page."""

from itertools import product
from pathlib import Path

import numpy as np

from simulator_bridge._sweep.csv_file import read_sweeps
from simulator_bridge._sweep.statistics import Curve, Estimate, Floats, Sample, curves_of, from_draws

from .plan import BASES, HEADLINE_P, ORDERS, PARTS, TIMES, Protocol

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

    def sample(
        self, code: int | str, protocol: Protocol, p: float = HEADLINE_P, **metadata: object
    ) -> Sample:
        (found,) = (s for s in self.curve(code, protocol, **metadata).samples if s.point.p == p)
        return found

    def both_bases(self, d: int, protocol: Protocol, **metadata: object) -> list[Sample]:
        return [self.sample(d, protocol, basis=basis, **metadata) for basis in BASES]

    def papers_best(self, d: int) -> Protocol:
        """The stop rule and order, with MIM, whose worse basis has the fewest errors at `HEADLINE_P`."""
        protocols = (Protocol(time, order, "exact") for time, order in product(TIMES, ORDERS))
        return min(protocols, key=lambda protocol: worse(self.both_bases(d, protocol)).rate.value)


def worse(samples: list[Sample]) -> Sample:
    return max(samples, key=lambda sample: (sample.rate.value, sample.rate.high))


def ratio(above: list[Sample], below: list[Sample]) -> Estimate:
    """The highest rate of some samples over the highest of others."""
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate = from_draws(np.exp(_highest(above) - _highest(below)))
    return estimate if np.isfinite(estimate.value) else Estimate(None, estimate.low, None)


def _highest(samples: list[Sample]) -> Floats:
    return np.max([sample.log_rates() for sample in samples], axis=0)

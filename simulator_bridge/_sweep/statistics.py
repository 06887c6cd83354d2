"""Curves of logical error rate against p, and what can be read from them. Every interval is 95%."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sinter
from numpy.typing import NDArray

from .._base.error_interval import error_interval
from .point import Point

Floats = NDArray[np.float64]

_TAILS = (0.025, 0.975)
_SIGMAS = 1.96
_DRAWS = 2000
_SLOPE_LEAST_ERRORS = 10
_SLOPE_SPAN = 2.5


class Estimate(NamedTuple):
    """A value and its interval. None stands for whatever lies outside the sampled range."""

    value: float | None
    low: float | None
    high: float | None

    def __str__(self) -> str:
        return self.text()

    def text(self, form: str = ".2e") -> str:
        value, low, high = (None if x is None else format(x, form).replace("e-0", "e-") for x in self)
        if low and high:
            span = f"{low} to {high}"
        else:
            span = f"above {low}" if low else f"below {high}" if high else "not determined"
        return f"{value} ({span})" if value else span


class Sample(NamedTuple):
    """The totals of one point. Its rates and rounds are those of one cycle."""

    point: Point
    stats: sinter.AnonTaskStats

    @property
    def rate(self) -> Estimate:
        """With the Clopper-Pearson interval."""
        errors, shots = self.stats.errors, self.stats.shots
        return Estimate(*self._per_cycle(np.array([errors / shots, *error_interval(errors, shots)])).tolist())

    @property
    def rounds(self) -> Estimate:
        shots, counts = self.stats.shots, self.stats.custom_counts
        total, squares = counts["half_rounds"], counts["half_rounds_squared"]
        margin = _SIGMAS * math.sqrt(max(squares * shots - total**2, 0) / max(shots - 1, 1))
        return Estimate(
            *(x / (2 * shots * self.point.cycles) for x in (total, total - margin, total + margin))
        )

    def log_rates(self) -> Floats:
        """The log of the rate, and then of draws from its posterior. The sample must have errors."""
        rng = np.random.default_rng(int(self.point.strong_id, 16))
        errors, shots = self.stats.errors, self.stats.shots
        draws = rng.beta(errors + 0.5, shots - errors + 0.5, _DRAWS)
        return np.log(self._per_cycle(np.concatenate([[errors / shots], draws])))

    def summary(self) -> dict[str, Any]:
        return {
            "strong_id": self.point.strong_id,
            "metadata": self.point.metadata,
            "shots": self.stats.shots,
            "errors": self.stats.errors,
            "guesses": self.stats.custom_counts["guesses"],
            "error_rate": self.rate._asdict(),
            "mean_rounds": self.rounds._asdict(),
        }

    def _per_cycle(self, rates: Floats) -> Floats:
        """Takes each logical qubit to flip independently in each cycle, as sinter does."""
        if self.point.cycles == 1:
            return rates
        bias = np.maximum(2 * (1 - rates) ** (1 / self.point.k) - 1, 0)
        return 1 - ((1 + bias ** (1 / self.point.cycles)) / 2) ** self.point.k


class Curve(NamedTuple):
    """Samples that differ only in p, in its order. `point` is any of theirs, without p."""

    point: Point
    samples: list[Sample]

    def log_rates(self) -> tuple[Floats, Floats]:
        """log p, and a column of `Sample.log_rates`, for each sample that has errors."""
        samples = [sample for sample in self.samples if sample.stats.errors]
        columns = np.array([sample.log_rates() for sample in samples]).reshape(len(samples), 1 + _DRAWS)
        return np.log([sample.point.p or 0 for sample in samples]), columns.T


class Slope(NamedTuple):
    """The exponent of p in the error rate, and the range of p that it was fitted over."""

    exponent: Estimate
    lowest_p: float
    highest_p: float


def curves_of(totals: Mapping[Point, sinter.TaskStats]) -> list[Curve]:
    """Leaves out points whose p is zero or absent."""
    groups: dict[Point, list[Sample]] = defaultdict(list)
    for point, stats in totals.items():
        if point.p:
            groups[replace(point, p=None)].append(Sample(point, stats.to_anon_stats()))
    curves = [Curve(key, sorted(group, key=lambda s: s.point.p or 0)) for key, group in groups.items()]
    return sorted(curves, key=lambda curve: (curve.point.d, curve.point.decoder, str(curve.point)))


def pseudothreshold(curve: Curve) -> Estimate:
    """Where the curve first rises through 2p/3."""
    log_p, log_rates = curve.log_rates()
    return _first_rise(log_p, log_rates - log_p - math.log(2 / 3))


def crossing(smaller: Curve, larger: Curve) -> Estimate:
    """Where the larger code first becomes the worse, within the range of p that both have."""
    (p_a, rates_a), (p_b, rates_b) = smaller.log_rates(), larger.log_rates()
    if not len(p_a) or not len(p_b):
        return Estimate(None, None, None)
    log_p = np.union1d(p_a, p_b)
    log_p = log_p[(log_p >= max(p_a[0], p_b[0])) & (log_p <= min(p_a[-1], p_b[-1]))]
    return _first_rise(log_p, _interpolate(log_p, p_b, rates_b) - _interpolate(log_p, p_a, rates_a))


def families(curves: Sequence[Curve]) -> list[list[Curve]]:
    """Groups of two or more curves that differ only in the distance of one family of codes, in its order."""
    groups: dict[Point, list[Curve]] = defaultdict(list)
    for curve in curves:
        family, colon, _ = curve.point.code.partition(":")
        if colon or family.startswith("[["):
            key = replace(curve.point, code=family if colon else "", fingerprint="", n=0, d=0, t=0)
            groups[key].append(curve)
    ordered = (sorted(group, key=lambda curve: curve.point.d) for group in groups.values())
    return [g for g in ordered if len(g) > 1 and all(a.point.d < b.point.d for a, b in pairwise(g))]


def effective_threshold(family: Sequence[Curve]) -> Estimate:
    """The p below which every step up in distance helps: the lowest crossing of neighbours."""
    return lowest([crossing(*pair) for pair in pairwise(family)])


def lowest(estimates: Sequence[Estimate]) -> Estimate:
    """The least of several. Its value is unknown if an estimate that has none might be lower."""
    value = min((e.value for e in estimates if e.value is not None), default=None)
    if value is not None and any(e.value is None and (e.low or 0) < value for e in estimates):
        value = None
    high = min((e.high for e in estimates if e.high is not None), default=None)
    return Estimate(value, min(e.low or 0 for e in estimates) or None, high)


def slope(curve: Curve) -> Slope | None:
    """A weighted fit at the low end of the curve, where the exponent tends to t + 1."""
    samples = [sample for sample in curve.samples if sample.stats.errors >= _SLOPE_LEAST_ERRORS]
    p = np.array([sample.point.p for sample in samples])
    if len(p) < 2:
        return None
    used = max(2, int((p <= _SLOPE_SPAN * p[0] * (1 + 1e-9)).sum()))
    log_p, log_rates = Curve(curve.point, samples[:used]).log_rates()
    weights = np.sqrt([sample.stats.errors for sample in samples[:used]])
    exponents = np.polyfit(log_p, log_rates.T, 1, w=weights)[0]
    return Slope(from_draws(exponents), float(p[0]), float(p[used - 1]))


def from_draws(values: Floats) -> Estimate:
    """`values` is a function of `Sample.log_rates`: first of the rates, and then of each draw."""
    return Estimate(float(values[0]), *np.quantile(values[1:], _TAILS).tolist())


def _interpolate(at: Floats, known: Floats, rows: Floats) -> Floats:
    weights: Floats = np.array([np.interp(at, known, unit) for unit in np.eye(len(known))])
    return rows @ weights


def _first_rise(log_p: Floats, excess: Floats) -> Estimate:
    """Where each row of `excess` first rises through zero, on straight lines between its samples."""
    if not len(log_p):
        return Estimate(None, None, None)
    roots = np.where(excess[:, 0] < 0, np.inf, -np.inf)
    for left in reversed(range(len(log_p) - 1)):
        rises = (excess[:, left] < 0) & (excess[:, left + 1] >= 0)
        before, after = excess[rises, left], excess[rises, left + 1]
        roots[rises] = log_p[left] + (log_p[left + 1] - log_p[left]) * before / (before - after)
    low, high = np.sort(roots[1:])[[int(tail * _DRAWS) for tail in _TAILS]]
    return Estimate(
        math.exp(roots[0]) if np.isfinite(roots[0]) else None,
        math.exp(min(low, log_p[-1])) if low > -np.inf else None,
        math.exp(max(high, log_p[0])) if high < np.inf else None,
    )

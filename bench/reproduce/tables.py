"""The tables of the results page, and the sheets that it links to. Ranges are 95% intervals."""

import math
from itertools import pairwise, product

from decoder_rt import Extraction, load_code
from simulator_bridge._sweep.statistics import (
    Estimate,
    Sample,
    crossing,
    effective_threshold,
    pseudothreshold,
    slope,
)

from ..markdown import table
from ..pages import Sheet
from . import plan
from .data import Results, ratio, worse
from .plan import BASES, BEST, DISTANCES, JOINT, ORDERS, PLAIN


def history_gain(results: Results) -> str:
    rows = []
    for d, p in plan.HEADLINE_P.items():
        paper, history = results.papers_best(d, p), results.history(d, p)
        gain = Estimate(*(value and float(f"{value:.2g}") for value in ratio(paper, history)))
        rows.append([d, short(p), _rate(worse(paper)), _rate(worse(history)), gain.text(",g")])
    return table(["d", "p", "the paper's best", "history", "gain"], rows)


def history_pseudothresholds(results: Results) -> str:
    rows = []
    for d in DISTANCES:
        estimates = (pseudothreshold(results.history_curve(d, *own)) for own in plan.HISTORY_CURVES)
        rows.append([d, *(_scaled(estimate, 1e3).text(".1f") for estimate in estimates)])
    return table(["d", *(f"{order_name(order)}, {basis}" for order, basis in plan.HISTORY_CURVES)], rows)


def pseudothresholds(results: Results) -> str:
    rows = []
    for protocol, (paper, margin) in plan.PAPER_PSEUDOTHRESHOLDS.items():
        ours = _scaled(pseudothreshold(results.curve(9, protocol)), 1e4)
        rows.append([protocol, f"{paper * 1e4:.2f} ±{margin * 1e4:.2f}", ours.text(".2f")])
    return table(["protocol", "the paper", "ours"], rows)


def published_orders(results: Results) -> Sheet:
    """Pseudothresholds in both bases: of the paper's protocols at d=9, and of each order at every d."""
    protocols = [(d, JOINT._replace(order=order)) for d, order in product(DISTANCES, ORDERS)]
    protocols += [(9, protocol) for protocol in plan.PAPER_PSEUDOTHRESHOLDS]
    rows = [
        [d, protocol, *(pseudothreshold(results.curve(d, protocol, basis=basis)) for basis in BASES)]
        for d, protocol in dict.fromkeys(protocols)
    ]
    return Sheet(["d", "protocol", *(f"pseudothreshold, {basis}" for basis in BASES)], rows)


def published_curves(results: Results) -> Sheet:
    rows = []
    for protocol, d in product((PLAIN, BEST), DISTANCES):
        curve = results.curve(d, protocol)
        fit = slope(curve)
        fitted = [fit.exponent.text(".2f"), f"{short(fit.lowest_p)} to {short(fit.highest_p)}"] if fit else []
        rows.append(
            [protocol, d, pseudothreshold(curve), curve.point.t + 1, *(fitted or ["too few errors", ""])]
        )
    return Sheet(["protocol", "d", "pseudothreshold", "t+1", "fitted slope", "fitted over p"], rows)


def effective_thresholds(results: Results) -> str:
    rows = [
        [
            protocol,
            short(paper),
            effective_threshold([results.curve(d, protocol) for d in DISTANCES]).text(".1e"),
        ]
        for protocol, paper in plan.PAPER_EFFECTIVE_THRESHOLDS.items()
    ]
    return table(["protocol", "the paper", "ours"], rows)


def crossings(results: Results) -> Sheet:
    """Neighbours differ in slope by about one, so a crossing is far less certain than a pseudothreshold."""
    rows = [
        [protocol, a, b, crossing(results.curve(a, protocol), results.curve(b, protocol))]
        for protocol, (a, b) in product((PLAIN, BEST), pairwise(DISTANCES))
    ]
    return Sheet(["protocol", "smaller d", "larger d", "p at which they cross"], rows)


def idle_noise(results: Results) -> Sheet:
    """How far the Steane code's pseudothreshold falls when idle noise is as strong as gate noise.

    The paper's appendix finds a factor of 20 to 25, with the checks run side by side. It gives neither the
    protocol nor the number of time steps, so there are several readings. `steane` has the paper's check
    matrix, and `color:3` is the same code with its qubits in another order, which changes the schedule.

    The steps are those of half a round, reset and measurement included. In each, every qubit that waits is
    depolarized, ancillas too. The error rate of a distance-3 code is quadratic in the noise, so the ratio
    grows about as the square of the time that the data qubits wait.
    """
    rows = []
    for code, circuits, protocol in plan.IDLE_READINGS:
        without, full = (
            pseudothreshold(results.curve(code, protocol, circuits=circuits, idle_ratio=r)) for r in (0, 1)
        )
        half = Extraction.one_flag(load_code(code), interleaved=circuits == "interleaved").stages[0]
        quotient = _quotient(without, full).text(".1f")
        rows.append([code, circuits, half.circuit.num_ticks, protocol, without, full, quotient])
    thresholds = ["pseudothreshold, no idle noise", "pseudothreshold, idle noise p"]
    return Sheet(["code", "circuits", "steps of half a round", "protocol", *thresholds, "ratio"], rows)


def repair_cost(results: Results) -> Sheet:
    """At d=9 with MIM. The repair carries more flags into the next cycle, so there are several cycles too."""
    rows = []
    for (time, p), cycles, basis in product(plan.REPAIR_P.items(), plan.REPAIR_CYCLES, BASES):
        protocol = JOINT._replace(time=time)
        published, repaired = (
            results.sample(9, protocol, p, mode=mode, cycles=cycles, basis=basis)
            for mode in ("as-published", "repaired")
        )
        cells = [_rate(published), _rate(repaired), ratio([repaired], [published]).text(".2f")]
        rows.append([9, protocol, short(p), cycles, basis, *cells])
    rates = ["errors a cycle, as published", "errors a cycle, repaired"]
    return Sheet(["d", "protocol", "p", "cycles", "basis", *rates, "ratio"], rows)


def stand_ins(results: Results) -> Sheet:
    """Each row undoes one of the page's two short cuts, in the Z basis. The ratio should be 1."""
    rows = []
    for name, change in ("real MIM", {"space": "mim"}), ("Stim's circuit sampler", {"sampler": "circuit"}):
        for d in 7, 9:
            real, used = results.sample(d, JOINT, **change), results.sample(d, JOINT)
            cells = [_rate(real), _rate(used), ratio([real], [used]).text(".2f")]
            rows.append([name, d, JOINT, short(plan.USUAL_P), *cells])
    return Sheet(["check", "d", "protocol", "p", "its error rate", "with the short cut", "ratio"], rows)


def order_name(order: str) -> str:
    return order if order == "joint" else order.upper()


def short(value: float) -> str:
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def _rate(sample: Sample) -> str:
    rate = short(sample.rate.value) if sample.stats.errors else f"below {short(sample.rate.high)}"
    return f"{rate} ({sample.stats.errors:,})"


def _scaled(estimate: Estimate, factor: float) -> Estimate:
    return Estimate(*(x and x * factor for x in estimate))


def _quotient(a: Estimate, b: Estimate) -> Estimate:
    """Of independent estimates. Their relative margins add in quadrature."""
    if None in (*a, *b):
        return Estimate(a.value and b.value and a.value / b.value, None, None)
    value = a.value / b.value
    down = math.hypot(math.log(a.value / a.low), math.log(b.high / b.value))
    up = math.hypot(math.log(a.high / a.value), math.log(b.value / b.low))
    return Estimate(value, value * math.exp(-down), value * math.exp(up))

"""The tables of the results page, in Markdown."""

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
from . import plan
from .data import Results, ratio, worse
from .plan import BASES, BEST, DISTANCES, JOINT, ORDERS, PLAIN

PSEUDOTHRESHOLD_TOLERANCE = 0.15
MOST_REPAIR_COST = 1.2
LEAST_GAINS = {5: 10, 7: 100, 9: 1000}


def pseudothresholds(results: Results) -> str:
    rows = []
    for protocol, (paper, margin) in plan.PAPER_PSEUDOTHRESHOLDS.items():
        z, x = (_scaled(pseudothreshold(results.curve(9, protocol, basis=b)), 1e4) for b in BASES)
        difference = "" if z.value is None else f"{z.value / (paper * 1e4) - 1:+.1%}"
        allowed = (paper * 1e4 * (1 + sign * PSEUDOTHRESHOLD_TOLERANCE) for sign in (-1, 1))
        published = f"{paper * 1e4:.2f} ± {margin * 1e4:.2f}"
        rows.append([protocol, published, z.text(".2f"), difference, _verdict(z, *allowed), x.text(".2f")])
    within = f"within {PSEUDOTHRESHOLD_TOLERANCE:.0%}"
    return table(["protocol", "paper, Z", "ours, Z", "difference", within, "ours, X"], rows)


def slopes(results: Results) -> str:
    rows = []
    for protocol, d in product((PLAIN, BEST), DISTANCES):
        curve = results.curve(d, protocol)
        fit = slope(curve)
        fitted = [fit.exponent.text(".2f"), f"{short(fit.lowest_p)} to {short(fit.highest_p)}"] if fit else []
        rows.append(
            [protocol, d, pseudothreshold(curve), curve.point.t + 1, *(fitted or ["too few errors", ""])]
        )
    return table(["protocol", "d", "pseudothreshold", "t+1", "fitted slope", "fitted over p"], rows)


def effective_thresholds(results: Results) -> str:
    families = [[results.curve(d, protocol) for d in DISTANCES] for protocol in (PLAIN, BEST)]
    rows = [
        [f"d={a} and d={b} cross", *(crossing(*family[index : index + 2]) for family in families)]
        for index, (a, b) in enumerate(pairwise(DISTANCES))
    ]
    rows.append(["**effective threshold**", *map(effective_threshold, families)])
    rows.append(["the paper's", *(short(plan.PAPER_EFFECTIVE_THRESHOLDS[key]) for key in (PLAIN, BEST))])
    return table(["", PLAIN, BEST], rows)


def idle_noise(results: Results) -> str:
    rows = []
    for code, circuits, protocol in plan.IDLE_READINGS:
        without, full = (
            pseudothreshold(results.curve(code, protocol, circuits=circuits, idle_ratio=r)) for r in (0, 1)
        )
        quotient = _quotient(without, full)
        verdict = _verdict(quotient, *plan.PAPER_IDLE_RATIO)
        half = Extraction.one_flag(load_code(code), interleaved=circuits == "interleaved").stages[0]
        rows.append(
            [
                f"`{code}`, {circuits}",
                half.circuit.num_ticks,
                protocol,
                without,
                full,
                quotient.text(".1f"),
                verdict,
            ]
        )
    within = "from {} to {}".format(*plan.PAPER_IDLE_RATIO)
    return table(["circuits", "steps", "protocol", "no idle noise", "idle noise p", "ratio", within], rows)


def repair_cost(results: Results) -> str:
    rows = []
    for (time, p), cycles, basis in product(plan.REPAIR_P.items(), plan.REPAIR_CYCLES, BASES):
        protocol = JOINT._replace(time=time)
        published, repaired = (
            results.sample(9, protocol, p, mode=mode, cycles=cycles, basis=basis)
            for mode in ("as-published", "repaired")
        )
        cost = ratio([repaired], [published])
        rates = [f"{sample.rate.value:.2e}".replace("e-0", "e-") for sample in (published, repaired)]
        verdict = _verdict(cost, 0, MOST_REPAIR_COST)
        rows.append(
            [time.replace("shor", "Shor"), short(p), cycles, basis, *rates, cost.text(".2f"), verdict]
        )
    header = ["stop rule", "p", "cycles", "basis", "as published", "repaired", "ratio"]
    return table([*header, f"at most {MOST_REPAIR_COST}"], rows)


def stand_ins(results: Results) -> str:
    rows = []
    for name, change in ("real MIM", {"space": "mim"}), ("Stim's circuit sampler", {"sampler": "circuit"}):
        for d in 7, 9:
            real, used = results.sample(d, JOINT, **change), results.sample(d, JOINT)
            rows.append([name, d, _rate(real), _rate(used), ratio([real], [used]).text(".2f")])
    return table(["check", "d", "its error rate", "this page's", "ratio"], rows)


def history_gain(results: Results) -> str:
    rows = []
    for d in DISTANCES:
        protocol = results.papers_best(d)
        paper, history = results.both_bases(d, protocol), results.both_bases(d, JOINT, mode="history")
        gain = ratio(paper, history)
        target = f"{LEAST_GAINS[d]:,}: {_verdict(gain, LEAST_GAINS[d], math.inf)}" if d in LEAST_GAINS else ""
        form = ",.0f" if (gain.low or 0) >= 10 else ".1f"
        rows.append([d, protocol, _rate(worse(paper)), *map(_rate, history), gain.text(form), target])
    header = ["d", "the paper's best", "its worse basis", *(f"history, {basis}" for basis in BASES)]
    return table([*header, "gain", "target"], rows)


def history_pseudothresholds(results: Results) -> str:
    columns = list(product(("as-published", "history"), BASES))
    rows = []
    for d, order in product(DISTANCES, ORDERS):
        curves = (results.curve(d, JOINT._replace(order=order), mode=mode, basis=b) for mode, b in columns)
        name = order if order == "joint" else order.upper()
        rows.append([d, name, *(_scaled(pseudothreshold(curve), 1e3).text(".2f") for curve in curves)])
    return table(["d", "order", *(f"{mode.replace('-', ' ')}, {basis}" for mode, basis in columns)], rows)


def short(value: float) -> str:
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def _rate(sample: Sample) -> str:
    rate = short(sample.rate.value) if sample.stats.errors else f"below {short(sample.rate.high)}"
    return f"{rate} ({sample.stats.errors:,} seen)"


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


def _verdict(estimate: Estimate, least: float, most: float) -> str:
    """A plain yes or no speaks for the whole interval."""
    low, high = estimate.low or 0, estimate.high or math.inf
    if least <= low and high <= most:
        return "yes"
    if high < least or most < low:
        return "**no**"
    if estimate.value is None:
        return "undecided"
    return "probably" if least <= estimate.value <= most else "probably not"

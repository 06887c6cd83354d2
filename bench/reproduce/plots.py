"""The plots of the results page."""

import math

import numpy as np
from matplotlib.figure import Figure

from simulator_bridge._sweep.drawing import COLOURS, draw_rates, draw_rounds, style
from simulator_bridge._sweep.statistics import pseudothreshold

from . import plan
from .data import Results, ratio, worse
from .plan import BEST, COUNTABLE_P, DISTANCES, JOINT, MANY_CYCLES, PLAIN
from .tables import order_name, short

_BY_DISTANCE = [style(f"d={d}", index) for index, d in enumerate(DISTANCES)]


def paper_curves(results: Results) -> Figure:
    figure = Figure(figsize=(10, 7.5), layout="constrained")
    grid = figure.subplots(2, 2, sharex="col", height_ratios=(2, 1))
    grid[0, 1].sharey(grid[0, 0])
    for (rates, rounds), name, protocol in zip(grid.T, ("Plain", "Best"), (PLAIN, BEST), strict=True):
        curves = [results.curve(d, protocol) for d in DISTANCES]
        draw_rates(rates, curves, _BY_DISTANCE)
        draw_rounds(rounds, curves, _BY_DISTANCE)
        for curve, look in zip(curves, _BY_DISTANCE, strict=True):
            if threshold := pseudothreshold(curve).value:
                p = np.array([curve.samples[0].point.p, threshold])
                guide = 2 / 3 * threshold * (p / threshold) ** (curve.point.t + 1)
                rates.plot(p, guide, color=look.colour, linestyle="--", linewidth=0.8, scaley=False)
        rates.plot([], [], color="0.35", linestyle="--", linewidth=0.8, label="slope t+1")
        rates.set_title(f"{name}: {protocol}")
        rates.set_xlabel("")
    for axes in grid[:, 1]:
        axes.set_ylabel("")
    grid[0, 1].legend(loc="lower right", ncols=2)
    return figure


def idle_noise(results: Results) -> Figure:
    figure = Figure(figsize=(7, 4.8), layout="constrained")
    axes = figure.subplots()
    ratios = plan.IDLE_RATIOS[::-1]
    curves = [results.curve("steane", JOINT, circuits="interleaved", idle_ratio=r) for r in ratios]
    names = [{0: "no idle noise", 1: "idle noise p"}.get(r) or f"idle noise p/{1 / r:g}" for r in ratios]
    draw_rates(axes, curves, [style(name, index) for index, name in enumerate(names)])
    axes.set_title(f"Steane code, interleaved: {JOINT}")
    axes.legend(loc="lower right")
    return figure


def history_curves(results: Results) -> Figure:
    figure = Figure(figsize=(12, 4.4), layout="constrained")
    panels = figure.subplots(1, len(plan.HISTORY_CURVES), sharex=True, sharey=True)
    for axes, (order, basis) in zip(panels, plan.HISTORY_CURVES, strict=True):
        axes.set(xscale="log", xlim=(6e-4, 1.3e-2))
        draw_rates(axes, [results.history_curve(d, order, basis) for d in DISTANCES], _BY_DISTANCE)
        axes.set_title(f"{order_name(order)} rounds, {basis} basis")
        axes.label_outer()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return figure


def history_by_distance(results: Results) -> Figure:
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    paper = [results.papers_best(d, COUNTABLE_P) for d in DISTANCES]
    history = [results.history(d, COUNTABLE_P) for d in DISTANCES]
    heights = []
    for samples, label, colour, marker in (
        (paper, "the paper's best protocol", COLOURS[3], "s"),
        (history, "history decoding", COLOURS[0], "o"),
    ):
        value, low, high = np.array([worse(pair).rate for pair in samples]).T
        heights.append(np.where(value > 0, value, high))
        axes.plot(DISTANCES, np.where(value > 0, value, np.nan), color=colour, marker=marker, label=label)
        axes.vlines(DISTANCES, np.where(value > 0, low, high), high, color=colour)
        axes.plot(DISTANCES, np.where(value > 0, np.nan, high), linestyle="", color=colour, marker=11)
    for d, above, below, top, bottom in zip(DISTANCES, paper, history, *heights, strict=True):
        gain = ratio(above, below)
        if top > 4 * bottom:
            arrow = {"arrowstyle": "->", "color": "0.45", "shrinkA": 8, "shrinkB": 16}
            axes.annotate("", (d, bottom), (d, top), arrowprops=arrow)
            rounded = float(f"{gain.value or gain.low:.2g}")
            text = f"{'' if gain.value else 'over '}{rounded:,g} times\nfewer"
            axes.text(d + 0.08, math.sqrt(top * bottom), text, ha="left", va="center", color="0.2")
    axes.set(yscale="log", xlim=(2.6, 10.4), xticks=DISTANCES, xlabel="distance of the colour code")
    axes.set(
        ylabel="logical errors a cycle",
        title=f"{MANY_CYCLES} cycles at p = {short(COUNTABLE_P)}, in the worse basis",
    )
    axes.grid(axis="y", color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower left", frameon=False)
    return figure

"""Fills in results.md and draws its plots, from whichever CSV files of sweeps there are."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from simulator_bridge._sweep.drawing import save

from ..pages import RESULTS, publish
from . import plots, tables
from .data import Results


def write_page(folder: Path) -> None:
    results = Results(folder / "results")

    def draw(*each: Callable[[Results], Figure]) -> None:
        for plot in each:
            save(plot(results), folder / "results" / f"{plot.__name__.replace('_', '-')}.png")

    if "paper" in results.parts:
        draw(plots.paper_curves, plots.idle_noise)
        figures = {
            "pseudothresholds": tables.pseudothresholds(results),
            "effective-thresholds": tables.effective_thresholds(results),
            "published-curves": tables.published_curves(results),
            "published-orders": tables.published_orders(results),
            "crossings": tables.crossings(results),
            "idle-noise": tables.idle_noise(results),
            "repair": tables.repair_cost(results),
            "stand-ins": tables.stand_ins(results),
        }
        publish(figures, folder / RESULTS)
    if {"paper-cycles", "history"} <= set(results.parts):
        draw(plots.history_by_distance, plots.history_curves)
        counts = " and ".join(f"[{part}.csv](results/{part}.csv)" for part in ("history", "paper-cycles"))
        figures = {
            "history": f"{tables.history_gain(results)}\n\nThe counts are in {counts}.",
            "history-pseudothresholds": tables.history_pseudothresholds(results),
        }
        publish(figures, folder / RESULTS)

"""Draws the tails of the latency distributions."""

import numpy as np
from numpy.typing import NDArray

from decoder_rt import InputError

from .percentiles import FEWEST_BEYOND

_CURVES = {"round_trip": ("round trip", "C0"), "echo": ("echo", "C7"), "decode": ("engine alone", "C1")}
_TICKS = {1: "min", 2: "p50", 10: "p90", 100: "p99", 10**3: "p99.9", 10**4: "p99.99", 10**5: "p99.999"}


def plot_latency(
    path: str,
    title: str,
    times_us: dict[str, NDArray[np.float64]],
    kinds: dict[str, NDArray[np.bool_]],
    deadline_us: float | None,
) -> None:
    """A panel for each kind of reply. A curve is dotted where few samples lie beyond it."""
    from matplotlib.figure import Figure

    names = [name for name in kinds if name != "all"]
    figure = Figure(figsize=(1 + 3.8 * len(names), 4.4), layout="constrained")
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for panel, name in zip(panels, names, strict=True):
        count = int(kinds[name].sum())
        at_or_beyond = np.unique(np.geomspace(1, count, 600).round().astype(int))
        rarity, solid = count / at_or_beyond, at_or_beyond >= FEWEST_BEYOND
        for track, (label, colour) in _CURVES.items():
            values = np.sort(times_us[track][kinds[name]])[count - at_or_beyond]
            panel.loglog(rarity, values, ":", color=colour)
            panel.loglog(rarity[solid], values[solid], color=colour, label=label)
        if deadline_us is not None:
            panel.axhline(deadline_us, color="C3", linestyle="--", linewidth=1, label="deadline")
        ticks = {place: label for place, label in _TICKS.items() if 1 < place <= count}
        panel.set_xticks(list(ticks), list(ticks.values()), fontsize="small")
        panel.set_xticks([], minor=True)
        panel.set(title=f"{name}: {count:,} replies", xlabel="percentile")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("microseconds")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(title)
    try:
        figure.savefig(path, dpi=130)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error

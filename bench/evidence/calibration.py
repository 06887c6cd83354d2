"""The decoder's probabilities of being wrong, against how often it is."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from decoder_rt import ExperimentDecoder, Noise
from simulator_bridge._base.error_interval import error_interval
from simulator_bridge._sweep.drawing import COLOURS, save

from ..experiments.cases import cases_in, scaled
from ..markdown import number, sheet_link, table
from ..pages import Figures, Sheet
from ..run import Run
from .memories import announce, memory
from .post_selection import post_selection

# The distance, p, cycles and shots. Each sees 50 errors or more. The last is also post-selected.
_MEMORIES = ((5, 2e-3, 1, 200_000), (5, 1e-3, 100, 12_000), (7, 3e-3, 1, 600_000), (7, 2e-3, 100, 45_000))
# With the most batches of shots. Hardware shots are one batch.
_EXPERIMENTS = {
    "sycamore_d5_r5": 1,
    "sycamore_d5_r5, fitted": 1,
    "superdense_d5": 10,
    "superdense_d7": 15,
    "midout_d7": 10,
    "heavy_hex_d5": 2,
    "transversal_cnot_d5": 10,
    "bicycle_72_12_6": 10,
}
_SHOWN = ("sycamore_d5_r5", "sycamore_d5_r5, fitted", "superdense_d5")  # The others are only in the sheet.
_BIN_EDGES = np.geomspace(1e-5, 1, 11)
_LEAST_IN_A_BIN = 3  # Errors, seen or expected. With fewer a point says nothing.


class _Sample(NamedTuple):
    name: str
    failed: np.ndarray
    probabilities: np.ndarray


def probabilities(run: Run) -> Figures:
    memories, experiments = list(_memories(run.scale)), list(_experiments(run.scale, run.experiments))
    if not experiments:
        print(f"The public experiments are left out: there are none in {run.experiments}.")
    shown = [sample for sample in experiments if sample.name in _SHOWN]
    plot = _plot({"Adaptive blocks": memories, "Whole experiments": shown})
    save(plot, run.folder / "results" / "calibration.png")
    rows = {}
    for name, failed, predictions in memories + experiments:
        seen, expected = failed.sum(), predictions.sum()
        ratio = f"{expected / seen:.2f} ±{expected / seen**1.5:.2f}" if seen else "no errors"
        rows[name] = [name, len(failed), seen, number(expected), ratio]
    ratios = table(
        ["experiment", "expected / seen"], [[own.name, rows[own.name][-1]] for own in memories + shown]
    )
    name, failed, predictions = memories[-1]
    return {
        "probabilities": f"{ratios}\n\nSee also {sheet_link('counts, and more experiments', 'calibration')}.",
        "calibration": Sheet(
            ["experiment", "shots", "errors seen", "expected", "expected / seen"], [*rows.values()]
        ),
        "post-selection": f"At {name}, {failed.sum():,} of {len(failed):,} shots fail.\n\n"
        + post_selection(failed, predictions),
    }


def _memories(scale: float) -> Iterator[_Sample]:
    for distance, p, cycles, shots in _MEMORIES:
        result = memory(distance, Noise.uniform(p), cycles, scaled(shots, scale))
        name = f"d={distance}, p={p:g}, {cycles} cycle{'s' * (cycles > 1)}"
        yield _Sample(name, result.failed, result.error_probabilities)


def _experiments(scale: float, folder: Path) -> Iterator[_Sample]:
    for case in cases_in(folder):
        if case.name in _EXPERIMENTS:
            announce(case.name)
            decoder, failed, predictions = ExperimentDecoder(case.experiment), [], []
            for events, actual in islice(case.batches(scale), _EXPERIMENTS[case.name]):
                prediction = decoder.decode_batch(events, bit_packed=True)
                failed.append((prediction.observables != actual).any(axis=1))
                predictions.append(prediction.error_probability)
            yield _Sample(case.name, np.concatenate(failed), np.concatenate(predictions))


def _plot(groups: dict[str, list[_Sample]]) -> Figure:
    groups = {title: samples for title, samples in groups.items() if samples}
    figure = Figure(figsize=(5 * len(groups), 4.8), layout="constrained")
    panels = figure.subplots(1, len(groups), sharey=True, squeeze=False)[0]
    limits = _BIN_EDGES[0] / 3, 1
    for axes, (title, samples) in zip(panels, groups.items(), strict=True):
        axes.plot(limits, limits, color="0.35", linestyle="--", linewidth=0.8, label="seen = predicted")
        for sample, colour, marker in zip(samples, COLOURS, "osD^", strict=False):
            predicted, seen, low, high = np.reshape(list(_bins(sample)), (-1, 4)).T
            look = {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1, "linestyle": ""}
            axes.errorbar(predicted, seen, (seen - low, high - seen), label=sample.name, **look)
        axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits, title=title)
        axes.set_xlabel("predicted probability of an error")
        axes.grid(alpha=0.25)
        axes.legend(loc="lower right")
    panels[0].set_ylabel("share of those shots with an error")
    return figure


def _bins(sample: _Sample) -> Iterator[tuple[float, float, float, float]]:
    """The mean prediction of each, the rate seen, and its 95% interval. The first holds all the surest."""
    bins = np.digitize(sample.probabilities, _BIN_EDGES[1:-1])
    for index in np.unique(bins):
        failed, predictions = sample.failed[bins == index], sample.probabilities[bins == index]
        if max(failed.sum(), predictions.sum()) >= _LEAST_IN_A_BIN:
            predicted = max(predictions.mean(), _BIN_EDGES[0] / 2)
            yield predicted, failed.mean(), *error_interval(int(failed.sum()), len(failed))

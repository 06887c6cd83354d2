"""Draws curves with Matplotlib, without a display."""

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from decoder_rt import InputError

from .statistics import Curve, pseudothreshold

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
_MARKERS = "osD^PX*"
_DASHES = ("-", "--", "-.", ":")
_FORMATS = ("png", "svg", "pdf")


class Style(NamedTuple):
    label: str
    colour: str
    marker: str
    dashes: str


def style(label: str, colour: int, variant: int = 0) -> Style:
    """Colours and markers go together, and a variant changes the dashes."""
    marker = _MARKERS[colour % len(_MARKERS)]
    return Style(label, COLOURS[colour % len(COLOURS)], marker, _DASHES[variant % len(_DASHES)])


def draw_rates(axes: Axes, curves: Sequence[Curve], styles: Sequence[Style]) -> None:
    """A point with no errors is an arrowhead at its upper limit, and a ring marks a pseudothreshold."""
    axes.set(xscale="log", yscale="log", ylabel="logical error rate of a cycle")
    for curve, look in zip(curves, styles, strict=True):
        p = np.array([sample.point.p for sample in curve.samples])
        rates = np.array([sample.rate for sample in curve.samples])
        seen = rates[:, 0] > 0
        _draw(axes, p[seen], rates[seen], look)
        axes.plot(p[~seen], rates[~seen, 2], linestyle="", marker=11, color=look.colour)
        if threshold := pseudothreshold(curve).value:
            axes.plot(threshold, 2 * threshold / 3, "o", color=look.colour, fillstyle="none", markersize=9)
    span = np.array(axes.get_xlim())
    axes.plot(span, 2 * span / 3, color="0.35", linestyle=":", linewidth=1.2, label="2p/3")
    axes.set_xlim(*span)
    _finish(axes)


def draw_rounds(axes: Axes, curves: Sequence[Curve], styles: Sequence[Style]) -> None:
    axes.set(xscale="log", ylabel="mean rounds of a cycle")
    for curve, look in zip(curves, styles, strict=True):
        p = np.array([sample.point.p for sample in curve.samples])
        _draw(axes, p, np.array([sample.rounds for sample in curve.samples]), look)
    _finish(axes)


def picture_format(path: str | os.PathLike[str]) -> str:
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in _FORMATS:
        raise InputError(f"The name of the picture must end in .png, .svg or .pdf, unlike {os.fspath(path)}.")
    return ending


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=picture_format(path), dpi=130, bbox_inches="tight")
    try:
        Path(path).write_bytes(picture.getvalue())
    except OSError as error:
        raise InputError(f"Cannot write {os.fspath(path)}: {error.strerror}.") from error


def _draw(axes: Axes, p: np.ndarray, estimates: np.ndarray, look: Style) -> None:
    value, low, high = estimates.T
    axes.vlines(p, low, high, color=look.colour, linewidth=1)
    axes.fill_between(p, low, high, color=look.colour, alpha=0.15, linewidth=0)
    axes.plot(
        p, value, color=look.colour, marker=look.marker, markersize=4, linestyle=look.dashes, label=look.label
    )


def _finish(axes: Axes) -> None:
    axes.set_xlabel("physical error rate p")
    low, high = axes.get_xlim()
    if high / low > 3:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 100 else (1,)))
        axes.xaxis.set_major_formatter(lambda p, _: f"{p:.0e}".replace("e-0", "e-"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(which="major", color="0.85")
    axes.grid(which="minor", color="0.95")
    axes.set_axisbelow(True)

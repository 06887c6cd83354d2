"""Plot sweeps, and report their pseudothresholds, slopes and crossings."""

from __future__ import annotations

import argparse
import logging
import textwrap
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from decoder_rt import InputError
from decoder_rt.command_line import report, text_table

from .._sweep.point import Point, labels

if TYPE_CHECKING:
    from .._sweep.statistics import Curve

_log = logging.getLogger("decoder_rt")

_ABOUT_FILES = """A file that a spreadsheet has saved is read too: with quotes, semicolons or tabs, in UTF-16,
or with columns moved or added. A count that was rounded, such as 1.23E+07, is refused. In the picture, a ring
marks a pseudothreshold, and an arrowhead the upper limit of a point with no errors."""

_ABOUT_METHODS = """An error rate is for one cycle, with the Clopper-Pearson interval: over several cycles,
each logical qubit is taken to flip independently in each. Mean rounds have the normal interval. A
pseudothreshold or a crossing lies on a straight line between neighbouring points, on logarithmic axes. Codes
cross only within one built-in family, or among your own. A slope is a weighted fit to the points with at
least 10 errors, up to 2.5 times the lowest such p, and at least two. These three ignore points with no
errors, and take their intervals from 2,000 draws of each point's rate."""

_ABOUT_JSON = """output, curves and families. A curve has metadata, pseudothreshold, slope (also with lowest_p
and highest_p, or null if errors are too few) and points, as sweep gives them. A family has curves (positions
in that list), crossings (each also with its two distances) and effective_threshold. Each figure has value,
low and high, and any of those that lies outside the sampled range is null."""


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", default=["sweep.csv"], metavar="FILE", help="sweeps (default: sweep.csv)"
    )
    parser.add_argument(
        "--output", metavar="FILE", default="sweep.png", help="a .png, .svg or .pdf (default: sweep.png)"
    )
    parser.add_argument(
        "--where",
        action="append",
        metavar="KEY=VALUE",
        help="keep the points with this metadata; repeat a key to allow several values",
    )
    parser.add_argument_group("the files and the picture", _ABOUT_FILES)
    parser.add_argument_group("how the figures are found", _ABOUT_METHODS)
    parser.add_argument_group("the keys of --json", _ABOUT_JSON)


def run(options: argparse.Namespace) -> int:
    from .._sweep.csv_file import read_sweeps
    from .._sweep.drawing import picture_format
    from .._sweep.statistics import curves_of

    picture_format(options.output)
    wanted = _conditions(options.where or [])
    totals = {
        point: stats
        for point, stats in read_sweeps(options.files).items()
        if all(any(_equal(getattr(point, key), text) for text in texts) for key, texts in wanted.items())
    }
    curves = curves_of(totals)
    if not curves:
        which = " that matches --where" if wanted else ""
        raise InputError(f"There is no point with p above zero{which} in {', '.join(options.files)}.")
    if unplotted := sum(not point.p for point in totals):
        _log.warning("%d points have no p above zero, and are left out.", unplotted)

    shared, names = labels([curve.point for curve in curves])
    _draw(curves, shared, names, options.output)
    curve_results, curve_text = _read_curves(curves, names)
    family_results, family_text = _read_families(curves)
    note = f"Intervals are 95%, and nothing is extrapolated. The picture is {options.output}."
    report(
        options,
        {"output": options.output, "curves": curve_results, "families": family_results},
        "\n\n".join(filter(None, [shared, curve_text, family_text, note])),
    )
    return 0


def _conditions(words: list[str]) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for word in words:
        key, equals, value = word.partition("=")
        if not equals or key not in Point.__dataclass_fields__:
            keys = ", ".join(Point.__dataclass_fields__)
            raise InputError(f"--where takes KEY=VALUE, not {word!r}. The keys are {keys}.")
        wanted.setdefault(key, []).append(value)
    return wanted


def _equal(value: object, text: str) -> bool:
    try:
        return value == text or value == float(text)
    except ValueError:
        return False


def _read_curves(curves: list[Curve], names: list[str]) -> tuple[list[dict[str, Any]], str]:
    from .._sweep.statistics import pseudothreshold, slope

    results, rows = [], []
    for curve, name in zip(curves, names, strict=True):
        threshold, fit = pseudothreshold(curve), slope(curve)
        results.append(
            {
                "metadata": curve.point.metadata,
                "pseudothreshold": threshold._asdict(),
                "slope": fit
                and fit.exponent._asdict() | {"lowest_p": fit.lowest_p, "highest_p": fit.highest_p},
                "points": [sample.summary() for sample in curve.samples],
            }
        )
        exponent = fit.exponent.text(".2f") if fit else "too few errors"
        span = f"{fit.lowest_p:g} to {fit.highest_p:g}" if fit else ""
        rows.append([name, str(threshold), str(curve.point.t + 1), exponent, span])
    return results, text_table(rows, header=["curve", "pseudothreshold", "t+1", "slope", "fitted over p"])


def _read_families(curves: list[Curve]) -> tuple[list[dict[str, Any]], str]:
    from .._sweep.statistics import crossing, effective_threshold, families

    groups = families(curves)
    if not groups:
        return [], ""
    results, rows = [], []
    for family, name in zip(groups, labels([family[0].point for family in groups])[1], strict=True):
        crossings = {(a.point.d, b.point.d): crossing(a, b) for a, b in pairwise(family)}
        threshold = effective_threshold(family)
        results.append(
            {
                "curves": [curves.index(curve) for curve in family],
                "crossings": [{"distances": pair, **p._asdict()} for pair, p in crossings.items()],
                "effective_threshold": threshold._asdict(),
            }
        )
        rows += [[name, f"d={a} and d={b}", str(p)] for (a, b), p in crossings.items()]
        rows.append([name, "effective threshold", str(threshold)])
    return results, text_table(rows, header=["family", "crossing", "p"])


def _draw(curves: list[Curve], title: str, names: list[str], path: str) -> None:
    from matplotlib.figure import Figure

    from .._sweep.drawing import draw_rates, draw_rounds, save, style

    # Among several codes, a colour is a code and the dashes are the rest. With one, a colour is a curve.
    codes = list(dict.fromkeys(curve.point.fingerprint for curve in curves))
    rests = [replace(curve.point, fingerprint="", code="", n=0, k=0, d=0, t=0) for curve in curves]
    variants = list(dict.fromkeys(rests))
    styles = [
        style(name, codes.index(curve.point.fingerprint), variants.index(rest))
        if len(codes) > 1 and len(variants) <= 4
        else style(name or curve.point.code, index, index // 7)
        for index, (curve, name, rest) in enumerate(zip(curves, names, rests, strict=True))
    ]
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    rates, rounds = figure.subplots(1, 2)
    draw_rates(rates, curves, styles)
    draw_rounds(rounds, curves, styles)
    figure.suptitle(textwrap.fill(title, 110))
    columns = max(1, 130 // (max(map(len, names)) + 10))
    figure.legend(
        *rates.get_legend_handles_labels(),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=columns,
        frameon=False,
    )
    save(figure, path)

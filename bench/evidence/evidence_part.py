"""The tables on evidence and on the decoder's probabilities. All but Tesseract's are on the results page."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from ..performance.stopwatch import ROOT

TABLES = ("gain", "calibration", "post-selection", "tesseract")
_RESULTS, _PERFORMANCE = ROOT / "docs" / "results.md", ROOT / "docs" / "performance.md"


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument_group("the part `evidence`").add_argument(
        "--evidence-tables",
        nargs="+",
        choices=TABLES,
        default=TABLES,
        help="only these (default: all). Only the last needs the peers",
    )


def measure(options: argparse.Namespace) -> Iterator[tuple[dict[str, str], Path]]:
    """Each table as it is done, with its page."""
    from .beside_tesseract import beside_tesseract
    from .calibration import calibration
    from .gain import gains
    from .post_selection import post_selection

    folder, scale = options.experiments, options.scale
    plot = ROOT / ("docs" if scale == 1 else "build/trial") / "results" / "calibration.png"
    jobs = {
        "gain": (lambda: gains(scale), _RESULTS),
        "calibration": (lambda: calibration(scale, folder, plot), _RESULTS),
        "post-selection": (lambda: post_selection(scale), _RESULTS),
        "tesseract": (lambda: beside_tesseract(scale), _PERFORMANCE),
    }
    for name in options.evidence_tables:
        job, page = jobs[name]
        yield job(), page

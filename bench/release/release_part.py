"""The part's options, and the order of its tables."""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path

from . import beside_tesseract
from .gate_errors import fixed_rounds_table, gates_table
from .memory_errors import CASES, Comparison
from .old_release import both_releases, python_of_release
from .round_trips import round_trips_table
from .work import work_tables

TABLES = ("work", "periods", "latency", "errors", "tesseract", "gates", "fixed")


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the part `release`").add_argument
    add("--release", type=Path, metavar="FOLDER", help="a build of release 1.0 (default: build it from git)")
    add("--peers-python", default=sys.executable, metavar="FILE", help="a Python that has Tesseract")
    add("--tables", nargs="+", choices=TABLES, default=TABLES, help="measure only these")
    add("--trial", action="store_true", help="print the tables, and leave the page alone")
    add("--distances", nargs="+", type=int, metavar="D", help="for a trial: only these rows")
    add("-p", type=float, help="for a trial: in place of each table's own, except that of `latency`")


def measure(options: argparse.Namespace) -> dict[str, str]:
    """What is timed comes first, while nothing else runs. Tesseract then works beside the rest."""
    wanted, p, scale, sections = set(options.tables), options.p, options.scale, {}
    distances = options.distances or [5, 7, 9, 11, 13]
    old_python = python_of_release(options.release)
    with ExitStack() as stack:
        releases = stack.enter_context(both_releases(old_python))
        if wanted & {"work", "periods"}:
            sections |= work_tables(releases, distances, p, scale, with_periods="periods" in wanted)
        if "latency" in wanted:
            sections["release latency"] = round_trips_table(old_python, scale)
        comparison = Comparison(releases, p, scale)
        if "tesseract" in wanted:
            worse = {d: comparison.worse_basis(d) for d in beside_tesseract.DISTANCES if d in distances}
            running = beside_tesseract.tesseract_running(options.peers_python, worse, scale)
            wait_for_tesseract = stack.enter_context(running)
        if "errors" in wanted:
            sections["release errors"] = comparison.table([d for d in distances if d in CASES])
        if "gates" in wanted:
            sections["release gates"] = gates_table(releases, p, scale)
        if "fixed" in wanted:
            sections["fixed rounds"] = fixed_rounds_table(p, scale)
        if "tesseract" in wanted:
            sections["release tesseract"] = wait_for_tesseract()
    return sections

"""Print the circuits of a round, with the map from measurements to message bits."""

import argparse

from .._circuits.stage import Checks
from ..command_line import add_code_options, extraction_from, report


def add_options(parser: argparse.ArgumentParser) -> None:
    add_code_options(parser)
    parser.add_argument(
        "--format", choices=["stim", "qasm"], default="stim", help="Stim (default) or OpenQASM 3"
    )
    parser.add_argument(
        "--checks", choices=["x", "z", "both"], default="both", help="one half, or both (default)"
    )


def run(options: argparse.Namespace) -> int:
    extraction, checks = extraction_from(options), Checks[options.checks.upper()]
    text = extraction.to_stim(checks) if options.format == "stim" else extraction.to_qasm(checks)
    report(options, {"circuit": text}, text.rstrip("\n"))
    return 0

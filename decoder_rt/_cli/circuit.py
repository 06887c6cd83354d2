"""Print the circuits of a round, with the map from measurements to message bits, or a memory experiment."""

import argparse

from .._base.errors import InputError
from .._circuits.stage import Checks
from ..command_line import _add_noise_options, add_code_options, extraction_from, noise_from, report


def add_options(parser: argparse.ArgumentParser) -> None:
    add_code_options(parser)
    parser.add_argument(
        "--format", choices=["stim", "qasm"], default="stim", help="Stim (default) or OpenQASM 3"
    )
    parser.add_argument(
        "--checks", choices=["x", "z", "both"], default="both", help="one half, or both (default)"
    )
    group = parser.add_argument_group("memory experiment")
    group.add_argument(
        "--memory",
        type=int,
        metavar="ROUNDS",
        help="print a whole experiment of so many rounds, with noise, detectors and observables",
    )
    group.add_argument("--basis", choices=["Z", "X"], help="the basis of its start and its end (default: Z)")
    _add_noise_options(parser, "The memory experiment has these rates.")


def run(options: argparse.Namespace) -> int:
    text = _round(options) if options.memory is None else _memory_experiment(options)
    report(options, {"circuit": text}, text.rstrip("\n"))
    return 0


def _round(options: argparse.Namespace) -> str:
    only_for_memory = ("basis", "p", "p_gate", "p_prepare", "p_measure", "p_idle")
    if any(getattr(options, name) is not None for name in only_for_memory):
        raise InputError("A round alone has no basis and no noise rates. Add --memory ROUNDS.")
    extraction, checks = extraction_from(options), Checks[options.checks.upper()]
    return extraction.to_stim(checks) if options.format == "stim" else extraction.to_qasm(checks)


def _memory_experiment(options: argparse.Namespace) -> str:
    if options.format != "stim" or options.checks != "both":
        raise InputError("A memory experiment is written for Stim, and measures both kinds of checks.")
    circuit = extraction_from(options).memory_experiment(
        noise_from(options), rounds=options.memory, basis=options.basis or "Z"
    )
    return str(circuit)

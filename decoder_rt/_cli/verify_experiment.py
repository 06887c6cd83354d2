"""`decoder-rt verify --experiment`: the circuit distance of a whole experiment."""

import argparse

from .._base import gf2
from .._base.errors import InputError
from .._experiment.distance.circuit_distance import circuit_distance
from .._experiment.experiment import load_experiment
from .._experiment.short_model import Effect
from ..command_line import report

_OPTIONS_THAT_APPLY = ("command", "experiment", "json", "settings")
_MOST_FAULTS_SHOWN = 50


def add_experiment_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--experiment",
        metavar="FILE",
        help="in place of a code: find the distance of a Stim circuit with detectors, or of an error model",
    )


def verify_experiment(options: argparse.Namespace) -> int:
    for name, value in vars(options).items():
        if name not in _OPTIONS_THAT_APPLY and value is not None and value is not False:
            raise InputError(
                f"--experiment gives the whole circuit, so --{name.replace('_', '-')} does not apply."
            )
    experiment = load_experiment(options.experiment)
    distance = circuit_distance(experiment)
    faults = [_targets(fault) for fault in distance.logical_error] if distance.logical_error else None
    result = {
        "detectors": experiment.model.num_detectors,
        "observables": experiment.model.num_observables,
        "circuit_distance": distance.at_least,
        "circuit_distance_is_exact": distance.at_least == distance.at_most,
        "circuit_distance_at_most": distance.at_most,
        "logical_error": faults,
    }

    lines = [f"{experiment.name}: detectors = {result['detectors']:,}, observables = {result['observables']}"]
    if faults and len(faults) <= _MOST_FAULTS_SHOWN:
        lines += ["", "Together, these faults flip an observable and light no detector:"]
        lines += [f"  {fault}" for fault in faults]
    if distance.at_least == distance.at_most:
        verdict = f"The circuit distance is {distance.at_least}."
    else:
        upper = f", and at most {distance.at_most}" if distance.at_most else ""
        verdict = (
            f"The circuit distance is at least {distance.at_least}{upper}. "
            "The experiment is too large for an exact figure."
        )
    report(options, result, "\n".join([*lines, "", verdict]))
    return 0


def _targets(fault: Effect) -> str:
    """As an error model writes them."""
    detectors = [f"D{detector}" for detector in fault.detectors]
    return " ".join([*detectors, *(f"L{observable}" for observable in gf2.ones(fault.observables))])

"""The distance of a whole experiment, however long its loops are."""

import math
from dataclasses import dataclass

from ..._base.errors import InputError
from ..experiment import Experiment
from ..short_model import MAX_FAULTS, MAX_ROWS, Effect, shorten
from .bounds import bound_distance
from .fewer_passes import with_fewer_passes
from .work import Work

_FIRST_WEIGHT = 4
_MOST_FAULTS_FOR_A_RETRY = 1 << 19  # About half a gigabyte, and half a minute.


@dataclass(frozen=True)
class CircuitDistance:
    """Proven bounds.

    Attributes:
        at_least: No fewer faults make a logical error.
        at_most: So many do. None if no logical error was found.
        logical_error: Those faults. None also if they were found with loops cut short, which renumbers the
            detectors.
    """

    at_least: int
    at_most: int | None
    logical_error: list[Effect] | None


def circuit_distance(experiment: Experiment, work: Work | None = None) -> CircuitDistance:
    """A fault is one error of the detector error model, unless its probability is 0 or 1.

    Raises:
        InputError: The experiment has no logical error, or is too large.
    """
    work = work or Work()
    folded = shorten(experiment)
    if not any(fault.observables for fault in folded.faults):
        raise InputError(f"No fault of {experiment.name} flips an observable, so it has no distance.")
    result, weight = None, _FIRST_WEIGHT
    while True:
        extent = (weight - 1) * max(folded.span, 1)
        model, is_whole = with_fewer_passes(experiment.model, extent)
        most_faults = _MOST_FAULTS_FOR_A_RETRY if result else MAX_FAULTS
        if model.num_errors > most_faults or max(model.num_detectors, extent) > MAX_ROWS:
            if result:
                return result
            raise InputError(
                f"{experiment.name} is too large for its distance to be found. With a few passes of each "
                f"loop, the limits are {MAX_FAULTS:,} faults and {MAX_ROWS:,} detectors."
            )
        flat = shorten(Experiment(experiment.name, model.flattened(), None))
        bounds = bound_distance(flat, math.inf if is_whole else weight, work)
        if is_whole and bounds.at_least == math.inf:
            raise InputError(
                f"Whenever faults of {experiment.name} flip an observable, they also light a detector, so it "
                "has no distance. It may lack some noise."
            )

        # In a cut model, only what was found of light errors holds for the whole one too.
        at_least = int(bounds.at_least if is_whole else min(bounds.at_least, weight + 1))
        found = (
            bounds.lightest if bounds.lightest and (is_whole or _extent(bounds.lightest) <= extent) else None
        )
        at_most = len(found) if found else None
        if result:
            at_least = max(at_least, result.at_least)
            if result.at_most and (at_most is None or result.at_most < at_most):
                found, at_most = None, result.at_most
        result = CircuitDistance(at_least, at_most, found if is_whole else None)
        if is_whole or at_least == at_most or at_least <= weight:
            return result
        weight = at_most - 1 if at_most else 2 * weight


def _extent(faults: list[Effect]) -> int:
    firsts = [fault.detectors[0] for fault in faults if fault.detectors]
    return max(firsts) - min(firsts) if firsts else 0

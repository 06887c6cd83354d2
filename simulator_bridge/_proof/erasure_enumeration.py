"""Every combination of one or two erased operations, each with every error. Nothing is merged."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .enumeration import reached_slots
from .fault_model import FaultModel
from .trials import MOST_ROUNDS, Indices, Trials, parts_of


def single_erasures(model: FaultModel, slots: list[int]) -> Trials:
    """Each erasure in each of these slots, one slot after another."""
    numbers = [model.erasures.of_whole_operations[parts_of(slot)[1]] for slot in slots]
    trials = Trials.blank(model, sum(map(len, numbers)), 1)
    trials.slots[:, 0] = np.repeat(slots, list(map(len, numbers)))
    trials.erasures[:, 0] = np.concatenate(numbers)
    return trials


def erasure_pairs(model: FaultModel, singles: Trials, rounds: NDArray[np.uint8]) -> Iterator[Trials]:
    """`rounds` is the outcome of `singles`. The second comes in any round that the first leads to."""
    for slot in np.unique(singles.slots).tolist():
        rows = singles.slots[:, 0] == slot
        for later in reached_slots(rounds[rows]):
            if later >= slot:
                reaches = rounds[rows, later // MOST_ROUNDS] > later % MOST_ROUNDS
                firsts = singles.erasures[rows, 0][reaches]
                first, second = _pairs(model, firsts, parts_of(later)[1], share_a_round=later == slot)
                trials = Trials.blank(model, len(first), 2)
                trials.slots[:], trials.erasures[:, 0], trials.erasures[:, 1] = (slot, later), first, second
                yield trials


def _pairs(model: FaultModel, firsts: Indices, phase: int, *, share_a_round: bool) -> tuple[Indices, Indices]:
    grid = np.meshgrid(firsts, model.erasures.of_whole_operations[phase], indexing="ij")
    first, second = grid[0].ravel(), grid[1].ravel()
    if not share_a_round:
        return first, second
    in_order = model.erasures.sites[first, 0] < model.erasures.sites[second, 0]
    return first[in_order], second[in_order]

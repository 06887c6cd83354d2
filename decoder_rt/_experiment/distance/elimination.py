"""Finds logical errors by Gaussian elimination. They need not be the lightest: it gives an upper bound."""

import random
from collections import defaultdict
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush

from ..._base import gf2
from ..short_model import Effect
from .work import Work

_BITS_IN_A_STEP = 512
_STEPS_OF_A_FAULT = 10  # Putting it in order, and turning it into a vector.


def eliminate(faults: Iterable[Effect], work: Work) -> list[Effect] | None:
    """The lightest logical error that one fault makes with independent earlier ones.

    None means that the faults hold no logical error at all, unless the work ran out.
    """
    bit_of: dict[int, int] = {}  # Detectors are numbered as they come, to keep the vectors short.
    independent: list[Effect] = []
    pivots: dict[int, tuple[int, int, int]] = {}  # Detectors, observables, and a set of independent faults.
    best = None
    for fault in faults:
        lit = sum(1 << bit_of.setdefault(detector, len(bit_of)) for detector in fault.detectors)
        flipped, others = fault.observables, 0
        steps_of_a_sum = 1 + len(bit_of) // _BITS_IN_A_STEP
        work.elimination_steps -= _STEPS_OF_A_FAULT + 2 * steps_of_a_sum
        while pivot := pivots.get(lit.bit_length()):
            lit, flipped, others = lit ^ pivot[0], flipped ^ pivot[1], others ^ pivot[2]
            work.elimination_steps -= steps_of_a_sum
        if lit:
            pivots[lit.bit_length()] = lit, flipped, others | 1 << len(independent)
            independent.append(fault)
        elif flipped and (best is None or others.bit_count() + 1 < len(best)):
            best = [fault, *(independent[index] for index in gf2.ones(others))]
        if work.elimination_steps < 0:
            break
    return best


def random_neighbourhoods(faults: list[Effect], count: int) -> Iterator[Iterator[Effect]]:
    """Orders of the faults that each spread out from one that flips an observable, along random paths.

    Elimination then joins that fault to the others by short paths, and so finds light logical errors.
    """
    rng = random.Random(0)
    lighting = defaultdict(list)
    for fault in faults:
        for detector in fault.detectors:
            lighting[detector].append(fault)

    def spread(start: Effect) -> Iterator[Effect]:
        queue, queued, reached = [(0.0, start)], {start}, set()
        while queue:
            distance, fault = heappop(queue)
            yield fault
            for detector in fault.detectors:
                if detector not in reached:
                    reached.add(detector)
                    for neighbour in lighting[detector]:
                        if neighbour not in queued:
                            queued.add(neighbour)
                            heappush(queue, (distance + 1 + rng.random(), neighbour))

    starts = [fault for fault in faults if fault.observables]
    return map(spread, rng.sample(starts, min(count, len(starts))))

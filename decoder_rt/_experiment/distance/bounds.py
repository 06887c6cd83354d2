"""Closes in on the distance of a model without loops, from both ends."""

import math
from dataclasses import dataclass
from functools import cache, reduce
from operator import or_, xor

import numpy as np

from ..._base import gf2
from ..short_model import Effect, ShortModel
from ..sides import split_sides
from .elimination import eliminate, random_neighbourhoods
from .exhaustive_search import MAX_WEIGHT, ExhaustiveSearch
from .shortest_cycle import shortest_cycle
from .view import View
from .work import Work

_NEIGHBOURHOODS_TRIED = 100


@dataclass
class Bounds:
    at_least: float  # Infinite if there is no logical error.
    lightest: list[Effect] | None = None  # The lightest logical error found.

    @property
    def at_most(self) -> float:
        return len(self.lightest) if self.lightest else math.inf

    def offer(self, faults: list[Effect] | None) -> bool:
        """Whether they light no detector. If so they are kept, unless lighter ones are known."""
        if not faults or reduce(xor, faults).detectors:
            return False
        if len(faults) < self.at_most:
            self.lightest = sorted(faults)
        return True


def bound_distance(model: ShortModel, heaviest: float, work: Work) -> Bounds:
    """It makes no effort to rule out logical errors of more than `heaviest` faults."""
    faults = list(model.faults)
    if unseen := [fault for fault in faults if not fault.detectors]:
        return Bounds(1, unseen[:1])
    observables = list(gf2.ones(reduce(or_, (fault.observables for fault in faults), 0)))
    if not observables:
        return Bounds(math.inf)
    all_views = _views(model)
    views = {index: [view for view in all_views if not view.blind_to >> index & 1] for index in observables}

    bounds = Bounds(2)
    at_least = {index: _use_shortest_cycles(views[index][0], index, bounds, work) for index in observables}
    if not bounds.lightest and min(at_least.values()) < math.inf:
        bounds.offer(eliminate(sorted(faults), work))
        if not bounds.lightest and work.elimination_steps >= 0:
            return Bounds(math.inf)
    _search_by_weight(views, at_least, min(heaviest, MAX_WEIGHT), bounds, work)
    bounds.at_least = min(bounds.at_most, *at_least.values())

    if bounds.at_least < bounds.at_most and bounds.at_least <= heaviest:
        view = views[min(observables, key=at_least.__getitem__)][0]
        whole = [view.originals[fault] for fault in np.flatnonzero(view.is_whole)]
        for order in random_neighbourhoods(whole, _NEIGHBOURHOODS_TRIED):
            bounds.offer(eliminate(order, work))
            if work.elimination_steps < 0 or bounds.at_least == bounds.at_most:
                break
    return bounds


def _views(model: ShortModel) -> list[View]:
    """Each side if there are two, and last the whole model."""
    side_of = split_sides(model.faults, model.pieces, [], model.span).side_of
    second = {detector for detector, side in side_of.items() if side}
    sides = [set(range(model.rows)) - second, second] if second else []
    return [
        *(View(model.faults, model.rows, side.__contains__) for side in sides),
        View(model.faults, model.rows),
    ]


def _use_shortest_cycles(view: View, observable: int, bounds: Bounds, work: Work) -> float:
    """Offers the lightest cycle, and returns a lower bound for this observable."""
    cycle = shortest_cycle(view, observable, view.is_whole, work)
    bounds.offer([view.originals[fault] for fault in cycle.faults or []])
    if view.sizes.max(initial=0) > 2:
        return 2
    if not view.is_whole.all():
        cycle = shortest_cycle(view, observable, np.ones_like(view.is_whole), work)
    if not cycle.is_lightest:
        return 2
    return len(cycle.faults) if cycle.faults else math.inf


def _search_by_weight(
    views: dict[int, list[View]], at_least: dict[int, float], heaviest: float, bounds: Bounds, work: Work
) -> None:
    """Raises the lowest of the observables' bounds, one fault at a time."""
    search_of = cache(ExhaustiveSearch)
    while work.search_steps >= 0:
        observable = min(at_least, key=at_least.__getitem__)
        weight, view = at_least[observable], views[observable][0]
        if weight >= bounds.at_most or weight > heaviest:
            return
        found = search_of(view).find(observable, int(weight), work)
        if found is None and work.search_steps >= 0:
            at_least[observable] += 1
        elif found and not bounds.offer([view.originals[fault] for fault in found]):
            del views[observable][0]  # These light detectors that the view ignores, so it can tell no more.

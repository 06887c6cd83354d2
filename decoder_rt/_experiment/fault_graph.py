"""Turns an experiment into the fault graph that the search reads. csrc/core/search/graph.h describes it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.native import pack_bits, pointer, words
from .._base.wire import PARTS_PER_BILLION
from .._engine import ffi, lib
from .experiment import Experiment
from .heralds import Outcomes, take_out_heralds
from .logical_cost import cheapest_known_logical
from .short_model import Effect, ShortModel, shorten
from .sides import Split, split_sides

# A part that never happens alone can still be made of other faults. This share of its odds stands for that.
_LEAST_BARE_SHARE = 0.01
_LEAST_SPANS_AHEAD = 4
_LEAST_STRIDE = 64  # Smaller windows would save no time.


@dataclass
class _SideFault:
    """The odds of a fault of one side: in all, with no partner, and together with each partner."""

    odds: float = 0
    bare_odds: float = 0
    partners: dict[Effect, float] = field(default_factory=lambda: defaultdict(float))


class FaultGraph:
    """The graph in C, and what is worth knowing of it. It never changes, so threads may share it."""

    def __init__(self, experiment: Experiment) -> None:
        model = shorten(experiment)
        self.detectors: int = experiment.model.num_detectors
        self.observables: int = experiment.model.num_observables
        if model.span >= (limit := lib.DRT_MAX_WINDOW // (1 if self.detectors <= lib.DRT_MAX_WINDOW else 4)):
            raise InputError(
                f"{experiment.name} has a fault whose detectors are {model.span:,} apart, and the limit is "
                f"{limit - 1:,}. Number the detectors in the order of time."
            )
        seen = {effect: p for effect, p in model.faults.items() if effect.detectors}
        unheralded, heralds = take_out_heralds(seen)
        split = split_sides(unheralded, model.pieces, model.loops, model.span)
        faults = _side_faults(unheralded, heralds, split)
        _check_crowding(faults, experiment.name)

        sides = np.zeros(model.rows, np.uint8)
        sides[list(split.side_of)] = list(split.side_of.values())
        sides[list(heralds)] = lib.DRT_HERALDS
        self.sides = 2 if any(split.side_of.values()) else 1
        self.heralds = len(heralds)
        self.faults = len(model.faults)
        self.outline = _outline(model, self.detectors, faults, sides)
        self.native = _build(model, self.outline, faults, sides)


def _odds(probability: float) -> float:
    return probability / (1 - probability)


def _side_faults(
    faults: dict[Effect, float], heralds: dict[int, Outcomes], split: Split
) -> dict[Effect, _SideFault]:
    """In ascending order, which is the same in every pass of a loop."""
    result: dict[Effect, _SideFault] = defaultdict(_SideFault)
    for effect in sorted(faults):
        odds = _odds(faults[effect])
        first, second = split.parts[effect]
        for part, partner in (first, second), (second, first):
            if part:
                result[part].odds += odds
                if partner:
                    result[part].partners[partner] += odds
                else:
                    result[part].bare_odds += odds
    for detector, outcomes in heralds.items():
        shares: dict[Effect, float] = defaultdict(float)
        for effect, share in outcomes.items():
            for part in filter(None, split.parts[effect]):
                shares[part] += share
        result[Effect((detector,), 0)] = _SideFault(1, 1, {part: _odds(p) for part, p in shares.items()})
    return dict(sorted(result.items()))


def _check_crowding(faults: Iterable[Effect], name: str) -> None:
    counts = Counter(detector for effect in faults for detector in effect.detectors)
    if (most := max(counts.values(), default=0)) > lib.DRT_MAX_FAULTS_AT_A_DETECTOR:
        raise InputError(
            f"{name} has a detector that {most:,} faults light, "
            f"and the limit is {lib.DRT_MAX_FAULTS_AT_A_DETECTOR:,}."
        )


def _can_light_alone(faults: Iterable[Effect]) -> int:
    """At least so many detectors can be lit alone: if all but one of a fault's can, so can the last."""
    open_detectors = [set(effect.detectors) for effect in faults]
    lighting = defaultdict(list)
    for detectors in open_detectors:
        for detector in detectors:
            lighting[detector].append(detectors)
    ready = [detectors for detectors in open_detectors if len(detectors) == 1]
    count = 0
    while ready:
        if last := ready.pop():
            detector = last.pop()
            count += 1
            for detectors in lighting[detector]:
                detectors.discard(detector)
                if len(detectors) == 1:
                    ready.append(detectors)
    return count


def _outline(
    model: ShortModel, detectors: int, faults: dict[Effect, _SideFault], sides: np.ndarray
) -> dict[str, Any]:
    """The fields of drt_graph_outline."""
    by_side: list[dict[Effect, int]] = [{}, {}, {}]
    for effect, fault in faults.items():
        by_side[sides[effect.detectors[0]]][effect] = lib.drt_fault_cost(fault.odds)
    odds = [faults[effect].odds for effect in by_side[0] | by_side[1]]
    usual_cost = lib.drt_usual_cost(odds, len(odds))
    logical_costs = [
        (cheapest_known_logical(side, model.rows) or 0) if any(e.observables for e in side) else -1
        for side in by_side[: lib.DRT_SIDES]
    ]

    # A window is one span of what is already decided, a stride, and a look ahead. A chain of faults through
    # time can mislead once it is about half as long as a logical error, so the look ahead outlasts that.
    span = max(model.span, 1)
    spans_ahead = max(_LEAST_SPANS_AHEAD, 2 + math.ceil(max(logical_costs) / usual_cost / 2))
    stride = min(max(spans_ahead * span, _LEAST_STRIDE), (lib.DRT_MAX_WINDOW - span) // 2)
    window = span + 2 * stride if stride >= span else detectors
    return {
        "detectors": detectors,
        "span": span,
        "window": min(window, detectors),
        "stride": stride,
        "usual_cost": usual_cost,
        "logical_cost": logical_costs,
        "always_explained": [
            _can_light_alone(by_side[side]) == np.count_nonzero(sides == side)
            for side in range(lib.DRT_SIDES)
        ],
        "presumed_observables": words(model.presumed_observables),
        "unseen_ppb": round(model.unseen_probability * PARTS_PER_BILLION),
    }


def _build(
    model: ShortModel, outline: dict[str, Any], faults: dict[Effect, _SideFault], sides: np.ndarray
) -> Any:
    numbers = {effect: number for number, effect in enumerate(faults)}
    observable_sets = {bits: index for index, bits in enumerate({effect.observables for effect in faults})}
    inverted = np.zeros(model.rows, np.uint8)
    inverted[list(model.presumed_detectors)] = 1
    partners = [
        (numbers[partner], partner.detectors[0] - effect.detectors[0], lib.drt_fault_cost(odds / fault.odds))
        for effect, fault in faults.items()
        for partner, odds in fault.partners.items()
    ]

    def array(kind: str, values: Iterable[int]) -> Any:
        return ffi.new(f"{kind}[]", list(values))

    def starts(counts: Iterable[int]) -> Any:
        return array("uint32_t", np.cumsum([0, *counts]).tolist())

    fields = {
        "outline": outline,
        "row_count": model.rows,
        "fault_count": len(faults),
        "loop_count": len(model.loops),
        "observable_set_count": len(observable_sets),
        "sides": pointer("uint8_t", sides),
        "inverted": pointer("uint8_t", inverted),
        "loops": ffi.new("drt_loop[]", [tuple(loop) for loop in model.loops]),
        "observable_sets": pointer("drt_bits", pack_bits(observable_sets)),
        "costs": array("int16_t", (lib.drt_fault_cost(fault.odds) for fault in faults.values())),
        "bare_costs": array(
            "int16_t",
            (lib.drt_fault_cost(max(f.bare_odds, _LEAST_BARE_SHARE * f.odds)) for f in faults.values()),
        ),
        "observable_set": array("uint32_t", (observable_sets[effect.observables] for effect in faults)),
        "detector_starts": starts(len(effect.detectors) for effect in faults),
        "partner_starts": starts(len(fault.partners) for fault in faults.values()),
        "detectors": array("uint32_t", (detector for effect in faults for detector in effect.detectors)),
        "partners": ffi.new("drt_partner[]", partners),
    }
    graph = lib.drt_graph_build(ffi.new("drt_fault_list *", fields))
    if graph == ffi.NULL:
        raise MemoryError("There is not enough memory for the experiment's fault graph.")
    return ffi.gc(graph, lib.drt_graph_free)

"""Finds the detectors that are heralds, from the error model alone.

An erasure with herald h appears as four equally likely faults: h with nothing, with X, with Z and with both.
Such a detector needs no explaining. Lit, it says that X and Z have even odds. Dark, it all but rules them
out.
"""

from collections import defaultdict
from itertools import combinations

from .short_model import Effect, either

_NOTHING = Effect((), 0)
_PAULIS = 4

Outcomes = dict[Effect, float]  # What else happens when a herald is lit, each with its share of the cases.


def take_out_heralds(faults: dict[Effect, float]) -> tuple[dict[Effect, float], dict[int, Outcomes]]:
    """The faults as they are while every herald is dark, and each herald's outcomes.

    A herald that is not recognised stays a detector like any other. That costs time, but is never wrong.
    """
    lighting: dict[int, list[Effect]] = defaultdict(list)
    for effect in faults:
        for detector in effect.detectors:
            lighting[detector].append(effect)
    candidates = {
        detector: {effect ^ Effect((detector,), 0): faults[effect] for effect in effects}
        for detector, effects in lighting.items()
        if len(effects) <= _PAULIS
    }
    candidates = {detector: rests for detector, rests in candidates.items() if _is_herald(rests)}
    heralds = {
        detector: rests
        for detector, rests in candidates.items()
        if not any(other in candidates for rest in rests for other in rest.detectors)
    }
    if not heralds:
        return faults, {}
    others = {effect: p for effect, p in faults.items() if heralds.keys().isdisjoint(effect.detectors)}
    for rests in heralds.values():
        for rest, probability in rests.items():
            if rest != _NOTHING:
                # By the model, a second fault could put the herald out again.
                others[rest] = either(others.get(rest, 0), probability * rests[_NOTHING])
    return others, {
        detector: {rest: p / sum(rests.values()) for rest, p in rests.items() if rest != _NOTHING}
        for detector, rests in heralds.items()
    }


def _is_herald(rests: dict[Effect, float]) -> bool:
    """Two of its faults together must do nothing new, and none may have better than even odds."""
    return (
        rests.get(_NOTHING, 0) >= 0.99 * max(rests.values())
        and all(rest.detectors for rest in rests if rest != _NOTHING)
        and all(first ^ second in rests for first, second in combinations(rests, 2))
    )

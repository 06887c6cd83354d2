"""Splits an experiment's detectors into two sides, like those for the X and the Z errors of a CSS code.

Most faults that touch both sides are the sum of one fault from each. So the faults that are no such sum tie
together the detectors of one side. A wrong split costs time or accuracy, but never a valid answer: it is used
only if each side's part of every fault could also happen alone.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from .short_model import Effect, Loop

# A group with less than this share of the detectors is a stray, which joins a side by its likeliest fault.
_STRAY_SHARE = 0.1

Parts = tuple[Effect | None, Effect | None]


@dataclass(frozen=True)
class Split:
    side_of: dict[int, int]  # Detectors that are not listed are on side 0.
    parts: dict[Effect, Parts]  # Each fault's part on each side.


def split_sides(faults: dict[Effect, float], pieces: set[Effect], loops: list[Loop], span: int) -> Split:
    """Every fault must light a detector. Without two sides, all is on side 0."""
    side_of = _guess_sides(faults, pieces)
    parts = _find_parts(faults, side_of) if _repeats_with_loops(side_of, loops, span) else None
    if parts is None:
        return Split({}, {effect: (effect, None) for effect in faults})
    return Split(side_of, parts)


class _Groups:
    """Union-find."""

    def __init__(self, detectors: Iterable[int]) -> None:
        self.parent = {detector: detector for detector in detectors}
        self.size = dict.fromkeys(self.parent, 1)

    def of(self, detector: int) -> int:
        while (parent := self.parent[detector]) != detector:
            self.parent[detector] = self.parent[parent]
            detector = parent
        return detector

    def all_of(self, effect: Effect) -> list[int]:
        """The largest first."""
        groups = {self.of(detector) for detector in effect.detectors}
        return sorted(groups, key=lambda group: (-self.size[group], group))

    def join(self, groups: list[int]) -> None:
        for group in groups[1:]:
            self.parent[group] = groups[0]
            self.size[groups[0]] += self.size[group]


def _guess_sides(faults: dict[Effect, float], pieces: set[Effect]) -> dict[int, int]:
    detectors = sorted({detector for effect in faults for detector in effect.detectors})
    known = {*faults, *(piece for piece in pieces if piece.detectors)}
    by_first: dict[int, list[Effect]] = defaultdict(list)
    for effect in known:
        by_first[effect.detectors[0]].append(effect)

    # Patches that no fault connects are split one by one.
    patches, groups = _Groups(detectors), _Groups(detectors)
    sums = []
    for effect in sorted(faults, key=lambda effect: len(effect.detectors)):
        if len(touched := groups.all_of(effect)) > 1:
            patches.join(patches.all_of(effect))
            if _is_sum(effect, by_first[effect.detectors[0]], known):
                sums.append(effect)
            else:
                groups.join(touched)
    # Near a boundary, and everywhere at distance 3, a fault of one side can be a sum too. Such faults are
    # pieces of others or likelier than the rest, so they come first, until two large groups are left.
    for effect in sorted(sums, key=lambda effect: (effect not in pieces, -faults[effect])):
        touched = groups.all_of(effect)
        stray = _STRAY_SHARE * patches.size[patches.of(touched[0])]
        sizes = [groups.size[group] for group in touched]
        if sum(sizes[1:]) <= stray or sum(sizes) < patches.size[patches.of(touched[0])] - stray:
            groups.join(touched)

    # Side 0 gets the observables, where they are all on one side.
    flipping: Counter[int] = Counter()
    for effect in faults:
        if effect.observables and len(touched := groups.all_of(effect)) == 1:
            flipping[touched[0]] += 1
    first_side: dict[int, int] = {}
    for group in sorted({*map(groups.of, detectors)}, key=lambda group: (-flipping[group], group)):
        first_side.setdefault(patches.of(group), group)
    return {detector: int(groups.of(detector) != first_side[patches.of(detector)]) for detector in detectors}


def _is_sum(effect: Effect, starting_there: list[Effect], known: set[Effect]) -> bool:
    """Whether it is the sum of two known faults that share no detector."""
    detectors = set(effect.detectors)
    return any(detectors.issuperset(part.detectors) and effect ^ part in known for part in starting_there)


def _repeats_with_loops(side_of: dict[int, int], loops: list[Loop], span: int) -> bool:
    return all(
        side_of.get(row, 0) == side_of.get(row + loop.end - loop.start, 0)
        for loop in loops
        for row in range(loop.start - 2 * span, loop.start + 2 * span)
    )


def _find_parts(faults: dict[Effect, float], side_of: dict[int, int]) -> dict[Effect, Parts] | None:
    parts: dict[Effect, Parts] = {}
    mixed = []
    alone: dict[tuple[int, ...], int] = {}  # The observables of the likeliest fault with these detectors.
    for effect in sorted(faults, key=faults.__getitem__):
        second = tuple([detector for detector in effect.detectors if side_of[detector]])
        if 0 < len(second) < len(effect.detectors):
            mixed.append((effect, second))
        else:
            parts[effect] = (None, effect) if second else (effect, None)
            alone[effect.detectors] = effect.observables
    single_sided = list(parts)
    unseen: set[Effect] = set()
    for effect, second in mixed:
        first = tuple([detector for detector in effect.detectors if not side_of[detector]])
        flipped_by_second = alone.get(second, effect.observables ^ alone.get(first, effect.observables))
        pair = Effect(first, effect.observables ^ flipped_by_second), Effect(second, flipped_by_second)
        parts[effect] = pair
        unseen.update(part for part in pair if part not in faults)
    return parts if not unseen or _are_sums_of(unseen, single_sided) else None


def _are_sums_of(effects: set[Effect], faults: list[Effect]) -> bool:
    """Gaussian elimination on sparse vectors. Detectors come first, and observables by their lowest bit."""

    def lead(effect: Effect) -> int:
        return effect.detectors[0] if effect.detectors else -(effect.observables & -effect.observables)

    def reduced(effect: Effect) -> Effect:
        while effect != ((), 0) and lead(effect) in pivots:
            effect ^= pivots[lead(effect)]
        return effect

    pivots: dict[int, Effect] = {}
    for fault in sorted(faults):
        if (rest := reduced(fault)) != ((), 0):
            pivots[lead(rest)] = rest
    return all(reduced(effect) == ((), 0) for effect in effects)

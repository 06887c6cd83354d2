"""Estimates the cost of the cheapest logical error, which tells the search when to look closer."""

import math
from collections import defaultdict

import numpy as np

from .short_model import Effect

# For an estimate, a sample of the starting points will do.
_OBSERVABLES_TRIED = 16
_STARTS_TRIED = 8
_NEIGHBOURS_TRIED = 64


def cheapest_known_logical(costs: dict[Effect, int], rows: int) -> int | None:
    """None if none is found. A logical error of four or more faults, some of them large, may be cheaper."""
    best = min(_cheapest_of_few_faults(costs), _cheapest_graphlike(costs, rows))
    return None if best == math.inf else int(best)


def _cheapest_of_few_faults(costs: dict[Effect, int]) -> float:
    """Two or three faults of any size. One flips an observable, and a second shares its first detector."""
    lighting: dict[int, list[Effect]] = defaultdict(list)
    by_detectors: dict[tuple[int, ...], list[tuple[int, int]]] = defaultdict(list, {(): [(0, 0)]})
    for effect, cost in costs.items():
        by_detectors[effect.detectors].append((effect.observables, cost))
        for detector in effect.detectors:
            lighting[detector].append(effect)
    best = math.inf
    for first in filter(lambda effect: effect.observables, costs):
        for second in lighting[first.detectors[0]][:_NEIGHBOURS_TRIED]:
            both = first ^ second
            for observables, cost in by_detectors.get(both.detectors, []):
                if observables != both.observables:
                    best = min(best, costs[first] + costs[second] + cost)
    return best


def _cheapest_graphlike(costs: dict[Effect, int], rows: int) -> float:
    """Any number of faults with one or two detectors each: a shortest path."""
    from scipy.sparse import coo_array  # slow to import
    from scipy.sparse.csgraph import dijkstra

    boundary, nodes = rows, rows + 1
    edges = {effect: cost for effect, cost in costs.items() if len(effect.detectors) <= 2}
    flipped = 0
    for effect in edges:
        flipped |= effect.observables
    best = math.inf
    for observable in [bit for bit in range(flipped.bit_length()) if flipped >> bit & 1][:_OBSERVABLES_TRIED]:
        # Each node comes twice, once for each value of the observable so far.
        links: dict[tuple[int, int], int] = {}
        starts = [boundary]
        for effect in sorted(edges, key=edges.__getitem__):
            first, second = (*effect.detectors, boundary)[:2]
            flip = effect.observables >> observable & 1
            for value in (0, 1):
                links.setdefault((first + value * nodes, second + (value ^ flip) * nodes), edges[effect])
            if flip and len(starts) < _STARTS_TRIED:
                starts.append(first)
        ends = np.array(list(links), dtype=np.int32).T
        graph = coo_array((list(links.values()), tuple(ends)), shape=(2 * nodes, 2 * nodes))
        lengths = dijkstra(graph, directed=False, indices=starts)
        best = min(best, *(lengths[index, start + nodes] for index, start in enumerate(starts)))
    return float(best)

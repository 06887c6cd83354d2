"""The cheapest logical error that is made of faults with one or two detectors: a shortest path."""

import math

import numpy as np

from .short_model import Effect

# The result only tells the search when to look closer, so a sample of the starting points will do.
_OBSERVABLES_TRIED = 16
_STARTS_TRIED = 8


def cheapest_graphlike_logical(costs: dict[Effect, int], rows: int) -> int | None:
    """None if none is found. A logical error with larger faults in it may be cheaper."""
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
    return None if best == math.inf else int(best)

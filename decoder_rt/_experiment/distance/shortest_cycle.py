"""The lightest logical error among faults with one or two detectors, which are the edges of a graph.

Each node comes twice, once for each value of the observable, and an edge that flips it crosses between the
copies. A logical error is then a path from a node to its twin.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .view import View
from .work import Work


class Cycle(NamedTuple):
    faults: list[int] | None  # The lightest found.
    is_lightest: bool  # False if the work ran out.


def shortest_cycle(view: View, observable: int, usable: NDArray[np.bool_], work: Work) -> Cycle:
    """Among the view's `usable` faults."""
    from scipy.sparse import csr_array  # slow to import
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    boundary, nodes = view.rows, view.rows + 1
    steps_of_a_pass = 2 * (len(view.sizes) + nodes)
    work.path_steps -= 4 * steps_of_a_pass  # Building the graphs.
    if work.path_steps < 0:
        return Cycle(None, False)
    faults = np.flatnonzero(usable & (view.sizes <= 2))
    flips = view.flips(observable)[faults].astype(np.int32)
    first = view.detectors[view.starts[faults]].astype(np.int32)
    last = view.detectors[view.starts[faults + 1] - 1].astype(np.int32)
    second = np.where(first == last, boundary, last)

    def doubled(edges: NDArray[np.bool_]) -> csr_array:
        ends = np.append(first[edges], first[edges] + nodes)
        other_ends = np.append((second + flips * nodes)[edges], (second + (1 - flips) * nodes)[edges])
        both_ways = np.append(ends, other_ends), np.append(other_ends, ends)
        return csr_array((np.ones(2 * len(ends)), both_ways), shape=(2 * nodes, 2 * nodes))

    # A cycle passes through the boundary, or else through a flipping edge whose ends meet their twins
    # without it. In a planar code there is no such edge, and one pass is enough.
    _, component = connected_components(doubled(second != boundary), directed=False)
    inner_starts = np.unique(first[(flips == 1) & (component[first] == component[first + nodes])])
    graph = doubled(np.ones(len(faults), bool))
    best: list[int] = []
    for start in [boundary, *inner_starts.tolist()]:
        if work.path_steps < 0:
            is_lightest = False
            break
        work.path_steps -= steps_of_a_pass
        _, previous = breadth_first_order(graph, start)
        path = [start + nodes]
        while previous[path[-1]] >= 0:
            path.append(int(previous[path[-1]]))
        if len(path) > 1 and (not best or len(path) < len(best)):
            best = path
    else:
        is_lightest = True
    if not best:
        return Cycle(None, is_lightest)

    edges = zip(first.tolist(), second.tolist(), flips.tolist(), strict=True)
    fault_of = dict(zip(edges, faults.tolist(), strict=True))
    cycle: set[int] = set()
    for node, next_node in pairwise(best):
        low, high = sorted([node % nodes, next_node % nodes])
        cycle ^= {fault_of[low, high, int(node // nodes != next_node // nodes)]}
    return Cycle(sorted(cycle), is_lightest)

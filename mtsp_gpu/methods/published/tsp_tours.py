"""The giant tours that MCBGA starts from. Stops are numbered from 0."""

import numpy as np

from mtsp_gpu.ilp.matching import match
from mtsp_gpu.support.arrays import Floats, Ints


def nearest_neighbour(distance: Floats, starts: Ints) -> Ints:
    """A tour from each start, always on to the nearest stop not yet seen."""
    tours, each = np.empty((len(starts), len(distance)), int), np.arange(len(starts))
    seen, here = np.zeros(tours.shape), starts
    for place in range(len(distance)):
        tours[:, place], seen[each, here] = here, np.inf
        here = (distance[here] + seen).argmin(axis=1)
    return tours


def christofides(distance: Floats, starts: Ints, seconds: float) -> Ints:
    """A tour from each start: round a spanning tree plus a matching of its odd nodes, with
    shortcuts."""
    from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree

    if len(distance) < 3 or not len(starts):
        return nearest_neighbour(distance, starts)
    # Adding the same to every edge changes no tree, and keeps SciPy from dropping zeros.
    tree = minimum_spanning_tree(np.triu(distance + distance.max() + 1, 1)).tocoo()
    edges = list(zip(tree.row.tolist(), tree.col.tolist(), strict=True))
    order = depth_first_order(tree.tocsr(), 0, directed=False)[0]
    odd = order[np.bincount(np.ravel(edges))[order] % 2 == 1]
    edges += [(int(odd[a]), int(odd[b])) for a, b in match(distance[np.ix_(odd, odd)], seconds)]
    return np.array(
        [list(dict.fromkeys(_euler_walk(edges, len(distance), int(start)))) for start in starts]
    )


def _euler_walk(edges: list[tuple[int, int]], count: int, start: int) -> list[int]:
    """Hierholzer's algorithm."""
    exits: list[list[int]] = [[] for _ in range(count)]
    for a, b in edges:
        exits[a].append(b)
        exits[b].append(a)
    stack, walk = [start], []
    while stack:
        if exits[stack[-1]]:
            following = exits[stack[-1]].pop()
            exits[following].remove(stack[-1])
            stack.append(following)
        else:
            walk.append(stack.pop())
    return walk

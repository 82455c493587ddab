"""Shortest paths and spanning trees on the host.

SciPy has both, but importing ``scipy.sparse.csgraph`` takes 0.3 s, which is longer than a short
search has. Its shortest paths would also need a table of all pairs, which coordinates do not.
"""

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Array, Floats, Ints

MOST_ROWS_FOR_PATHS = 3000
"""Shortest paths take quadratic time. Past this, rounded coordinates get a looser estimate."""


def base_paths(geometry: Geometry, salesmen: Array = slice(None)) -> tuple[Floats, Floats]:
    """For each stop, the shortest way from a start of these salesmen, and to an end of theirs."""
    problem, ways = geometry.problem, []
    for rows, outwards in (problem.fleet.start, True), (problem.fleet.end, problem.symmetric):
        key = *np.unique(rows[salesmen]).tolist(), outwards
        if NOWHERE in key:
            geometry.paths[key] = np.zeros(problem.size)
        elif key not in geometry.paths:
            geometry.paths[key] = shortest_paths(geometry, np.array(key[:-1]), outwards=outwards)
        ways.append(geometry.paths[key][problem.stops])
    return ways[0], ways[1]


def needs_paths(problem: Problem) -> bool:
    """Whether a detour may be shorter than the direct way."""
    return problem.matrix is not None or problem.measure.rounding == "nearest"


def shortest_paths(geometry: Geometry, depots: np.ndarray, *, outwards: bool) -> Floats:
    """The shortest way from the nearest depot to every row, or back; or a lower bound on it."""
    problem, rows = geometry.problem, np.arange(geometry.problem.size)
    if not needs_paths(problem):
        return geometry.nearest(rows, depots, 1)[0][:, 0]
    if problem.matrix is None and problem.size > MOST_ROWS_FOR_PATHS:
        # Rounding takes at most 0.5 off a hop, and no hop is shorter than the closest pair.
        shortest = geometry.nearest(rows, rows, 2)[0][:, 1].min()
        direct = geometry.nearest(rows, depots, 1)[0][:, 0]
        return np.maximum(direct - 0.5, 0) * shortest / (shortest + 0.5)
    best, pending = np.full(problem.size, np.inf), np.ones(problem.size, bool)
    best[depots] = 0
    for _ in rows:  # Dijkstra's algorithm, on the complete graph.
        row = int(np.where(pending, best, np.inf).argmin())
        pending[row] = False
        hop = problem.distance(row, rows) if outwards else problem.distance(rows, row)
        np.minimum(best, best[row] + hop, out=best)
    return best


def spanning_tree(
    nodes: int, one: Ints, other: Ints, lengths: Floats, *, stable: bool = True
) -> Ints:
    """Which edges make a lightest tree, by Boruvka's algorithm: in each round, every part takes the
    shortest edge that leaves it."""
    edge = np.argsort(lengths, stable=stable)
    one, other, tree = one[edge], other[edge], [edge[:0]]
    while (apart := one != other).any():
        edge, one, other = edge[apart], one[apart], other[apart]
        shortest, rank = np.full(nodes, len(edge)), np.arange(len(edge))
        np.minimum.at(shortest, one, rank)
        np.minimum.at(shortest, other, rank)
        parent, part = np.arange(nodes), np.flatnonzero(shortest < len(edge))
        parent[part] = one[shortest[part]] + other[shortest[part]] - part
        # Where two parts chose each other, the lower becomes the root.
        root = (parent[parent[part]] == part) & (part < parent[part])
        parent[part[root]] = part[root]
        tree.append(edge[shortest[part[~root]]])
        while (parent != (higher := parent[parent])).any():
            parent = higher
        one, other = parent[one], parent[other]
    return np.concatenate(tree)

"""Lower bounds that hold for every variant, with or without the triangle inequality."""

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.errors import InputError
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Floats

TOLERANCE = 1e-9
"""The relative error allowed to float64 sums."""
_MOST_ROWS_FOR_PATHS = 3000
"""Shortest paths take quadratic time. Past this, rounded coordinates get a looser estimate."""


def seconds_needed(problem: Problem) -> float:
    """What the bounds take on a slow core."""
    by_paths = problem.measure.rounding == "nearest" and problem.size <= _MOST_ROWS_FOR_PATHS
    return problem.size * 3e-5 + problem.size**2 * 4e-8 * (by_paths or problem.matrix is not None)


def lower_bound(geometry: Geometry) -> float:
    """A value that the objective of no feasible routes is below."""
    return lower_bounds(geometry)[0]


def lower_bounds(geometry: Geometry, *, strict: bool = False) -> tuple[float, float]:
    """For the objective, and for the longest route.

    ``strict`` raises ``InputError`` for a ``max_length`` that the bounds rule out.
    """
    problem, trips, total = geometry.problem, round_trips(geometry), _least_total(geometry)
    if strict and problem.max_length is not None:
        _check_reachable(problem, problem.max_length, trips, total)
    longest = max(float(trips.max()), total / problem.salesmen)
    return longest if problem.objective == "minmax" else max(longest, total), longest


def _check_reachable(problem: Problem, limit: float, trips: Floats, total: float) -> None:
    if trips.max() > limit * (1 + TOLERANCE):
        stop = problem.name(int(problem.stops[trips.argmax()]))
        raise InputError(
            f"a route that serves stop {stop} is at least {trips.max():.6g} long; "
            f"max_length={limit:g}"
        )
    if total > problem.salesmen * limit * (1 + TOLERANCE):
        raise InputError(
            f"the routes add up to at least {total:.6g}; {problem.salesmen} x max_length={limit:g} "
            f"is {problem.salesmen * limit:.6g}"
        )


def round_trips(geometry: Geometry) -> Floats:
    """For each stop, a length that no route through it is below."""
    problem = geometry.problem
    best = np.full(problem.size, np.inf if problem.depots else 0.0)
    depots = np.unique(np.array(problem.depots, dtype=int))
    if len(depots):
        best = shortest_paths(geometry, depots, outwards=True)
        if problem.closed:
            best = best + (
                best if problem.symmetric else shortest_paths(geometry, depots, outwards=False)
            )
    return (best + problem.service_times)[problem.stops]


def shortest_paths(geometry: Geometry, depots: np.ndarray, *, outwards: bool) -> Floats:
    """From the nearest depot to every row or back, or less than that."""
    problem, rows = geometry.problem, np.arange(geometry.problem.size)
    if problem.matrix is None and problem.measure.rounding != "nearest":
        return geometry.nearest(rows, depots, 1)[0][:, 0]
    if problem.matrix is None and problem.size > _MOST_ROWS_FOR_PATHS:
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


def _least_total(geometry: Geometry) -> float:
    """Without their depots, ``k`` routes are ``k`` paths: at least the lightest forest of
    ``k`` trees."""
    problem, stops = geometry.problem, geometry.problem.stops
    forest = np.concatenate([[0], np.cumsum(_spanning_edges(geometry))])
    most = min(problem.salesmen, len(stops))
    busy = np.arange(most if problem.min_stops else 1, most + 1)
    totals = forest[len(stops) - busy]
    if problem.depots:
        legs = geometry.nearest(stops, np.unique(problem.depots), 1)[0][:, 0]
        totals = totals + np.cumsum(np.sort(legs))[busy - 1] * (2 if problem.closed else 1)
    return float(totals.min() + problem.service_times.sum())


def _spanning_edges(geometry: Geometry) -> Floats:
    """The stops' minimum spanning tree as sorted lengths, or lengths that are each no greater.

    An edge that is in no neighbour list is at least as long as the last entry of both lists, so a
    hub at that distance from every stop stands in for all of them.
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import minimum_spanning_tree

    lengths, index = geometry.closest
    count, width = index.shape
    lengths = np.hstack([lengths, lengths[:, -1:]]).ravel()
    index = np.hstack([index, np.full((count, 1), count)]).ravel()
    # SciPy takes a zero for no edge.
    lengths = np.maximum(lengths, np.finfo(float).tiny)
    first = (np.minimum(np.arange(count + 2), count) * (width + 1)).astype(np.int32)
    graph = csr_matrix((lengths, index.astype(np.int32), first), shape=(count + 1,) * 2)
    tree = minimum_spanning_tree(graph, overwrite=True)
    edges = np.where(tree.data > np.finfo(float).tiny, tree.data, 0)
    # The first edge to reach the hub joins no two stops.
    at_hub = (tree.indices == count) | (np.arange(len(edges)) >= tree.indptr[count])
    return np.sort(np.delete(edges, np.where(at_hub, edges, np.inf).argmin()))

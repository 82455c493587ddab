"""Lower bounds that hold for every variant, with or without the triangle inequality."""

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.errors import InputError
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Array, Float, Floats, Ints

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
        check_reachable(problem, problem.max_length, trips, total)
    longest = max(float(trips.max()), total / problem.salesmen)
    return longest if problem.objective == "minmax" else max(longest, total), longest


def check_reachable(problem: Problem, limit: float, trips: Floats, total: float) -> None:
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
    problem, stops = geometry.problem, geometry.problem.stops
    legs = np.zeros(len(stops))
    if problem.depots:
        legs = geometry.nearest(stops, np.unique(problem.depots), 1)[0][:, 0]
    counts = np.array([[len(stops)], [problem.salesmen], [problem.min_stops]])
    totals = least_totals(
        _spanning_edges(geometry)[None], legs[None] * (1 + problem.closed), *counts
    )
    return float(totals[0] + problem.service_times.sum())


def least_totals(
    edges: Float[Array, "instance edge"],
    legs: Float[Array, "instance stop"],
    stops: Ints,
    salesmen: Ints,
    min_stops: Ints,
) -> Floats:
    """Without their depots, ``k`` routes are ``k`` paths: at least the lightest forest of ``k``
    trees. ``edges`` span the stops, and ``legs`` join each to a depot. Padding is infinite."""
    most = np.minimum(salesmen, stops)[:, None]
    busy = np.minimum(np.arange(1, most.max() + 1), most)
    forest = np.cumsum(np.pad(np.sort(edges, axis=1), ((0, 0), (1, 0))), axis=1)
    totals = np.take_along_axis(forest, stops[:, None] - busy, 1)
    totals += np.take_along_axis(np.cumsum(np.sort(legs, axis=1), axis=1), busy - 1, 1)
    return np.where(min_stops > 0, totals[:, -1], totals.min(axis=1))


def _spanning_edges(geometry: Geometry) -> Floats:
    """The stops' minimum spanning tree as sorted lengths, or lengths that are each no greater.

    An edge that is in no neighbour list is at least as long as the last entry of both lists, so a
    hub at that distance from every stop stands in for all of them.
    """
    lengths, index = geometry.closest
    count, width = index.shape
    lengths = np.hstack([lengths, lengths[:, -1:]]).ravel()
    ends = (
        np.repeat(np.arange(count), width + 1),
        np.hstack([index, np.full((count, 1), count)]).ravel(),
    )
    tree = spanning_tree(count + 1, *ends, lengths)
    # The first edge to reach the hub joins no two stops.
    first = np.where(ends[1][tree] == count, lengths[tree], np.inf).argmin()
    return np.sort(np.delete(lengths[tree], first))


def spanning_tree(nodes: int, one: Ints, other: Ints, lengths: Floats) -> Ints:
    """Which edges make a lightest tree, by Boruvka's algorithm: in each round, every part takes the
    shortest edge that leaves it. SciPy's would take longer to import than a short search has."""
    edge = np.argsort(lengths, kind="stable")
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

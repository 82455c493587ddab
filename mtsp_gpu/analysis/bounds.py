"""Lower bounds that hold for every variant, with or without the triangle inequality."""

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.errors import LimitsError
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.model.possible import TOLERANCE
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Array, Float, Floats, Ints

_MOST_TYPES = 16
"""Of salesmen, each of which gets round trips of its own."""
_MOST_ROWS_FOR_PATHS = 3000
"""Shortest paths take quadratic time. Past this, rounded coordinates get a looser estimate."""


def seconds_needed(problem: Problem) -> float:
    """What the bounds take on a slow core."""
    by_paths = problem.measure.rounding == "nearest" and problem.size <= _MOST_ROWS_FOR_PATHS
    return problem.size * 3e-5 + problem.size**2 * 4e-8 * (by_paths or problem.matrix is not None)


def lower_bound(geometry: Geometry) -> float:
    """A value that the objective of no feasible routes is below."""
    return lower_bounds(geometry)[0]


def service_worth(speeds: Floats, distance: float, service: float) -> float:
    """The speed ``w`` that gives the best bound on the longest time ``T``.

    In that time a salesman adds at most ``max(speed, w) * T`` to ``distance + w * service``.
    """
    options = np.unique(speeds)
    bounds = (distance + options * service) / np.maximum(options[:, None], speeds).sum(axis=1)
    return float(options[bounds.argmax()])


def lower_bounds(geometry: Geometry, *, strict: bool = False) -> tuple[float, float]:
    """For the objective, and for the longest route.

    ``strict`` raises ``LimitsError`` for a ``max_length`` that the bounds rule out.
    """
    problem, fleet = geometry.problem, geometry.problem.fleet
    travel, trips = round_trips(geometry)
    service, distance = problem.service_times.sum(), _least_distance(geometry, travel)
    total = distance / fleet.speed.max() + service
    if strict:
        check_reachable(problem, trips, total)
    worth = service_worth(fleet.speed, distance, service)
    shared = (distance + worth * service) / np.maximum(fleet.speed, worth).sum()
    longest = float(max(trips.max(), shared))
    return longest if problem.objective == "minmax" else max(longest, float(total)), longest


def rough_bound(problem: Problem, gaps: Floats) -> float:
    """From each stop's mean distance to its two nearest: most stops lie between two others."""
    total = np.sort(gaps)[: -2 * problem.salesmen].sum() / problem.fleet.speed.max()
    total += problem.service_times.sum()
    return float(total / problem.salesmen if problem.objective == "minmax" else total)


def check_reachable(problem: Problem, trips: Floats, total: float) -> None:
    limits = problem.fleet.max_length
    if trips.max() > limits.max() * (1 + TOLERANCE) or trips.max() == np.inf:
        stop = problem.name(int(problem.stops[trips.argmax()]))
        if trips.max() == np.inf:
            raise LimitsError(f"no salesman who may serve stop {stop} can do so within max_length")
        raise LimitsError(
            f"a route that serves stop {stop} is at least {trips.max():.6g} long; "
            f"max_length={limits.max():g}"
        )
    if total > limits.sum() * (1 + TOLERANCE):
        each = "the salesmen's max_length"
        if not np.ptp(limits):
            each = f"{problem.salesmen} x max_length={limits[0]:g}"
        raise LimitsError(
            f"the routes add up to at least {total:.6g}; {each} is {limits.sum():.6g}"
        )


def round_trips(geometry: Geometry) -> tuple[Floats, Floats]:
    """For each stop, a distance and a length that no route through it is below. The length is
    infinite if each salesman's own limits rule the stop out."""
    problem, fleet, stops = geometry.problem, geometry.problem.fleet, geometry.problem.stops

    anyone, service = np.add(*base_paths(geometry)), problem.service_times[stops]
    if not problem.mixed and not isinstance(problem.end, tuple):
        return anyone, anyone / fleet.speed[0] + service
    types, trips = np.unique(problem.types), np.full(len(stops), np.inf)
    apart = len(types) <= _MOST_TYPES and (problem.size <= 200 or not needs_paths(problem))
    for salesman in types:
        own = (np.add(*base_paths(geometry, [salesman])) if apart else anyone) / fleet.speed[
            salesman
        ] + service
        able = problem.demands[stops] <= fleet.capacity[salesman] * (1 + TOLERANCE)
        if problem.allowed is not None:
            able &= problem.allowed[salesman, stops]
        if isinstance(problem.max_length, tuple):
            able &= own <= fleet.max_length[salesman] * (1 + TOLERANCE)
        trips = np.where(able, np.minimum(trips, own), trips)
    return anyone, trips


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
    """From the nearest depot to every row or back, or less than that."""
    problem, rows = geometry.problem, np.arange(geometry.problem.size)
    if not needs_paths(problem):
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


def _least_distance(geometry: Geometry, travel: Floats) -> float:
    """That all the routes cover together. ``travel`` is the least of a route through each stop."""
    problem, stops, fleet = geometry.problem, geometry.problem.stops, geometry.problem.fleet
    legs = np.zeros(len(stops))
    for rows in fleet.start, fleet.end:
        if NOWHERE not in rows:
            legs = legs + np.sort(geometry.nearest(stops, np.unique(rows), 1)[0][:, 0])
    counts = np.array([[len(stops)], [problem.salesmen], [np.count_nonzero(fleet.min_stops)]])
    shares = problem.demands[stops] / max(fleet.capacity.max(), 1e-200)
    return float(
        max(
            least_totals(_spanning_edges(geometry)[None], legs[None], *counts)[0],
            radial_total(travel, shares, fleet.max_stops.max()),
        )
    )


def radial_total(travel: Floats, shares: Floats, max_stops: Array) -> Floats:
    """A route is as long as the trip to any of its stops, and so as their mean, weighted by the
    share of a full load that each takes (Haimovich and Rinnooy Kan, 1985)."""
    return np.maximum((travel * shares).sum(axis=-1), travel.sum(axis=-1) / max_stops)


def least_totals(
    edges: Float[Array, "instance edge"],
    legs: Float[Array, "instance stop"],
    stops: Ints,
    salesmen: Ints,
    working: Ints,
) -> Floats:
    """Without their depots, ``k`` routes are ``k`` paths: at least the lightest forest of ``k``
    trees. ``edges`` span the stops, and ``legs`` join each to a depot. Padding is infinite.
    ``working`` salesmen may not be idle."""
    most = np.minimum(salesmen, stops)[:, None]
    busy = np.minimum(np.maximum(np.arange(1, most.max() + 1), working[:, None]), most)
    forest = np.cumsum(np.pad(np.sort(edges, axis=1), ((0, 0), (1, 0))), axis=1)
    totals = np.take_along_axis(forest, stops[:, None] - busy, 1)
    totals += np.take_along_axis(np.cumsum(np.sort(legs, axis=1), axis=1), busy - 1, 1)
    return totals.min(axis=1)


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


def spanning_tree(
    nodes: int, one: Ints, other: Ints, lengths: Floats, *, stable: bool = True
) -> Ints:
    """Which edges make a lightest tree, by Boruvka's algorithm: in each round, every part takes the
    shortest edge that leaves it. SciPy's would take longer to import than a short search has."""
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

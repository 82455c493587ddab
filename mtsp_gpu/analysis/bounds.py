"""Lower bounds that hold for every variant, with or without the triangle inequality.

``bounds_of`` puts them together, for any number of instances, from a ``Measured``. For one problem
that is measured here, and for a batch of small ones by an array program.
"""

import warnings
from typing import NamedTuple

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.paths import MOST_ROWS_FOR_PATHS, base_paths, needs_paths, spanning_tree
from mtsp_gpu.analysis.scoring import ONLY
from mtsp_gpu.analysis.sums import Tables
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import TOLERANCE
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.model.keywords import SERVICE, SPEED
from mtsp_gpu.problem import Problem, arrays_of
from mtsp_gpu.rules import rules_in
from mtsp_gpu.rules.base import Least
from mtsp_gpu.rules.stop_limits import MIN_STOPS
from mtsp_gpu.support.arrays import Array, Bool, Float, Floats, Int, Ints

_MOST_TYPES = 16
"""With up to this many types of salesman, the round trips are worked out for each type."""
FEE_ROUNDING = 1e-15
"""The relative error of a sum of fixed costs."""
_ROUNDING = 1e-6
"""By what share a true bound may seem to lie above an answer. HiGHS is the least precise source."""


class Measured(NamedTuple):
    """What the bounds are made from. The stop axis may hold other rows too, as padding."""

    rows: Int[Array, "instance stop"]
    is_stop: Bool[Array, "instance stop"]
    edges: Float[Array, "instance edge"]
    """The stops' minimum spanning tree, or lengths that are each no greater. Padding is inf."""
    legs: Float[Array, "instance stop"]
    """The ``k`` least add up to no more than the first and last legs of any ``k`` routes."""
    trip_distance: Float[Array, "instance stop"]
    """No route through the stop travels less."""
    trip_length: Float[Array, "instance stop"] | None = None
    """No route through the stop is shorter. None means that this follows from the distance, the
    highest speed and the service."""


class Bounds(NamedTuple):
    """Lower bounds for each instance. They hold for all routes that keep the rules."""

    objective: Floats
    longest: Floats
    farthest: Floats
    """The bound on the longest route that follows from the farthest stop alone."""
    routes: Ints
    fees: Floats
    refusals: dict[int, str]
    """For the instances whose limits these figures rule out, the reason."""


def seconds_needed(problem: Problem) -> float:
    """The time that it takes to find the bounds on a slow core."""
    by_paths = problem.measure.rounding == "nearest" and problem.size <= MOST_ROWS_FOR_PATHS
    return problem.size * 3e-5 + problem.size**2 * 4e-8 * (by_paths or problem.matrix is not None)


def lower_bound(geometry: Geometry) -> float:
    """A value that the objective of no feasible routes is below."""
    return float(lower_bounds(geometry).objective[0])


def lower_bounds(geometry: Geometry) -> Bounds:
    """The bounds of one problem, as those of a stack of one."""
    problem, stops = geometry.problem, geometry.problem.stops
    legs = np.zeros(len(stops))
    for rows in problem.fleet.start, problem.fleet.end:
        if NOWHERE not in rows:
            legs = legs + np.sort(geometry.nearest(stops, np.unique(rows), 1)[0][:, 0])
    found = stops, stops >= 0, _spanning_edges(geometry), legs, *_round_trips(geometry)
    return bounds_of(arrays_of([problem]), ONLY, Measured(*(own[None] for own in found)))


def bounds_of(arrays: ProblemArrays, index: Ints, measured: Measured) -> Bounds:
    rows, is_stop, rules = measured.rows, measured.is_stop, rules_in(arrays)
    staffed, service = arrays.staffed(index), arrays.at(SERVICE, index, rows) * is_stop
    speeds = -np.sort(-arrays.own(SPEED, index) * staffed, axis=1)
    travel, trips = np.where(is_stop, measured.trip_distance, 0), measured.trip_length
    trips = travel / speeds[:, :1] + service if trips is None else trips

    working = (staffed & (arrays.own(MIN_STOPS, index) > 0)).sum(axis=1)
    legs = np.where(is_stop, measured.legs, np.inf)
    distance = _by_forest(
        measured.edges, legs, arrays.stops[index], arrays.salesmen[index], working
    )
    # A route is as long as the trip to any of its stops, and so as the mean of those trips,
    # weighted by the share of the route that each takes up (Haimovich and Rinnooy Kan, 1985).
    for rule in rules:
        distance = np.maximum(distance, (travel * rule.shares(arrays, index, rows)).sum(axis=1))
    service = service.sum(axis=1)
    least = Least(rows, travel, trips, distance, distance / speeds[:, 0] + service)

    needed, refusals = np.ones(len(index)), _out_of_reach(arrays, index, least)
    for rule in rules:
        needed = np.maximum(needed, rule.routes_needed(arrays, index, least) / (1 + 2 * TOLERANCE))
        refusals = dict(rule.refusals(arrays, index, least)) | refusals
    routes = np.ceil(np.minimum(needed, arrays.stops[index] + 1)).astype(int)
    fees = sum((rule.least_fees(arrays, index, routes) for rule in rules), np.zeros(len(index)))
    longest = np.maximum(trips.max(axis=1), shared_times(speeds, distance, service).max(axis=1))
    objective = np.where(arrays.by_total[index], np.maximum(longest, least.length) + fees, longest)
    return Bounds(
        objective, longest, trips.max(axis=1), routes, fees * arrays.by_total[index], refusals
    )


def verified(bound: Array, objective: Array, fees: Array = 0) -> Array:
    """The bounds to report beside some objectives, which are infinite where rules are broken.

    A bound that its objective meets becomes that objective. One that lies above it is false.
    """
    false = bound > objective * (1 + _ROUNDING)
    if np.any(false):
        warnings.warn(
            "a lower bound was above routes that keep every rule, so it is dropped. The routes are "
            "sound, but this is a fault in mtsp-gpu: please report it",
            RuntimeWarning,
            stacklevel=2,
        )
    return np.where(false, 0.0, np.where(meets(objective, bound, fees), objective, bound))


def meets(objective: Array, bound: Array, fees: Array = 0) -> Array:
    """Whether the objective is as low as the bound, but for rounding.

    ``fees`` is the part of the objective that is not length. It is allowed far less rounding, since
    a billionth of a huge fixed cost can be more than all the lengths.
    """
    return objective <= bound * (1 + TOLERANCE) - fees * (TOLERANCE - FEE_ROUNDING)


def shared_times(
    speeds: Float[Array, "instance salesman"], distance: Floats, service: Floats
) -> Array:
    """For each speed ``w``, a bound on the longest time ``T`` if distance and service are shared.

    In that time a salesman adds at most ``max(speed, w) * T`` to ``distance + w * service``. The
    speeds are in falling order, and 0 where there is no salesman.
    """
    slower = np.count_nonzero(speeds, axis=1, keepdims=True) - 1 - np.arange(speeds.shape[1])
    return (distance[:, None] + speeds * service[:, None]) / (
        speeds.cumsum(axis=1) + slower * speeds
    )


def rough_bound(problem: Problem, gaps: Floats) -> float:
    """A quick bound for very large problems. ``gaps`` is each stop's mean distance to its two
    nearest. Every stop but the first and last of a route adds at least that to the total."""
    total = np.sort(gaps)[: -2 * problem.salesmen].sum() / problem.fleet.speed.max()
    total += problem.service_times.sum()
    return float(total / problem.salesmen if not problem.by_total else total)


def _out_of_reach(arrays: ProblemArrays, index: Ints, least: Least) -> dict[int, str]:
    """The instances with a stop that each salesman's own limits rule out."""
    limits = " and ".join(rule.title for rule in rules_in(arrays) if rule.limits_length)
    found = {}
    for place in np.flatnonzero(np.isinf(least.trip_length).any(axis=1)).tolist():
        instance, row = int(index[place]), least.rows[place, least.trip_length[place].argmax()]
        stop = arrays.problem(instance).name(int(row))
        found[instance] = f"no salesman who may serve stop {stop} can do so within {limits}"
    return found


def _round_trips(geometry: Geometry) -> tuple[Floats, Floats]:
    """For each stop, a distance and a length that no route through it is below. The length is
    infinite if each salesman's own limits rule the stop out."""
    problem, speed, stops = geometry.problem, geometry.problem.fleet.speed, geometry.problem.stops
    anyone, service = np.add(*base_paths(geometry)), problem.service_times[stops]
    if not problem.mixed and not isinstance(problem.end, tuple):
        return anyone, anyone / speed[0] + service
    types, trips = np.unique(problem.types), np.full(len(stops), np.inf)
    apart = len(types) <= _MOST_TYPES and (problem.size <= 200 or not needs_paths(problem))
    # A limit that all share is left to its own rule, which gives a clearer refusal.
    rules = [rule for rule in problem.rules if any(own.differs(problem) for own in rule.keywords)]
    tables = Tables(problem)
    for salesman in types.tolist():
        travel = np.add(*base_paths(geometry, [salesman])) if apart else anyone
        alone = tables.lone_stops(salesman, travel)
        excess = sum(rule.excess(alone) for rule in rules)
        trips = np.where(excess > 0, trips, np.minimum(trips, alone.length))
    return anyone, trips


def _by_forest(
    edges: Float[Array, "instance edge"],
    legs: Float[Array, "instance stop"],
    stops: Ints,
    salesmen: Ints,
    working: Ints,
) -> Floats:
    """A bound on the total distance.

    Without their depots, ``k`` routes are ``k`` paths. So they are at least as long as the lightest
    forest of ``k`` trees and ``k`` pairs of legs. ``k`` is at least ``working``, the number of
    salesmen who may not be idle.
    """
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

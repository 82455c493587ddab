"""Lower bounds that hold for every variant, with or without the triangle inequality.

``bounds_of`` puts them together, for any number of instances, from a ``Measured``. For one problem
that is measured here, and for a batch of small ones by an array program.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.paths import MOST_ROWS_FOR_PATHS, base_paths, needs_paths, spanning_tree
from mtsp_gpu.analysis.reach import Reach, Ways, has_short_cuts
from mtsp_gpu.analysis.scoring import ONLY
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import TOLERANCE
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.model.keywords import RELOAD, SERVICE, SPEED
from mtsp_gpu.problem import Problem, arrays_of
from mtsp_gpu.rules import rules_in
from mtsp_gpu.rules.base import Least
from mtsp_gpu.rules.possible import with_advice
from mtsp_gpu.rules.prize import PRIZE, to_serve
from mtsp_gpu.rules.reload import trips_are_like_routes
from mtsp_gpu.rules.stop_limits import MIN_STOPS
from mtsp_gpu.rules.windows.spans import WINDOW
from mtsp_gpu.rules.windows.times import TIME_ROUNDING
from mtsp_gpu.support.arrays import Array, Bool, Float, Floats, Int, Ints
from mtsp_gpu.support.pace import array_slowness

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
    ways: Callable[[], Iterable[Ways]] | None = None
    """Those of each type of salesman. None means that only ``trip_distance`` is known."""


class Bounds(NamedTuple):
    """Lower bounds for each instance. They hold for all routes that keep the rules, except that
    ``objective``, ``farthest`` and ``fees`` hold only for those that serve the ``wanted`` stops."""

    objective: Floats
    longest: Floats
    farthest: Floats
    """The bound on the longest route that follows from the farthest stop alone."""
    routes: Ints
    fees: Floats
    refusals: dict[int, str]
    """For the instances whose limits these figures rule out, the reason."""
    forgone: Floats
    """The prizes of the stops that nobody can serve."""
    wanted: Bool[Array, "instance stop"]
    """The stops that all routes serve which forgo no more than that."""


def seconds_needed(problem: Problem) -> float:
    """The time that it takes to find the bounds on this machine."""
    by_paths = problem.measure.rounding == "nearest" and problem.size <= MOST_ROWS_FOR_PATHS
    pairs = problem.size**2 * (by_paths or problem.matrix is not None)
    return (problem.size * 3e-5 + pairs * 4e-8) * array_slowness()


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
    anyone = np.add(*base_paths(geometry))
    found = stops, stops >= 0, _spanning_edges(geometry), legs, anyone
    measured = Measured._make([*(own[None] for own in found), partial(_ways, geometry)])
    return bounds_of(arrays_of([problem]), ONLY, measured)


def bounds_of(arrays: ProblemArrays, index: Ints, measured: Measured) -> Bounds:
    rows, is_stop, rules = measured.rows, measured.is_stop, rules_in(arrays)
    ways = measured.ways or partial(_ways_by_trips, arrays, index, measured.trip_distance)
    reach = Reach(arrays, index, rows, is_stop, ways)
    required, wanted, forgone = is_stop, is_stop, np.zeros(len(index))
    if PRIZE in arrays.tables:
        unable = np.zeros((len(index), arrays.rows.max()), bool)
        unable[np.nonzero(~reach.able)[0], rows[~reach.able]] = True
        *by_row, forgone = to_serve(arrays, index, unable)
        required, wanted = (np.take_along_axis(own, rows, 1) & is_stop for own in by_row)

    least, routes, longest = _for_serving(arrays, index, measured, reach, required)
    refusals = dict[int, str]()
    for rule in rules:
        refusals = dict(rule.refusals(arrays, index, least)) | refusals
    for place in np.flatnonzero((required & ~reach.able).any(axis=1)).tolist():
        farthest = np.where(required[place] & ~reach.able[place], reach.length[place], -1).argmax()
        refusals[int(index[place])] = reach.why_not(place, int(farthest))
    refusals = {own: with_advice(arrays.problem(own), why) for own, why in refusals.items()}

    busy, objective = routes, longest
    if wanted is not required:
        least, busy, objective = _for_serving(arrays, index, measured, reach, wanted)
    fees = sum((rule.least_fees(arrays, index, busy) for rule in rules), np.zeros(len(index)))
    fees *= arrays.by_total[index]
    last = np.where(wanted, reach.finish, 0).max(axis=1)
    last = np.maximum(last, objective + least_start(arrays, index) * wanted.any(axis=1))
    objective = np.select(
        [arrays.by_total[index], arrays.by_finish[index]],
        [np.maximum(objective, least.length) + fees, last],
        objective,
    )
    round_trip = np.where(wanted, reach.length, 0).max(axis=1)
    return Bounds(objective, longest, round_trip, routes, fees, refusals, forgone, wanted)


def least_start(arrays: ProblemArrays, index: Ints) -> Floats:
    """The earliest that any of each instance's salesmen sets out."""
    starts = (rule.least_start(arrays, index) for rule in rules_in(arrays))
    return reduce(np.maximum, starts, np.zeros(len(index)))


def _for_serving(
    arrays: ProblemArrays,
    index: Ints,
    measured: Measured,
    reach: Reach,
    served: Bool[Array, "instance stop"],
) -> tuple[Least, Ints, Floats]:
    """For routes that serve at least these stops: their totals, their number, and the longest."""
    rows, rules, staffed = measured.rows, rules_in(arrays), arrays.staffed(index)
    service = (arrays.at(SERVICE, index, rows) * served).sum(axis=1)
    speeds = -np.sort(-arrays.own(SPEED, index) * staffed, axis=1)
    # A route is as long as the trip to any of its stops, and so as the mean of those trips,
    # weighted by the share of the route that each takes up (Haimovich and Rinnooy Kan, 1985).
    travel, distance = np.where(served, measured.trip_distance, 0), np.zeros(len(index))
    for rule in rules:
        distance = np.maximum(distance, (travel * rule.shares(arrays, index, rows)).sum(axis=1))

    stops, paths = arrays.stops[index], arrays.salesmen[index]
    spanned = served.sum(axis=1) == stops
    if RELOAD in arrays.tables and has_short_cuts(arrays):
        # The way by the depot may be shorter than the direct one, so each trip counts as a path.
        paths, spanned = stops, spanned & trips_are_like_routes(arrays, index)
    legs = np.where(measured.is_stop, measured.legs, np.inf)
    working = (staffed & (arrays.own(MIN_STOPS, index) > 0)).sum(axis=1)
    routes = served.any(axis=1).astype(int)
    for _ in range(2):  # The limits force a number of routes, and more routes are longer.
        forest = _by_forest(measured.edges, legs, stops, paths, np.maximum(working, routes))
        distance = np.maximum(distance, np.where(spanned, forest, 0))
        least = Least(rows, served, distance, distance / speeds[:, 0] + service)
        for rule in rules:
            needed = rule.routes_needed(arrays, index, least) / (1 + 2 * TOLERANCE)
            routes = np.maximum(routes, np.ceil(np.minimum(needed, stops + 1)).astype(int))
        if (routes <= np.maximum(working, 1)).all():
            break
    farthest = np.where(served, reach.length, 0).max(axis=1)
    return least, routes, np.maximum(farthest, shared_times(speeds, distance, service).max(axis=1))


def verified(bound: Array, objective: Array, fees: Array = 0, total: Array = np.inf) -> Array:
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
    return np.where(false, 0.0, np.where(meets(objective, bound, fees, total), objective, bound))


def meets(objective: Array, bound: Array, fees: Array = 0, total: Array = np.inf) -> Array:
    """Whether the objective is as low as the bound, but for rounding.

    ``fees`` is the part of the objective that is not length. It is allowed far less rounding, since
    a billionth of a huge fixed cost can be more than all the lengths. So is the part of a makespan
    that lies beyond the ``total`` of the lengths, since time 0 may be long before the work.
    """
    allowed = TOLERANCE * np.minimum(bound - fees, total) + FEE_ROUNDING * fees
    return objective <= bound + allowed + TIME_ROUNDING * np.where(bound - fees > total, bound, 0)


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
    if problem.prize is not None or (problem.reloads and needs_paths(problem)):
        return 0.0
    total = np.sort(gaps)[: -2 * problem.salesmen].sum() / problem.fleet.speed.max()
    total += problem.service_times.sum()
    return float(total / problem.salesmen if not problem.by_total else total)


def _ways(geometry: Geometry) -> Iterator[Ways]:
    problem = geometry.problem
    differ = problem.mixed or problem.timed or isinstance(problem.end, tuple)
    types = np.unique(problem.types).tolist() if differ else [0]
    apart = differ and len(types) <= _MOST_TYPES
    apart = apart and (problem.size <= 200 or not needs_paths(problem))
    out, home = base_paths(geometry)
    for salesman in types:
        if apart:
            out, home = base_paths(geometry, [salesman])
        yield Ways(salesman, out[None], home[None], (out + home)[None])


def _ways_by_trips(arrays: ProblemArrays, index: Ints, trips: Array) -> Iterator[Ways]:
    """All of an open trip is the way out, and half of a closed one if no link is directed."""
    start, end = arrays.start[index], arrays.end[index]
    halved = (start == end).all(axis=1, keepdims=True) & (arrays.measure is not None)
    home = np.where(halved, trips / 2, 0)
    out = np.where((end == NOWHERE).all(axis=1, keepdims=True), trips, home)
    tables = [table for own, table in arrays.tables.items() if "salesman" in own.axes]
    tables += [start] * (WINDOW in arrays.tables)
    for salesman in range(max((own.shape[1] for own in tables), default=1)):
        yield Ways(salesman, out, home, trips)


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

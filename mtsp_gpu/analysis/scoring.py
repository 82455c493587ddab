"""The one scorer. It measures routes in float64 and holds them to the rules.

It reads the problems themselves, by their own rows, and nothing that was derived for a search. One
problem is scored as a stack of one.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.keywords import SERVICE, SPEED, Keyword
from mtsp_gpu.problem import Problem, arrays_of
from mtsp_gpu.rules import rules_in
from mtsp_gpu.rules.base import Order, RouteSums
from mtsp_gpu.support.arrays import Array, Bool, Float, Floats, Int, Ints, Routes

ONLY = np.zeros(1, int)
"""The index of a stack's only instance."""
_TIE = 1e-13


class Visits(NamedTuple):
    """Each instance's routes, one after another."""

    order: Int[Array, "instance place"]
    """Rows, padded with -1 to the most stops that any instance of the stack has."""
    sizes: Int[Array, "instance route"]

    @classmethod
    def of(cls, arrays: ProblemArrays, routes: Sequence[Sequence[int] | Ints]) -> Visits:
        """The routes of one of the instances."""
        order = np.full((1, arrays.stops.max()), -1, np.int32)
        sizes = np.zeros((1, arrays.salesmen.max()), int)
        sizes[0, : len(routes)] = list(map(len, routes))
        order[0, : sizes.sum()] = np.concatenate([np.asarray(route, int) for route in routes])
        return cls(order, sizes)

    def routes(self, instance: int, salesmen: int) -> Routes:
        rows, routes, start = self.order[instance].tolist(), [], 0
        for size in self.sizes[instance, :salesmen].tolist():
            routes.append(rows[start : start + size])
            start += size
        return routes


class Scores(NamedTuple):
    """One set of routes for each instance, and its figures."""

    visits: Visits
    lengths: Float[Array, "instance route"]
    excess: Floats
    """How badly the rules are broken; 0 if they are kept."""
    objective: Floats
    total: Floats
    fees: Floats
    """The part of the objective that is not length."""

    def beats(self, other: Scores) -> Bool[Array, "instance"]:
        """Which are better: by breaking the rules less, then by the objective, then by the
        total."""
        lower = self.objective < other.objective * (1 - _TIE)
        tied = self.objective <= other.objective * (1 + _TIE)
        shorter = self.total < other.total * (1 - _TIE)
        same = self.excess == other.excess
        return np.where(same, lower | (tied & shorter), self.excess < other.excess)


class Assessment(NamedTuple):
    """One problem's routes and their figures, as plain Python."""

    routes: Routes
    lengths: list[float]
    objective: float
    fees: float
    faults: list[str]
    """Each broken rule, in words."""


def score(arrays: ProblemArrays, index: Ints, visits: Visits) -> Scores:
    """Score routes for some of the instances."""
    sums, staffed = _sums(arrays, index, visits), arrays.staffed(index)
    excess, fees = np.zeros((2, len(index)))
    for rule in rules_in(arrays):
        excess += rule.combined(rule.excess(sums) * staffed)
        fees += (rule.fee(sums) * staffed).sum(axis=1) * arrays.by_total[index]
    total = sums.length.sum(axis=1)
    objective = np.where(arrays.by_total[index], total + fees, sums.length.max(axis=1))
    return Scores(visits, sums.length, excess, objective, total, fees)


def _sums(arrays: ProblemArrays, index: Ints, visits: Visits) -> RouteSums:
    """What each route adds up to, in the shape (instance, route)."""
    shape, sizes = visits.sizes.shape, visits.sizes.ravel()
    rows, route = visits.order[visits.order >= 0], np.repeat(np.arange(sizes.size), sizes)
    instance, busy = index[route // shape[1]], np.flatnonzero(sizes)
    last = np.cumsum(sizes)[busy] - 1
    first = last - sizes[busy] + 1
    tours = np.repeat(arrays.tours[index], shape[1])

    # A route with no start begins at its first stop, and one with no end finishes at a stop.
    start, end = (own.ravel()[busy] for own in arrays.bases(index, shape[1]))
    before = np.roll(rows, 1)
    before[first] = np.where(start < 0, rows[first], start)
    end = np.where(end < 0, rows[np.where(tours[busy], first, last)], end)
    base = instance * arrays.places.shape[1]
    steps = arrays.distance(base + before, base + rows)
    closing = arrays.distance(base[last] + rows[last], base[last] + end)

    def by_route(at_stops: Array, at_end: Array = 0) -> Floats:
        sums = np.zeros(sizes.size)
        sums[busy] = np.add.reduceat(at_stops, first, dtype=float) + at_end
        return sums.reshape(shape)

    def at(keyword: Keyword) -> Array:
        if "salesman" in keyword.axes:
            return arrays.tables[keyword][instance, route % shape[1], rows]
        return arrays.tables[keyword][instance, rows]

    speed = arrays.own(SPEED, index).ravel()
    service = at(SERVICE) if SERVICE in arrays.tables else 0
    return RouteSums(
        visits.sizes,
        by_route(steps / speed[route] + service, closing / speed[busy]),
        cache(lambda: by_route(steps, closing)),
        cache(lambda keyword: arrays.own(keyword, index)),
        cache(lambda keyword: by_route(at(keyword))),
        order=Order(rows, at, tours),
    )


def assess(problem: Problem, routes: Iterable[Iterable[int]]) -> Assessment:
    """Score one problem's routes. Raises ``InputError`` unless they visit every stop once."""
    arrays = arrays_of([problem])
    visits = Visits.of(arrays, checked_routes(problem, routes))
    return assessment(problem, score(arrays, ONLY, visits), 0)


def assessment(problem: Problem, scores: Scores, instance: int) -> Assessment:
    """One instance's scores, with its faults put into words."""
    routes = scores.visits.routes(instance, problem.salesmen)
    return Assessment(
        routes,
        scores.lengths[instance, : problem.salesmen].tolist(),
        float(scores.objective[instance]),
        float(scores.fees[instance]),
        faults_of(problem, routes) if scores.excess[instance] else [],
    )


def faults_of(problem: Problem, routes: Routes) -> list[str]:
    arrays = arrays_of([problem])
    sums, faults = _sums(arrays, ONLY, Visits.of(arrays, routes)), list[str]()

    def of_one(salesman: int) -> RouteSums:
        return RouteSums(
            sums.size[0, salesman],
            sums.length[0, salesman],
            lambda: sums.distance()[0, salesman],
            lambda keyword: sums.own(keyword)[0, salesman],
            lambda keyword: sums.total(keyword)[0, salesman],
        )

    for rule in problem.rules:
        for salesman in np.flatnonzero(rule.excess(sums)).tolist():
            faults += rule.faults(problem, salesman, routes[salesman], of_one(salesman))
    return list(dict.fromkeys(faults))


def as_lists(routes: Any) -> Routes:
    try:
        lists = [route.tolist() if hasattr(route, "tolist") else list(route) for route in routes]
        return [
            route
            if set(map(type, route)) <= {int}
            else [checks.integer("a route's stop", row) for row in route]
            for route in lists
        ]
    except TypeError:
        raise InputError("routes must be a list of rows for each salesman") from None


def checked_routes(problem: Problem, routes: Any) -> Routes:
    """The routes as lists. Raises ``InputError`` unless they visit every stop once."""
    lists = as_lists(routes)
    order = np.array(list(chain.from_iterable(lists)))
    if len(lists) != problem.salesmen or not np.array_equal(np.sort(order), problem.stops):
        pending = unvisited(problem, lists)
        raise InputError(f"row {min(pending)} is not visited ({len(pending)} missing in all)")
    return lists


def unvisited(problem: Problem, routes: Routes) -> set[int]:
    """The stops that no route has. Raises ``InputError`` for any other fault in the lists."""
    if len(routes) != problem.salesmen:
        raise InputError(f"there are {len(routes)} routes for {problem.salesmen} salesmen")
    pending = set(problem.stops.tolist())
    for salesman, route in enumerate(routes):
        for row in route:
            if row in pending:
                pending.remove(row)
                continue
            if row in problem.bases:
                what = "a depot; leave depots" if row in problem.depots else "an end; leave ends"
                raise InputError(f"route {salesman} lists row {row}, {what} out")
            if 0 <= row < problem.size:
                raise InputError(f"row {row} is visited twice, the second time on route {salesman}")
            raise InputError(f"route {salesman} has row {row}; rows are 0 to {problem.size - 1}")
    return pending

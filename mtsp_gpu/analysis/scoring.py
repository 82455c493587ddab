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
from mtsp_gpu.model.keywords import RELOAD, SERVICE, SPEED, Keyword
from mtsp_gpu.model.steps import Steps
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
    """Rows, padded with -1 to the stack's ``most_visits``. A reload is its depot's row."""
    sizes: Int[Array, "instance route"]

    @classmethod
    def of(cls, arrays: ProblemArrays, routes: Sequence[Sequence[int] | Ints]) -> Visits:
        """The routes of one of the instances."""
        order = np.full((1, arrays.most_visits), -1, np.int32)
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
    finish: Floats
    """When the last route is over."""
    forgone: Floats
    """The prizes of the stops that are left out."""

    def beats(self, other: Scores) -> Bool[Array, "instance"]:
        """Which are better: by breaking the rules less, then by forgoing less, then by the
        objective, then by the total."""
        lower = self.objective < other.objective * (1 - _TIE)
        tied = self.objective <= other.objective * (1 + _TIE)
        shorter = self.total < other.total * (1 - _TIE)
        richer = self.forgone < other.forgone * (1 - _TIE)
        better = richer | (
            (self.forgone <= other.forgone * (1 + _TIE)) & (lower | (tied & shorter))
        )
        return np.where(self.excess == other.excess, better, self.excess < other.excess)


class Assessment(NamedTuple):
    """One problem's routes and their figures, as plain Python."""

    routes: Routes
    lengths: list[float]
    objective: float
    fees: float
    faults: list[str]
    """Each broken rule, in words."""
    finish: float
    forgone: float


def score(arrays: ProblemArrays, index: Ints, visits: Visits) -> Scores:
    """Score routes for some of the instances."""
    sums, staffed = _sums(arrays, index, visits), arrays.staffed(index)
    excess, fees, forgone = np.zeros((3, len(index)))
    finish = sums.length
    for rule in rules_in(arrays):
        excess += rule.combined(rule.excess(sums) * staffed)
        fees += (rule.fee(sums) * staffed).sum(axis=1) * arrays.by_total[index]
        finish = np.maximum(finish, rule.finish(sums))
        forgone += rule.forgone(arrays, index, visits.order)
    total, last = sums.length.sum(axis=1), finish.max(axis=1)
    longest = np.where(arrays.by_finish[index], last, sums.length.max(axis=1))
    objective = np.where(arrays.by_total[index], total + fees, longest)
    return Scores(visits, sums.length, excess, objective, total, fees, last, forgone)


def route_excess(problem: Problem, routes: Routes) -> Floats:
    """How badly each of one problem's routes breaks the rules."""
    arrays = arrays_of([problem])
    sums = _sums(arrays, ONLY, Visits.of(arrays, routes))
    return sum((rule.excess(sums) for rule in problem.rules), np.zeros(sums.size.shape))[0]


def steps_of(problem: Problem, routes: Routes) -> Steps:
    """Every place that one problem's routes pass."""
    arrays = arrays_of([problem])
    order = _sums(arrays, ONLY, Visits.of(arrays, routes)).order
    assert order
    return order.steps()


def _sums(arrays: ProblemArrays, index: Ints, visits: Visits) -> RouteSums:
    """What each route adds up to, in the shape (instance, route)."""
    shape, sizes = visits.sizes.shape, visits.sizes.ravel()
    rows, route = visits.order[visits.order >= 0], np.repeat(np.arange(sizes.size), sizes)
    instance, busy = index[route // shape[1]], np.flatnonzero(sizes)
    last = np.cumsum(sizes)[busy] - 1
    first = last - sizes[busy] + 1
    tours, rings = (np.repeat(own[index], shape[1]) for own in (arrays.tours, arrays.rings))

    # A route with no start begins at its first stop, and one with no end finishes at a stop.
    start, end = (own.ravel()[busy] for own in arrays.bases(index, shape[1]))
    before = np.roll(rows, 1)
    before[first] = np.where(start < 0, rows[first], start)
    goal = np.where(end < 0, rows[np.where(tours[busy], first, last)], end)
    base = instance * arrays.places.shape[1]
    legs = arrays.distance(base + before, base + rows)
    closing = arrays.distance(base[last] + rows[last], base[last] + goal)

    def by_route(at_stops: Array, at_end: Array = 0) -> Floats:
        sums = np.zeros(sizes.size)
        sums[busy] = np.add.reduceat(at_stops, first, dtype=float) + at_end
        return sums.reshape(shape)

    def at(keyword: Keyword) -> Array:
        if "salesman" in keyword.axes:
            return arrays.tables[keyword][instance, route % shape[1], rows]
        return arrays.tables[keyword][instance, rows]

    speed = arrays.own(SPEED, index).ravel()
    dwell, stops = at(SERVICE) if SERVICE in arrays.tables else 0.0, sizes
    is_stop: Array = True
    if RELOAD in arrays.tables:
        is_stop = rows != np.repeat(start, sizes[busy])
        dwell = np.where(is_stop, dwell, arrays.own(RELOAD, index).ravel()[route])
        stops = np.bincount(route[is_stop], minlength=sizes.size)

    def steps() -> Steps:
        place = np.arange(len(rows)) + 2 * np.repeat(np.arange(len(busy)), sizes[busy]) + 1

        def laid_out(at_start: Array, at_visits: Array, at_end: Array) -> Array:
            found = np.zeros(len(rows) + 2 * len(busy), np.result_type(at_visits))
            found[place[first] - 1], found[place], found[place[last] + 1] = (
                at_start,
                at_visits,
                at_end,
            )
            return found

        own, distances = laid_out(busy, route, busy), laid_out(0, legs, closing)
        return Steps(
            arrays,
            shape,
            index[own // shape[1]],
            own,
            laid_out(start, rows, end),
            laid_out(True, False, False),
            laid_out(False, False, True),
            laid_out(False, is_stop, False),
            distances,
            distances / speed[own],
            laid_out(0, dwell, 0),
        )

    served = is_stop if RELOAD in arrays.tables else slice(None)
    return RouteSums(
        stops.reshape(shape),
        by_route(legs / speed[route] + dwell, closing / speed[busy]),
        cache(lambda: by_route(legs, closing)),
        cache(lambda keyword: arrays.own(keyword, index)),
        cache(lambda keyword: by_route(at(keyword) * is_stop)),
        order=Order(rows[served], lambda keyword: at(keyword)[served], rings, stops, cache(steps)),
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
        float(scores.finish[instance]),
        float(scores.forgone[instance]),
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
            order=sums.order,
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
    """The routes as lists. Raises ``InputError`` unless they visit every stop once, apart from
    those with a prize, which they may leave out."""
    lists = as_lists(routes)
    order = np.array(list(chain.from_iterable(lists)))
    if len(lists) != problem.salesmen or not np.array_equal(np.sort(order), problem.stops):
        pending = unvisited(problem, lists)
        if problem.prize is not None:
            pending = {row for row in pending if problem.prize[row] == np.inf}
        if pending:
            raise InputError(f"row {min(pending)} is not visited ({len(pending)} missing in all)")
    return lists


def unvisited(problem: Problem, routes: Routes) -> set[int]:
    """The stops that no route has. Raises ``InputError`` for any other fault in the lists."""
    if len(routes) != problem.salesmen:
        raise InputError(f"there are {len(routes)} routes for {problem.salesmen} salesmen")
    pending = set(problem.stops.tolist())
    for salesman, route in enumerate(routes):
        for place, row in enumerate(route):
            if row in pending:
                pending.remove(row)
                continue
            if problem.reloads and row == problem.depots[salesman]:
                if RELOAD.table(problem)[salesman] == np.inf:
                    raise InputError(f"route {salesman} has a reload, and its salesman has none")
                if 0 < place < len(route) - 1 and route[place - 1] != row:
                    continue
                raise InputError(
                    f"route {salesman} lists row {row}, a depot, where it is no reload: "
                    "a reload comes between two stops"
                )
            if problem.reloads and row in problem.depots:
                raise InputError(
                    f"route {salesman} lists row {row}, a depot that is not its salesman's; "
                    f"he can only reload at row {problem.depots[salesman]}"
                )
            if row in problem.bases:
                what = "a depot; leave depots" if row in problem.depots else "an end; leave ends"
                raise InputError(f"route {salesman} lists row {row}, {what} out")
            if 0 <= row < problem.size:
                raise InputError(f"row {row} is visited twice, the second time on route {salesman}")
            raise InputError(f"route {salesman} has row {row}; rows are 0 to {problem.size - 1}")
    return pending

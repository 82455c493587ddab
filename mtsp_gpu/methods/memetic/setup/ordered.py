"""First routes and neighbours for problems with rules of order.

The routes begin as those of the same problem without such rules. They are then made to keep the
hard rules, which the search relies on, and brought near the others.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.scoring import route_excess
from mtsp_gpu.methods.memetic.setup.growth import grown
from mtsp_gpu.methods.memetic.setup.starts import Starts
from mtsp_gpu.methods.memetic.setup.timing import dispatched, likely_times, planned_times
from mtsp_gpu.model.description import connected
from mtsp_gpu.model.keywords import RELOAD
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import barred
from mtsp_gpu.support.arrays import Floats, Ints, Routes

_ORDER = {"window": None, "hours": None, "pairs": None, "reload": None, "prize": None}
_LIMITS = {"max_stops": None, "capacity": None, "max_length": None, "max_distance": None}
_LEVELLING = 4.0
"""How strongly the start that is grown favours level routes."""
_KEPT = 0.7
"""The share of its optional stops that a route keeps, each time that it breaks a rule."""


class OrderedStarts:
    """An endless supply of routes, like ``Starts``."""

    def __init__(
        self,
        problem: Problem,
        geometry: Geometry,
        rng: np.random.Generator,
        tours: int,
        *,
        growing: bool = False,
    ) -> None:
        self._problem, self._passable, self._rng = problem, geometry.problem, rng
        changes: dict[str, Any] = _ORDER | (_LIMITS if problem.prize is not None else {})
        if problem.pairs is not None or problem.reloads:
            changes["capacity"] = None
        if problem.allowed is not None:
            changes["allowed"] = problem.allowed | ~problem.allowed.any(axis=0)
        self._geometry, relaxed = geometry, copy(geometry)
        relaxed.problem = geometry.problem.unchecked(**changes)
        self._starts = Starts(relaxed, rng, tours, growing=growing)

    def __iter__(self) -> Iterator[Routes]:
        if self._problem.window is not None and self._starts.growing:
            yield self._grown_in_time()
        for routes in self._starts:
            if self._problem.window is not None:
                yield self._from(routes, dispatch=True)
            yield self._from(routes, dispatch=False)

    def hasty(self) -> Routes:
        return self._from(list(map(np.array, self._starts.hasty())), dispatch=False)

    def _grown_in_time(self) -> Routes:
        """Routes that are short and level, and that seldom go back in time. With wide windows and
        long routes, the other starts are too tangled for the search to make them punctual."""
        likely = likely_times(self._geometry)
        salesman, time = np.zeros(len(likely), int), np.zeros(len(likely))
        progress = likely * self._problem.fleet.speed.mean()
        for number, route in enumerate(
            grown(self._starts.problem, _LEVELLING, self._rng, progress)
        ):
            salesman[route], time[route] = number, np.linspace(0, 1, len(route))
        return self._assembled(salesman, time)

    def _from(self, routes: list[Ints], *, dispatch: bool) -> Routes:
        """With ``dispatch``, the windows decide who serves each stop, and not only when."""
        problem = self._passable
        salesman, time = planned_times(problem, [route.astype(int) for route in routes])
        if dispatch:
            salesman, time = dispatched(problem, time)
        return self._assembled(salesman, time)

    def _assembled(self, salesman: Ints, time: Floats) -> Routes:
        """Routes that keep the hard rules, from who should serve each row and when."""
        problem = self._passable
        found = _in_valid_order(problem, _with_mates(problem, salesman), time)
        if problem.prize is None:
            return _with_reloads(problem, found)
        return _within_limits(self._problem, found, self._rng)


def _with_mates(problem: Problem, salesman: Ints) -> Ints:
    """Each row's salesman, where stops that pairs or groups tie together share one who is allowed
    to serve them all."""
    ties = [
        *(problem.pairs or ()),
        *enumerate(problem.group_ids.tolist() if problem.groups else ()),
    ]
    leader, stops = connected(problem.size, ties), problem.stops
    salesman = salesman[leader]
    if (forbidden := barred(problem)) is not None:
        # A stop that must be served counts for more than all those that need not.
        weight, faults = np.ones(problem.size), np.zeros(forbidden.shape[::-1])
        weight[problem.required] = problem.size
        np.add.at(faults, leader[stops], (forbidden * weight).T[stops])
        faults[np.arange(problem.size), salesman] -= 0.5
        salesman = faults.argmin(axis=1)[leader]
    return salesman


def _in_valid_order(problem: Problem, salesman: Ints, time: Floats) -> list[Ints]:
    """The routes in order of time, as far as pairs and groups allow."""
    order = problem.stops[np.argsort(time[problem.stops], kind="stable")]
    if problem.pairs:
        order = np.array(_sorted(order.tolist(), list(problem.pairs)))
    if problem.groups is not None:
        group = problem.group_ids.tolist()
        between = [(group[a], group[b]) for a, b in problem.pairs or () if group[a] != group[b]]
        groups, rank = (
            list(dict.fromkeys(problem.group_ids[order].tolist())),
            np.zeros(problem.size),
        )
        rank[_sorted(groups, between)] = np.arange(len(groups))
        order = order[np.argsort(rank[problem.group_ids[order]], kind="stable")]
    order = order[np.argsort(salesman[order], kind="stable")]
    return np.split(order, np.cumsum(np.bincount(salesman[order], minlength=problem.salesmen))[:-1])


def _sorted(items: list[int], pairs: list[tuple[int, int]]) -> list[int]:
    """The items, each put off until the firsts of its pairs have come. Any that wait for each other
    come last."""
    rank, waits = {item: place for place, item in enumerate(items)}, dict.fromkeys(items, 0)
    seconds: dict[int, list[int]] = {}
    for first, second in pairs:
        seconds.setdefault(first, []).append(second)
        waits[second] += 1
    ready, found = [rank[item] for item in items if not waits[item]], list[int]()
    while ready:
        found.append(items[heapq.heappop(ready)])
        for second in seconds.get(found[-1], ()):
            waits[second] -= 1
            if not waits[second]:
                heapq.heappush(ready, rank[second])
    return found + [item for item in items if waits[item]]


def _with_reloads(problem: Problem, routes: list[Ints]) -> Routes:
    """The routes with a reload wherever the next stop's demand would not fit."""
    found = [route.tolist() for route in routes]
    if not problem.reloads:
        return found
    demand = problem.demands.copy()
    demand[np.ravel(problem.pairs or ()).astype(int)] = 0
    for salesman in np.flatnonzero(RELOAD.table(problem) < np.inf).tolist():
        load, room, found[salesman] = 0.0, problem.fleet.capacity[salesman], []
        for stop, amount in zip(
            routes[salesman].tolist(), demand[routes[salesman]].tolist(), strict=True
        ):
            if load and load + amount > room:
                found[salesman].append(problem.depots[salesman])
                load = 0.0
            found[salesman].append(stop)
            load += amount
    return found


def _within_limits(problem: Problem, routes: list[Ints], rng: np.random.Generator) -> Routes:
    """Leave out ever more of the optional bundles of each route that breaks a rule: the poorest,
    and those that it reaches last."""
    assert problem.prize is not None
    bundle, own = problem.bundle_ids, np.zeros(problem.size)
    for route in routes:
        own[route] = problem.prize[route] * np.linspace(1, 0.5, len(route))
    value = np.bincount(bundle, own * rng.uniform(0.8, 1, len(own)), len(own))[bundle]
    while True:
        found, shortened = _with_reloads(problem, routes), False
        for salesman in np.flatnonzero(route_excess(problem, found)).tolist():
            route = routes[salesman]
            optional = np.unique(bundle[route[value[route] < np.inf]])
            dropped = optional[np.argsort(-value[optional])[int(_KEPT * len(optional)) :]]
            left = route[~np.isin(bundle[route], dropped)]
            if len(left) < len(route):
                routes[salesman], shortened = left, True
        if not shortened:
            return found

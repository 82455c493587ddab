"""Add stops to routes whose order matters, because of windows, pairs or reloads.

The places with the shortest detours are tried first, and the scorer judges each changed route. So
nothing here needs to know what the rules are.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from graphlib import TopologicalSorter
from itertools import groupby

import numpy as np

from mtsp_gpu.analysis.detours import InsertionPlaces, added_cost, beside_nearest
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.scoring import Scores, Visits, score
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.keywords import RELOAD
from mtsp_gpu.problem import Problem, arrays_of
from mtsp_gpu.support.arrays import Array, Float, Ints, Routes

_FIRST_TRIED = 8
"""This many places are tried first, and then four times as many each time that none fits."""
_MOST_WORK, _EACH_TRY = 3_000_000, 5000
"""Work is counted in array entries, and each call of the scorer as so many more. Beyond this much,
which is about a second, each bundle simply goes beside its nearest stop."""


def tidied(problem: Problem, salesman: int, route: list[int]) -> list[int]:
    """The route with one reload, at its own depot, wherever it lists depots between two stops."""
    if not problem.reloads:
        return route
    reload = [problem.depots[salesman]] * bool(RELOAD.table(problem)[salesman] < np.inf)
    trips = groupby(route, set(problem.depots).__contains__)
    return [row for home, trip in trips if not home for row in (*reload, *trip)][len(reload) :]


def completed_in_order(geometry: Geometry, routes: Routes, missing: set[int]) -> Routes:
    """The routes with every required stop, and with each bundle that they touch whole and in order.
    Other stops that have a prize are left to the search."""
    problem = geometry.problem
    place = {row: (k, at) for k, route in enumerate(routes) for at, row in enumerate(route)}
    bundle, needed = problem.bundle_ids.tolist(), set(problem.required.tolist())
    unsettled = {bundle[row] for row in missing & needed}
    order = TopologicalSorter[int](dict.fromkeys(problem.stops.tolist(), ()))
    for first, second in problem.pairs or ():
        order.add(second, first)
        one, other = (place.get(row, (-1, 0)) for row in (first, second))
        if one[0] != other[0] or one > other:
            unsettled.add(bundle[first])
    lifted = defaultdict(list)
    for row in order.static_order():
        if bundle[row] in unsettled:
            lifted[bundle[row]].append(row)
    kept = ([row for row in route if bundle[row] not in unsettled] for route in routes)
    growing = _Growing(problem, [tidied(problem, *own) for own in enumerate(kept)])
    hurried = []
    for stops in lifted.values():
        if growing.work < _MOST_WORK or not any(growing.routes):
            growing.add(stops, required=stops[0] in needed)
        elif stops[0] in needed:
            hurried.append(stops)
    return beside_nearest(geometry, growing.routes, hurried) if hurried else growing.routes


class _Growing:
    def __init__(self, problem: Problem, routes: Routes) -> None:
        self.problem, self.routes, self.arrays = problem, routes, arrays_of([problem])
        self.work = 0
        alone = _scored_alone(self.arrays, list(enumerate(routes)))
        self.excess, self.lengths = alone.excess, alone.total

    def add(self, stops: list[int], *, required: bool) -> None:
        """Put a bundle where it breaks the rules least, and among those places where it costs
        least. One that is not required stays out if it fits nowhere."""
        problem, edges = self.problem, InsertionPlaces(self.problem, self.routes)
        detours, who = np.array([edges.detours(stop) for stop in stops]), edges.salesman
        idle = edges.sizes[who] == 0
        # The scorer is shown one route at a time, so it cannot see a group that is split.
        misplaced = np.zeros(len(who))
        for rule in problem.rules:
            misplaced += rule.misplaced(problem, edges.tail, edges.head, stops[0])
        guess = added_cost(problem, self.lengths, who, detours[0], idle)
        wanting = idle & (problem.fleet.min_stops[who] > 0)
        ranked, count = np.lexsort((guess, ~wanting, misplaced)), _FIRST_TRIED
        options = []
        while len(ranked):
            tried = [
                (edge, tidied(problem, who[edge], route))
                for edge in ranked[:count].tolist()
                for route in self._with(stops, edge, who, detours)
            ]
            at = np.array([edge for edge, _ in tried])
            found = _scored_alone(self.arrays, [(who[edge], route) for edge, route in tried])
            faults = (found.excess - self.excess[who[at]] + misplaced[at]).round(9)
            longer = found.total - self.lengths[who[at]]
            cost = added_cost(problem, self.lengths, who[at], longer, idle[at])
            best = np.lexsort((cost, faults))[0]
            figures = found.excess[best], found.total[best]
            options.append((faults[best], cost[best], who[at[best]], tried[best][1], figures))
            self.work += (
                found.visits.order.size + found.visits.sizes.size + problem.size + _EACH_TRY
            )
            if faults[best] <= 0 or self.work > _MOST_WORK:
                break
            ranked, count = ranked[count:], count * 4
        fault, _, salesman, route, figures = min(options)
        if required or fault <= 0:
            self.routes[salesman] = route
            self.excess[salesman], self.lengths[salesman] = figures

    def _with(
        self, stops: list[int], edge: int, who: Ints, detours: Float[Array, "stop edge"]
    ) -> Iterator[list[int]]:
        """Ways to change a route so that the first of the stops is in this edge."""
        salesman = who[edge]
        first, end = np.searchsorted(who, [salesman, salesman + 1])
        route, place = self.routes[salesman], edge - first
        before, after = route[:place], route[place:]
        yield [*before, *stops, *after]
        if self.problem.reloads:
            depot = self.problem.depots[salesman]
            for run in [depot, *stops], [*stops, depot], [depot, *stops, depot]:
                yield [*before, *run, *after]
        if len(stops) > 1:
            spread = list(route)
            for number, stop in enumerate(stops):
                edge += int(detours[number, edge:end].argmin()) if number else 0
                spread.insert(edge - first + number, stop)
            yield spread


def _scored_alone(arrays: ProblemArrays, routes: list[tuple[int, list[int]]]) -> Scores:
    """The scores of each salesman's route as if all the others were idle."""
    order = np.full((len(routes), max(len(route) for _, route in routes) + 1), -1)
    sizes = np.zeros((len(routes), arrays.salesmen[0]), int)
    for number, (salesman, route) in enumerate(routes):
        order[number, : len(route)], sizes[number, salesman] = route, len(route)
    return score(arrays, np.zeros(len(routes), int), Visits(order, sizes))

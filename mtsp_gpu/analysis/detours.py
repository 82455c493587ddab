"""What it takes to add a stop to routes."""

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import fees
from mtsp_gpu.support.arrays import Array, Floats, Ints, Routes


def added_cost(
    problem: Problem, lengths: Floats, salesman: Ints, longer: Floats, idle: Array
) -> Floats:
    """What it is taken to cost if these salesmen's routes get so much longer."""
    if problem.by_total:
        return longer + fees(problem)[salesman] * idle
    return np.maximum(lengths[salesman] + longer - lengths.max(), 0) + longer / 2


def beside_nearest(geometry: Geometry, routes: Routes, runs: Routes) -> Routes:
    """The routes with each run of stops after the stop that is nearest to its first."""
    placed = np.array([row for route in routes for row in route])
    placed, after = placed[np.isin(placed, geometry.problem.stops)], dict[int, list[int]]()
    nearest = placed[geometry.nearest(np.array([run[0] for run in runs]), placed, 1)[1][:, 0]]
    for run, beside in zip(runs, nearest.tolist(), strict=True):
        after.setdefault(beside, []).extend(run)
    return [[row for old in route for row in (old, *after.get(old, ()))] for route in routes]


class InsertionPlaces:
    """Every place where a stop could go. An idle salesman has one. No link may be forbidden."""

    def __init__(self, problem: Problem, routes: Routes) -> None:
        self.problem, fleet = problem, problem.fleet
        tails, heads = list[int](), list[int]()
        for start, end, route in zip(fleet.start, fleet.end, routes, strict=True):
            closes = problem.tours and route
            tails += route[-1:] + route[:-1] if closes else [start, *route]
            heads += route if closes else [*route, end]
        self.tail: Ints = np.array(tails)
        self.head: Ints = np.array(heads)
        self.sizes = np.array(list(map(len, routes)))
        counts = np.maximum(self.sizes, 1) if problem.tours else self.sizes + 1
        self.salesman: Ints = np.repeat(np.arange(len(routes)), counts)
        """The salesman of each edge. The edges are in the order in which the routes take them."""
        self.span = self._distance(self.tail, self.head) * (self.sizes[self.salesman] > 0)

    def _distance(self, a: Ints | int, b: Ints | int) -> Floats:
        return self.problem.distance(a, b) * ((a != NOWHERE) & (b != NOWHERE))

    def detours(self, stop: int) -> Floats:
        """How much longer its route gets with the stop in each edge."""
        travel = self._distance(self.tail, stop) + self._distance(stop, self.head) - self.span
        return travel / self.problem.fleet.speed[self.salesman] + self.problem.service_times[stop]

    def insert(self, edge: int, stop: int) -> None:
        salesman = self.salesman[edge]
        self.sizes[salesman] += 1
        if self.problem.tours and self.sizes[salesman] == 1:
            self.tail[edge] = self.head[edge] = stop
            return
        self.tail, self.head = (
            np.insert(self.tail, edge + 1, stop),
            np.insert(self.head, edge, stop),
        )
        self.salesman, self.span = (
            np.insert(self.salesman, edge, salesman),
            np.insert(self.span, edge, 0),
        )
        both = slice(edge, edge + 2)
        self.span[both] = self._distance(self.tail[both], self.head[both])

    def routes(self) -> Routes:
        firsts = np.searchsorted(self.salesman, np.arange(len(self.sizes)))
        return [
            self.head[a : a + size].tolist() for a, size in zip(firsts, self.sizes, strict=True)
        ]

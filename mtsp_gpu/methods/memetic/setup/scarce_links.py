"""Make first routes keep to the allowed links, where most links are forbidden.

The search changes a few links at a time, and with so few to choose from it seldom gets rid of the
last forbidden ones. Here all the routes are one tour, with a copy of the depot before each. That is
cut at its forbidden links, and a ``PieceWalk`` joins the pieces by allowed ones.
"""

from __future__ import annotations

import random
from functools import partial

import numpy as np

from mtsp_gpu.analysis.scoring import Visits
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic.setup.piece_walk import PieceWalk
from mtsp_gpu.methods.shared.links import linked, walk
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Array, Float, Int, Ints, Routes
from mtsp_gpu.support.pace import InTime

_STEPS_PER_STOP, _STEPS_BETWEEN_LOOKS = 1000, 64
_FOR_FIRST, _FOR_FURTHER = 0.5, 0.1
"""The shares of the time left that the first starts may take, and each further set of them."""


class ScarceLinks:
    """``stack`` must hold the user's own matrices, with ``inf`` in them."""

    def __init__(self, stack: Stack, context: Context) -> None:
        self._stack, self._context, arrays, form = stack, context, stack.arrays, stack.kind.form
        self.applies = np.zeros(len(stack), bool)
        """The instances with scarce links in which any salesman could drive any piece."""
        bound = form.in_sequence or form.edge_rules or form.assignment_rules
        if form.measure is None and not bound:
            scarce = 2 * np.isinf(arrays.places).sum(axis=(1, 2)) > arrays.rows**2
            for instance in np.flatnonzero(scarce).tolist():
                self.applies[instance] = _is_one_tour(arrays.problem(instance))
        self._latest: dict[int, Ints] = {}
        self._given_up = set[int]()

    def mend(self, index: Ints, numbers: range, succ: Int[Array, "instance start node"]) -> None:
        """Change the starts in place. Once a walk has failed, further starts copy the last one."""
        context, places = self._context, np.flatnonzero(self.applies[index[: len(succ)]])
        began, share = context.seconds, _FOR_FURTHER if numbers.start else _FOR_FIRST
        seconds = context.seconds_left * share
        for start, number in enumerate(numbers[: succ.shape[1]]):
            for turn, place in enumerate(places.tolist()):
                instance, until = int(index[place]), began + seconds * (turn + 1) / len(places)
                if instance not in self._given_up:
                    in_time = partial(self._is_before, until)
                    self._walk(instance, succ[place, start], number, in_time)
                succ[place, start] = self._latest[instance]

    def _is_before(self, until: float) -> bool:
        self._context.faster()
        return self._context.seconds < until

    def _walk(self, instance: int, links: Ints, number: int, in_time: InTime) -> None:
        stack, index = self._stack, np.array([instance])
        problem = stack.arrays.problem(instance)
        routes = walk(stack, index, links[None]).routes(0, problem.salesmen)
        rng = random.Random(f"{self._context.seed} {number}")
        mended, gaps = on_allowed_links(problem, routes, rng, in_time)
        if gaps:
            self._given_up.add(instance)
        if not gaps or instance not in self._latest:
            self._latest[instance] = linked(stack, index, Visits.of(stack.arrays, mended))[0]


def _is_one_tour(problem: Problem) -> bool:
    fleet = problem.fleet
    alike = (fleet.start == fleet.start[0]).all() and (fleet.end == fleet.end[0]).all()
    return problem.salesmen == 1 or bool(alike and not problem.tours)


def on_allowed_links(
    problem: Problem, routes: Routes, rng: random.Random, in_time: InTime
) -> tuple[list[Ints], int]:
    """The same stops in the routes with the fewest forbidden links found, and at most how many."""
    stops, depots = problem.stops, 0 if problem.tours else problem.salesmen
    node = np.zeros(problem.size, int)
    node[stops] = depots + np.arange(len(stops))
    tour = node[[row for route in routes for row in route]]
    tour = np.insert(tour, np.cumsum([0, *map(len, routes)])[:depots], np.arange(depots))
    pieces = PieceWalk(_lengths(problem, depots), tour, rng)
    fewest = pieces.gaps
    for step in range(_STEPS_PER_STOP * len(tour)):
        if not fewest or (step % _STEPS_BETWEEN_LOOKS == 0 and not in_time()):
            break
        pieces.step()
        if pieces.gaps < fewest:
            tour, fewest = pieces.tour(), pieces.gaps
    if not depots:
        return [stops[tour]], fewest
    tour = np.roll(tour, -tour.argmin())
    parts = np.split(tour, np.flatnonzero(tour < depots)[1:])
    return [stops[own[1:] - depots] for own in parts], fewest


def _lengths(problem: Problem, depots: int) -> Float[Array, "node node"]:
    """Between the copies of the depot, which come first, and the stops."""
    assert problem.matrix is not None
    matrix, stops, fleet = problem.matrix, problem.stops, problem.fleet
    lengths = np.pad(matrix[np.ix_(stops, stops)], (depots, 0))
    if depots:
        start, end = fleet.start[0], fleet.end[0]
        lengths[:depots, depots:] = 0 if start == NOWHERE else matrix[start, stops]
        lengths[depots:, :depots] = 0 if end == NOWHERE else matrix[stops, end, None]
        # A link between two copies is an idle salesman. It is the last choice, if it is one.
        lengths[:depots, :depots] = np.inf if fleet.min_stops.all() else np.finfo(float).max
    np.fill_diagonal(lengths, np.inf)
    return lengths

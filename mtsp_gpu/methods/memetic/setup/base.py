"""The interface of the dense and the sparse set-up, and quick routes for when time runs out."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.scoring import Visits
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic.engines import Engines
from mtsp_gpu.methods.memetic.setup.ordered import OrderedStarts
from mtsp_gpu.methods.memetic.setup.scarce_links import ScarceLinks
from mtsp_gpu.methods.memetic.setup.starts import Starts
from mtsp_gpu.methods.memetic.workers import Workers
from mtsp_gpu.methods.shared.best_routes import BestRoutes
from mtsp_gpu.methods.shared.encoding import Neighbourhoods, encode
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.model.checks import LARGEST
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import in_sequence
from mtsp_gpu.search.starting.sectors import bearings
from mtsp_gpu.search.state.form import Form
from mtsp_gpu.search.state.graph import Instances
from mtsp_gpu.support.arrays import Array, Int, Ints, Routes


class SetUp(ABC):
    """Gives a stack's instances their neighbour lists, lower bounds and first routes."""

    def __init__(self, stack: Stack, best: BestRoutes, engines: Engines, workers: Workers) -> None:
        self.best, self.engines, self.workers = best, engines, workers
        self.context: Context = engines.context
        self.stack, self.neighbourhoods = stack, Neighbourhoods.blank(stack)
        self.scarce_links = ScarceLinks(stack, self.context)
        self.growers: dict[int, Starts] = {}
        """For the instances whose routes are grown on the host, what grows them."""
        self._encoded: dict[tuple[bytes, Form], Instances] = {}

    @abstractmethod
    def survey(self) -> Ints:
        """Find the neighbours and the bounds. Gives the instances that there was time for,
        less those whose limits cannot be met."""

    def starts(
        self, index: Ints, numbers: range, until: float
    ) -> Int[Array, "instance start node"]:
        """The starts with these numbers, or fewer of them if the clock passes ``until``. If the
        time runs out during the very first start, that is given for fewer instances."""
        succ = self._planned_starts(index, numbers, until)
        self.scarce_links.mend(index, numbers, succ)
        return succ

    @abstractmethod
    def _planned_starts(
        self, index: Ints, numbers: range, until: float
    ) -> Int[Array, "instance start node"]:
        """``starts``, which may yet take forbidden links."""

    def encode(self, index: Ints, form: Form) -> Instances:
        key = index.tobytes(), form
        found = self._encoded.get(key) or encode(self.stack, self.neighbourhoods, index, form)
        if self.stack.kind.dense and len(self._encoded) * len(index) < 2 * len(self.stack):
            self._encoded[key] = found  # The starts and the search ask for the same blocks.
        return found

    def search_instead(self, instance: int, geometry: Geometry) -> None:
        """Have the search go by the geometry's matrix, where that is not the instance's own."""
        matrix, arrays = geometry.problem.matrix, self.stack.arrays
        if matrix is None or np.array_equal(
            matrix, arrays.places[instance, : len(matrix), : len(matrix)]
        ):
            return
        if arrays is self.best.arrays:  # The scorer must go on reading the user's own.
            self.stack = replace(self.stack, arrays=replace(arrays, places=arrays.places.copy()))
        self.stack.arrays.places[instance, : len(matrix), : len(matrix)] = matrix


def hasty(problem: Problem, seed: int) -> Routes:
    """Routes in next to no time."""
    parts = Geometry(problem), np.random.default_rng(seed), 1
    return (OrderedStarts(problem, *parts) if in_sequence(problem) else Starts(*parts)).hasty()


def fill_in(stack: Stack, best: BestRoutes, seconds: float) -> None:
    """Routes in next to no time, for the instances that have none."""
    index = np.setdiff1d(np.flatnonzero(best.lacking), list(best.refusals)).astype(int)
    if not stack.kind.dense:
        for instance in index.tolist():
            best.offer_routes(instance, hasty(stack.arrays.problem(instance), 0), seconds)
    elif len(index):
        best.offer(index, _wedges(stack, index), seconds)


def _wedges(stack: Stack, index: Ints) -> Visits:
    """Routes through equal wedges round the first node. Each goes outwards through one half of its
    wedge, and comes back through the other."""
    is_stop, stops = stack.is_stop[index], stack.arrays.stops[index, None]
    if stack.kind.form.measure:
        points = stack.at_nodes(stack.arrays.places, index)
        x, y = np.moveaxis(points - points[:, :1], 2, 0)[:2]
        bearing, radius = bearings(np, x, y), np.hypot(x, y)
    else:  # A matrix has no bearings, so the distance from the first stop is used instead.
        rows = stack.rows[index]
        first = np.take_along_axis(rows, stack.heads[index, None], 1)
        bearing, radius = (
            np.minimum(stack.arrays.places[index[:, None], origin, rows], LARGEST)
            for origin in (first, rows[:, :1])
        )
    nodes = np.argsort(np.where(is_stop, bearing, np.inf), axis=1)
    place, busy = np.arange(stack.size), np.minimum(stack.arrays.salesmen[index, None], stops)
    half = np.where(place < stops, 2 * busy * place // stops, 2 * stack.size)
    radius = np.take_along_axis(radius, nodes, 1)
    outwards = radius / (2 * radius.max(axis=1, keepdims=True) + 1e-300)
    nodes = np.take_along_axis(
        nodes, np.argsort(half + np.where(half % 2, 0.5 - outwards, outwards), axis=1), 1
    )
    ends = -(-stops * np.minimum(np.arange(stack.arrays.salesmen.max() + 1), busy) // busy)
    order = np.where(place < stops, np.take_along_axis(stack.rows[index], nodes, 1), -1)
    return Visits(order[:, : stack.arrays.stops.max()], np.diff(ends, axis=1))

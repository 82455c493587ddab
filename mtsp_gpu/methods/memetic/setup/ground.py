"""What both ways of setting up give, and the routes of instances that there was no time for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic.engines import Engines
from mtsp_gpu.methods.memetic.setup.starts import Starts
from mtsp_gpu.methods.memetic.workers import Workers
from mtsp_gpu.methods.shared.encoding import Lie, encode
from mtsp_gpu.methods.shared.ledger import Ledger, visits_of
from mtsp_gpu.methods.shared.links import Visits
from mtsp_gpu.model.checks import LARGEST
from mtsp_gpu.search.state.graph import Form, Instances
from mtsp_gpu.support.arrays import Array, Int, Ints


class Ground(ABC):
    def __init__(self, ledger: Ledger, engines: Engines, workers: Workers) -> None:
        self.ledger, self.engines, self.workers = ledger, engines, workers
        self.context: Context = engines.context
        self.stack, self.lie = ledger.stack, Lie.blank(ledger.stack)
        self._encoded: dict[tuple[bytes, Form], Instances] = {}

    @abstractmethod
    def survey(self) -> Ints:
        """Fill in ``lie`` and the ledger's bounds. Gives the instances that there was time for,
        less those whose limits cannot be met."""

    @abstractmethod
    def starts(
        self, index: Ints, numbers: range, until: float
    ) -> Int[Array, "instance start node"]:
        """Starts by their numbers; fewer if the clock passes ``until``. If the time runs out during
        the very first, that is given for fewer instances."""

    def encode(self, index: Ints, form: Form) -> Instances:
        key = index.tobytes(), form
        found = self._encoded.get(key) or encode(self.stack, self.lie, index, form)
        if self.stack.kind.dense and len(self._encoded) * len(index) < 2 * len(self.stack):
            self._encoded[key] = found  # The starts and the search ask for the same blocks.
        return found

    def search_instead(self, instance: int, geometry: Geometry) -> None:
        """Have the search go by the geometry's matrix, where that is not the instance's own."""
        matrix = geometry.problem.matrix
        if matrix is None or np.array_equal(
            matrix, self.stack.places[instance, : len(matrix), : len(matrix)]
        ):
            return
        if self.stack is self.ledger.stack:
            self.stack = replace(self.stack, places=self.stack.places.copy())
        self.stack.places[instance, : len(matrix), : len(matrix)] = matrix


def fill_in(ledger: Ledger, seconds: float) -> None:
    """Routes in next to no time, for the instances that have none."""
    stack, lacking = ledger.stack, np.isinf(ledger.best.excess)
    lacking[list(ledger.refusals)] = False
    index = np.flatnonzero(lacking)
    if not stack.kind.dense:
        for instance in index.tolist():
            routes = Starts(Geometry(stack.problem(instance)), np.random.default_rng(0), 1).hasty()
            ledger.offer_visits(np.array([instance]), visits_of(stack, instance, routes), seconds)
    elif len(index):
        ledger.offer_visits(index, _wedges(ledger, index), seconds)


def _wedges(ledger: Ledger, index: Ints) -> Visits:
    """Equal wedges round the first node, each with one side for going out and one for back."""
    stack = ledger.stack
    is_stop, stops = stack.is_stop[index], stack.stops[index, None]
    if stack.kind.form.measure:
        points = stack.at_nodes(stack.places, index)
        x, y = np.moveaxis(points - points[:, :1], 2, 0)[:2]
        bearing, radius = np.arctan2(y, x), np.hypot(x, y)
    else:  # The distance from the first stop has to do for a bearing.
        rows = stack.rows[index]
        first = np.take_along_axis(rows, stack.heads[index, None], 1)
        bearing, radius = (
            np.minimum(stack.places[index[:, None], origin, rows], LARGEST)
            for origin in (first, rows[:, :1])
        )
    nodes = np.argsort(np.where(is_stop, bearing, np.inf), axis=1)
    place, busy = np.arange(stack.size), np.minimum(stack.salesmen[index, None], stops)
    half = np.where(place < stops, 2 * busy * place // stops, 2 * stack.size)
    radius = np.take_along_axis(radius, nodes, 1)
    outwards = radius / (2 * radius.max(axis=1, keepdims=True) + 1e-300)
    nodes = np.take_along_axis(
        nodes, np.argsort(half + np.where(half % 2, 0.5 - outwards, outwards), axis=1), 1
    )
    ends = -(-stops * np.minimum(np.arange(stack.salesmen.max() + 1), busy) // busy)
    return Visits(np.where(place < stops, nodes, 0), np.diff(ends, axis=1))

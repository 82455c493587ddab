"""Set instances up on the host, one after another, with no table of all their pairs."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from importlib import import_module

import numpy as np

from mtsp_gpu.analysis.bounds import lower_bounds
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.scoring import Visits
from mtsp_gpu.analysis.taming import tamed
from mtsp_gpu.methods.context import LEEWAY, Context
from mtsp_gpu.methods.memetic.engines import Engines
from mtsp_gpu.methods.memetic.setup.base import SetUp
from mtsp_gpu.methods.memetic.setup.ordered import OrderedStarts
from mtsp_gpu.methods.memetic.setup.starts import Starts
from mtsp_gpu.methods.memetic.setup.timing import timely_neighbours
from mtsp_gpu.methods.memetic.workers import Workers
from mtsp_gpu.methods.shared.best_routes import BestRoutes
from mtsp_gpu.methods.shared.incumbent import has_time_for_bound
from mtsp_gpu.methods.shared.links import linked
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import barred
from mtsp_gpu.support.arrays import Array, Int, Ints, Routes
from mtsp_gpu.support.pace import array_slowness

_SECONDS_PER_NODE, _SECONDS_PER_CELL, _TOUR_SECONDS_PER_STOP = 5e-5, 9e-8, 1e-5
"""The first two estimate the time for neighbour lists and first routes, and the third that for each
greedy tour. All these estimates are for the reference machine: see ``pace``."""
_HASTY_SECONDS_PER_ROW = 4e-6
_USUAL_TOURS, _MOST_TOURS = 4, 16
"""How many greedy tours are made. Annealing gives variety sooner than further tours would."""
_MOST_PAIRS_BESIDE_A_GPU = 500**2
"""A GPU's search is so short that the host's set-up counts. With more pairs of stops than this, k-d
trees find the neighbours sooner than a table does, unless importing SciPy costs time."""
_GROWTH_SECONDS_PER_PAIR = 1.5e-8


def seconds_needed(problem: Problem, context: Context) -> float:
    """For neighbour lists and first routes. A quick machine needs less, unless it has yet to spend
    what it saves on importing SciPy."""
    pace = array_slowness() if _scipy_is_free(context) else max(array_slowness(), 1)
    nodes = problem.size + problem.salesmen
    cells = 0 if problem.matrix is None else problem.matrix.size
    return (nodes * _SECONDS_PER_NODE + cells * _SECONDS_PER_CELL) * pace


def _scipy_is_free(context: Context) -> bool:
    """Whether SciPy's trees are imported already, or importing them is not counted."""
    return not context.tiered or "scipy.spatial" in sys.modules


class Sparse(SetUp):
    def __init__(
        self,
        stack: Stack,
        best: BestRoutes,
        engines: Engines,
        workers: Workers,
        geometry: Geometry | None,
        with_bounds: bool,
    ) -> None:
        super().__init__(stack, best, engines, workers)
        self._geometry, self._with_bounds = geometry, with_bounds
        self._supplies: dict[int, Iterator[list[Ints] | Routes]] = {}

    def survey(self) -> Ints:
        context = self.context
        tours, began, pace = _USUAL_TOURS, context.seconds, array_slowness()
        if context.iterations is None:  # Greedy tours may take a twentieth of the time.
            seconds = context.seconds_left / 20 / (_TOUR_SECONDS_PER_STOP * pace)
            tours = int(np.clip(seconds / self.stack.arrays.stops.sum(), 1, _MOST_TOURS))
        for instance in range(len(self.stack)):
            problem, spent = self.stack.arrays.problem(instance), context.seconds - began
            # First routes will take about as long as this survey has. A little more time is kept
            # for hasty routes, in case the remaining instances are never reached.
            rows_left = (len(self.stack) - instance - 1) * problem.size
            kept = spent + rows_left * _HASTY_SECONDS_PER_ROW * pace
            alone = len(self.stack) == 1
            if seconds_needed(problem, context) + kept * (not alone) > max(
                context.seconds_left, LEEWAY * alone
            ):
                break
            geometry = self._geometry or tamed(Geometry(problem))
            on_gpu = (context.faster() or context).backend.on_gpu
            if on_gpu and _scipy_is_free(context):
                geometry.most_pairs = _MOST_PAIRS_BESIDE_A_GPU
            if problem.matrix is None and problem.stop_count**2 > geometry.most_pairs:
                with context.compiling():
                    import_module("scipy.spatial")
            if self._with_bounds and has_time_for_bound(problem, context):
                bounds = lower_bounds(geometry)
                refusals = {instance: bounds.refusals[0]} if bounds.refusals else {}
                self.best.note_bounds(np.array([instance]), bounds._replace(refusals=refusals))
                if refusals:
                    continue
            rng = np.random.default_rng(context.seed)
            if self.stack.kind.form.in_sequence:
                near = None if problem.window is None else timely_neighbours(geometry)
                self.neighbourhoods.fill(self.stack, instance, geometry, near)
                self._supplies[instance] = iter(
                    OrderedStarts(problem, geometry, rng, tours, growing=alone)
                )
                continue
            self.search_instead(instance, geometry)
            self.neighbourhoods.fill(self.stack, instance, geometry)
            # Growing routes on the host takes longer than a GPU needs to improve simpler starts.
            # They are grown all the same if some stops are barred to some salesmen.
            seconds = problem.stop_count**2 * _GROWTH_SECONDS_PER_PAIR * pace
            slow = seconds > context.seconds_left / 50
            growing = (alone or tours > 1) and not (on_gpu and slow and barred(problem) is None)
            growing = growing and not self.scarce_links.applies[instance]
            starts = Starts(geometry, rng, tours, context.gpu, growing=growing)
            self._supplies[instance] = iter(starts)
            if starts.growing:
                self.growers[instance] = starts
        return np.array(list(self._supplies), int)

    def _planned_starts(
        self, index: Ints, numbers: range, until: float
    ) -> Int[Array, "instance start node"]:
        made: list[list[Ints]] = []
        for number in numbers:
            if number and self.context.seconds > until:
                break
            made.append([])
            for instance in index.tolist():
                if made[-1] and self.context.seconds_left <= 0:
                    break
                made[-1].append(self._next(instance))
            if len(made[-1]) < len(index):
                if not number:
                    return np.array(made[0], np.int32)[:, None]
                made.pop()
                break
        return np.array(made, np.int32).reshape(-1, len(index), self.stack.size).swapaxes(0, 1)

    def _next(self, instance: int) -> Ints:
        self.context.faster()
        visits = Visits.of(self.stack.arrays, next(self._supplies[instance]))
        return linked(self.stack, np.array([instance]), visits)[0]

"""Set instances up on the host, one after another, with no table of all their pairs."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module

import numpy as np

from mtsp_gpu.analysis.bounds import lower_bounds
from mtsp_gpu.analysis.geometry import Geometry, needs_scipy
from mtsp_gpu.analysis.no_links import tamed
from mtsp_gpu.errors import InputError
from mtsp_gpu.methods.context import LEEWAY
from mtsp_gpu.methods.memetic.setup.ground import Ground
from mtsp_gpu.methods.memetic.setup.starts import Starts
from mtsp_gpu.methods.shared.incumbent import has_time_for_bound
from mtsp_gpu.methods.shared.ledger import visits_of
from mtsp_gpu.methods.shared.links import linked
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Array, Int, Ints

_SECONDS_PER_NODE, _SECONDS_PER_CELL, _TOUR_SECONDS_PER_STOP = 5e-5, 9e-8, 1e-5
"""What neighbour lists and first routes take, and what each greedy tour does."""
_USUAL_TOURS, _MOST_TOURS = 4, 16
"""Past this many, annealing makes variety sooner."""


def seconds_needed(problem: Problem) -> float:
    cells = 0 if problem.matrix is None else problem.matrix.size
    return (problem.size + problem.salesmen) * _SECONDS_PER_NODE + cells * _SECONDS_PER_CELL


class Sparse(Ground):
    _supplies: dict[int, Iterator[list[Ints]]]

    def survey(self) -> Ints:
        context, ledger, self._supplies = self.context, self.ledger, {}
        tours, reserved = _USUAL_TOURS, 0.0
        if context.iterations is None:  # Greedy tours may take a twentieth of the time.
            seconds = context.seconds_left / 20 / _TOUR_SECONDS_PER_STOP
            tours = int(np.clip(seconds / self.stack.stops.sum(), 1, _MOST_TOURS))
        for instance in range(len(self.stack)):
            context.faster()
            problem = self.stack.problem(instance)
            if reserved + seconds_needed(problem) > max(
                context.seconds_left, LEEWAY * (not instance)
            ):
                break
            if needs_scipy(problem):
                with context.compiling():
                    import_module("scipy.spatial")
            geometry, reserved = tamed(Geometry(problem)), reserved + seconds_needed(problem) / 2
            try:
                if has_time_for_bound(problem, context):
                    bounds = lower_bounds(geometry, strict=True)
                    ledger.bound[instance], ledger.least_longest[instance] = bounds
            except InputError as error:
                ledger.refusals[instance] = str(error)
                continue
            ledger.farthest[instance] = ledger.least_longest[instance]
            self.search_instead(instance, geometry)
            self.lie.fill(self.stack, instance, geometry)
            rng = np.random.default_rng(context.seed)
            self._supplies[instance] = iter(Starts(geometry, rng, tours, context.gpu))
        return np.array(list(self._supplies), int)

    def starts(
        self, index: Ints, numbers: range, until: float
    ) -> Int[Array, "instance start node"]:
        made = []
        for number in numbers:
            if number and self.context.seconds > until:
                break
            made.append([self._next(instance) for instance in index.tolist()])
        return np.array(made, np.int32).reshape(-1, len(index), self.stack.size).swapaxes(0, 1)

    def _next(self, instance: int) -> Ints:
        self.context.faster()
        visits = visits_of(self.stack, instance, next(self._supplies[instance]))
        return linked(self.stack, np.array([instance]), visits)[0]

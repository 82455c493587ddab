"""Set instances up on the host, one after another, with no table of all their pairs."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module

import numpy as np

from mtsp_gpu.analysis.bounds import lower_bounds
from mtsp_gpu.analysis.geometry import Geometry, needs_scipy
from mtsp_gpu.analysis.taming import tamed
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
_HASTY_SECONDS_PER_ROW = 4e-6
_USUAL_TOURS, _MOST_TOURS = 4, 16
"""Past this many, annealing makes variety sooner."""


def seconds_needed(problem: Problem) -> float:
    cells = 0 if problem.matrix is None else problem.matrix.size
    return (problem.size + problem.salesmen) * _SECONDS_PER_NODE + cells * _SECONDS_PER_CELL


class Sparse(Ground):
    _supplies: dict[int, Iterator[list[Ints]]]

    def survey(self) -> Ints:
        context, ledger, self._supplies = self.context, self.ledger, {}
        tours, began = _USUAL_TOURS, context.seconds
        if context.iterations is None:  # Greedy tours may take a twentieth of the time.
            seconds = context.seconds_left / 20 / _TOUR_SECONDS_PER_STOP
            tours = int(np.clip(seconds / self.stack.stops.sum(), 1, _MOST_TOURS))
        for instance in range(len(self.stack)):
            context.faster()
            problem, spent = self.stack.problem(instance), context.seconds - began
            # As much time again is kept for the first routes, and a little for hasty ones.
            kept = spent + (len(self.stack) - instance - 1) * problem.size * _HASTY_SECONDS_PER_ROW
            alone = len(self.stack) == 1
            if seconds_needed(problem) + kept * (not alone) > max(
                context.seconds_left, LEEWAY * alone
            ):
                break
            if needs_scipy(problem):
                with context.compiling():
                    import_module("scipy.spatial")
            geometry = ledger.geometry or tamed(Geometry(problem))
            try:
                if ledger.wants_bounds and has_time_for_bound(problem, context):
                    bounds = lower_bounds(geometry, strict=True)
                    ledger.bound[instance], ledger.least_longest[instance] = bounds
            except InputError as error:
                ledger.refusals[instance] = str(error)
                continue
            ledger.farthest[instance] = ledger.least_longest[instance]
            self.search_instead(instance, geometry)
            self.lie.fill(self.stack, instance, geometry)
            rng = np.random.default_rng(context.seed)
            self._supplies[instance] = iter(
                Starts(geometry, rng, tours, context.gpu, growing=alone or tours > 1)
            )
        return np.array(list(self._supplies), int)

    def starts(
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
        visits = visits_of(self.stack, instance, next(self._supplies[instance]))
        return linked(self.stack, np.array([instance]), visits)[0]

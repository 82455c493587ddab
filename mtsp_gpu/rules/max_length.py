"""``max_length``: how long a route may be, with its speed and its service.

A limit that all the salesmen share is not a penalty. The search first levels the routes until they
are within it, and then prices length above it: see ``methods/memetic/aims.py``.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.keywords import AmountPerSalesman
from mtsp_gpu.rules.base import Layer, Least, RouteSums
from mtsp_gpu.rules.travel_limit import Overtime, TravelLimit
from mtsp_gpu.support.arrays import Array, Floats

MAX_LENGTH = AmountPerSalesman("max_length")


def shared_limit(arrays: ProblemArrays) -> Floats:
    """For each instance, the limit that all its salesmen have, or infinity if theirs differ."""
    limits = arrays.own(MAX_LENGTH, np.arange(len(arrays)))
    return np.where((limits == limits[:, :1]).all(axis=1), limits[:, 0], np.inf)


class OwnLength(Overtime):
    """The penalty on length where the salesmen's limits differ. Every mixed form has this rule,
    even with no limits, so that mixed fleets share their programs."""

    name = "own_length"

    def time_limits(self, arrays: ProblemArrays) -> Array:
        limits = arrays.own(MAX_LENGTH, np.arange(len(arrays)))
        return np.where(np.isinf(shared_limit(arrays))[:, None], limits, np.inf)


class EveryLength(Overtime):
    """The search on sequences prices a shared limit like any other."""

    name = "every_length"

    def time_limits(self, arrays: ProblemArrays) -> Array:
        return arrays.own(MAX_LENGTH, np.arange(len(arrays)))


class MaxLength(TravelLimit):
    title, wording = "max_length", "is {} long"
    limit, keywords = MAX_LENGTH, (MAX_LENGTH,)

    def figure(self, routes: RouteSums) -> Array:
        return routes.length

    def least_figures(self, least: Least) -> Floats:
        return least.length

    def expression(self, layer: Layer) -> Any:
        return layer.length

    def time_limits(self, problem: Description) -> Floats:
        return MAX_LENGTH.table(problem)

    def searched(self, problem: Description, *, mixed: bool) -> OwnLength | None:
        return OwnLength() if mixed else None

    def searched_in_sequence(self, problem: Description, *, mixed: bool) -> EveryLength | None:
        return EveryLength() if self.applies(problem) else None

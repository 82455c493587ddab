"""``max_distance``: how far a route may travel, whatever the speed and the service."""

from __future__ import annotations

from typing import Any

import numpy as np

from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.keywords import SERVICE, SPEED, AmountPerSalesman
from mtsp_gpu.rules.base import Layer, Least, RouteSums
from mtsp_gpu.rules.travel_limit import Overtime, TravelLimit
from mtsp_gpu.search.state.rules import Nodes, RuleArrays
from mtsp_gpu.support.arrays import Array, Floats

MAX_DISTANCE = AmountPerSalesman("max_distance")


class TravelTime(Overtime):
    """The kernels follow times. A route's time less its service is the time that it travels."""

    name = "travel"
    counts_standing = True

    @property
    def arrays_per_node(self) -> int:
        return 1

    def time_limits(self, arrays: ProblemArrays) -> Array:
        index = np.arange(len(arrays))
        return arrays.own(MAX_DISTANCE, index) / arrays.own(SPEED, index)

    def encode(self, nodes: Nodes) -> RuleArrays:
        service = nodes.at_stops(SERVICE) * nodes.time_scale[:, None]
        return super().encode(nodes)._replace(nodes=service.astype(np.float32))


class MaxDistance(TravelLimit):
    title, wording = "max_distance", "travels {}"
    limit, keywords = MAX_DISTANCE, (MAX_DISTANCE,)

    def figure(self, routes: RouteSums) -> Array:
        return routes.distance()

    def least_figures(self, least: Least) -> Floats:
        return least.distance

    def expression(self, layer: Layer) -> Any:
        return layer.distance

    def time_limits(self, problem: Description) -> Floats:
        return MAX_DISTANCE.table(problem) / SPEED.table(problem)

    def searched(self, problem: Description, *, mixed: bool) -> TravelTime | None:
        return TravelTime() if self.applies(problem) else None

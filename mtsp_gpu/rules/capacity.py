"""``capacity`` and ``demand``: how much a route's stops may add up to."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError, LimitsError
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import TOLERANCE, Description
from mtsp_gpu.model.keywords import RELOAD, AmountPerRow, AmountPerSalesman
from mtsp_gpu.rules.base import Cargo, ExactModel, Least, RouteSums, Rule, fleet_in_words, overrun
from mtsp_gpu.rules.pairs import PAIRS
from mtsp_gpu.search.state.rules import Nodes, Prices, RouteFigures, RuleArrays, Salesman, TotalRule
from mtsp_gpu.support.arrays import Array, Bool, Ints

CAPACITY, DEMAND = AmountPerSalesman("capacity"), AmountPerRow("demand")
_FULL = 2**28
"""In the kernels, demands are integers that add up to at most this, so that loads are exact and
none overflows."""


class Overload(TotalRule):
    """The penalty on a load above capacity. Its ``number`` converts a load into stops of average
    demand, so that it is priced like a stop too many."""

    name = "load"
    packs = True

    @property
    def arrays_per_node(self) -> int:
        return 1

    def encode(self, nodes: Nodes) -> RuleArrays:
        demand = nodes.at_stops(DEMAND)
        total = np.maximum(demand.sum(axis=1, keepdims=True), 1e-200)
        # A power of two keeps whole numbers exact. Other numbers err on the side of fitting.
        grain = 2.0 ** np.floor(np.log2(_FULL / total))
        return RuleArrays(
            trait=np.ceil(np.minimum(nodes.own(CAPACITY), total) * grain).astype(np.int32),
            nodes=np.floor(demand * grain).astype(np.int32),
            number=(nodes.is_stop.sum(axis=1) / (total * grain)[:, 0]).astype(np.float32),
        )

    def misfit(self, xp: Any, route: RouteFigures) -> Array:
        return xp.maximum(route.cargo[self.name] - route.salesman[self.name], 0)

    def rate(self, xp: Any, prices: Prices, number: Array) -> Array:
        return prices.soft * number

    def violation(self, misfit: Array, longest: Array, number: Array) -> Array:
        return misfit.astype("float32") * number

    def full_route(self, xp: Any, salesman: Salesman, stops: Array, number: Array) -> Array:
        return salesman[self.name][:, 0].astype("float32") * number


def load_varies(problem: Description) -> bool:
    """Whether the load depends on the order of the stops. ``on_board.py`` then takes over."""
    return problem.pairs is not None or problem.reloads


def check_room(problem: Description, demand: float) -> None:
    """Raises ``LimitsError`` unless the salesmen can set out with this much between them."""
    if demand > (room := CAPACITY.table(problem).sum()) * (1 + TOLERANCE):
        raise LimitsError(
            f"the demands add up to {demand:.10g}, and the capacity of "
            f"{fleet_in_words(problem)} to {room:.10g}"
        )


class Capacity(Rule):
    title = "demand and capacity"
    keywords = CAPACITY, DEMAND

    def is_given(self, problem: Description) -> bool:
        return super().is_given(problem) and not load_varies(problem)

    def is_in(self, arrays: ProblemArrays) -> bool:
        return super().is_in(arrays) and not {PAIRS, RELOAD} & arrays.tables.keys()

    def check(self, problem: Description) -> None:
        if problem.demand is None:
            raise InputError("capacity needs a demand for each row; max_stops limits the stops")

    def check_fleet(self, problem: Description) -> None:
        check_room(problem, problem.demands[problem.required].sum())

    def doubtful(self, arrays: ProblemArrays) -> Bool[Array, "instance"]:
        demand, capacity = arrays.tables[DEMAND], arrays.tables[CAPACITY].min(axis=1)
        return (demand.max(axis=1) > capacity) | (demand.sum(axis=1) > arrays.salesmen * capacity)

    def excess(self, routes: RouteSums) -> Array:
        return overrun(routes.total(DEMAND), routes.own(CAPACITY))

    def faults(
        self, problem: Description, salesman: int, route: list[int], sums: RouteSums
    ) -> Iterator[str]:
        load, capacity = sums.total(DEMAND), sums.own(CAPACITY)
        yield f"route {salesman} has a load of {load:.11g}, capacity={capacity:.11g}"

    def shares(self, arrays: ProblemArrays, index: Ints, rows: Ints) -> Array:
        return arrays.at(DEMAND, index, rows) / largest_capacity(arrays, index)[:, None]

    def routes_needed(self, arrays: ProblemArrays, index: Ints, least: Least) -> Array:
        return (self.shares(arrays, index, least.rows) * least.served).sum(axis=1)

    def cargo(self, problem: Description) -> Cargo:
        return Cargo(DEMAND.name, CAPACITY.name, problem.demands, CAPACITY.table(problem))

    def constrain(self, problem: Description, model: ExactModel) -> None:
        capacity, demands = CAPACITY.table(problem), problem.demands
        if len(model.layers) < problem.salesmen:  # They share a layer, so the load must flow.
            full = capacity[0] or 1.0
            model.carry("load", (demands / full).tolist(), 0, float(capacity[0] / full))
            return
        for layer, room in zip(model.layers, capacity, strict=True):
            if room < np.inf and (unit := demands.max()):
                load = (float(demands[stop] / unit) * own for stop, own in layer.visit.items())
                model.require(model.sum(load) <= float(room / unit))

    def searched(self, problem: Description, *, mixed: bool) -> Overload | None:
        return Overload() if self.applies(problem) else None


def largest_capacity(arrays: ProblemArrays, index: Ints) -> Array:
    return np.maximum(arrays.own(CAPACITY, index).max(axis=1), 1e-200)

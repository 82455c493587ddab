"""What the limits on a route's length and on its distance have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import TOLERANCE, Description
from mtsp_gpu.model.errands import Errands
from mtsp_gpu.model.keywords import PerSalesman
from mtsp_gpu.rules.base import ExactModel, Layer, Least, RouteSums, Rule, errand_sums, overrun
from mtsp_gpu.search.state.rules import Nodes, Prices, RouteFigures, RuleArrays, TotalRule
from mtsp_gpu.search.state.select import NEVER
from mtsp_gpu.support.arrays import Array, Float, Floats, Ints


class Overtime(TotalRule):
    """The penalty on a route's time above a limit. If the rule has amounts at the nodes, such as
    service times, those do not count towards the limit."""

    limits_length = True

    def encode(self, nodes: Nodes) -> RuleArrays:
        limits = self.time_limits(nodes.arrays)[nodes.instances]
        limits = limits.take(np.arange(nodes.routes), axis=1, mode="clip")
        return RuleArrays(np.minimum(limits * nodes.time_scale[:, None], NEVER).astype(np.float32))

    def misfit(self, xp: Any, route: RouteFigures) -> Array:
        excess = route.excess - route.cargo[self.name] if self.name in route.cargo else route.excess
        return xp.maximum(excess - (route.salesman[self.name] - route.level), 0)

    def rate(self, xp: Any, prices: Prices, number: Array) -> Array:
        return prices.soft / prices.unit

    def violation(self, misfit: Array, longest: Array, number: Array) -> Array:
        return misfit / longest


class TravelLimit(Rule, ABC):
    limit: PerSalesman
    limits_length = suits_clusters = True
    wording: str
    """How a message gives a route's figure, such as ``"is {} long"``."""

    @abstractmethod
    def figure(self, routes: RouteSums) -> Array:
        """The figure of each route that the limit applies to."""

    @abstractmethod
    def least_figures(self, least: Least) -> Floats:
        """The least figure of all the routes together."""

    @abstractmethod
    def expression(self, layer: Layer) -> Any:
        """The same figure as an expression of the exact model."""

    def refusals(
        self, arrays: ProblemArrays, index: Ints, least: Least
    ) -> Iterator[tuple[int, str]]:
        total, name = self.least_figures(least), self.limit.name
        limits = arrays.own(self.limit, index)
        room = np.where(arrays.staffed(index), limits, 0).sum(axis=1)
        for place in np.flatnonzero(total > room * (1 + TOLERANCE)).tolist():
            problem = arrays.problem(int(index[place]))
            each = f"{problem.salesmen} x {name}={limits[place].max():g}"
            each = f"the salesmen's {name}" if self.limit.differs(problem) else each
            why = f"the routes add up to at least {total[place]:.6g}; {each} is {room[place]:.6g}"
            yield int(index[place]), why

    def errand_fault(self, problem: Description, errands: Errands) -> str:
        least, highest = self.figure(errand_sums(errands)).min(), errands.own(self.limit).max()
        figure = self.wording.format(f"at least {least:.6g}")
        why = f"a route that serves {errands.in_words()} {figure}; {self.limit.name}={highest:g}"
        return why if least > highest else ""

    def excess(self, routes: RouteSums) -> Array:
        return overrun(self.figure(routes), routes.own(self.limit))

    def combined(self, excess: Float[Array, "instance route"]) -> Floats:
        """The worst route counts, since it says by how much the limit would have to rise."""
        return excess.max(axis=1)

    def faults(
        self, problem: Description, salesman: int, route: list[int], sums: RouteSums
    ) -> Iterator[str]:
        if self.figure(sums) < np.inf:  # Otherwise a forbidden link is to blame.
            figure = self.wording.format(f"{self.figure(sums):.11g}")
            yield f"route {salesman} {figure}, {self.limit.name}={sums.own(self.limit):.11g}"

    def routes_needed(self, arrays: ProblemArrays, index: Ints, least: Least) -> Array:
        highest = np.maximum(arrays.own(self.limit, index).max(axis=1), 1e-200)
        return self.least_figures(least) / highest

    def constrain(self, problem: Description, model: ExactModel) -> None:
        for layer, limit in zip(model.layers, self.limit.table(problem).tolist(), strict=True):
            if limit < np.inf:
                model.require(self.expression(layer) <= limit * model.scale)

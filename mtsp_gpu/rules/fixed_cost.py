"""``fixed_cost``: what each salesman who goes out adds to a min-sum objective."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputWarning
from mtsp_gpu.model import checks
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.keywords import AmountPerSalesman, Shape
from mtsp_gpu.rules.base import ExactModel, RouteSums, Rule
from mtsp_gpu.rules.stop_limits import MIN_STOPS
from mtsp_gpu.search.state.rules import STOPS, Nodes, Prices, RouteFigures, RuleArrays, TotalRule
from mtsp_gpu.support.arrays import Array, Ints

_WIDEST_GAP = 1e5
"""In the stops' spacings. People give a huge cost to mean "as few as possible". In the kernels, no
cost is more than this above the next lower one, so that lengths and penalties still count."""


class _FixedCosts(AmountPerSalesman):
    def checked(self, value: Any, shape: Shape) -> Any:
        return None if value is None else super().checked(value, shape)


def _cost(name: str, value: Any) -> float:
    return 0.0 if value is None else checks.amount(name, checks.in_seconds(name, value))


FIXED_COST = _FixedCosts("fixed_cost", _cost, 0.0)


class GoingOut(TotalRule):
    name = "fee"
    is_fee = True

    @property
    def counts_stops(self) -> bool:
        return True

    def encode(self, nodes: Nodes) -> RuleArrays:
        # A salesman who must work pays whatever the routes are, so the search leaves that out.
        costs = nodes.own(FIXED_COST) * nodes.time_scale[:, None] * (nodes.own(MIN_STOPS) == 0)
        rank = np.argsort(costs, axis=1)
        gaps = np.diff(np.take_along_axis(costs, rank, 1), axis=1, prepend=0)
        narrowed = np.minimum(gaps, _WIDEST_GAP * nodes.unit[:, None]).cumsum(axis=1)
        np.put_along_axis(costs, rank, narrowed, 1)
        return RuleArrays(costs.astype(np.float32))

    def misfit(self, xp: Any, route: RouteFigures) -> Array:
        return xp.where(route.cargo[STOPS] > 0, route.salesman[self.name], 0)

    def rate(self, xp: Any, prices: Prices, number: Array) -> Array:
        """Nothing, for as long as the search only levels the routes to bring them within limits."""
        return xp.where(prices.balanced, 0, xp.ones_like(prices.unit))


class FixedCost(Rule):
    title = "fixed_cost"
    keywords = (FIXED_COST,)
    suits_clusters = True

    def check(self, problem: Description) -> None:
        if problem.objective != "minsum":
            warnings.warn(
                'fixed_cost is left out, since it counts only with objective="minsum"',
                InputWarning,
                stacklevel=5,
            )

    def fee(self, routes: RouteSums) -> Array:
        return routes.own(FIXED_COST) * (routes.size > 0)

    def remark(self, problem: Description) -> str:
        if problem.objective == "minsum" and problem.salesmen > 1 and problem.min_stops == 1:
            return "every salesman's fixed_cost is paid; min_stops=0 would let some stay at home"
        return ""

    def least_fees(self, arrays: ProblemArrays, index: Ints, routes: Ints) -> Array:
        """Those who must work pay, and then the cheapest of the others."""
        staffed, costs = arrays.staffed(index), arrays.own(FIXED_COST, index)
        working = staffed & (arrays.own(MIN_STOPS, index) > 0)
        others = np.sort(np.where(staffed & ~working, costs, np.inf), axis=1)
        more = np.minimum(routes, arrays.salesmen[index]) - working.sum(axis=1)
        chosen = np.arange(others.shape[1]) < more[:, None]
        return (costs * working + np.where(chosen, others, 0)).sum(axis=1)

    def constrain(self, problem: Description, model: ExactModel) -> None:
        costs = FIXED_COST.table(problem).tolist()
        for layer in model.layers if problem.objective == "minsum" else ():
            model.charge(costs[layer.salesmen[0]] * model.scale * layer.busy)

    def searched(self, problem: Description, *, mixed: bool) -> GoingOut | None:
        counts = self.applies(problem) and problem.objective == "minsum"
        return GoingOut() if counts and not problem.fleet.min_stops.all() else None

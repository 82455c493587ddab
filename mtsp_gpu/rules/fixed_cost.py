"""``fixed_cost``: what each salesman who goes out adds to a min-sum objective."""

from __future__ import annotations

from typing import Any

import numpy as np

from mtsp_gpu.model import checks
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.keywords import AmountPerSalesman, Shape
from mtsp_gpu.rules.base import ExactModel, RouteSums, Rule
from mtsp_gpu.rules.stop_limits import MIN_STOPS
from mtsp_gpu.search.state.rules import STOPS, Nodes, Prices, RouteFigures, RuleArrays, TotalRule
from mtsp_gpu.support.arrays import Array, Float, Floats, Ints

_DECISIVE = 1e5
"""A cost of this many times the stops' spacing outweighs any saving in length."""
_EXACT_GAP = 1e3
"""Two costs that differ by less than this many spacings keep their exact difference."""


class _FixedCosts(AmountPerSalesman):
    def checked(self, value: Any, shape: Shape) -> Any:
        return None if value is None else super().checked(value, shape)

    def differs(self, problem: Description) -> bool:
        return problem.by_total and super().differs(problem)


def _cost(name: str, value: Any) -> float:
    return 0.0 if value is None else checks.amount(name, checks.in_seconds(name, value))


FIXED_COST = _FixedCosts("fixed_cost", _cost, 0.0)


def _reduced(costs: Float[Array, "instance route"], spacing: Floats) -> Array:
    """Costs that lead to the same choice of salesmen, and are small enough for float32.

    People give a huge cost to mean "as few as possible", which would drown the lengths and the
    penalties. A cost need only be decisively above all the lower ones together. Where one is cut
    down to that, the higher ones shrink by the same factor, so that their sums still compare alike.
    """
    if (costs <= _DECISIVE * spacing[:, None]).all():
        return costs
    reduced, instance = np.zeros_like(costs), np.arange(len(costs))
    previous, current, all_lower = np.zeros((3, len(costs)))
    for route in np.argsort(costs, axis=1).T:
        factor = np.divide(current, previous, out=np.ones(len(costs)), where=previous > 0)
        gap = costs[instance, route] - previous
        gap = np.maximum(gap * factor, np.minimum(gap, _EXACT_GAP * spacing))
        current = np.minimum(current + gap, all_lower + _DECISIVE * spacing)
        reduced[instance, route] = current
        previous, all_lower = costs[instance, route], all_lower + current
    return reduced


class GoingOut(TotalRule):
    name = "fee"
    is_fee = True

    @property
    def counts_stops(self) -> bool:
        return True

    def encode(self, nodes: Nodes) -> RuleArrays:
        # A salesman who must work pays whatever the routes are, so the search leaves that out.
        costs = nodes.own(FIXED_COST) * nodes.time_scale[:, None] * (nodes.own(MIN_STOPS) == 0)
        return RuleArrays(_reduced(costs, nodes.unit).astype(np.float32))

    def misfit(self, xp: Any, route: RouteFigures) -> Array:
        return xp.where(route.cargo[STOPS] > 0, route.salesman[self.name], 0)

    def rate(self, xp: Any, prices: Prices, number: Array) -> Array:
        """The costs do not count while the search levels the routes to bring them within limits."""
        return xp.where(prices.balanced, 0, xp.ones_like(prices.unit))


class FixedCost(Rule):
    title = "fixed_cost"
    keywords = (FIXED_COST,)
    suits_clusters = True

    def left_out(self, problem: Description) -> str:
        return "" if problem.by_total else 'it counts only with objective="minsum"'

    def fee(self, routes: RouteSums) -> Array:
        return routes.own(FIXED_COST) * (routes.size > 0)

    def remark(self, problem: Description) -> str:
        if problem.salesmen > 1 and problem.min_stops == 1:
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
        for layer in model.layers:
            model.charge(costs[layer.salesmen[0]], layer.busy)
            # Without these rows, the relaxation would pay for only a fraction of a salesman.
            most = int(problem.fleet.max_stops[layer.salesmen[0]])
            model.require(model.sum(layer.visit.values()) <= most * layer.busy)
            for visited in layer.visit.values():
                model.require(visited <= layer.busy)

    def searched(self, problem: Description, *, mixed: bool) -> GoingOut | None:
        return GoingOut() if self.applies(problem) and not problem.fleet.min_stops.all() else None

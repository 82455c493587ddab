"""Every variant of the problem as one mixed-integer model.

A layer is a copy of the arcs for salesmen who can share one. They can if they are alike and no
single route's length matters; otherwise each has his own. One commodity, of which every stop takes
a unit (Gavish and Graves, 1978), rules out subtours and counts each route's stops. Each rule
adds its own rows.
"""

from collections.abc import Iterable
from itertools import combinations, permutations, product
from typing import Any, Literal, NamedTuple

import numpy as np
import pulp

from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import wants_level
from mtsp_gpu.rules.base import Layer
from mtsp_gpu.support.arrays import Routes


class _Arcs(NamedTuple):
    """The variables of a layer that say which way its routes go."""

    between: dict[tuple[int, int], Any]
    first: dict[int, Any]


def layers_of(problem: Problem) -> list[list[int]]:
    """The salesmen of each layer."""
    everyone = list(range(problem.salesmen))
    alike = not problem.types.any() and not problem.tours
    if alike and not wants_level(problem):
        return [everyone]
    return [[salesman] for salesman in everyone]


class RoutingModel:
    """Lengths are scaled so that ``reference`` becomes 1,000, which suits HiGHS' tolerances.

    ``rules.base.ExactModel`` documents the methods that the rules call.
    """

    def __init__(self, problem: Problem, reference: float) -> None:
        self.problem, self.stops = problem, problem.stops.tolist()
        self.scale = self.objective_scale = 1000 / reference if reference > 0 else 1.0
        rows = np.arange(problem.size)
        self.hop = (problem.distance(rows[:, None], rows) * self.scale).tolist()
        self.model = pulp.LpProblem("routes", pulp.LpMinimize)
        self._arcs: list[_Arcs] = []
        self.layers = [self._layer(salesmen) for salesmen in layers_of(problem)]
        for stop in self.stops:
            self.model += pulp.lpSum(layer.visit[stop] for layer in self.layers) == 1
        fleet = problem.fleet
        most = len(self.stops) - int(fleet.min_stops.sum() - fleet.min_stops.max())
        least, most = max(int(fleet.min_stops.min()), 1), min(int(fleet.max_stops.max()), most)
        self.carry("stops", [1] * problem.size, least, most)
        for a, b in combinations(self.stops, 2):
            self.model += self.used(a, b) + self.used(b, a) <= 1
        self._break_symmetry()
        self._total = pulp.lpSum(layer.length for layer in self.layers)
        self._fees: list[tuple[float, Any]] = []
        for rule in problem.rules:
            rule.constrain(problem, self)

    def require(self, row: Any) -> None:
        self.model += row

    def charge(self, fee: float, times: Any) -> None:
        self._fees.append((fee, times))

    def sum(self, terms: Iterable[Any]) -> Any:
        return pulp.lpSum(terms)

    def minimise_longest(self, at_least: float) -> None:
        longest = self.model.add_variable("longest", lowBound=at_least * self.scale)
        for layer in self.layers:
            self.model += layer.length <= longest
        self.model.setObjective(longest + 0)

    def minimise_total(self, highest_fee: float = 0.0) -> None:
        """Minimise the lengths and the fees together. No fee counts for more than the highest."""
        weight = 1000 / max(highest_fee * self.scale, 1000)
        self.objective_scale = self.scale * weight
        fees = (min(fee, highest_fee) * self.objective_scale * times for fee, times in self._fees)
        self.model.setObjective(self._total * weight + pulp.lpSum(fees))

    def minimise_lengths_within(self, budget: float) -> None:
        """Minimise the lengths alone, while the fees add up to no more than the budget."""
        shares = (min(fee / budget, 2) * times for fee, times in self._fees)
        self.model += pulp.lpSum(shares) <= 1
        self.model.setObjective(self._total)

    def limit_lengths(self, limit: float) -> None:
        for layer in self.layers:
            self.model += layer.length <= limit * self.scale

    def routes(self) -> Routes:
        """The routes that the variables' values describe."""
        routes: Routes = [[] for _ in range(self.problem.salesmen)]
        for layer, arcs in zip(self.layers, self._arcs, strict=True):
            following = {a: b for (a, b), used in arcs.between.items() if used.value() > 0.5}
            firsts = [stop for stop, used in arcs.first.items() if used.value() > 0.5]
            for salesman, first in zip(layer.salesmen, firsts, strict=False):
                routes[salesman] = route = [first]
                while route[-1] in following:
                    route.append(following[route[-1]])
        return routes

    def _variables(
        self, name: str, keys: Any, kind: Literal["Binary", "Continuous"] = "Binary"
    ) -> dict[Any, Any]:
        return {
            key: self.model.add_variable(f"{name}_{number}", lowBound=0, cat=kind)
            for number, key in enumerate(keys)
        }

    def _layer(self, salesmen: list[int]) -> Layer:
        problem, stops, hop, tag = self.problem, self.stops, self.hop, salesmen[0]
        arc = self._variables(f"arc{tag}", permutations(stops, 2))
        first, last, visit = (
            self._variables(f"{name}{tag}", stops) for name in ("first", "last", "visit")
        )
        for a in stops:
            self.model += first[a] + pulp.lpSum(arc[b, a] for b in stops if b != a) == visit[a]
            self.model += last[a] + pulp.lpSum(arc[a, b] for b in stops if b != a) == visit[a]
        busy = pulp.lpSum(first.values())
        must_work = problem.fleet.min_stops[tag]
        self.model += busy == len(salesmen) if must_work else busy <= len(salesmen)

        out, back = ((leg * self.scale).tolist() for leg in problem.legs(tag, problem.stops))
        links = [(hop[a][b], used) for (a, b), used in arc.items()]
        links += [*zip(out, first.values(), strict=True), *zip(back, last.values(), strict=True)]
        if problem.tours:
            # A tour may as well begin at its lowest row, unless a rule depends on the order.
            anywhere = any(rule.by_order for rule in problem.rules)
            pairs = [(a, b) for a, b in product(stops, stops) if a >= b or anywhere]
            close = self._variables(f"close{tag}", pairs, "Continuous")
            for a in stops:
                self.model += pulp.lpSum(close.get((a, b), 0) for b in stops) == last[a]
                self.model += pulp.lpSum(close.get((b, a), 0) for b in stops) == first[a]
            links += [(hop[a][b], used) for (a, b), used in close.items()]
        distance = pulp.lpSum(length * used for length, used in links if length < np.inf)
        service = pulp.lpSum(float(problem.service_times[a]) * self.scale * visit[a] for a in stops)
        if forbidden := [used for length, used in links if length == np.inf]:
            self.model += pulp.lpSum(forbidden) == 0
        self._arcs.append(_Arcs(arc, first))
        length = distance * (1 / float(problem.fleet.speed[tag])) + service
        return Layer(salesmen, visit, busy, distance, length)

    def used(self, a: int, b: int) -> Any:
        return pulp.lpSum(arcs.between[a, b] for arcs in self._arcs)

    def carry(self, name: str, taken: list[float], least: float, most: float) -> None:
        stops = self.stops
        flow = self._variables(f"flow_{name}", permutations(stops, 2), "Continuous")
        supply = self._variables(f"supply_{name}", stops, "Continuous")
        for (a, b), carried in flow.items():
            self.model += carried <= (most - taken[a]) * self.used(a, b)
        for a in stops:
            begins = pulp.lpSum(arcs.first[a] for arcs in self._arcs)
            self.model += supply[a] <= most * begins
            self.model += supply[a] >= least * begins
            arriving = pulp.lpSum(flow[b, a] - flow[a, b] for b in stops if b != a)
            self.model += supply[a] + arriving == taken[a]

    def _break_symmetry(self) -> None:
        """Salesmen who are alike take their routes in the order of each route's lowest row."""
        previous: dict[Any, Layer] = {}
        for layer in self.layers:
            first = self.problem.types[layer.salesmen[0]]
            if first in previous:
                for place, stop in enumerate(self.stops):
                    earlier = pulp.lpSum(previous[first].visit[a] for a in self.stops[:place])
                    self.model += layer.visit[stop] <= earlier
            previous[first] = layer

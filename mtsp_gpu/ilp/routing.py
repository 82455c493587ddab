"""Every variant of the problem as one mixed-integer model.

A layer is a copy of the arcs for salesmen who can share one. They can if they share a depot and no
single route's length matters; otherwise each has his own. One commodity, of which every stop takes
a unit (Gavish and Graves, 1978), rules out subtours and counts each route's stops.
"""

from collections import Counter
from itertools import permutations, product
from typing import Any, Literal, NamedTuple

import numpy as np
import pulp

from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Routes


class _Layer(NamedTuple):
    salesmen: list[int]
    arc: dict[tuple[int, int], Any]
    first: dict[int, Any]
    visit: dict[int, Any]
    length: Any


def layers_of(problem: Problem) -> list[list[int]]:
    """The salesmen of each layer."""
    everyone = list(range(problem.salesmen))
    tours = problem.closed and not problem.depots
    alike = len(set(problem.depots)) <= 1 and not tours
    if alike and problem.objective == "minsum" and problem.max_length is None:
        return [everyone]
    return [[salesman] for salesman in everyone]


class RoutingModel:
    """Lengths are scaled so that ``reference`` becomes 1,000, which suits HiGHS' tolerances."""

    def __init__(self, problem: Problem, reference: float) -> None:
        self.problem, self.stops = problem, problem.stops.tolist()
        self.scale = 1000 / reference if reference > 0 else 1.0
        rows = np.arange(problem.size)
        self.hop = (problem.distance(rows[:, None], rows) * self.scale).tolist()
        self.model = pulp.LpProblem("routes", pulp.LpMinimize)
        self.layers = [self._layer(salesmen) for salesmen in layers_of(problem)]
        for stop in self.stops:
            self.model += pulp.lpSum(layer.visit[stop] for layer in self.layers) == 1
        self._connect()
        self._keep_groups()
        self._break_symmetry()
        self.total = pulp.lpSum(layer.length for layer in self.layers)
        if problem.max_length is not None:
            self.limit_lengths(problem.max_length)

    def minimise_longest(self, at_least: float) -> None:
        longest = self.model.add_variable("longest", lowBound=at_least * self.scale)
        for layer in self.layers:
            self.model += layer.length <= longest
        self.model.setObjective(longest + 0)

    def minimise_total(self) -> None:
        self.model.setObjective(self.total)

    def limit_lengths(self, limit: float) -> None:
        for layer in self.layers:
            self.model += layer.length <= limit * self.scale

    def routes(self) -> Routes:
        """The routes that the variables' values describe."""
        routes: Routes = [[] for _ in range(self.problem.salesmen)]
        for layer in self.layers:
            following = {a: b for (a, b), used in layer.arc.items() if used.value() > 0.5}
            firsts = [stop for stop, used in layer.first.items() if used.value() > 0.5]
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

    def _layer(self, salesmen: list[int]) -> _Layer:
        problem, stops, hop, tag = self.problem, self.stops, self.hop, salesmen[0]
        arc = self._variables(f"arc{tag}", permutations(stops, 2))
        first, last, visit = (
            self._variables(f"{name}{tag}", stops) for name in ("first", "last", "visit")
        )
        for a in stops:
            self.model += first[a] + pulp.lpSum(arc[b, a] for b in stops if b != a) == visit[a]
            self.model += last[a] + pulp.lpSum(arc[a, b] for b in stops if b != a) == visit[a]
        busy = pulp.lpSum(first.values())
        self.model += busy == len(salesmen) if problem.min_stops else busy <= len(salesmen)

        terms = [hop[a][b] * used for (a, b), used in arc.items()]
        terms += [float(problem.service_times[a]) * self.scale * visit[a] for a in stops]
        if problem.depots:
            depot = problem.depots[tag]
            terms += [
                hop[depot][a] * first[a] + problem.closed * hop[a][depot] * last[a] for a in stops
            ]
        elif problem.closed:
            # A tour may as well begin at its lowest row, unless it has to begin with a group.
            pairs = [(a, b) for a, b in product(stops, stops) if a >= b or problem.groups]
            close = self._variables(f"close{tag}", pairs, "Continuous")
            for a in stops:
                self.model += pulp.lpSum(close.get((a, b), 0) for b in stops) == last[a]
                self.model += pulp.lpSum(close.get((b, a), 0) for b in stops) == first[a]
            terms += [hop[a][b] * used for (a, b), used in close.items()]
        return _Layer(salesmen, arc, first, visit, pulp.lpSum(terms))

    def _used(self, a: int, b: int) -> Any:
        return pulp.lpSum(layer.arc[a, b] for layer in self.layers)

    def _connect(self) -> None:
        problem, stops = self.problem, self.stops
        most = len(stops) - problem.min_stops * (problem.salesmen - 1)
        most = min(problem.max_stops or most, most)
        flow = self._variables("flow", permutations(stops, 2), "Continuous")
        supply = self._variables("supply", stops, "Continuous")
        for (a, b), carried in flow.items():
            self.model += carried <= (most - 1) * self._used(a, b)
            if a < b:
                self.model += self._used(a, b) + self._used(b, a) <= 1
        for a in stops:
            begins = pulp.lpSum(layer.first[a] for layer in self.layers)
            self.model += supply[a] <= most * begins
            self.model += supply[a] >= max(problem.min_stops, 1) * begins
            self.model += (
                supply[a] + pulp.lpSum(flow[b, a] - flow[a, b] for b in stops if b != a) == 1
            )

    def _keep_groups(self) -> None:
        """A group of ``k`` stops is one run if ``k - 1`` arcs lie inside it (Bao et al., eq. 9)."""
        group = self.problem.group_ids
        for label, size in Counter(group[self.stops].tolist()).items():
            if size > 1:
                inside = permutations([stop for stop in self.stops if group[stop] == label], 2)
                self.model += pulp.lpSum(self._used(a, b) for a, b in inside) == size - 1

    def _break_symmetry(self) -> None:
        """Salesmen of one depot take their routes in the order of each route's lowest row."""
        previous: dict[Any, _Layer] = {}
        for layer in self.layers:
            depot = self.problem.depots[layer.salesmen[0]] if self.problem.depots else None
            if depot in previous:
                for place, stop in enumerate(self.stops):
                    earlier = pulp.lpSum(previous[depot].visit[a] for a in self.stops[:place])
                    self.model += layer.visit[stop] <= earlier
            previous[depot] = layer

"""Every variant of the problem as one mixed-integer model.

A layer is a copy of the arcs for salesmen who can share one. They can if they are alike and no
single route's length matters; otherwise each has his own. One commodity, of which every stop takes
a unit (Gavish and Graves, 1978), rules out subtours and counts each route's stops. In a shared
layer, a second carries the demands.
"""

from collections import Counter
from itertools import combinations, permutations, product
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
    alike = not problem.types.any() and not problem.tours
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
        fleet = problem.fleet
        most = len(self.stops) - int(fleet.min_stops.sum() - fleet.min_stops.max())
        least, most = max(int(fleet.min_stops.min()), 1), min(int(fleet.max_stops.max()), most)
        self._carry("stops", [1] * problem.size, least, most)
        if problem.capacity is not None and len(self.layers) < problem.salesmen:
            full = fleet.capacity[0] or 1.0
            self._carry(
                "load", (problem.demands / full).tolist(), 0, float(fleet.capacity[0] / full)
            )
        for a, b in combinations(self.stops, 2):
            self.model += self._used(a, b) + self._used(b, a) <= 1
        self._keep_groups()
        self._break_symmetry()
        self.total = pulp.lpSum(layer.length for layer in self.layers)
        for layer in self.layers:
            self._limit(layer)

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

    def _limit(self, layer: _Layer) -> None:
        """What its salesman may do, beyond what the commodities see to."""
        problem, fleet, salesman = self.problem, self.problem.fleet, layer.salesmen[0]
        if fleet.max_length[salesman] < np.inf:
            self.model += layer.length <= float(fleet.max_length[salesman]) * self.scale
        if len(layer.salesmen) > 1:
            return
        if problem.mixed:
            self.model += pulp.lpSum(layer.visit.values()) >= int(fleet.min_stops[salesman])
            self.model += pulp.lpSum(layer.visit.values()) <= int(fleet.max_stops[salesman])
        if fleet.capacity[salesman] < np.inf and problem.demands.any():
            unit = problem.demands.max()
            load = [float(problem.demands[a] / unit) * layer.visit[a] for a in self.stops]
            self.model += pulp.lpSum(load) <= float(fleet.capacity[salesman] / unit)
        for a in self.stops if problem.allowed is not None else ():
            if problem.allowed is not None and not problem.allowed[salesman, a]:
                self.model += layer.visit[a] == 0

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
        must_work = problem.fleet.min_stops[tag]
        self.model += busy == len(salesmen) if must_work else busy <= len(salesmen)

        out, back = ((leg * self.scale).tolist() for leg in problem.legs(tag, problem.stops))
        links = [(hop[a][b], used) for (a, b), used in arc.items()]
        links += [*zip(out, first.values(), strict=True), *zip(back, last.values(), strict=True)]
        if problem.tours:
            # A tour may as well begin at its lowest row, unless it has to begin with a group.
            pairs = [(a, b) for a, b in product(stops, stops) if a >= b or problem.groups]
            close = self._variables(f"close{tag}", pairs, "Continuous")
            for a in stops:
                self.model += pulp.lpSum(close.get((a, b), 0) for b in stops) == last[a]
                self.model += pulp.lpSum(close.get((b, a), 0) for b in stops) == first[a]
            links += [(hop[a][b], used) for (a, b), used in close.items()]
        speed = float(problem.fleet.speed[tag])
        terms = [length / speed * used for length, used in links if length < np.inf]
        terms += [float(problem.service_times[a]) * self.scale * visit[a] for a in stops]
        if forbidden := [used for length, used in links if length == np.inf]:
            self.model += pulp.lpSum(forbidden) == 0
        return _Layer(salesmen, arc, first, visit, pulp.lpSum(terms))

    def _used(self, a: int, b: int) -> Any:
        return pulp.lpSum(layer.arc[a, b] for layer in self.layers)

    def _carry(self, name: str, taken: list[float], least: float, most: float) -> None:
        """Each route sets out with ``least`` to ``most`` of a commodity, which its stops take."""
        stops = self.stops
        flow = self._variables(f"flow_{name}", permutations(stops, 2), "Continuous")
        supply = self._variables(f"supply_{name}", stops, "Continuous")
        for (a, b), carried in flow.items():
            self.model += carried <= (most - taken[a]) * self._used(a, b)
        for a in stops:
            begins = pulp.lpSum(layer.first[a] for layer in self.layers)
            self.model += supply[a] <= most * begins
            self.model += supply[a] >= least * begins
            arriving = pulp.lpSum(flow[b, a] - flow[a, b] for b in stops if b != a)
            self.model += supply[a] + arriving == taken[a]

    def _keep_groups(self) -> None:
        """A group of ``k`` stops is one run if ``k - 1`` arcs lie inside it (Bao et al., eq. 9)."""
        group = self.problem.group_ids
        for label, size in Counter(group[self.stops].tolist()).items():
            if size > 1:
                inside = permutations([stop for stop in self.stops if group[stop] == label], 2)
                self.model += pulp.lpSum(self._used(a, b) for a, b in inside) == size - 1

    def _break_symmetry(self) -> None:
        """Salesmen who are alike take their routes in the order of each route's lowest row."""
        previous: dict[Any, _Layer] = {}
        for layer in self.layers:
            first = self.problem.types[layer.salesmen[0]]
            if first in previous:
                for place, stop in enumerate(self.stops):
                    earlier = pulp.lpSum(previous[first].visit[a] for a in self.stops[:place])
                    self.model += layer.visit[stop] <= earlier
            previous[first] = layer

"""Every variant of the problem as one mixed-integer model.

A layer is a copy of the arcs for salesmen who can share one. They can if they are alike and no
single route's length or stops matter; otherwise each has his own. One commodity, of which every
stop takes a unit (Gavish and Graves, 1978), rules out subtours and counts each route's stops. A
reload is a second arc between two stops, by way of the depot. Each rule adds its own rows.
"""

from collections.abc import Iterable
from itertools import chain, combinations, permutations, product
from typing import Any, Literal

import numpy as np
import pulp

from mtsp_gpu.model.keywords import RELOAD
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import wants_level
from mtsp_gpu.rules.base import Layer
from mtsp_gpu.support.arrays import Routes

_CLOCK_ERROR = 1e-6
"""By how much a scaled time that HiGHS reports may be too early."""


def layers_of(problem: Problem) -> list[list[int]]:
    """The salesmen of each layer."""
    everyone = list(range(problem.salesmen))
    alike = not problem.types.any() and not problem.tours
    if alike and not wants_level(problem) and not any(rule.ties_stops for rule in problem.rules):
        return [everyone]
    return [[salesman] for salesman in everyone]


class RoutingModel:
    """Lengths are scaled so that ``reference`` becomes 1,000, which suits HiGHS' tolerances. If it
    is 0, a typical link stands in.

    ``rules.base.ExactModel`` documents the methods that the rules call.
    """

    def __init__(self, problem: Problem, reference: float) -> None:
        self.problem, self.stops = problem, problem.stops.tolist()
        rows = np.arange(problem.size)
        hop = problem.distance(rows[:, None], rows)
        if not reference and len(links := hop[(hop > 0) & (hop < np.inf)]):
            reference = float(np.median(links))
        self.scale = self.objective_scale = 1000 / reference if reference > 0 else 1.0
        self.hop = (hop * self.scale).tolist()
        self.model = pulp.LpProblem("routes", pulp.LpMinimize)
        self.layers = [self._layer(salesmen) for salesmen in layers_of(problem)]
        required = set(problem.required.tolist())
        self.served: dict[int, Any] = dict.fromkeys(required, 1)
        for stop in self.stops:
            visits = pulp.lpSum(layer.visit[stop] for layer in self.layers)
            self.model += visits == 1 if stop in required else visits <= 1
            self.served.setdefault(stop, visits)
        fleet = problem.fleet
        most = len(self.stops) - int(fleet.min_stops.sum() - fleet.min_stops.max())
        least, most = max(int(fleet.min_stops.min()), 1), min(int(fleet.max_stops.max()), most)
        self.stops_left = self.carry("stops", [1] * problem.size, least, most)
        for a, b in combinations(self.stops, 2):
            for end in (a,) if {a, b} <= required else (a, b):
                self.model += self.used(a, b) + self.used(b, a) <= self.served[end]
        self._break_symmetry()
        self._total = pulp.lpSum(layer.length for layer in self.layers)
        self._fees: list[tuple[float, Any]] = []
        self._prizes: list[tuple[float, Any]] = []
        self._finishes: list[Any] = []
        for rule in problem.rules:
            rule.constrain(problem, self)
        self.by_finish = problem.by_timetable
        self._figures = self._finishes if self.by_finish else [own.length for own in self.layers]
        """The highest of these is the objective, unless that is the total."""

    def variable(self, name: str, least: float, most: float) -> Any:
        return self.model.add_variable(name, lowBound=least, upBound=most)

    def require(self, row: Any) -> None:
        self.model += row

    def charge(self, fee: float, times: Any) -> None:
        self._fees.append((fee, times))

    def finish(self, time: Any) -> None:
        self._finishes.append(time)

    def lose(self, prize: float, times: Any) -> None:
        self._prizes.append((prize, times))

    def sum(self, terms: Iterable[Any]) -> Any:
        return pulp.lpSum(terms)

    def minimise_forgone(self, highest_prize: float) -> None:
        """Minimise the prizes that are forgone. No prize counts for more than the highest."""
        self.objective_scale = 1000 / highest_prize
        lost = (min(prize / highest_prize, 1) * 1000 * times for prize, times in self._prizes)
        self.model.setObjective(pulp.lpSum(lost))

    def limit_forgone(self, budget: float) -> None:
        shares = [(2 if own > budget else own and own / budget, n) for own, n in self._prizes]
        self.model += pulp.lpSum(share * times for share, times in shares) <= 1

    def minimise_longest(self, at_least: float) -> None:
        """Or the makespan, where that is the objective. Its clock is not that of ``at_least``."""
        self.objective_scale = self.scale
        at_least = 0 if self.by_finish else at_least
        self._longest = self.model.add_variable("longest", lowBound=at_least * self.scale)
        for figure in self._figures:
            self.model += figure <= self._longest
        self.model.setObjective(self._longest + 0)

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

    def keep_longest(self, found: float) -> None:
        """Allow nothing worse than what ``minimise_longest`` found."""
        limit = found * self.scale
        if self.by_finish:
            last = self._longest.value()
            assert last is not None
            limit = last + _CLOCK_ERROR
        for figure in self._figures:
            self.model += figure <= limit * (1 + 1e-12)

    def routes(self) -> Routes:
        """The routes that the variables' values describe."""
        routes: Routes = [[] for _ in range(self.problem.salesmen)]
        for layer in self.layers:
            depot = int(self.problem.fleet.start[layer.salesmen[0]])
            following = {a: [b] for (a, b), used in layer.direct.items() if used.value() > 0.5}
            following |= {
                a: [depot, b] for (a, b), used in layer.reloading.items() if used.value() > 0.5
            }
            firsts = [stop for stop, used in layer.first.items() if used.value() > 0.5]
            for salesman, first in zip(layer.salesmen, firsts, strict=False):
                routes[salesman] = route = [first]
                while route[-1] in following:
                    route += following[route[-1]]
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
        reload = float(RELOAD.table(problem)[tag]) if problem.reloads else np.inf
        arc = self._variables(f"arc{tag}", permutations(stops, 2))
        via = self._variables(f"reload{tag}", arc if reload < np.inf else ())
        first, last, visit = (
            self._variables(f"{name}{tag}", stops) for name in ("first", "last", "visit")
        )
        for a in stops:
            ways = [(own, b) for own in (arc, via) if own for b in stops if b != a]
            self.model += first[a] + pulp.lpSum(own[b, a] for own, b in ways) == visit[a]
            self.model += last[a] + pulp.lpSum(own[a, b] for own, b in ways) == visit[a]
        busy = pulp.lpSum(first.values())
        must_work = problem.fleet.min_stops[tag]
        self.model += busy == len(salesmen) if must_work else busy <= len(salesmen)

        out, back = ((leg * self.scale).tolist() for leg in problem.legs(tag, problem.stops))
        depot = int(problem.fleet.start[tag])
        links = [(hop[a][b], used) for (a, b), used in arc.items()]
        links += [(hop[a][depot] + hop[depot][b], used) for (a, b), used in via.items()]
        links += zip(out, first.values(), strict=True)
        endings = {a: [(leg, last[a])] for a, leg in zip(stops, back, strict=True)}
        if problem.tours:
            # A tour may as well begin at its lowest row, unless a rule depends on the order.
            anywhere = any(rule.by_order for rule in problem.rules)
            pairs = [(a, b) for a, b in product(stops, stops) if a >= b or anywhere]
            close = self._variables(f"close{tag}", pairs, "Continuous")
            for a in stops:
                self.model += pulp.lpSum(close.get((a, b), 0) for b in stops) == last[a]
                self.model += pulp.lpSum(close.get((b, a), 0) for b in stops) == first[a]
            for (a, b), used in close.items():
                endings[a].append((hop[a][b], used))
        links += chain.from_iterable(endings.values())
        if forbidden := [used for length, used in links if length == np.inf]:
            self.model += pulp.lpSum(forbidden) == 0
        dwell = [float(problem.service_times[a]) * self.scale * visit[a] for a in stops]
        dwell += [reload * self.scale * used for used in via.values()]
        distance = _travelled(links)
        length = distance * (1 / float(problem.fleet.speed[tag])) + pulp.lpSum(dwell)
        homeward = {a: _travelled(own) for a, own in endings.items()}
        return Layer(salesmen, visit, busy, distance, length, first, last, arc, via, homeward)

    def used(self, a: int, b: int) -> Any:
        return pulp.lpSum(own.direct[a, b] + own.reloading.get((a, b), 0) for own in self.layers)

    def carry(
        self, name: str, taken: list[float], least: float, most: float, *, refilled: bool = False
    ) -> dict[int, Any]:
        stops, layers = self.stops, self.layers
        flow = self._variables(f"flow_{name}", permutations(stops, 2), "Continuous")
        supply = self._variables(f"supply_{name}", stops, "Continuous")
        for (a, b), carried in flow.items():
            used = pulp.lpSum(own.direct[a, b] for own in layers) if refilled else self.used(a, b)
            self.model += carried <= (most - taken[a]) * used
        on_board = {}
        for a in stops:
            others = [b for b in stops if b != a]
            begins = pulp.lpSum(own.first[a] for own in layers)
            if refilled:
                begins += pulp.lpSum(own.reloading.get((b, a), 0) for own in layers for b in others)
            self.model += supply[a] <= most * begins
            self.model += supply[a] >= least * begins
            on_board[a] = supply[a] + pulp.lpSum(flow[b, a] for b in others)
            leaving = pulp.lpSum(flow[a, b] for b in others)
            self.model += on_board[a] - leaving == taken[a] * self.served[a]
        return on_board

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


def _travelled(links: list[tuple[float, Any]]) -> Any:
    """The total of the links that are used. The forbidden ones are ruled out apart."""
    return pulp.lpSum(length * used for length, used in links if length < np.inf)

"""The optimum of some instances that have the same numbers of stops and of salesmen.

First comes the best route through every set of stops, then what the rules make of it as each
salesman's route, then the best way to share the stops out. The instances are the last axis.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cache, reduce

import numpy as np

from mtsp_gpu.analysis.scoring import Visits
from mtsp_gpu.backends import Backend
from mtsp_gpu.methods.tiny.kernels import best_splits, members, shortest_paths
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.model.keywords import SERVICE, SPEED, Keyword, PerSalesman
from mtsp_gpu.rules import rules_in
from mtsp_gpu.rules.base import RouteSums
from mtsp_gpu.support.arrays import Array, Bool, Float, Floats, Int, Ints

_TIE = 1e-13


def optimum(
    backend: Backend, arrays: ProblemArrays, index: Ints
) -> tuple[Bool[Array, "instance"], Visits]:
    """Which of the instances can meet their limits, and the best routes of those that can.

    They must also agree in their objective, and in whether their routes are tours with no depot.
    """
    table = _RouteTable(backend, arrays, index)
    costs = table.costs()
    if not table.by_total:  # The longest route is settled first, and then the total.
        longest, _ = _share_out(backend, costs, "maximum")
        costs = [np.where(cost <= longest * (1 + _TIE), cost, np.inf) for cost in costs]
    total, sets = _share_out(backend, costs, "add")
    possible = total < np.inf
    return possible, table.visits(sets[:, possible], np.flatnonzero(possible))


def traits(arrays: ProblemArrays, index: Ints, salesmen: int) -> list[Array]:
    """The tables in which salesmen can differ, apart from where they start and end. The first two
    axes of each are the instance and the salesman."""
    return [
        table[index].take(np.arange(salesmen), axis=1, mode="clip")
        for keyword, table in arrays.tables.items()
        if "salesman" in keyword.axes
    ]


class _RouteTable:
    """``path[origin, last, set, instance]`` is the shortest way through a set of stops.

    An origin is a place where salesmen start or, for tours with no depot, a route's first stop.
    """

    def __init__(self, backend: Backend, arrays: ProblemArrays, index: Ints) -> None:
        self.arrays, self.index, self.by_total = arrays, index, arrays.by_total[index[0]]
        count, salesmen = int(arrays.stops[index[0]]), int(arrays.salesmen[index[0]])
        self.stops = stops = np.nonzero(arrays.is_stop[index])[1].reshape(-1, count).T
        self.holds, self.hop = members(count), self._distance(stops[:, None], stops)
        self.may_follow, self.may_end = self._orders()
        self.start, self.end = start, end = arrays.bases(index, salesmen)
        self.origins: Int[Array, "salesman choice"]
        """The origins that each salesman may choose from."""
        self.back: Float[Array, "salesman choice last instance"]
        """The distance that ends his route."""
        if arrays.tours[index[0]]:
            first = np.where(np.eye(count), 0, np.inf)[..., None].repeat(len(index), axis=2)
            self.origins = np.tile(np.arange(count), (salesmen, 1))
            self.back = np.broadcast_to(self.hop.swapaxes(0, 1), (salesmen, *self.hop.shape))
        else:
            leaders, origin = np.unique(_first_alike([start]), return_inverse=True)
            start, end = start.T[leaders, None], end.T[:, None]
            first = self._distance(np.where(start == NOWHERE, stops, start), stops)
            self.origins = origin[:, None]
            self.back = self._distance(stops, np.where(end == NOWHERE, stops, end))[:, None]
        given = backend.to_device((first, self.hop, self.may_follow))
        self.path = backend.to_host(shortest_paths(backend, *given))

    def _distance(self, origin: Ints, target: Ints) -> Floats:
        base = self.index * self.arrays.places.shape[1]
        origin, target = np.broadcast_arrays(base + origin, base + target)
        return self.arrays.distance(origin.ravel(), target.ravel()).reshape(origin.shape)

    def _orders(self) -> tuple[Array, Array]:
        """Where the rules allow each step, by (set, last, next, instance), and a route to end, by
        (last, set, instance). Both are None if no rule depends on the order."""
        rules = [rule for rule in rules_in(self.arrays) if rule.by_order]
        if not rules:
            return None, None
        allowed = np.ones((len(self.index), *self.holds.shape, len(self.stops) + 1), bool)
        for own, problem in zip(allowed, map(self.arrays.problem, self.index), strict=True):
            for rule in filter(problem.rules.__contains__, rules):
                own &= rule.may_follow(problem, self.holds)
        return np.moveaxis(allowed[..., :-1], 0, -1).copy(), allowed[..., -1].T

    def costs(self) -> list[Float[Array, "set instance"]]:
        """For each salesman, what each set adds to the objective as his route. It is infinite where
        a rule forbids the route."""
        bases = [self.start, self.end]
        ways = _first_alike(bases)
        types = _first_alike(bases + traits(self.arrays, self.index, len(ways)))
        travel = {salesman: self._travel(salesman) for salesman in set(ways)}
        costs = {salesman: self._cost(salesman, travel[ways[salesman]]) for salesman in set(types)}
        return [costs[salesman] for salesman in types]

    def _travel(self, salesman: int) -> Float[Array, "set instance"]:
        choices = zip(self.origins[salesman], self.back[salesman], strict=True)
        ends = reduce(np.minimum, (self.path[origin] + back[:, None] for origin, back in choices))
        travel = (ends if self.may_end is None else np.where(self.may_end, ends, np.inf)).min(0)
        travel[0] = 0
        return travel

    def _cost(self, salesman: int, travel: Floats) -> Float[Array, "set instance"]:
        arrays, index = self.arrays, self.index

        @cache
        def total(keyword: Keyword) -> Array:
            if (table := arrays.tables.get(keyword)) is None:
                return 0.0
            table = table[:, salesman] if "salesman" in keyword.axes else table
            # Each instance has a product of its own, so its rounding does not depend on the rest.
            values = np.ascontiguousarray(table[index, self.stops].T, float)
            return (self.holds @ values[..., None])[..., 0].T

        def own(keyword: PerSalesman) -> Floats:
            return arrays.own(keyword, index, salesman + 1)[:, salesman]

        cost = travel / own(SPEED) + total(SERVICE)
        routes = RouteSums(self.holds.sum(axis=1)[:, None], cost, lambda: travel, own, total)
        for rule in rules_in(arrays):
            cost = np.where(
                rule.excess(routes) > 0, np.inf, cost + rule.fee(routes) * self.by_total
            )
        return cost

    def visits(self, sets: Int[Array, "salesman instance"], chosen: Ints) -> Visits:
        """The best routes through these sets of the chosen instances. All are traced back at once,
        from their last stops."""
        sizes = np.zeros((len(chosen), self.arrays.salesmen.max()), int)
        sizes[:, : len(sets)] = self.holds[sets.T].sum(axis=2)
        order = np.full((len(chosen), self.arrays.most_visits), -1, np.int32)
        row, salesman = np.nonzero(sizes)
        left, instance, place = sets[salesman, row], chosen[row], sizes.cumsum(1)[row, salesman]
        ends = self.path[self.origins[salesman], :, left[:, None], instance[:, None]]
        ends = ends + self.back[salesman, :, :, instance]
        if self.may_end is not None:
            ends = np.where(self.may_end[:, left, instance].T[:, None], ends, np.inf)
        count, choices = len(self.stops), self.origins.shape[1]
        choice, last = np.divmod(ends.reshape(-1, choices * count).argmin(axis=1), count)
        origin = self.origins[salesman, choice]
        for step in range(1, sizes.max(initial=0) + 1):
            busy = left > 0
            order[row[busy], place[busy] - step] = self.stops[last, instance][busy]
            left = left & ~(1 << last)
            ways = self.path[origin, :, left, instance] + self.hop[:, last, instance].T
            if self.may_follow is not None:
                ways = np.where(self.may_follow[left, :, last, instance], ways, np.inf)
            last = ways.argmin(axis=1)
        return Visits(order, sizes)


def _first_alike(tables: list[Array]) -> list[int]:
    """For each salesman, the first who has the same entries in every table and every instance."""
    first: dict[Hashable, int] = {}
    return [
        first.setdefault(tuple(table[:, salesman].tobytes() for table in tables), salesman)
        for salesman in range(tables[0].shape[1])
    ]


def _share_out(
    backend: Backend, costs: list[Float[Array, "set instance"]], operation: str
) -> tuple[Floats, Int[Array, "salesman instance"]]:
    """The lowest cost of giving each salesman a set, and those sets. ``operation`` names the
    function that combines two costs."""
    combine: Callable[[Array, Array], Array] = getattr(np, operation)
    # ``best[k]`` is the lowest cost of sharing each set among the salesmen up to ``k``.
    best, so_far = [costs[0]], backend.to_device(costs[0])
    for cost in costs[1:-1]:
        so_far = best_splits(
            backend, so_far, backend.to_device(cost), getattr(backend.xp, operation)
        )
        best.append(backend.to_host(so_far))
    every, instance = np.arange(len(costs[0]))[:, None], np.arange(costs[0].shape[1])
    sets = np.zeros((len(costs), len(instance)), int)
    sets[0] = len(every) - 1  # The first salesman keeps what the others do not take.
    for salesman in range(len(costs) - 1, 0, -1):
        others = best[salesman - 1].take((sets[0] ^ every) * len(instance) + instance)
        combined = np.where(every & ~sets[0], np.inf, combine(others, costs[salesman]))
        sets[salesman] = combined.argmin(axis=0)
        sets[0] ^= sets[salesman]
    return reduce(
        combine, (cost[own, instance] for cost, own in zip(costs, sets, strict=True))
    ), sets

"""The shortest route through every set of stops, where no rule can prefer a longer one."""

from __future__ import annotations

from functools import cache, partial, reduce

import numpy as np

from mtsp_gpu.analysis.scoring import Visits
from mtsp_gpu.backends import Backend
from mtsp_gpu.methods.tiny.kernels import shortest_paths
from mtsp_gpu.methods.tiny.sets import StopSets, first_alike
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.model.keywords import SERVICE, SPEED
from mtsp_gpu.rules.base import RouteSums
from mtsp_gpu.support.arrays import Array, Float, Floats, Int, Ints


class PathTable:
    """``path[origin, last, set, instance]`` is the shortest way through a set of stops.

    An origin is a place where salesmen start or, for tours with no depot, a route's first stop.
    """

    def __init__(self, backend: Backend, sets: StopSets) -> None:
        self.sets, stops, start, end = sets, sets.stops, sets.start, sets.end
        self.complete = np.ones(len(sets.index), bool)
        count, salesmen = len(stops), len(sets.types)
        self.origins: Int[Array, "salesman choice"]
        """The origins that each salesman may choose from."""
        self.back: Float[Array, "salesman choice last instance"]
        """The distance that ends his route."""
        if sets.tours:
            first = np.where(np.eye(count), 0, np.inf)[..., None].repeat(len(sets.index), axis=2)
            self.origins = np.tile(np.arange(count), (salesmen, 1))
            self.back = np.broadcast_to(sets.hop.swapaxes(0, 1), (salesmen, *sets.hop.shape))
        else:
            leaders, origin = np.unique(first_alike([start]), return_inverse=True)
            start, end = start.T[leaders, None], end.T[:, None]
            first = sets.distance(np.where(start == NOWHERE, stops, start), stops)
            self.origins = origin[:, None]
            self.back = sets.distance(stops, np.where(end == NOWHERE, stops, end))[:, None]
        if sets.may_follow is not None:
            first = np.where(sets.may_follow[0].diagonal().T, first, np.inf)
        given = backend.to_device((first, sets.hop, sets.may_follow))
        self.path = backend.to_host(shortest_paths(backend, *given))

        ways = first_alike([sets.start, sets.end])
        travel = {salesman: self._travel(salesman) for salesman in set(ways)}
        costs = {own: self._cost(own, travel[ways[own]]) for own in set(sets.types)}
        self._costs = [costs[salesman] for salesman in sets.types]

    def _travel(self, salesman: int) -> Float[Array, "set instance"]:
        choices = zip(self.origins[salesman], self.back[salesman], strict=True)
        ends = reduce(np.minimum, (self.path[origin] + back[:, None] for origin, back in choices))
        may_end = self.sets.may_end
        travel = (ends if may_end is None else np.where(may_end, ends, np.inf)).min(0)
        travel[0] = 0
        return travel

    def _cost(self, salesman: int, travel: Floats) -> Float[Array, "set instance"]:
        sets = self.sets
        own, total = partial(sets.own, salesman), cache(partial(sets.total, salesman))
        length, sizes = travel / own(SPEED) + total(SERVICE), sets.holds.sum(axis=1)[:, None]
        return sets.cost(RouteSums(sizes, length, lambda: travel, own, total))

    def figures(self) -> list[Float[Array, "set instance"]]:
        return self._costs

    def costs(self) -> list[Float[Array, "set instance"]]:
        return self._costs

    def limit(self, highest: Floats) -> None:
        self._costs = [np.where(cost <= highest, cost, np.inf) for cost in self._costs]

    def visits(self, shares: Int[Array, "salesman instance"], chosen: Ints) -> Visits:
        """All the routes are traced back at once, from their last stops."""
        sets = self.sets
        sizes = np.zeros((len(chosen), sets.arrays.salesmen.max()), int)
        sizes[:, : len(shares)] = sets.holds[shares.T].sum(axis=2)
        order = np.full((len(chosen), sets.arrays.most_visits), -1, np.int32)
        row, salesman = np.nonzero(sizes)
        left, instance, place = shares[salesman, row], chosen[row], sizes.cumsum(1)[row, salesman]
        ends = self.path[self.origins[salesman], :, left[:, None], instance[:, None]]
        ends = ends + self.back[salesman, :, :, instance]
        if sets.may_end is not None:
            ends = np.where(sets.may_end[:, left, instance].T[:, None], ends, np.inf)
        count, choices = len(sets.stops), self.origins.shape[1]
        choice, last = np.divmod(ends.reshape(-1, choices * count).argmin(axis=1), count)
        origin = self.origins[salesman, choice]
        for step in range(1, sizes.max(initial=0) + 1):
            busy = left > 0
            order[row[busy], place[busy] - step] = sets.stops[last, instance][busy]
            left = left & ~(1 << last)
            ways = self.path[origin, :, left, instance] + sets.hop[:, last, instance].T
            if sets.may_follow is not None:
                ways = np.where(sets.may_follow[left, :, last, instance], ways, np.inf)
            last = ways.argmin(axis=1)
        return Visits(order, sizes)

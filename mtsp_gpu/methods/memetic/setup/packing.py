"""Move whole groups between routes until each holds what it may. A stop in none is one of its own.

This is bin packing, which the search's moves between neighbours solve only by luck.
"""

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.model.possible import TOLERANCE
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Array, Bool, Floats, Ints

_STEPS = 200
_MOST_RIVALS, _MOST_OWN = 1000, 20
"""The groups that one step considers on each side."""


class Packing:
    """Each salesman's piece, in which groups are unbroken."""

    def __init__(self, problem: Problem, pieces: list[Ints]) -> None:
        self.problem, self.order = problem, (order := np.concatenate(pieces))
        first = np.flatnonzero(np.diff(problem.group_ids[order], prepend=-1))
        salesmen, self.groups = np.arange(len(pieces)), len(first)
        # Each route has a group of no stops too, so that a move is a trade.
        self.size = np.append(np.diff(first, append=len(order)), salesmen * 0)
        self.load = np.append(np.add.reduceat(problem.demands[order], first), salesmen * 0)
        self.route = np.append(np.repeat(salesmen, list(map(len, pieces)))[first], salesmen)
        self.place = np.append(order[first], [np.append(own, order[0])[0] for own in pieces])
        self.barred: Bool[Array, "salesman group"] | None = None
        if problem.allowed is not None:
            barred = np.logical_or.reduceat(~problem.allowed[:, order], first, axis=1)
            self.barred = np.pad(barred, ((0, 0), (0, len(pieces))))

    def pieces(self) -> list[Ints]:
        label = np.repeat(self.route[: self.groups], self.size[: self.groups])
        cuts = np.cumsum(np.bincount(label, minlength=self.problem.salesmen))[:-1]
        return np.split(self.order[np.argsort(label, kind="stable")], cuts)

    def permit(self, geometry: Geometry) -> None:
        """Hand each group that its salesman may not serve to the nearest who may."""
        if self.barred is None:
            return
        astray = self.barred[self.route, np.arange(len(self.route))]
        nearest, owner = np.full(len(astray), np.inf), self.route.copy()
        for salesman, barred in enumerate(self.barred):
            if len(taken := np.flatnonzero(astray & ~barred)):
                own = self.place[(owner == salesman) & ~astray]
                gap = geometry.nearest(self.place[taken], own, 1)[0][:, 0]
                nearer = gap < nearest[taken]
                nearest[taken[nearer]], self.route[taken[nearer]] = gap[nearer], salesman

    def _misfit(self, route: Array, stops: Array, load: Array) -> Floats:
        """In stops."""
        fleet = self.problem.fleet
        count = np.maximum(fleet.min_stops[route] - stops, stops - fleet.max_stops[route])
        overload = np.maximum(load - fleet.capacity[route] * (1 + TOLERANCE), 0)
        return np.maximum(count, 0) + overload * len(self.order) / (self.load.sum() or 1)

    def trade(self, rng: np.random.Generator) -> None:
        """Come as near to the limits as trades of one group for another can."""
        size, load, route, salesmen = self.size, self.load, self.route, self.problem.salesmen
        for _ in range(_STEPS):
            stops, loads = (np.bincount(route, each, salesmen) for each in (size, load))
            misfit = self._misfit(np.arange(salesmen), stops, loads)
            if not misfit.any() or salesmen == 1:
                return
            wrong = rng.choice(np.flatnonzero(misfit))
            own = rng.permutation(np.flatnonzero(route == wrong))[:_MOST_OWN, None]
            others = rng.permutation(np.flatnonzero(route != wrong))[:_MOST_RIVALS]
            more, heavier, to = size[others] - size[own], load[others] - load[own], route[others]
            change = (
                self._misfit(wrong, stops[wrong] + more, loads[wrong] + heavier) - misfit[wrong]
            )
            change += self._misfit(to, stops[to] - more, loads[to] - heavier) - misfit[to]
            able = (more != 0) | (heavier != 0) | (self.barred is not None)
            if self.barred is not None:
                able &= ~self.barred[to, own] & ~self.barred[wrong, others]
            if not able.any():
                continue
            # Of the best trades a near one, or if none helps any: that passes the trouble on.
            best = able & (change <= change[able].min() + 1e-9)
            cost = rng.random(best.shape)
            if change[best][0] < -1e-9:
                cost = self.problem.distance(self.place[own], self.place[others])
            a, b = np.unravel_index(np.where(best, cost, np.inf).argmin(), best.shape)
            given, taken = own[a, 0], others[b]
            route[given] = to[b] if size[given] else wrong
            route[taken] = wrong if size[taken] else to[b]

"""Move whole groups between routes until each route is within its limits.

A stop in no group counts as a group of one. This is bin packing, which the search's moves between
neighbours solve only by luck.
"""

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.model.description import TOLERANCE
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import barred, cargoes
from mtsp_gpu.support.arrays import Array, Bool, Floats, Ints

_STEPS = 200
_MOST_OTHERS, _MOST_OWN = 1000, 20
"""The groups that one step considers on each side."""


class Packing:
    """Each salesman's piece, in which groups are unbroken."""

    def __init__(self, problem: Problem, pieces: list[Ints]) -> None:
        self.problem, self.order = problem, (order := np.concatenate(pieces))
        first = np.flatnonzero(np.diff(problem.group_ids[order], prepend=-1))
        salesmen, self.groups = np.arange(len(pieces)), len(first)
        # Each route also has an empty group, so that moving a group is a trade with that one.
        self.size = np.append(np.diff(first, append=len(order)), salesmen * 0)
        self.cargoes = cargoes(problem)
        self.loads = [
            np.append(np.add.reduceat(cargo.amount[order], first), salesmen * 0)
            for cargo in self.cargoes
        ]
        self.route = np.append(np.repeat(salesmen, list(map(len, pieces)))[first], salesmen)
        self.place = np.append(order[first], [np.append(own, order[0])[0] for own in pieces])
        self.barred: Bool[Array, "salesman group"] | None = None
        if (forbidden := barred(problem)) is not None:
            by_group = np.logical_or.reduceat(forbidden[:, order], first, axis=1)
            self.barred = np.pad(by_group, ((0, 0), (0, len(pieces))))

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
        for salesman, forbidden in enumerate(self.barred):
            if len(taken := np.flatnonzero(astray & ~forbidden)):
                own = self.place[(owner == salesman) & ~astray]
                gap = geometry.nearest(self.place[taken], own, 1)[0][:, 0]
                nearer = gap < nearest[taken]
                nearest[taken[nearer]], self.route[taken[nearer]] = gap[nearer], salesman

    def _misfit(self, route: Array, stops: Array, *held: Array) -> Floats:
        """How far routes with these stops and loads are from their limits, counted in stops."""
        fleet = self.problem.fleet
        misfit = np.maximum(fleet.min_stops[route] - stops, stops - fleet.max_stops[route])
        misfit = np.maximum(misfit, 0.0)
        for cargo, loads, load in zip(self.cargoes, self.loads, held, strict=True):
            overload = np.maximum(load - cargo.room[route] * (1 + TOLERANCE), 0)
            misfit = misfit + overload * len(self.order) / (loads.sum() or 1)
        return misfit

    def trade(self, rng: np.random.Generator) -> None:
        """Come as near to the limits as trades of one group for another can."""
        size, route, salesmen = self.size, self.route, self.problem.salesmen
        amounts = np.array([size, *self.loads], float)
        for _ in range(_STEPS):
            held = np.array([np.bincount(route, each, salesmen) for each in amounts])
            misfit = self._misfit(np.arange(salesmen), *held)
            if not misfit.any() or salesmen == 1:
                return
            wrong = rng.choice(np.flatnonzero(misfit))
            own = rng.permutation(np.flatnonzero(route == wrong))[:_MOST_OWN, None]
            others = rng.permutation(np.flatnonzero(route != wrong))[:_MOST_OTHERS]
            more, to = amounts[:, None, others] - amounts[:, own], route[others]
            change = self._misfit(wrong, *held[:, wrong, None, None] + more) - misfit[wrong]
            change += self._misfit(to, *held[:, None, to] - more) - misfit[to]
            able = more.any(axis=0) | (self.barred is not None)
            if self.barred is not None:
                able &= ~self.barred[to, own] & ~self.barred[wrong, others]
            if not able.any():
                continue
            # Take the nearest of the best trades. If none helps, take one at random, which moves
            # the excess to another route where a later trade may remove it.
            best = able & (change <= change[able].min() + 1e-9)
            cost = rng.random(best.shape)
            if change[best][0] < -1e-9:
                cost = self.problem.distance(self.place[own], self.place[others])
            a, b = np.unravel_index(np.where(best, cost, np.inf).argmin(), best.shape)
            given, taken = own[a, 0], others[b]
            route[given] = to[b] if size[given] else wrong
            route[taken] = wrong if size[taken] else to[b]

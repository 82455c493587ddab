"""Every set of some instances' stops, and what the rules make of it, whatever the way through it.

The instances have the same numbers of stops and of salesmen, and are the last axis of every table.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import reduce

import numpy as np

from mtsp_gpu.methods.tiny.kernels import members
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.keywords import Keyword, PerSalesman
from mtsp_gpu.rules import rules_in
from mtsp_gpu.rules.base import RouteSums
from mtsp_gpu.rules.prize import PRIZE
from mtsp_gpu.support.arrays import Array, Float, Floats, Int, Ints


class StopSets:
    def __init__(self, arrays: ProblemArrays, index: Ints) -> None:
        self.arrays, self.index, self.rules = arrays, index, rules_in(arrays)
        self.by_total, self.tours = arrays.by_total[index[0]], arrays.tours[index[0]]
        count, salesmen = int(arrays.stops[index[0]]), int(arrays.salesmen[index[0]])
        self.stops = stops = np.nonzero(arrays.is_stop[index])[1].reshape(-1, count).T
        self.holds, self.hop = members(count), self.distance(stops[:, None], stops)
        self.may_follow, self.may_end = self._orders()
        self.start, self.end = arrays.bases(index, salesmen)
        self.types = first_alike([self.start, self.end, *traits(arrays, index, salesmen)])
        """For each salesman, the first who is like him in every instance."""

    def distance(self, origin: Ints, target: Ints) -> Floats:
        """Between rows, whose last axis is the instance."""
        base = self.index * self.arrays.places.shape[1]
        origin, target = np.broadcast_arrays(base + origin, base + target)
        return self.arrays.distance(origin.ravel(), target.ravel()).reshape(origin.shape)

    def _orders(self) -> tuple[Array, Array]:
        """Where the rules allow each step, by (set, last, next, instance), and a route to end, by
        (last, set, instance). Both are None if no rule says. A first stop follows itself."""
        rules = [rule for rule in self.rules if rule.by_order and not rule.has_gauge]
        if not rules:
            return None, None
        allowed = np.ones((len(self.index), *self.holds.shape, len(self.stops) + 1), bool)
        for own, problem in zip(allowed, map(self.arrays.problem, self.index), strict=True):
            for rule in filter(problem.rules.__contains__, rules):
                own &= rule.may_follow(problem, self.holds)
        return np.moveaxis(allowed[..., :-1], 0, -1).copy(), allowed[..., -1].T

    def sums(self, values: Float[Array, "instance row"]) -> Float[Array, "set instance"]:
        # Each instance has a product of its own, so its rounding does not depend on the rest.
        at_stops = np.ascontiguousarray(np.take_along_axis(values, self.stops.T, 1), float)
        return (self.holds @ at_stops[..., None])[..., 0].T

    def total(self, salesman: int, keyword: Keyword) -> Array:
        """The sum of a keyword's values over each set; 0 if the keyword is not in use."""
        if (table := self.arrays.tables.get(keyword)) is None:
            return 0.0
        return self.sums((table[:, salesman] if "salesman" in keyword.axes else table)[self.index])

    def own(self, salesman: int, keyword: PerSalesman) -> Floats:
        """A keyword's value for the salesman, in each instance."""
        return self.arrays.own(keyword, self.index, salesman + 1)[:, salesman]

    def cost(self, routes: RouteSums) -> Floats:
        """Each route's length, with any fees that the objective has. It is infinite where a rule
        forbids the route."""
        cost = routes.length
        for rule in self.rules:
            cost = np.where(
                rule.excess(routes) > 0, np.inf, cost + rule.fee(routes) * self.by_total
            )
        return cost

    def forgone(self) -> Float[Array, "set instance"] | None:
        """What is lost by serving only each set. None if no stop may be left out."""
        if PRIZE not in self.arrays.tables:
            return None
        prizes = self.arrays.tables[PRIZE][self.index]
        required = np.isinf(prizes)
        lost = np.where(self.sums(required) > 0, np.inf, self.sums(np.where(required, 0, prizes)))
        return lost[::-1]  # The complement of each set lies at the same place from the other end.

    def claims(self) -> Int[Array, "set instance"] | None:
        """The bits of which no two routes may share any. None if the sets need only be disjoint."""
        if PRIZE not in self.arrays.tables:
            return None
        given = (rule.claims(self.arrays, self.index, self.stops.T) for rule in self.rules)
        if not np.any(bits := reduce(np.bitwise_or, given)):
            return None
        return np.bitwise_or.reduce(self.holds[..., None] * bits.T, axis=1)


def needs_labels(arrays: ProblemArrays) -> bool:
    """Whether the shortest way to a stop through a set is not all that counts."""
    return any(rule.has_gauge for rule in rules_in(arrays))


def traits(arrays: ProblemArrays, index: Ints, salesmen: int) -> list[Array]:
    """The tables in which salesmen can differ, apart from where they start and end. The first two
    axes of each are the instance and the salesman."""
    return [
        table[index].take(np.arange(salesmen), axis=1, mode="clip")
        for keyword, table in arrays.tables.items()
        if "salesman" in keyword.axes
    ]


def first_alike(tables: list[Array]) -> list[int]:
    """For each salesman, the first who has the same entries in every table and every instance."""
    first: dict[Hashable, int] = {}
    return [
        first.setdefault(tuple(table[:, salesman].tobytes() for table in tables), salesman)
        for salesman in range(tables[0].shape[1])
    ]

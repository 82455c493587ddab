"""Routes of one problem that are not an answer, summed up so that the rules can judge them."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from mtsp_gpu.model.keywords import SERVICE, SPEED, Keyword
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules.base import RouteSums, Rule
from mtsp_gpu.support.arrays import Array


class Tables:
    """Each keyword's values, worked out once."""

    def __init__(self, problem: Problem) -> None:
        shape = problem.salesmen, problem.size
        self.own = cache(lambda keyword: keyword.table(problem))
        """Gives a keyword's value for each salesman."""
        self.at = cache(lambda keyword: np.broadcast_to(keyword.table(problem), shape))
        """Gives a keyword's value for each salesman and row."""


class GrowingRoutes:
    """Routes that stops are being added to."""

    def __init__(self, problem: Problem, routes: Sequence[Sequence[int]], lengths: Array) -> None:
        self.lengths, self.sizes = np.array(lengths, float), np.array(list(map(len, routes)))
        self._tables, self._owner = Tables(problem), np.full(problem.size, -1)
        self._held: dict[Keyword, Array] = {}
        """Each route's sum, for the keywords that a rule has asked about."""
        for salesman, route in enumerate(routes):
            self._owner[list(route)] = salesman

    def add(self, salesman: Array, stop: Array, longer: Array) -> None:
        """Note stops that have gone in, and how much longer each made its route."""
        self._owner[stop] = salesman
        np.add.at(self.lengths, salesman, longer)
        np.add.at(self.sizes, salesman, 1)
        for keyword, held in self._held.items():
            np.add.at(held, salesman, self._tables.at(keyword)[salesman, stop])

    def sums(
        self, salesman: Array, stop: Array = None, longer: Array = 0, *, finished: bool = True
    ) -> RouteSums:
        """These salesmen's routes, with the stops added if any are given. They broadcast."""
        tables, length = self._tables, self.lengths[salesman] + longer

        def total(keyword: Keyword) -> Array:
            if keyword not in self._held:
                served = np.flatnonzero(self._owner >= 0)
                values = tables.at(keyword)[self._owner[served], served]
                self._held[keyword] = (
                    np.bincount(self._owner[served], values, len(self.sizes)) * 1.0
                )
            held = self._held[keyword][salesman]
            return held if stop is None else held + tables.at(keyword)[salesman, stop]

        return RouteSums(
            self.sizes[salesman] + (stop is not None),
            length,
            lambda: (length - total(SERVICE)) * tables.own(SPEED)[salesman],
            lambda keyword: tables.own(keyword)[salesman],
            total,
            finished,
        )

    def effect(self, rule: Rule, salesman: Array, stop: Array, longer: Array) -> Array:
        """1 where the stop would break the rule or make that worse, and -1 where it would help."""
        before, after = (
            rule.excess(self.sums(salesman)),
            rule.excess(self.sums(salesman, stop, longer)),
        )
        return np.sign(np.subtract(after, before, dtype=float))

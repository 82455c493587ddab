"""Routes as the places that they pass, for whatever depends on the order of those."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.model.keywords import Keyword
from mtsp_gpu.support.arrays import Array, Bool, Floats, Ints


class Steps(NamedTuple):
    """One route after another: its start, its stops and reloads, and its end. An idle salesman has
    no entries. Every array has an entry for each step."""

    arrays: ProblemArrays
    shape: tuple[int, ...]
    """The numbers of instances and of routes."""
    instance: Ints
    route: Ints
    """Counted across the instances."""
    row: Ints
    """``NOWHERE`` for the start or the end of a route that has no such row."""
    starts: Bool[Array, "step"]
    ends: Bool[Array, "step"]
    is_stop: Bool[Array, "step"]
    legs: Floats
    """The distance from the step before."""
    travel: Floats
    """The time that this takes."""
    dwell: Floats
    """The time that is spent there, on service or on a reload."""

    @property
    def salesman(self) -> Ints:
        return self.route % self.shape[1]

    def at(self, keyword: Keyword, elsewhere: Array = 0) -> Array:
        """A keyword's value at each step's row. ``elsewhere`` stands in where there is no row."""
        values = self.arrays.tables[keyword][self.instance, self.row]
        return np.where(
            (self.row != NOWHERE).reshape(-1, *[1] * (values.ndim - 1)), values, elsewhere
        )

    def own(self, keyword: Keyword) -> Array:
        """A keyword's value for each step's salesman."""
        table = self.arrays.tables[keyword]
        return table[self.instance, np.minimum(self.salesman, table.shape[1] - 1)]

    def by_route(self, values: Array, combine: np.ufunc = np.add) -> Floats:
        """The values of each route's steps combined, as an (instance, route) table. Idle is 0."""
        found = np.zeros(self.shape)
        found.flat[self.route[self.starts]] = combine.reduceat(
            values, np.flatnonzero(self.starts), dtype=float
        )
        return found


def running(begins: Bool[Array, "step"], added: Floats, floor: Array) -> Floats:
    """``x[i] = max(x[i - 1] + added[i], floor[i])``, and ``x[i] = floor[i]`` where a run begins.

    Each round doubles the number of steps that an entry has taken in.
    """
    added, found = np.where(begins, 0.0, added), np.array(floor, float)
    index = np.arange(len(begins))
    depth, reach = index - np.maximum.accumulate(index * begins), 1
    while len(index := index[depth[index] >= reach]):
        before = np.where(found[index - reach] == -np.inf, 0, added[index]) + found[index - reach]
        found[index] = np.maximum(before, found[index])
        added[index] += added[index - reach]
        reach *= 2
    return found


def running_sum(begins: Bool[Array, "step"], values: Floats) -> Floats:
    """The sum of each run's values so far. No run's rounding errors reach another's."""
    return running(begins, values, np.where(begins, values, -np.inf))

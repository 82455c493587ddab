"""The least that it takes to serve one stop, or both stops of a pair."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.keywords import SERVICE, SPEED, Keyword, PerSalesman
from mtsp_gpu.support.arrays import Array, Floats, Ints


class Errands(NamedTuple):
    """Routes that go from a salesman's start to ``first``, to ``second``, and to his end.

    The distances are by the shortest ways, or less. So whatever an errand cannot meet, no route
    with its stops can, even without the triangle inequality. The arrays broadcast.
    """

    arrays: ProblemArrays
    instance: Ints
    salesman: Ints
    first: Ints
    second: Ints
    """The same row as ``first``, where the errand has one stop."""
    out: Floats
    between: Floats
    home: Floats
    distance: Floats
    """Of the whole errand. It may be known to be more than the sum of the three parts."""

    @property
    def paired(self) -> Array:
        return self.first != self.second

    @property
    def length(self) -> Floats:
        return self.distance / self.own(SPEED) + self.total(SERVICE)

    def own(self, keyword: PerSalesman) -> Array:
        """A keyword's value for each errand's salesman."""
        if (table := self.arrays.tables.get(keyword)) is None:
            return keyword.unset
        return table[self.instance, np.minimum(self.salesman, table.shape[1] - 1)]

    def at(self, keyword: Keyword, rows: Ints) -> Array:
        """A keyword's value at a row of each errand; 0 if the keyword is not in use."""
        table = self.arrays.tables.get(keyword)
        if table is not None and "salesman" in keyword.axes:
            return table[self.instance, self.salesman, rows]
        return 0 if table is None else table[self.instance, rows]

    def total(self, keyword: Keyword) -> Array:
        """The sum of a keyword's values over each errand's stops."""
        return self.at(keyword, self.first) + self.at(keyword, self.second) * self.paired

    def in_words(self) -> str:
        """What messages call the stops of errands that differ only in their salesmen."""
        problem = self.arrays.problem(int(self.instance[0]))
        first, second = (problem.name(int(rows[0])) for rows in (self.first, self.second))
        return f"the pair {first} and {second}" if self.paired[0] else f"stop {first}"

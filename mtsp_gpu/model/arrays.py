"""Problems as float64 arrays with an instance axis. They hold what the user gave, by its own rows,
and nothing that was derived for a search."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mtsp_gpu.model.description import Description
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.model.keywords import (
    RELOAD,
    SERVICE,
    SPEED,
    Keyword,
    PerSalesman,
    padded,
    per_salesman,
)
from mtsp_gpu.model.metrics import Measure
from mtsp_gpu.support.arrays import Array, Bool, Float, Floats, Int, Ints


@dataclass(frozen=True)
class ProblemArrays:
    """Several problems, with an entry for each along the first axis of every array.

    In a table with a salesman axis, the last entry stands for any further salesmen.
    """

    problem: Callable[[int], Any]
    """Gives an instance as a ``Problem``, for work that is rare enough to be done one by one."""
    measure: Measure | None
    places: Float[Array, "instance row axis"]
    """The points where the measure applies or, if there is no measure, the matrices."""
    tables: dict[Keyword, Array]
    """The table of each keyword that is in use."""
    start: Int[Array, "instance salesman"]
    end: Int[Array, "instance salesman"]
    rows: Ints
    stops: Ints
    salesmen: Ints
    tours: Bool[Array, "instance"]
    by_total: Bool[Array, "instance"]
    by_finish: Bool[Array, "instance"]
    """Whether the objective is the last finishing time."""
    rings: Bool[Array, "instance"]

    @classmethod
    def of(cls, problems: Sequence[Description], keywords: Iterable[Keyword]) -> ProblemArrays:
        by_matrix = problems[0].matrix is not None
        given = [own for own in (SERVICE, SPEED) if any(own.value(p) is not None for p in problems)]
        start = per_salesman([own.depot for own in problems], NOWHERE).astype(int)
        end = per_salesman([own.end for own in problems], NOWHERE).astype(int)
        rows, stops, salesmen, closed, tours, by_total = np.array(
            [(p.size, p.stop_count, p.salesmen, p.closed, p.tours, p.by_total) for p in problems],
            np.int32,
        ).T
        start, end = (_widened(own, max(start.shape[1], end.shape[1])) for own in (start, end))
        return cls(
            problems.__getitem__,
            None if by_matrix else problems[0].measure,
            padded([own.matrix if by_matrix else own.points for own in problems]),
            {keyword: keyword.stacked(problems) for keyword in (*given, *keywords)},
            start,
            np.where((end == NOWHERE) & (closed[:, None] > 0), start, end),
            rows,
            stops,
            salesmen,
            tours > 0,
            by_total > 0,
            np.array([own.objective == "makespan" for own in problems]),
            np.array([own.rings for own in problems]),
        )

    def repeated(self, which: Ints, problem: Callable[[int], Any], places: Array) -> ProblemArrays:
        """Instances that are like the chosen ones of these, but lie at other places."""
        names = "start", "end", "rows", "stops", "salesmen", "tours", "by_total", "by_finish"
        return replace(
            self,
            problem=problem,
            places=places,
            tables={keyword: table[which] for keyword, table in self.tables.items()},
            **{name: getattr(self, name)[which] for name in (*names, "rings")},
        )

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def most_visits(self) -> int:
        """How many rows an instance's routes can list. A reload may come before any stop."""
        return int(self.stops.max()) * (2 if RELOAD in self.tables else 1)

    @property
    def is_stop(self) -> Bool[Array, "instance row"]:
        found, bases = (
            np.arange(self.rows.max()) < self.rows[:, None],
            np.hstack([self.start, self.end]),
        )
        found[np.nonzero(bases != NOWHERE)[0], bases[bases != NOWHERE]] = False
        return found

    def own(
        self, keyword: PerSalesman, index: Ints, routes: int | None = None
    ) -> Float[Array, "instance route"]:
        """The instances' values for each of so many routes; by default, for the largest fleet."""
        table = self.tables.get(keyword)
        table = np.full((len(index), 1), keyword.unset) if table is None else table[index]
        return _widened(table, routes or int(self.salesmen.max()))

    def bases(self, index: Ints, routes: int) -> tuple[Ints, Ints]:
        """Where each of so many routes starts, and where it ends."""
        return _widened(self.start[index], routes), _widened(self.end[index], routes)

    def staffed(self, index: Ints) -> Bool[Array, "instance route"]:
        """Which routes of the largest fleet have a salesman."""
        return np.arange(self.salesmen.max()) < self.salesmen[index, None]

    def at(self, keyword: Keyword, index: Ints, rows: Int[Array, "instance place"]) -> Array:
        """The instances' values at some of their rows; 0 if the keyword is not in use."""
        table = self.tables.get(keyword)
        return np.zeros(rows.shape) if table is None else table[index[:, None], rows]

    def distance(self, origin: Ints, target: Ints) -> Floats:
        """As ``Problem.distance``, between rows that are numbered across all the instances."""
        _, rows, width = self.places.shape
        flat = self.places.reshape(-1, width)
        if self.measure is None:
            length = flat[origin, target % rows]
        else:
            offsets = flat.take(origin, axis=0) - flat.take(target, axis=0)
            length = self.measure.length(np, list(offsets.T))
        return np.where(origin == target, 0.0, length)


def _widened(table: Array, routes: int) -> Array:
    return table.take(np.arange(routes), axis=1, mode="clip")

"""Problems of one kind as arrays with an instance axis, in float64 on the host.

An instance's nodes are a head for each salesman (none for closed tours with no depot), then its
stops, then padding.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from mtsp_gpu.methods.shared.kind import Kind, kind_of
from mtsp_gpu.problem import Problem
from mtsp_gpu.search.state.graph import Form
from mtsp_gpu.support.arrays import Array, Bool, Float, Floats, Int, Ints


@dataclass(frozen=True)
class Stack:
    kind: Kind
    problem: Callable[[int], Problem]
    """Any instance as an object, for what is rare enough to be done one by one."""
    places: Float[Array, "instance row axis"]
    """The points where the form's measure applies or, if it has none, the matrices."""
    service: Float[Array, "instance row"] | None
    group: Int[Array, "instance row"] | None
    max_length: Floats
    rows: Int[Array, "instance node"]
    heads: Ints
    count: Ints
    salesmen: Ints
    min_stops: Ints
    max_stops: Ints
    has_depot: Ints
    depot_count: Ints
    by_total: Ints

    @classmethod
    def of(cls, problems: Sequence[Problem], kind: Kind | None = None) -> Stack:
        kind = kind or kind_of(problems[0])
        form, most = kind.form, max(problem.size for problem in problems)

        def padded(tables: list[Array], *trailing: int) -> Array:
            if len(tables) == 1:
                return tables[0][None]
            result = np.zeros((len(tables), most, *trailing), tables[0].dtype)
            for own, table in zip(result, tables, strict=True):
                own[tuple(map(slice, table.shape))] = table
            return result

        return cls.like(
            problems,
            np.arange(len(problems)),
            kind,
            problems.__getitem__,
            padded(
                [own.points if form.measure else own.matrix for own in problems], form.axes or most
            ),
            padded([own.service_times for own in problems]) if form.serviced else None,
            padded([own.group_ids for own in problems]) if form.grouped else None,
            np.array([np.inf if own.max_length is None else own.max_length for own in problems]),
        )

    @classmethod
    def like(
        cls,
        patterns: Sequence[Problem],
        which: Ints,
        kind: Kind,
        problem: Callable[[int], Problem],
        *data: Array,
    ) -> Stack:
        """Each instance has the depots, fleet and limits on stops of one of the patterns, and its
        own ``data``: the fields from ``places`` to ``max_length``."""
        heads = [0 if kind.form.anchored else own.salesmen for own in patterns]
        orders = [
            _rows(own.size, own.depot, count) for own, count in zip(patterns, heads, strict=True)
        ]
        rows = np.zeros((len(patterns), (max(map(len, orders)) // 16 + 1) * 16), np.int32)
        for padded, order in zip(rows, orders, strict=True):
            padded[: len(order)] = order
        numbers = [
            (
                count,
                len(order),
                own.salesmen,
                own.min_stops,
                min(own.max_stops or len(order), len(order)),
                own.depot is not None,
                own.size - (len(order) - count),
                own.objective == "minsum",
            )
            for own, count, order in zip(patterns, heads, orders, strict=True)
        ]
        places, service, group, max_length = data
        return cls(
            kind,
            problem,
            places,
            service,
            group,
            max_length,
            rows[which],
            *np.array(numbers, np.int32)[which].T,
        )

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def size(self) -> int:
        return int(self.rows.shape[1])

    @property
    def stops(self) -> Ints:
        return self.count - self.heads

    @property
    def tight_form(self) -> Form:
        """The least that holds every instance, for a backend that compiles nothing."""
        return self.kind.form._replace(size=self.size, routes=int(self.salesmen.max()))

    @cached_property
    def is_stop(self) -> Bool[Array, "instance node"]:
        node = np.arange(self.size)
        return (node >= self.heads[:, None]) & (node < self.count[:, None])

    def at_nodes(self, by_row: Array, index: Ints) -> Array:
        """The instances' entries of an (instance, row, ...) array, for each node."""
        return by_row[index[:, None], self.rows[index]]

    def distance(self, origin: Ints, target: Ints) -> Floats:
        """As ``Problem.distance``, between rows that are numbered across all instances."""
        measure, (_, rows, width) = self.kind.form.measure, self.places.shape
        flat = self.places.reshape(-1, width)
        if measure is None:
            length = flat[origin, target % rows]
        else:
            length = measure.length(
                np, list((flat.take(origin, axis=0) - flat.take(target, axis=0)).T)
            )
        return np.where(origin == target, 0.0, length)


@lru_cache(8)
def _rows(size: int, depot: int | tuple[int, ...] | None, heads: int) -> Ints:
    """An open route with no depot has a head that is nowhere: any row will do."""
    if depot is None:
        return np.concatenate([np.zeros(heads, int), np.arange(size)])
    return np.concatenate([np.broadcast_to(depot, heads), np.delete(np.arange(size), depot)])


def resized(succ: Int[Array, "... node"], size: int) -> Int[Array, "... node"]:
    """The same links with more or less padding."""
    if succ.shape[-1] >= size:
        return succ[..., :size]
    padding = np.arange(succ.shape[-1], size, dtype=succ.dtype)
    return np.concatenate([succ, np.broadcast_to(padding, (*succ.shape[:-1], len(padding)))], -1)

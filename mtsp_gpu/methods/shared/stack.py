"""Problems of one kind as arrays with an instance axis, in float64 on the host.

An instance's nodes are a head for each salesman (none for closed tours with no depot), then its
stops, then padding.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from mtsp_gpu.methods.shared.kind import Kind, kind_of
from mtsp_gpu.model.fleet import NOWHERE, Fleet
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
    demand: Float[Array, "instance row"] | None
    group: Int[Array, "instance row"] | None
    allowed: Bool[Array, "instance salesman row"] | None
    fleet: Fleet
    """With the axes instance x salesman. The last salesman stands for any more."""
    rows: Int[Array, "instance node"]
    heads: Ints
    count: Ints
    salesmen: Ints
    has_depot: Ints
    depot_count: Ints
    by_total: Ints

    @classmethod
    def of(cls, problems: Sequence[Problem], kind: Kind | None = None) -> Stack:
        kind = kind or kind_of(problems[0])
        form = kind.form
        return cls.like(
            problems,
            np.arange(len(problems)),
            kind,
            problems.__getitem__,
            _padded([own.points if form.measure else own.matrix for own in problems]),
            _padded([own.service_times for own in problems]) if form.serviced else None,
            _padded([own.demands for own in problems]) if form.loaded else None,
        )

    @classmethod
    def like(
        cls,
        patterns: Sequence[Problem],
        which: Ints,
        kind: Kind,
        problem: Callable[[int], Problem],
        places: Array,
        service: Array,
        demand: Array,
        **limits: Floats,
    ) -> Stack:
        """Each instance has the depots, groups and fleet of one of the patterns, but for the
        ``limits`` that it has its own of."""
        form = kind.form
        heads = [0 if form.anchored else own.salesmen for own in patterns]
        orders = [
            _rows(own.size, own.depot, own.end, count)
            for own, count in zip(patterns, heads, strict=True)
        ]
        nodes = max(map(len, orders)) + form.tagged * max(own.salesmen for own in patterns)
        rows = np.zeros((len(patterns), min((nodes // 16 + 1) * 16, form.size)), np.int32)
        for padded, order in zip(rows, orders, strict=True):
            padded[: len(order)] = order
        numbers = [
            (
                count,
                len(order),
                own.salesmen,
                own.depot is not None,
                own.size - (len(order) - count),
                own.objective == "minsum",
            )
            for own, count, order in zip(patterns, heads, orders, strict=True)
        ]
        fleet = Fleet(*(trait[which] for trait in _fleets(patterns, form)))
        own_limits: dict[str, Array] = {
            name: np.broadcast_to(of[:, None], fleet.speed.shape) for name, of in limits.items()
        }
        return cls(
            kind,
            problem,
            places,
            service,
            demand,
            _padded([own.group_ids for own in patterns])[which] if form.grouped else None,
            _padded([own.allowed for own in patterns])[which] if form.permits else None,
            fleet._replace(**own_limits),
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

    @cached_property
    def personal(self) -> Bool[Array, "instance"]:
        """Whether the salesmen's limits on length differ."""
        return (self.fleet.max_length != self.fleet.max_length[:, :1]).any(axis=1)

    @cached_property
    def max_length(self) -> Floats:
        """The limit that all the salesmen share, or infinity."""
        return np.where(self.personal, np.inf, self.fleet.max_length[:, 0])

    @property
    def limited(self) -> Bool[Array, "instance"]:
        """Whether any salesman has a limit on length."""
        return self.personal | np.isfinite(self.max_length)

    @cached_property
    def speed(self) -> Floats:
        """The kernels count a time as the distance that this speed covers in it."""
        return (self.fleet.speed.min(axis=1) + self.fleet.speed.max(axis=1)) / 2

    def salesmen_of(self, index: Ints, routes: int) -> Fleet:
        """The instances' fleets, with an entry for each of so many routes."""
        route = np.arange(routes)
        return Fleet._make(trait[index].take(route, axis=1, mode="clip") for trait in self.fleet)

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


def _padded(tables: list[Array]) -> Array:
    if len(tables) == 1:
        return tables[0][None]
    shape = np.max(list({table.shape for table in tables}), axis=0)
    result = np.zeros((len(tables), *shape), tables[0].dtype)
    for own, table in zip(result, tables, strict=True):
        own[tuple(map(slice, table.shape))] = table
    return result


def _fleets(patterns: Sequence[Problem], form: Form) -> list[Array]:
    if form.unlike or any(own.end is not None for own in patterns):
        salesman = np.arange(max(own.salesmen for own in patterns) if form.unlike else 1)
        traits = zip(*(own.fleet for own in patterns), strict=True)
        return [np.array([own.take(salesman, mode="clip") for own in trait]) for trait in traits]

    def first(problem: Any) -> tuple[Any, ...]:
        """``Problem.fleet`` would take a batch several times as long."""
        start = problem.depots[0] if problem.depots else NOWHERE
        return (
            start,
            start if problem.closed else NOWHERE,
            problem.speed or 1.0,
            problem.min_stops,
            min(problem.max_stops or problem.size, problem.stop_count),
            np.inf if problem.max_length is None else problem.max_length,
            np.inf if problem.capacity is None else problem.capacity,
        )

    return [np.array(trait)[:, None] for trait in zip(*map(first, patterns), strict=True)]


@lru_cache(8)
def _rows(size: int, depot: Any, end: Any, heads: int) -> Ints:
    """A route with no depot has a head that is nowhere: any row will do."""
    bases = [row for row in np.append(depot, end).tolist() if row is not None]
    return np.concatenate([np.broadcast_to(depot or 0, heads), np.delete(np.arange(size), bases)])


def resized(succ: Int[Array, "... node"], size: int) -> Int[Array, "... node"]:
    """The same links with more or less padding."""
    if succ.shape[-1] >= size:
        return succ[..., :size]
    padding = np.arange(succ.shape[-1], size, dtype=succ.dtype)
    return np.concatenate([succ, np.broadcast_to(padding, (*succ.shape[:-1], len(padding)))], -1)

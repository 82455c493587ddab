"""The best routes so far for every instance of a stack, checked and scored in float64."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.scoring import route_lengths
from mtsp_gpu.methods.shared.links import Visits, linked, walk
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.model.possible import TOLERANCE
from mtsp_gpu.support.arrays import Array, Float, Floats, Int, Ints, Routes

_TIE = 1e-13


class Scores(NamedTuple):
    """Of one set of routes for each instance."""

    nodes: Int[Array, "instance place"]
    sizes: Int[Array, "instance route"]
    lengths: Float[Array, "instance route"]
    excess: Floats
    """How badly the limits are broken; 0 if they are met."""
    objective: Floats
    total: Floats

    def beats(self, other: "Scores") -> Array:
        """Fewer broken limits, else a lower objective, else a lower total."""
        lower = self.objective < other.objective * (1 - _TIE)
        tied = (self.objective <= other.objective * (1 + _TIE)) & (
            self.total < other.total * (1 - _TIE)
        )
        return np.where(self.excess == other.excess, lower | tied, self.excess < other.excess)


def scores_of(stack: Stack, index: Ints, visits: Visits) -> Scores:
    (nodes, sizes), rows = visits, stack.rows[index] + index[:, None] * stack.places.shape[1]
    order = np.take_along_axis(rows, nodes, 1)[np.arange(stack.size) < stack.stops[index, None]]
    fleet, base = stack.salesmen_of(index, sizes.shape[1]), index[:, None] * stack.places.shape[1]
    starts, ends = (np.where(own < 0, own, own + base).ravel() for own in fleet[:2])
    lengths = route_lengths(
        stack.distance,
        None if stack.service is None else stack.service.ravel(),
        order,
        sizes.ravel(),
        (starts, ends),
        fleet.speed.ravel() if (fleet.speed != 1).any() else None,
        tours=stack.kind.form.anchored,
    ).reshape(sizes.shape)

    def overrun(amount: Floats, limit: Floats) -> Floats:
        beyond = amount > limit * (1 + TOLERANCE)
        return 1 - np.divide(limit, amount, out=np.ones_like(amount), where=beyond)

    def by_route(values: Array) -> Array:
        route = np.repeat(np.arange(sizes.size), sizes.ravel())
        return np.bincount(route, values, sizes.size).reshape(sizes.shape)

    faults = np.maximum(np.maximum(fleet.min_stops - sizes, sizes - fleet.max_stops), 0)
    faults = faults * (np.arange(sizes.shape[1]) < stack.salesmen[index, None]) + np.isinf(lengths)
    if stack.demand is not None:
        faults = faults + overrun(by_route(stack.demand.ravel()[order]), fleet.capacity)
    if stack.allowed is not None:
        salesman = np.repeat(np.arange(sizes.size) % sizes.shape[1], sizes.ravel())
        instance, row = np.divmod(order, stack.places.shape[1])
        faults = faults + by_route(~stack.allowed[instance, salesman, row])
    excess = faults.sum(axis=1) + overrun(lengths, fleet.max_length).max(axis=1)
    if stack.group is not None:
        group = stack.group.ravel()[order]
        begins = np.diff(group, prepend=-1) != 0
        begins[(np.cumsum(sizes) - sizes.ravel())[sizes.ravel() > 0]] = True
        firsts = np.cumsum(stack.stops[index]) - stack.stops[index]
        leads = group == order % stack.places.shape[1]  # A group goes by its first stop.
        excess += np.add.reduceat(begins.astype(int) - leads, firsts)
    total = lengths.sum(axis=1)
    return Scores(
        nodes,
        sizes,
        lengths,
        excess,
        np.where(stack.by_total[index], total, lengths.max(axis=1)),
        total,
    )


class Ledger:
    """An instance with no routes yet has an infinite excess."""

    def __init__(self, stack: Stack) -> None:
        self.stack, count = stack, len(stack)
        routes = np.zeros((count, stack.salesmen.max()), np.int32)
        self.best = Scores(
            np.zeros_like(stack.rows), routes, routes * 0.0, *np.full((3, count), np.inf)
        )
        self.bound, self.least_longest = np.zeros((2, count))
        """Lower bounds, on the objective and on the longest route."""
        self.farthest = np.zeros(count)
        """At least the longest of the shortest routes through each stop, where that is known."""
        self.searched = np.zeros(count, bool)
        self.geometry: Geometry | None = None
        """What the search is to go by, if there is one instance and the caller has that already."""
        self.wants_bounds = True
        self.refusals: dict[int, str] = {}
        """Why no routes can meet an instance's limits."""
        self.improvements: list[tuple[float, Ints, Floats]] = []
        """When, which instances, and their objectives."""

    def offer(self, index: Ints, succ: Int[Array, "instance node"], seconds: float) -> Scores:
        """Keep what is better. No instance may be named twice."""
        return self.offer_visits(index, walk(self.stack, index, succ), seconds)

    def offer_visits(self, index: Ints, visits: Visits, seconds: float) -> Scores:
        found, old = scores_of(self.stack, index, visits), self.of(index)
        better = found.beats(old)
        lower = (
            better & (found.excess == 0) & ((found.objective < old.objective) | (old.excess > 0))
        )
        for kept, part in zip(self.best, found, strict=True):
            kept[index[better]] = part[better]
        if lower.any():
            self.improvements.append((seconds, index[lower], found.objective[lower]))
        return found

    def of(self, index: Ints) -> Scores:
        return Scores(*(part[index] for part in self.best))

    def links(self, index: Ints) -> Int[Array, "instance node"]:
        return linked(self.stack, index, Visits(self.best.nodes[index], self.best.sizes[index]))

    def routes(self, instance: int) -> Routes:
        return routes_of(self.stack, instance, self.best.nodes[instance], self.best.sizes[instance])

    def histories(self) -> list[list[tuple[float, float]]]:
        found: list[list[tuple[float, float]]] = [[] for _ in range(len(self.stack))]
        for seconds, index, objectives in self.improvements:
            for instance, objective in zip(index.tolist(), objectives.tolist(), strict=True):
                found[instance].append((seconds, objective))
        return found


def routes_of(stack: Stack, instance: int, nodes: Ints, sizes: Ints) -> Routes:
    """As lists of the problem's rows."""
    rows, routes, start = stack.rows[instance][nodes].tolist(), [], 0
    for size in sizes[: stack.salesmen[instance]].tolist():
        routes.append(rows[start : start + size])
        start += size
    return routes


def visits_of(stack: Stack, instance: int, routes: Sequence[Sequence[int] | Ints]) -> Visits:
    """The inverse of ``routes_of``, with an instance axis of length one."""
    node = np.zeros(stack.places.shape[1], np.int32)
    node[stack.rows[instance, stack.is_stop[instance]]] = np.flatnonzero(stack.is_stop[instance])
    order = node[np.concatenate([np.asarray(route, int) for route in routes])]
    sizes = np.pad([len(route) for route in routes], (0, stack.salesmen.max() - len(routes)))
    return Visits(np.pad(order, (0, stack.size - len(order)))[None], sizes[None])

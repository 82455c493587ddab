"""Judge many trials of every member side by side, and accept several of them at once.

Trials compete in heats. Each heat sends its best trial to the member's final, where finalists
that clash are dropped. The rest are judged again against the sum of their changes, so that they
do not overshoot together::

    trial axis:   heat place 0: [member 0: heat 0, heat 1 ..] [member 1: ..]   heat place 1: ...
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.arrays import Array, Bool, Float, Int
from mtsp_gpu.search.pricing import BREAK_FINE, Prices, Tariff, prices_for
from mtsp_gpu.search.random import below, fold, uniform
from mtsp_gpu.search.select import NEVER, cheapest, rows, total
from mtsp_gpu.search.tours import Loads

if TYPE_CHECKING:
    from mtsp_gpu.search.graph import Graph

_MOST_SHARED_ROUTES = 512
"""Judging finalists together takes time for every route. With more routes, they rarely meet."""


class Field(NamedTuple):
    """How many trials each member runs at once."""

    heats: int
    heat_size: int


class Changes(NamedTuple):
    """What each trial does to the routes it touches. A route may appear more than once."""

    route: Int[Array, "entry trial"]
    longer: Float[Array, "entry trial"]
    more: Int[Array, "entry trial"]
    breaks: Int[Array, "trial"]


@dataclass(frozen=True)
class Trials:
    """A field of trials, and whose they are."""

    graph: Graph
    tariff: Tariff
    field: Field
    member: Int[Array, "trial"]
    number: Int[Array, "trial"]
    """Counted within the member, so that its trials do not depend on its place in the array."""
    prices: Prices

    @classmethod
    def of(cls, graph: Graph, tariff: Tariff, field: Field) -> Trials:
        finalists = graph.members * field.heats
        trial = graph.backend.xp.arange(finalists * field.heat_size, dtype="int32")
        member, number = graph.backend.keep(
            (
                trial % finalists // field.heats,
                trial // finalists * field.heats + trial % field.heats,
            )
        )
        return cls(graph, tariff, field, member, number, prices_for(graph, tariff, member))

    def each(self, values: Array) -> Array:
        """A value per member, repeated for each of its trials."""
        return self.graph.backend.take(values, self.member)

    def keys(self, key: Int[Array, "member"]) -> Int[Array, "trial"]:
        return self.graph.backend.keep(fold(self.each(key), self.number))

    def any_node(self, u: Float[Array, "... trial"]) -> Int[Array, "... trial"]:
        """A random node, or position, that is not padding."""
        return self.member * self.graph.form.size + below(u, self.each(self.graph.count))

    def slack(self, key: Int[Array, "trial"]) -> Float[Array, "trial"]:
        """The rise in cost that the Metropolis rule lets each trial make."""
        return -self.each(self.tariff.temperature) * self.graph.backend.xp.log(uniform(key))

    def cost(self, loads: Loads, level: Float[Array, "member"], changes: Changes) -> Array:
        """The change in cost if each trial were the only one."""
        backend, route = self.graph.backend, changes.route
        entry = rows(backend, len(route))
        earlier = (route[:, None] == route) & (entry[:, None] < entry)
        excess = backend.take(loads.length - level[:, None], route)
        excess = backend.keep(excess + total(backend, changes.longer[:, None], earlier))
        stops = backend.take(loads.stops, route) + total(backend, changes.more[:, None], earlier)
        steps = self.prices.change(
            backend, excess, backend.keep(stops), changes.longer, changes.more
        )
        return backend.keep(
            backend.keep(steps).sum(axis=0) + BREAK_FINE * changes.breaks.astype("float32")
        )

    def finalists(
        self, margin: Float[Array, "trial"], valid: Bool[Array, "trial"]
    ) -> tuple[Int[Array, "finalist"], Bool[Array, "finalist"]]:
        """The valid trial with the lowest margin in each heat, and whether that is below zero."""
        backend, xp = self.graph.backend, self.graph.backend.xp
        margin = backend.keep(xp.where(valid, margin, NEVER).reshape(self.field.heat_size, -1))
        heats = margin.shape[1]
        trial = backend.keep(cheapest(backend, margin) * heats + xp.arange(heats, dtype="int32"))
        return trial, backend.keep(backend.take(margin, trial) < 0)

    def columns(self, table: Array, trial: Int[Array, "finalist"]) -> Array:
        """The given trials' columns of a (row, trial) table, or their entries of a vector."""
        backend = self.graph.backend
        if table.ndim == 2:
            trial = rows(backend, len(table)) * table.shape[1] + trial
        return backend.keep(backend.take(table, trial))

    def disjoint(
        self,
        first: Int[Array, "span finalist"],
        last: Int[Array, "span finalist"],
        priority: Float[Array, "finalist"],
        won: Bool[Array, "finalist"],
    ) -> Bool[Array, "finalist"]:
        """Drop the finalists whose spans of positions meet those of one with a lower priority."""
        backend, heats = self.graph.backend, self.field.heats
        first, last = first.reshape(len(first), -1, heats), last.reshape(len(last), -1, heats)
        priority, won = priority.reshape(-1, heats), won.reshape(-1, heats)
        heat = rows(backend, heats, 0)

        def rivals(values: Array) -> Array:
            return values.T[:, :, None]

        ahead = (rivals(priority) < priority) | (
            (rivals(priority) == priority) & (heat[:, None, None] < heat)
        )
        meet = False
        for low, high in zip(first, last, strict=True):
            for own_low, own_high in zip(first, last, strict=True):
                meet = meet | ((rivals(low) <= own_high) & (own_low <= rivals(high)))
        return backend.keep((won & ~(meet & ahead & rivals(won)).any(axis=0)).reshape(-1))

    def settle(
        self,
        loads: Loads,
        level: Float[Array, "member"],
        changes: Changes,
        slack: Float[Array, "finalist"],
        won: Bool[Array, "finalist"],
    ) -> tuple[Loads, Bool[Array, "finalist"]]:
        """Judge each finalist after those before it. Gives the new loads and the winners."""
        graph, backend = self.graph, self.graph.backend
        if graph.form.routes > _MOST_SHARED_ROUTES:
            return self._settle_apart(loads, changes, won)
        shape = (graph.members, self.field.heats)
        route = rows(backend, graph.members * graph.form.routes, 0).reshape(graph.members, 1, -1)

        def by_route(values: Array) -> Array:
            mine = changes.route.reshape(-1, *shape, 1) == route
            return backend.keep(total(backend, values.reshape(-1, *shape, 1), mine))

        longer, more = by_route(changes.longer), by_route(changes.more)
        won, breaks = won.reshape(shape), changes.breaks.reshape(shape)

        def of_winners(values: Array) -> Array:
            return backend.xp.where(won[:, :, None], values, 0)

        if self.field.heats > 1:
            excess = (loads.length - level[:, None])[:, None] - longer
            excess = excess + backend.cumsum(of_winners(longer), 1)
            stops = loads.stops[:, None] + backend.cumsum(of_winners(more), 1) - more
            prices = prices_for(graph, self.tariff, rows(backend, graph.members, 2))
            cost = prices.change(backend, excess, stops, longer, more).sum(axis=2)
            cost = cost + BREAK_FINE * breaks.astype("float32")
            won = backend.keep(won & (cost < slack.reshape(shape)))
        loads = Loads(
            loads.length + of_winners(longer).sum(axis=1),
            loads.stops + of_winners(more).sum(axis=1, dtype="int32"),
            loads.breaks + total(backend, breaks.T, won.T),
        )
        return loads, won.reshape(-1)

    def _settle_apart(
        self, loads: Loads, changes: Changes, won: Bool[Array, "finalist"]
    ) -> tuple[Loads, Bool[Array, "finalist"]]:
        """``settle``, where a route goes to the first finalist that changes it."""
        backend, xp = self.graph.backend, self.graph.backend.xp
        finalist, spare = rows(backend, len(won), 0), loads.length.size
        changed = (changes.longer != 0) | (changes.more != 0)
        route = backend.keep(xp.where(changed & won, changes.route, spare))
        owner = backend.put_min(xp.full(spare + 1, len(won), dtype="int32"), route, finalist)
        won = backend.keep(
            won & ((route == spare) | (backend.take(owner, route) == finalist)).all(axis=0)
        )
        route = backend.keep(xp.where(won, route, spare))
        same = (route[:, None] == route) & (route != spare)

        def added(values: Array) -> Array:
            blank = xp.zeros(spare + 1, dtype=values.dtype)
            sums = backend.put(blank, route, total(backend, values[:, None], same))
            return sums[:spare].reshape(loads.length.shape)

        breaks = xp.where(won, changes.breaks, 0).reshape(self.graph.members, -1)
        return Loads(
            loads.length + added(changes.longer),
            loads.stops + added(changes.more),
            loads.breaks + breaks.sum(axis=1, dtype="int32"),
        ), won

"""Any exchange of edges, as a list of the ends that it joins.

The edge that leaves position ``p`` has a left end ``2p`` and a right end ``2p + 1``. A rewiring
cuts some edges and lists their ends in the pairs in which it joins them anew::

    a -> b at position 3,  c -> d at position 7:    [6, 14, 7, 15] joins a-c and b-d
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from mtsp_gpu.search.breeding.ports import orient, twins
from mtsp_gpu.search.state.cost import Params, RouteCost, level_of
from mtsp_gpu.search.state.graph import SERVICE, Graph
from mtsp_gpu.search.state.rules import STOPS
from mtsp_gpu.search.state.select import pick, rows
from mtsp_gpu.search.state.tours import Layout
from mtsp_gpu.support.arrays import Array, Bool, Float, Int

Ends: TypeAlias = Int[Array, "slot trial"]
"""Slots ``2i`` and ``2i + 1`` are joined. Ends count from 0 in each member, whose trials are
side by side; unused slots come last."""
LENGTH = "length"


class Yardstick(NamedTuple):
    """A way to measure along the routes: by length, or by what the nodes hold."""

    before: Array
    """The measure from the head to each position."""
    hop: Array
    whole: Array
    """The measure of the whole route that each position is on."""
    amount: Array = None
    """What each node holds. It is added to both of the node's edges, so it is counted twice."""


@dataclass(frozen=True)
class Parent:
    """The members that are to be rewired."""

    graph: Graph
    params: Params
    layout: Layout
    twin: Int[Array, "port"]
    level: Float[Array, "member"]
    route: Int[Array, "position"]
    gauges: dict[str, Yardstick]
    """One for the ``LENGTH``, one for each of ``Graph.amounts``, and one that counts edges under
    the name ``STOPS`` if the form ``counts_stops``."""

    @classmethod
    def of(cls, graph: Graph, params: Params, layout: Layout) -> Parent:
        backend, take = graph.backend, graph.backend.take
        route = backend.keep(take(layout.route, layout.order))
        start, end = backend.keep(take(layout.start, route)), take(layout.end, route)

        def along(sums: Array) -> tuple[Array, Array]:
            return sums - take(sums, start), take(sums, end) - take(sums, start)

        before, whole = along(layout.reach)
        gauges = {LENGTH: Yardstick(before, layout.hop, whole)}
        if graph.form.counts_stops:
            position = graph.nodes().reshape(-1)
            gauges[STOPS] = Yardstick(position - start, backend.xp.ones_like(start), end - start)
        for name, amount in graph.amounts().items():
            (before, whole), own = along(layout.before[name]), take(amount, layout.order)
            hop = own + take(amount, take(layout.succ, layout.order))
            gauges[name] = Yardstick(2 * before + own - take(own, start), hop, 2 * whole, amount)
        twin, level = twins(graph, layout.succ), level_of(graph, params, layout.totals.length)
        return cls(graph, params, layout, twin, level, route, backend.keep(gauges))

    @property
    def unused(self) -> int:
        """What an unused slot holds: the last end of the sink."""
        return 2 * self.graph.form.size - 1

    def member(self, ends: Ends) -> Int[Array, "trial"]:
        trials = ends.shape[1]
        return rows(self.graph.backend, trials, 0) // (trials // self.graph.members)

    def position(self, ends: Ends) -> Int[Array, "slot trial"]:
        return self.graph.backend.keep((ends >> 1) + self.member(ends) * self.graph.form.size)

    def port_at(self, ends: Ends) -> Int[Array, "slot trial"]:
        backend, right = self.graph.backend, ends & 1
        tail = backend.keep(backend.take(self.layout.order, self.position(ends)))
        node = backend.xp.where(right > 0, backend.take(self.layout.succ, tail), tail)
        return backend.keep(2 * node + right)

    def end_at(self, ports: Int[Array, "slot trial"]) -> Ends:
        backend, node, right = self.graph.backend, ports >> 1, ports & 1
        tail = backend.xp.where(right > 0, backend.take(self.layout.pred, node), node)
        position = backend.keep(backend.take(self.layout.position, backend.keep(tail)))
        return 2 * (position - self.member(ports) * self.graph.form.size) + right

    def alike(self, route: Int[Array, "..."], other: Int[Array, "..."]) -> Bool[Array, "..."]:
        """Whether the two routes' salesmen could swap heads without changing any cost."""
        graph, backend = self.graph, self.graph.backend
        own, others = (graph.locate(backend.take(graph.head, each)) for each in (route, other))
        near = graph.distance(own, others) <= graph.distance(own, own)
        if graph.types is None:
            return near
        return near & (backend.take(graph.types, route) == backend.take(graph.types, other))

    def change(
        self,
        route_cost: RouteCost,
        level: Array,
        route: Int[Array, "..."],
        whole: dict[str, Array],
        growth: dict[str, Array],
    ) -> Array:
        """What it costs a route to grow. Both mappings have an entry per gauge."""
        graph, form = self.graph, self.graph.form
        salesman = graph.salesman(route)

        def figures(reading: dict[str, Array], heads: int) -> tuple[Array, dict[str, Array]]:
            length = graph.timed(salesman, reading[LENGTH], reading.get(SERVICE, 0) / 2)
            cargo = {STOPS: reading[STOPS] - heads} if form.counts_stops else {}
            for name in graph.carried():
                cargo[name] = (
                    reading[name] / 2 if reading[name].dtype.kind == "f" else reading[name] >> 1
                )
            return length, cargo

        (length, cargo), added = figures(whole, not form.anchored), figures(growth, 0)
        return route_cost.of(salesman, level).change(graph, length - level, cargo, *added)


def across(table: Array) -> Array:
    """For each slot, the entry of the slot that it is joined to."""
    return table.reshape(-1, 2, table.shape[1])[:, ::-1].reshape(table.shape)


def joined(parent: Parent, ends: Ends, more: Ends) -> Ends:
    """Both rewirings in one, or the first alone if there is no room."""
    backend, xp = parent.graph.backend, parent.graph.backend.xp
    taken, wanted = ((each != parent.unused).sum(axis=0, dtype="int32") for each in (ends, more))
    taken, wanted = backend.keep((taken, xp.where(taken + wanted <= len(ends), wanted, 0)))
    slot = rows(backend, len(ends)) - taken
    added = pick(backend, more, xp.clip(slot, 0, len(more) - 1))
    return backend.keep(xp.where((slot >= 0) & (slot < wanted), added, ends))


def apply(parent: Parent, ends: Ends) -> Int[Array, "node"]:
    """The successor links after one rewiring per member, which must leave no subtour."""
    graph, ports = parent.graph, parent.port_at(ends)
    return orient(graph, graph.backend.put(parent.twin, ports, across(ports)))

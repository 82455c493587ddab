"""A member's routes as successor links, and laid out in visiting order.

The links are the state: ``succ[v]`` follows ``v``, and every cycle holds exactly one head. Moves
that need to know what lies between two nodes get a ``Layout``::

    position   0   1  2  3   4   5  6   7 ...
    order      h0  a  b  c   h1  d  e   padding
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import add
from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.state.graph import SERVICE, Graph
from mtsp_gpu.search.state.random import fold
from mtsp_gpu.search.state.rules import STOPS, Salesman
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.support.arrays import Array, Float, Int, map_arrays

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend


class Totals(NamedTuple):
    """What each route adds up to."""

    length: Float[Array, "member route"]
    cargo: dict[str, Array]
    """A (member, route) table of the stops, and one for each of ``Graph.carried``."""
    breaks: Int[Array, "member"]
    """How often the hard rules are broken."""

    @property
    def stops(self) -> Int[Array, "member route"]:
        return self.cargo[STOPS]


class Layout(NamedTuple):
    """The routes in visiting order. Positions and routes are numbered across all members."""

    succ: Int[Array, "node"]
    pred: Int[Array, "node"]
    route: Int[Array, "node"]
    """Padding counts towards its member's last route."""
    position: Int[Array, "node"]
    order: Int[Array, "position"]
    hop: Float[Array, "position"]
    """The length of the edge that leaves each position."""
    reach: Float[Array, "position"]
    """The sum of the member's hops before each position."""
    start: Int[Array, "member route"]
    """The position of each head."""
    end: Int[Array, "member route"]
    """One past each route's last position."""
    totals: Totals
    before: dict[str, Array]
    """Like ``reach``, for each of ``Graph.amounts`` and for each assignment rule's table."""


def inverse(backend: Backend, permutation: Int[Array, "n"]) -> Int[Array, "n"]:
    return backend.put(permutation, permutation, backend.xp.arange(len(permutation), dtype="int32"))


def jump(
    backend: Backend,
    link: Int[Array, "n"],
    longest: int,
    values: Array = None,
    combine: Callable[[Array, Array], Array] = add,
) -> tuple[Int[Array, "n"], Array]:
    """Where each chain of links is after ``longest`` steps or more, and its values combined.

    Each round multiplies the distance that a link spans by the backend's ``hops``.
    """

    def farther(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        (link, values), (end, combined) = state, state
        for _ in range(backend.hops - 1):
            combined = None if values is None else combine(combined, backend.take(values, end))
            end = backend.take(link, end)
        return end, combined

    rounds = -(-(longest - 1).bit_length() // (backend.hops - 1).bit_length())
    return backend.loop(rounds, farther, (link, values), light=True)


def follow(
    backend: Backend, link: Int[Array, "n"], longest: int, step: Array
) -> tuple[Int[Array, "n"], Array]:
    """Where each chain of links comes to rest, and the sum of its steps, the last of which is 0."""
    return jump(backend, link, longest, step)


def lowest_on_cycle(
    backend: Backend, link: Int[Array, "n"], label: Int[Array, "n"], longest: int
) -> Int[Array, "n"]:
    """The lowest label on the cycle of each element of a permutation."""
    return jump(backend, link, longest, label, backend.xp.minimum)[1]


def anchor(graph: Graph, succ: Int[Array, "node"], key: Int[Array, "member"]) -> Graph:
    """With no depot, make a random stop of each tour its head. With groups, it begins a group.

    Where salesmen differ, the links between generations say whose each tour is. Salesman ``k`` has
    the padding node ``count + k`` as his tag, which links to one of his stops unless he is idle.
    """
    if not graph.form.anchored:
        return graph
    backend, xp, size = graph.backend, graph.backend.xp, graph.form.size
    tags, succ = succ, untagged(graph, succ)
    local = xp.arange(size, dtype="int32")
    bits = (size - 1).bit_length()
    label = ((fold(key[:, None], local) >> 2).astype("int32") >> bits << bits | local).reshape(-1)
    if graph.form.edge_rules:
        begins = graph.crosses(graph.locate(inverse(backend, succ)), graph.sites) > 0
        label = xp.where(begins, label, label + 2**30)
    lowest = lowest_on_cycle(backend, succ, label, size)
    is_head = (lowest == label).reshape(-1, size) & graph.real()
    rank = backend.cumsum(is_head.astype("int32"), 1) - 1
    member, routes = rows(backend, graph.members), graph.form.routes
    slot = member * routes + xp.clip(rank, 0, routes - 1)
    sink = xp.repeat(member * size + size - 1, routes)
    head = backend.put_min(sink, slot, xp.where(is_head, graph.nodes(), 2**30))
    if graph.form.tagged:
        salesman, base = rows(backend, routes, 0), member * size
        tag = base + xp.minimum(graph.count[:, None] + salesman, size - 1)
        stop = backend.take(tags, tag)
        own = backend.take(slot, base + (backend.take(lowest, stop) & ((1 << bits) - 1)))
        last = xp.repeat(member * routes + routes - 1, routes)
        owner = backend.put_min(last, own, xp.where(stop != tag, member * routes + salesman, 2**30))
        fleet, types, tag = backend.keep(
            map_arrays(
                lambda of: backend.take(of, owner.reshape(-1, routes)),
                (graph.fleet, graph.types, tag),
            )
        )
        graph = replace(graph, fleet=fleet, types=types, tags=tag)
    return graph.with_heads(head.reshape(-1, routes))


def untagged(graph: Graph, succ: Int[Array, "node"]) -> Int[Array, "node"]:
    if not graph.form.tagged:
        return succ
    return graph.backend.xp.where(graph.real().reshape(-1), succ, graph.nodes().reshape(-1))


def tagged(graph: Graph, succ: Int[Array, "node"]) -> Int[Array, "node"]:
    if not graph.form.tagged:
        return succ
    tag = graph.backend.xp.where(graph.staffed(), graph.tags, graph.head)
    return graph.backend.put(succ, tag.reshape(-1), graph.head.reshape(-1))


def lay_out(graph: Graph, succ: Int[Array, "node"]) -> Layout:
    """Put the routes in visiting order and measure them."""
    backend, xp, form = graph.backend, graph.backend.xp, graph.form
    take, node = backend.take, graph.nodes().reshape(-1)
    member, staffed = rows(backend, graph.members), graph.staffed()
    pred = inverse(backend, succ)
    back = xp.where(graph.movable, pred, node)
    root, rank = follow(backend, back, form.size, graph.movable.astype("int32"))

    last_route = member * form.routes + form.routes - 1
    own_route = xp.where(
        staffed, last_route - form.routes + 1 + rows(backend, form.routes, 0), last_route
    )
    route = take(backend.put(xp.repeat(last_route, form.size), graph.head, own_route), root)
    nodes = xp.where(staffed, take(rank, take(pred, graph.head)) + 1, 0)
    end = backend.keep(backend.cumsum(nodes, 1) + member * form.size)
    start = end - nodes
    position = backend.keep(xp.where(graph.real().reshape(-1), take(start, route) + rank, node))
    order = inverse(backend, position)

    here, there = graph.locate(order), graph.locate(take(succ, order))
    hop = backend.keep(graph.distance(here, there))
    reach = running_length(graph, hop)
    breaks = xp.zeros(graph.members, dtype="int32")
    if form.edge_rules:
        breaks = graph.entries(here, there).reshape(-1, form.size).sum(axis=1, dtype="int32")
        for rule in form.edge_rules:  # A stop that stands in as a head begins a run too.
            breaks = (
                breaks - graph.rules[rule.name].number + (graph.salesmen if form.anchored else 0)
            )
    stops = nodes if form.anchored else xp.maximum(nodes - 1, 0)
    before = {name: running_length(graph, take(of, order)) for name, of in graph.amounts().items()}
    held = {name: take(sums, end) - take(sums, start) for name, sums in before.items()}
    salesman = graph.salesman(own_route)
    for own in form.assignment_rules:
        table = graph.rules[own.name].nodes
        row = member * (table.shape[1] - 1) + rows(backend, table.shape[1], 0)
        in_order = take(table, row[:, :, None] * form.size + order.reshape(-1, 1, form.size))
        before[own.name] = running_length(graph, in_order)
    if form.assignment_rules:
        breaks = breaks + barred_within(graph, before, salesman, start, end).sum(1, dtype="int32")
    length = graph.timed(salesman, take(reach, end) - take(reach, start), held.pop(SERVICE, None))
    totals = Totals(length, {STOPS: stops} | held, breaks)
    return backend.keep(
        Layout(succ, pred, route, position, order, hop, reach, start, end, totals, before)
    )


def barred_within(
    graph: Graph, before: dict[str, Array], salesman: Salesman, first: Array, end: Array
) -> Int[Array, "..."]:
    """How many stops at the positions ``first:end`` the salesman may not serve."""
    found: Array = 0
    for rule in graph.form.assignment_rules:
        up_to = partial(rule.breaks, graph.backend, before[rule.name], salesman[rule.name])
        found = found + up_to(end) - up_to(first)
    return found


def running_length(graph: Graph, hop: Float[Array, "position"]) -> Float[Array, "position"]:
    """The sum of each member's hops before each position."""
    hop = hop.reshape(-1, graph.form.size)
    shifted = graph.backend.xp.concatenate([hop[:, :1] * 0, hop[:, :-1]], axis=1)
    return graph.backend.keep(graph.backend.cumsum(shifted, 1).reshape(-1))


def links_of(graph: Graph, layout: Layout, order: Int[Array, "position"]) -> Int[Array, "node"]:
    """The successor links of an order whose routes start and end where the layout's do."""
    backend, xp = graph.backend, graph.backend.xp
    position = graph.nodes().reshape(-1)
    route = backend.take(layout.route, layout.order)
    wraps = position + 1 == backend.take(layout.end, route)
    following = xp.where(wraps, backend.take(layout.start, route), position + 1)
    following = xp.where(graph.real().reshape(-1), following, position)
    return backend.put(order, order, backend.take(order, following))


def covered(graph: Graph, first: Array, end: Array, mark: Array) -> Int[Array, "position"]:
    """For each position, the sum of the marks of the ranges ``first:end`` that hold it."""
    backend, xp = graph.backend, graph.backend.xp
    steps = xp.zeros(len(graph.movable), dtype="int32")
    steps = backend.put_add(steps, xp.stack([first, end]), xp.stack([mark, -mark]))
    return backend.keep(backend.cumsum(steps.reshape(graph.members, -1), 1).reshape(-1))

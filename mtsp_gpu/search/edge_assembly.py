"""Edge assembly crossover (Nagata and Kobayashi, 2013), for several routes.

Where two parents differ, their edges fall into cycles that alternate between them. Swapping one
cycle's edges leaves every node with two, but may split off subtours; each is then spliced back in
where that is cheapest. A member tries one cycle after another and keeps those that pay.

Edges have no direction here. Node ``v`` has the ports ``2v`` and ``2v + 1``, and ``twin[p]`` is the
port at the other end of the edge plugged into ``p``::

    succ[a] = b        is        twin[2a] = 2b + 1   and   twin[2b + 1] = 2a
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from cpu_fallback import map_arrays
from mtsp_gpu.arrays import Array, Bool, Float, Int
from mtsp_gpu.search.pricing import Tariff, cost_of
from mtsp_gpu.search.random import fold, uniform
from mtsp_gpu.search.select import NEVER, cheapest, ordinal, pick, rows
from mtsp_gpu.search.tours import inverse, lay_out, lowest_on_cycle

if TYPE_CHECKING:
    from mtsp_gpu.search.graph import Graph

_SPLICE_NEIGHBOURS = 6
_GRAIN = 256
"""Gains are added up as integers, this many to the mean edge."""
_NOBODY = 2**31 - 1


class Cycles(NamedTuple):
    """The alternating cycles of two parents, told by the first parent's ports."""

    label: Int[Array, "port"]
    """The lowest port of each port's cycle."""
    own: Int[Array, "port"]
    """The twin in the first parent."""
    other: Int[Array, "port"]
    """The twin once the cycle is swapped."""


class _Child(NamedTuple):
    twin: Int[Array, "member port"]
    succ: Int[Array, "member node"]
    cost: Float[Array, "member"]


def cross(
    graph: Graph, tariff: Tariff, succ: Array, mate: Array, key: Int[Array, "member"], tries: int
) -> Int[Array, "node"]:
    """Each member's links after it has tried this many of the cycles that it has with its mate."""
    backend, xp, members = graph.backend, graph.backend.xp, graph.members
    cycles = alternating_cycles(graph, succ, mate, fold(key, 0))
    label = cycles.label.reshape(members, -1)

    def attempt(_: Array, state: tuple[_Child, Array]) -> tuple[_Child, Array]:
        parent, queue = state
        chosen = queue.argmin(axis=1).astype("int32") + rows(backend, members, 0) * queue.shape[1]
        swapped = backend.keep(label == backend.keep(chosen)[:, None])
        # An earlier splice may have taken one of the cycle's edges.
        intact = ~(swapped & (parent.twin != cycles.own.reshape(members, -1))).any(axis=1)
        twin = xp.where(swapped & intact[:, None], cycles.other.reshape(members, -1), parent.twin)
        twin = splice(graph, backend.keep(twin.reshape(-1)))
        succ, whole = orient(graph, twin)
        succ = backend.keep(xp.where(whole[:, None], succ.reshape(members, -1), parent.succ))
        cost = cost_of(graph, tariff, lay_out(graph, succ.reshape(-1)).loads)
        better = backend.keep(whole & (cost < parent.cost))
        child = _Child(
            xp.where(better[:, None], twin.reshape(members, -1), parent.twin),
            xp.where(better[:, None], succ, parent.succ),
            xp.where(better, cost, parent.cost),
        )
        return child, xp.where(swapped, NEVER, queue)

    cost = cost_of(graph, tariff, lay_out(graph, succ).loads)
    start = _Child(cycles.own.reshape(members, -1), succ.reshape(members, -1), cost)
    child, _ = backend.loop(tries, attempt, (start, _queue(graph, cycles, fold(key, 1))))
    return child.succ.reshape(-1)


def _twins(graph: Graph, succ: Int[Array, "node"]) -> Int[Array, "port"]:
    pred = inverse(graph.backend, succ)
    return graph.backend.keep(graph.backend.xp.stack([2 * succ + 1, 2 * pred], axis=1).reshape(-1))


def alternating_cycles(graph: Graph, succ: Array, mate: Array, key: Int[Array, "member"]) -> Cycles:
    """Pair the two parents' ports at every node, which strings their edges into cycles.

    An edge that both parents have is paired with itself, and swapping it changes nothing.
    """
    backend, xp, take = graph.backend, graph.backend.xp, graph.backend.take
    own, theirs = _twins(graph, succ), _twins(graph, mate)
    a, b = (own >> 1).reshape(-1, 2), (theirs >> 1).reshape(-1, 2)
    toss = uniform(fold(key[:, None], rows(backend, graph.form.size, 0))).reshape(-1) < 0.5
    straight = (a[:, 0] == b[:, 0]) | (a[:, 1] == b[:, 1])
    crossed = ~straight & ((a[:, 0] == b[:, 1]) | (a[:, 1] == b[:, 0]) | toss)
    port = rows(backend, len(own), 0)
    paired = backend.keep(
        port ^ xp.repeat((crossed & (not graph.form.directed)).astype("int32"), 2)
    )
    other = backend.keep(take(paired, take(theirs, paired)))
    label = lowest_on_cycle(backend, take(other, own), port, graph.form.size)
    return backend.keep(Cycles(xp.minimum(label, take(label, own)), own, other))


def _edge_lengths(graph: Graph, twin: Int[Array, "port"]) -> Float[Array, "port"]:
    xp, port = graph.backend.xp, rows(graph.backend, len(twin), 0)
    leaves = (port & 1) == 0
    return graph.between(xp.where(leaves, port, twin) >> 1, xp.where(leaves, twin, port) >> 1)


def _queue(graph: Graph, cycles: Cycles, key: Int[Array, "member"]) -> Float[Array, "member port"]:
    """The order in which to try the cycles, by their labels: at random, those that gain first."""
    backend, xp, members = graph.backend, graph.backend.xp, graph.members
    own = _edge_lengths(graph, cycles.own).reshape(members, -1)
    other = _edge_lengths(graph, cycles.other).reshape(members, -1)
    mean = xp.maximum(own.sum(axis=1) / (2 * graph.count.astype("float32")), 1e-20)
    gain = xp.clip((own - other) / mean[:, None] * _GRAIN, -(2**20), 2**20).astype("int32")
    zeros = xp.zeros_like(cycles.label)
    gain = backend.put_add(zeros, cycles.label, gain.reshape(-1)).reshape(members, -1)
    differs = ((cycles.own >> 1) != (cycles.other >> 1)).astype("int32")
    differs = backend.put_add(zeros, cycles.label, differs).reshape(members, -1) > 0
    turn = uniform(fold(key[:, None], rows(backend, own.shape[1], 0)))
    return xp.where(differs, turn + (gain <= 0).astype("float32"), NEVER)


def splice(graph: Graph, twin: Int[Array, "port"]) -> Int[Array, "port"]:
    """Join each subtour that has no head to a cycle with a lower label, by exchanging two edges."""
    backend, xp, take = graph.backend, graph.backend.xp, graph.backend.take
    node = graph.nodes().reshape(-1)
    label = xp.repeat(xp.where(graph.movable, node, -1), 2)
    label = backend.keep(lowest_on_cycle(backend, twin ^ 1, label, graph.form.size)[::2])
    cost, port, partner = _best_splices(graph, twin, label)

    subtour, nobody = xp.where(label < 0, node, label), xp.full_like(node, _NOBODY)
    rank = backend.keep(xp.where(cost < NEVER, ordinal(cost), _NOBODY))
    best = (cost < NEVER) & (rank == take(backend.put_min(nobody, subtour, rank), subtour))
    leader = backend.put_min(nobody, subtour, xp.where(best, node, _NOBODY))
    won = backend.keep(leader < _NOBODY)
    ports = xp.stack([port, partner])
    ports = backend.keep(take(ports, rows(backend, 2) * len(node) + xp.where(won, leader, node)))
    twins = backend.keep(take(twin, ports))
    edge = backend.keep(xp.minimum(ports, twins))
    owner = backend.put_min(xp.full_like(twin, _NOBODY), edge, xp.where(won, node, _NOBODY))
    won = backend.keep(won & (take(owner, edge) == node).all(axis=0))

    sink = len(twin) - 1
    index = xp.where(won, xp.concatenate([ports, twins]), sink)
    return backend.put(
        twin, index, xp.where(won, xp.concatenate([ports[::-1], twins[::-1]]), sink - 1)
    )


def _best_splices(
    graph: Graph, twin: Int[Array, "port"], label: Int[Array, "node"]
) -> tuple[Float[Array, "node"], Int[Array, "node"], Int[Array, "node"]]:
    """For each node, the cheapest exchange: its cost, the node's port and the neighbour's."""
    backend, xp, take = graph.backend, graph.backend.xp, graph.backend.take
    node = graph.nodes().reshape(-1)
    near = graph.neighbour(node // graph.form.size, node, 1 + rows(backend, _SPLICE_NEIGHBOURS))
    allowed = backend.keep((take(label, near) < label) & take(graph.movable, near))
    here, there = graph.sites, graph.locate(near)
    beside = [graph.locate(twin[side::2] >> 1) for side in (0, 1)]
    length = backend.keep((graph.distance(here, beside[0]), graph.distance(beside[1], here)))
    far, far_length = map_arrays(lambda a: backend.keep(take(a, near)), (tuple(beside), length))

    costs = []
    for own, theirs in ((0, 1), (1, 0), (0, 0), (1, 1))[: 2 if graph.form.directed else 4]:
        if own == 0 or not graph.form.directed:
            added = graph.distance(here, there) + graph.distance(far[theirs], beside[own])
        else:
            added = graph.distance(there, here) + graph.distance(beside[own], far[theirs])
        costs.append(
            backend.keep(xp.where(allowed, added - length[own] - far_length[theirs], NEVER))
        )
    cost = backend.keep(xp.concatenate(costs))
    best = cheapest(backend, cost)
    way = best // _SPLICE_NEIGHBOURS
    partner = 2 * pick(backend, near, best % _SPLICE_NEIGHBOURS) + ((way == 0) | (way == 3)).astype(
        "int32"
    )
    return backend.keep((pick(backend, cost, best), 2 * node + (way & 1), partner))


def orient(
    graph: Graph, twin: Int[Array, "port"]
) -> tuple[Int[Array, "node"], Bool[Array, "member"]]:
    """Successor links for the edges, and whether every node is on a route.

    A cycle through several heads is cut at each, and every piece returns to the head it left.
    """
    backend, xp, take = graph.backend, graph.backend.xp, graph.backend.take
    port, node = rows(backend, len(twin), 0), graph.nodes().reshape(-1)
    # From a port, go along its edge and out of the far node's other port, until a head is met.
    link = xp.where(xp.repeat(graph.movable, 2), twin ^ 1, port)
    link = backend.loop((graph.form.size - 1).bit_length(), lambda _, link: take(link, link), link)
    arrival = backend.keep(link ^ 1)

    # Give each cycle the direction in which its first head is left by port 0.
    exits = backend.keep((2 * graph.head[:, :, None] + rows(backend, 2, 0)).reshape(-1))
    number = rows(backend, len(exits), 0)
    sink = xp.repeat(~graph.staffed().reshape(-1), 2)
    spare = len(twin) - 1
    numbered = backend.put(
        xp.zeros_like(twin), xp.where(sink, spare, exits), xp.where(sink, 0, number)
    )
    onward = xp.where(sink, number, take(numbered, take(link, take(twin, exits) ^ 1)))
    leads = lowest_on_cycle(backend, onward, number, graph.form.routes) & 1 == 0
    is_exit = backend.put(
        xp.zeros(len(twin), dtype="bool"), xp.where(sink, spare, exits), leads & ~sink
    )

    # A stop goes on by the port that does not lead back to an exit.
    back = backend.keep(
        xp.where(graph.movable, take(is_exit, arrival[::2]), ~is_exit[::2]).astype("int32")
    )
    following = backend.keep(take(twin, 2 * node + back) >> 1)
    origin = xp.where(graph.movable, take(arrival, 2 * node + 1 - back) >> 1, node)
    succ = xp.where(take(graph.movable, following), following, origin)
    stranded = take(graph.movable, arrival[::2] >> 1).reshape(graph.members, -1)
    return backend.keep((succ, ~stranded.any(axis=1)))

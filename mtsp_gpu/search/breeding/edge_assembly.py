"""Edge assembly crossover (Nagata and Kobayashi, 2013), for several routes.

Where two parents differ, their edges fall into cycles that alternate between them. Swapping one
cycle's edges makes a child in which every node still has two, but which may have subtours or
lopsided routes. A member makes many such children side by side, mends each, and then adopts the
changes of as many as pay together.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.breeding import mending, rewiring
from mtsp_gpu.search.breeding.pieces import trace
from mtsp_gpu.search.breeding.rewiring import Ends, Parent
from mtsp_gpu.search.state.cost import Params, cost_of
from mtsp_gpu.search.state.random import below, fold, uniform
from mtsp_gpu.search.state.select import NEVER, cheapest, pick, rows
from mtsp_gpu.search.state.tours import Layout, lay_out, lowest_on_cycle
from mtsp_gpu.support.arrays import Array, Float, Int, map_arrays

if TYPE_CHECKING:
    from mtsp_gpu.search.state.graph import Graph

_MENDS = 2
"""The splices that each child gets. Few good children have more subtours than these can join."""
_GRAIN = 256
"""Gains are added up as integers, this many to the mean edge."""
_NOBODY = 2**31 - 1


class Offspring(NamedTuple):
    """The sizes of a crossing."""

    children: int
    cuts: int
    """The most edges that a child, or all that are taken over together, can replace."""
    adopted: int
    """How many of the best children are tried together."""


class Cycles(NamedTuple):
    """The alternating cycles of two parents, indexed by the first parent's ports (see
    ``ports``)."""

    label: Int[Array, "port"]
    """The lowest port of each port's cycle."""
    own: Int[Array, "port"]
    """The twin in the first parent."""
    other: Int[Array, "port"]
    """The twin once the cycle is swapped."""


def cross(
    graph: Graph,
    params: Params,
    offspring: Offspring,
    layout: Layout,
    mate: Int[Array, "port"],
    key: Int[Array, "member"],
) -> Layout:
    """Each member after one crossing, which never raises its cost. ``mate`` holds the mates' edges
    in the form that ``ports.twins`` gives."""
    backend, parent = graph.backend, Parent.of(graph, params, layout)
    cycles = alternating_cycles(graph, parent.twin, mate, fold(key, 0))
    ends = _children(parent, cycles, offspring, fold(key, 1))
    splices = mending.splices(parent)
    ends, cost = backend.loop(
        _MENDS,
        lambda _, children: mending.mend(parent, splices, children[0]),
        (ends, backend.xp.zeros(ends.shape[1], dtype="float32")),
    )
    if graph.form.mixed:  # Mending assumed that no edge changes salesman, so score again.
        cost = backend.xp.where(cost < NEVER, trace(parent, ends).cost, NEVER)
    crossed = lay_out(
        graph, rewiring.apply(parent, _adopted(parent, ends, cost, offspring.adopted))
    )
    # The children were scored at the parent's level, and with no regard to the edge rules.
    better = cost_of(graph, params, crossed.totals) < cost_of(graph, params, layout.totals)

    def choose(new: Array, old: Array) -> Array:
        by_member = (array.reshape(graph.members, -1) for array in (new, old))
        return backend.xp.where(backend.keep(better)[:, None], *by_member).reshape(old.shape)

    return map_arrays(choose, crossed, layout)


def alternating_cycles(
    graph: Graph, own: Array, theirs: Array, key: Int[Array, "member"]
) -> Cycles:
    """Pair the two parents' ports at every node, which strings their edges into cycles.

    An edge that both parents have is paired with itself, and swapping it changes nothing.
    """
    backend, xp, take = graph.backend, graph.backend.xp, graph.backend.take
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


def _leaders(
    graph: Graph, cycles: Cycles, offspring: Offspring, key: Int[Array, "member"]
) -> tuple[Int[Array, "trial"], Int[Array, "trial"]]:
    """A cycle's label for each child, and its number of edges, which is 0 if there is no cycle.

    Each cycle is offered to a random child, which prefers a cycle that shortens the total.
    """
    backend, xp, members = graph.backend, graph.backend.xp, graph.members
    own = _edge_lengths(graph, cycles.own).reshape(members, -1)
    other = _edge_lengths(graph, cycles.other).reshape(members, -1)
    mean = xp.maximum(own.sum(axis=1) / (2 * graph.count.astype("float32")), 1e-20)
    gain = xp.clip((own - other) / mean[:, None] * _GRAIN, -(2**20), 2**20).astype("int32")
    zeros = xp.zeros_like(cycles.label)
    gain = backend.put_add(zeros, cycles.label, gain.reshape(-1)).reshape(members, -1)
    ports = backend.put_add(zeros, cycles.label, (cycles.own != cycles.other).astype("int32"))
    edges = ports.reshape(members, -1) >> 1

    member, port = rows(backend, members), rows(backend, own.shape[1], 0)
    key, bits = fold(key[:, None], port), (len(port) - 1).bit_length()
    lot = (fold(key, 0) >> 3).astype("int32") >> bits << bits
    claim = (gain <= 0).astype("int32") << 29 | lot | port
    claim = xp.where((edges > 0) & (edges <= offspring.cuts - 2 * _MENDS), claim, _NOBODY)
    child = member * offspring.children + below(uniform(key), offspring.children)
    nobody = xp.full(members * offspring.children, _NOBODY, dtype="int32")
    claim = backend.put_min(nobody, *backend.keep((child, claim))).reshape(members, -1)
    leader = xp.where(claim < _NOBODY, claim & ((1 << bits) - 1), len(port) - 1)
    leader = backend.keep((leader + member * len(port)).reshape(-1))
    return leader, backend.keep(backend.take(edges, leader))


def _children(
    parent: Parent, cycles: Cycles, offspring: Offspring, key: Int[Array, "member"]
) -> Ends:
    """Walk round each child's cycle, and note the mate's edges."""
    graph, backend, xp = parent.graph, parent.graph.backend, parent.graph.backend.xp
    leader, edges = _leaders(graph, cycles, offspring, key)
    onward = backend.keep(backend.take(cycles.other, cycles.own))
    _, port = backend.scan(
        offspring.cuts, lambda _, at: (backend.take(onward, at),) * 2, leader, light=True
    )
    ports = xp.stack([backend.take(cycles.other, port), port], axis=1).reshape(-1, len(leader))
    used = rows(backend, len(ports)) < 2 * edges
    return backend.keep(xp.where(used, parent.end_at(backend.keep(ports)), parent.unused))


def _adopted(parent: Parent, ends: Ends, cost: Float[Array, "trial"], adopted: int) -> Ends:
    """Combine each member's best children, the cheapest first, keeping each that lowers the
    cost."""
    backend, xp, members = parent.graph.backend, parent.graph.backend.xp, parent.graph.members
    children = len(cost) // members
    first = rows(backend, len(ends)) * len(cost) + rows(backend, members, 0) * children

    def adopt(_: Array, state: tuple[Ends, Array, Array]) -> tuple[Ends, Array, Array]:
        kept, so_far, waiting = state
        best = cheapest(backend, waiting)
        both = rewiring.joined(parent, kept, backend.keep(backend.take(ends, first + best)))
        pieces = trace(parent, both)
        better = (pick(backend, waiting, best) < 0) & (pieces.subtours == 0)
        better = backend.keep(better & (pieces.cost < so_far))
        return (
            xp.where(better, both, kept),
            xp.where(better, pieces.cost, so_far),
            xp.where(rows(backend, children) == best, NEVER, waiting),
        )

    nothing = xp.full((len(ends), members), parent.unused, dtype="int32")
    start = nothing, xp.zeros(members, dtype="float32"), cost.reshape(members, -1).T
    return backend.loop(adopted, adopt, start)[0]

"""Two blocks of consecutive stops trade places, each forwards or backwards.

That one move is every classical neighbourhood::

    relocate, Or-opt     one block is empty
    swap                 both are short
    2-opt*               both run to an end of their routes
    handover             both are whole routes
    2-opt                both are the same block, which comes back reversed

A block never holds a head, so every route keeps its own depot.
"""

from __future__ import annotations

from typing import NamedTuple

from mtsp_gpu.search.state.cost import level_of
from mtsp_gpu.search.state.graph import SERVICE, Graph
from mtsp_gpu.search.state.rules import STOPS, Site
from mtsp_gpu.search.state.tours import Layout, barred_within, covered, running_length
from mtsp_gpu.search.state.trials import Changes, Trials
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays


class Blocks(NamedTuple):
    """An empty block is the gap before its first position."""

    first: Int[Array, "2 trial"]
    size: Int[Array, "2 trial"]


class Exchange(NamedTuple):
    """A scored move."""

    blocks: Blocks
    reverse: Bool[Array, "2 trial"]
    """Whether the block that arrives in each place is turned round."""
    changes: Changes
    valid: Bool[Array, "trial"]


class _Ends(NamedTuple):
    before: Int[Array, "2 trial"]
    first: Int[Array, "2 trial"]
    last: Int[Array, "2 trial"]
    """The same as ``before`` for an empty block."""
    after: Int[Array, "2 trial"]


def score(
    graph: Graph,
    layout: Layout,
    member: Int[Array, "trial"],
    blocks: Blocks,
    *,
    may_reverse: bool = True,
) -> Exchange:
    """What each exchange would change, with its blocks the cheaper way round."""
    backend, xp, take = graph.backend, graph.backend.xp, graph.backend.take
    blocks, route, valid = _check(graph, layout, member, blocks)
    first, size = blocks
    last = first + size - 1
    in_place = (first[0] == first[1]) & (size[0] == size[1])
    apart = (last[0] < first[1] - 1) | (last[1] < first[0] - 1)
    valid = valid & xp.where(in_place, size[0] > 1, apart & (size[0] + size[1] > 0))

    before, low, high, after = map(graph.locate, _ends(graph, layout, blocks))
    arrives = size[::-1] > 0
    low_in, high_in = map_arrays(lambda a: a[::-1], (low, high))

    def joints(measure: Array, filled: Array, start: Site, end: Site) -> Array:
        direct = measure(before, after)
        return xp.where(filled, measure(before, start) + measure(end, after), direct)

    def within(reach: Array) -> Array:
        return backend.keep(xp.where(size > 0, take(reach, last) - take(reach, first), 0))

    inner = within(layout.reach)
    forwards = backend.keep(joints(graph.distance, arrives, low_in, high_in))
    backwards = backend.keep(joints(graph.distance, arrives, high_in, low_in))
    if graph.form.directed:
        against = graph.between(take(layout.succ, layout.order), layout.order)
        backwards = backwards + (within(running_length(graph, against)) - inner)[::-1]
    reverse, breaks = (backwards < forwards) & may_reverse, xp.zeros_like(size)
    if graph.form.edge_rules:
        runs = joints(graph.entries, arrives, low_in, high_in)
        runs_back = joints(graph.entries, arrives, high_in, low_in)
        reverse = xp.where(runs == runs_back, reverse, (runs_back < runs) & may_reverse) | in_place
        breaks = xp.where(reverse, runs_back, runs) - joints(graph.entries, size > 0, low, high)
    reverse = reverse | in_place

    old = take(layout.hop, first - 1) + xp.where(size > 0, take(layout.hop, last), 0)
    longer = xp.where(reverse, backwards, forwards) - old + (inner[::-1] - inner)
    salesman, end = graph.salesman(route), first + size
    held = {
        name: take(layout.before[name], end) - take(layout.before[name], first)
        for name in graph.amounts()
    }
    gained = {name: own[::-1] - own for name, own in ({STOPS: size} | held).items()}
    longer = graph.timed(salesman, longer, gained.pop(SERVICE, None))
    if graph.form.assignment_rules:
        breaks = breaks + barred_within(graph, layout.before, salesman, first[::-1], end[::-1])
        breaks = breaks - barred_within(graph, layout.before, salesman, first, end)
    counts = xp.stack([xp.ones_like(in_place), ~in_place])  # A reversal is one change, not two.
    breaks = xp.where(counts, breaks, 0).sum(axis=0, dtype="int32")
    changes = Changes(route, xp.where(counts, longer, 0), gained, breaks)
    return backend.keep(Exchange(blocks, reverse, changes, valid))


def _check(
    graph: Graph, layout: Layout, member: Array, blocks: Blocks
) -> tuple[Blocks, Int[Array, "2 trial"], Bool[Array, "trial"]]:
    """The blocks made safe to index with, their routes, and whether they lay inside them."""
    backend, xp, take = graph.backend, graph.backend.xp, graph.backend.take
    base = member * graph.form.size
    first = backend.keep(xp.clip(blocks.first, base + 1, base + take(graph.count, member)))
    route = backend.keep(take(layout.route, take(layout.order, first - 1)))
    size = backend.keep(xp.clip(blocks.size, 0, take(layout.end, route) - first))
    fits = (first == blocks.first) & (size == blocks.size)
    return Blocks(first, size), route, fits[0] & fits[1]


def _ends(graph: Graph, layout: Layout, blocks: Blocks) -> _Ends:
    take, (first, size) = graph.backend.take, blocks
    last = graph.backend.keep(take(layout.order, first + size - 1))
    ends = _Ends(
        take(layout.order, first - 1), take(layout.order, first), last, take(layout.succ, last)
    )
    return graph.backend.keep(ends)


def apply(
    graph: Graph, layout: Layout, moves: Exchange, won: Bool[Array, "move"]
) -> Int[Array, "node"]:
    """The successor links after the winning moves, which must touch different edges."""
    backend, xp = graph.backend, graph.backend.xp
    (first, size), ends = moves.blocks, _ends(graph, layout, moves.blocks)
    turned = covered(graph, first, first + size, (won & moves.reverse[::-1]).astype("int32"))
    succ = xp.where(backend.take(turned, layout.position) > 0, layout.pred, layout.succ)

    arrives, sink = size[::-1] > 0, len(succ) - 1
    enters = xp.where(moves.reverse, ends.last[::-1], ends.first[::-1])
    leaves = xp.where(moves.reverse, ends.first[::-1], ends.last[::-1])
    tail = xp.stack([ends.before, xp.where(arrives, leaves, ends.before)])
    head = xp.stack([xp.where(arrives, enters, ends.after), ends.after])
    return backend.put(succ, xp.where(won, tail, sink), xp.where(won, head, sink))


def sweep(
    trials: Trials,
    layout: Layout,
    blocks: Blocks,
    slack: Float[Array, "trial"],
    *,
    may_reverse: bool = True,
) -> Int[Array, "node"]:
    """Score many exchanges and make those that win. Gives the new successor links."""
    graph, totals = trials.graph, layout.totals
    level = level_of(graph, trials.params, totals.length)
    moves = score(graph, layout, trials.member, blocks, may_reverse=may_reverse)
    margin = trials.cost(totals, level, moves.changes) - slack
    trial, won = trials.candidates(margin, moves.valid)
    moves, margin, slack = map_arrays(lambda a: trials.columns(a, trial), (moves, margin, slack))
    first, size = moves.blocks
    won = trials.disjoint(first - 1, first + size - 1, margin, won)
    _, won = trials.settle(totals, level, moves.changes, slack, won)
    return apply(graph, layout, moves, won)

"""Variable-depth search within a route (Lin and Kernighan, 1973), many chains at once.

Cutting an edge opens the route into a path. Each step joins the path's free end to a neighbour,
which makes a loop, and cuts the loop open again. That reverses a prefix of the path::

    free - a - b - near - ... - fixed     becomes     b - a - free - near - ... - fixed

A chain goes on while what it has cut outweighs what it has added, and keeps the step after which
closing the path was best. No route is rewritten on the way: a position in the path is found by
replaying the prefix lengths, so a chain costs the same whatever the length of the route.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.state.cost import level_of
from mtsp_gpu.search.state.random import draws, fold, uniform
from mtsp_gpu.search.state.select import NEVER, cheapest, pick, rows
from mtsp_gpu.search.state.tours import Layout, covered, links_of
from mtsp_gpu.search.state.trials import Changes, Trials
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend
    from mtsp_gpu.search.state.graph import Graph

DEPTH = 8
"""The most reversals in a chain. Every chain takes the time of all of them, however few it
keeps."""
BREADTH = 7
"""How many neighbours each step chooses from."""


class Path(NamedTuple):
    """A route opened at one edge, and the prefixes that have been reversed since."""

    origin: Int[Array, "trial"]
    """The position of the free end before any reversal."""
    heading: Int[Array, "trial"]
    """1 if the path runs the way the route does, else -1."""
    nodes: Int[Array, "trial"]
    flips: Int[Array, "depth trial"]

    def place(self, backend: Backend, position: Array) -> tuple[Array, Array]:
        """How far along the path a position is now, and whether the path runs forwards there."""
        xp = backend.xp
        along = (position - self.origin) * self.heading
        along, forwards = xp.where(along < 0, along + self.nodes, along), self.heading > 0
        for flip in self.flips:
            inside = along < flip
            along, forwards = xp.where(inside, flip - 1 - along, along), forwards ^ inside
        return along, forwards


class Chains(NamedTuple):
    """The best closed route that each chain passed through."""

    path: Path
    route: Int[Array, "trial"]
    gain: Float[Array, "trial"]
    low: Int[Array, "trial"]
    """The first and last position whose outgoing edge is cut. Only what lies between moves."""
    high: Int[Array, "trial"]


class _Progress(NamedTuple):
    flips: Int[Array, "depth trial"]
    free: Int[Array, "trial"]
    credit: Float[Array, "trial"]
    """The length cut so far less the length added; ``-NEVER`` once the chain is stuck."""
    breaks: Int[Array, "trial"]


def search(
    trials: Trials,
    layout: Layout,
    cut: Int[Array, "trial"],
    slack: Float[Array, "trial"],
    key: Int[Array, "trial"],
) -> Chains:
    """Run a chain from the edge that leaves each position ``cut``, in a random direction."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    take = backend.take
    tail = take(layout.order, cut)
    head, route = take(layout.succ, tail), take(layout.route, tail)
    forwards = uniform(fold(key, DEPTH)) < 0.5
    free, fixed = xp.where(forwards, head, tail), xp.where(forwards, tail, head)
    start, end = take(layout.start, route), take(layout.end, route)
    no_flips = xp.zeros((DEPTH, len(cut)), dtype="int32")
    heading = 2 * forwards.astype("int32") - 1
    path = Path(take(layout.position, free), heading, end - start, no_flips)
    path, free, start, end, route = backend.keep((path, free, start, end, route))
    fixed_site = graph.locate(fixed)

    def may_cut(edge: Array) -> Array:
        # A reversal can swap the two edges at a head. They are left uncut in an open route, where
        # only one of them costs, and at a stop that stands in as a head and must begin a group.
        sided = graph.form.open or (graph.form.anchored and graph.form.edge_rules)
        return (edge > start) & (edge < end - 1) if sided else edge >= start

    def extend(depth: Array, now: _Progress) -> tuple[_Progress, Array]:
        so_far = path._replace(flips=now.flips)
        near = graph.neighbour(trials.member, now.free, 1 + rows(backend, BREADTH))
        position = backend.keep(take(layout.position, near))
        inside = (position >= start) & (position < end)
        position = xp.where(inside, position, path.origin)
        along, ahead = backend.keep(so_far.place(backend, position))
        behind = xp.where(ahead, position - 1, position + 1)
        behind = backend.keep(
            xp.where(behind < start, end - 1, xp.where(behind >= end, start, behind))
        )
        edge = backend.keep(xp.where(ahead, behind, position))
        free_site, near_site = graph.locate(now.free), graph.locate(near)
        added = backend.keep(graph.distance(free_site, near_site))
        step = backend.keep(take(layout.hop, edge)) - added
        # If the old neighbour is no longer next in the path, the edge there is one that was added.
        allowed = (along > 1) & (so_far.place(backend, behind)[0] == along - 1) & may_cut(edge)
        allowed = allowed & inside & (now.credit - added > -slack)
        # Noise makes up for the lack of backtracking: another chain will choose otherwise.
        noise = draws(backend, fold(key, depth), BREADTH) * added
        cost = backend.keep(xp.where(allowed, noise - step, NEVER))
        best = cheapest(backend, cost)

        flip, edge, alive = (
            pick(backend, along, best),
            pick(backend, edge, best),
            pick(backend, cost, best) < NEVER,
        )
        free = backend.keep(take(layout.order, pick(backend, behind, best)))
        credit = backend.keep(
            xp.where(
                alive, now.credit + take(layout.hop, edge) - pick(backend, added, best), -NEVER
            )
        )
        site, breaks = graph.locate(free), now.breaks
        gain = credit - graph.distance(site, fixed_site)
        if graph.form.edge_rules:
            joined = graph.locate(pick(backend, near, best))
            breaks = breaks + graph.crosses(free_site, joined) - graph.crosses(site, joined)
            gain = xp.where(breaks + graph.crosses(site, fixed_site) > 0, -NEVER, gain)
        flips = backend.put_row(now.flips, depth, flip, axis=0)
        return _Progress(flips, free, credit, breaks), xp.stack([gain.view("int32"), edge])

    credit = xp.where(may_cut(cut), take(layout.hop, cut), -NEVER)
    breaks = (
        -graph.crosses(graph.locate(free), fixed_site) if graph.form.edge_rules else no_flips[0]
    )
    done, steps = backend.scan(DEPTH, extend, _Progress(no_flips, free, credit, breaks))
    gain, edge = backend.keep((steps[:, 0].view("float32"), steps[:, 1]))
    best = cheapest(backend, -gain)
    made = rows(backend, DEPTH) <= best
    edge = backend.keep(xp.where(made, edge, cut))
    return backend.keep(
        Chains(
            path._replace(flips=xp.where(made, done.flips, 0)),
            route,
            pick(backend, gain, best),
            xp.minimum(edge.min(axis=0), cut),
            xp.maximum(edge.max(axis=0), cut),
        )
    )


def apply(
    graph: Graph, layout: Layout, chains: Chains, won: Bool[Array, "chain"]
) -> Int[Array, "node"]:
    """The successor links after the winning chains, whose spans must not meet."""
    backend, xp, take = graph.backend, graph.backend.xp, graph.backend.take
    path, low = chains.path, chains.low
    # The node at `low` stays where it is, and what comes before it must stay before it.
    pivot, _ = path.place(backend, low)
    outside, _ = path.place(
        backend, take(layout.position, take(layout.pred, take(layout.order, low)))
    )
    sign = 2 * ((pivot - outside) % path.nodes == 1).astype("int32") - 1
    pivot, sign = backend.keep((pivot, sign))

    number = xp.where(won, rows(backend, len(won), 0) + 1, 0)
    owner = covered(graph, low + 1, chains.high + 1, number)
    chain = backend.keep(xp.maximum(owner - 1, 0))
    own = backend.keep(
        Path(
            take(path.origin, chain),
            take(path.heading, chain),
            take(path.nodes, chain),
            take(path.flips, rows(backend, DEPTH) * len(won) + chain),
        )
    )
    position = graph.nodes().reshape(-1)
    offset = (backend.keep(own.place(backend, position)[0]) - take(pivot, chain)) * take(
        sign, chain
    )
    moved = take(low, chain) + xp.where(offset < 0, offset + own.nodes, offset)
    order = backend.put(layout.order, xp.where(owner > 0, moved, position), layout.order)
    return links_of(graph, layout, order)


def sweep(trials: Trials, layout: Layout, key: Int[Array, "trial"]) -> Int[Array, "node"]:
    """Run many chains and keep those that win. Gives the new successor links."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    # A long edge is the likelier to be wrong, so each chain starts from the longer of two.
    drawn = backend.keep(trials.any_node(draws(backend, fold(key, 0), 2)))
    cut = backend.keep(pick(backend, drawn, cheapest(backend, -backend.take(layout.hop, drawn))))
    slack = backend.keep(trials.slack(fold(key, 1)))
    chains = search(trials, layout, cut, slack, fold(key, 2))

    level, none = level_of(graph, trials.params, layout.totals.length), xp.zeros_like(cut)
    valid = chains.gain > -NEVER / 2
    longer = graph.timed(graph.salesman(chains.route), xp.where(valid, -chains.gain, 0), 0)
    more = {name: none[None].astype(held.dtype) for name, held in layout.totals.cargo.items()}
    changes = Changes(chains.route[None], longer[None], more, none)
    margin = trials.cost(layout.totals, level, changes) - slack
    trial, won = trials.candidates(margin, valid)
    chains = map_arrays(lambda table: trials.columns(table, trial), chains)
    # A wide span blocks many others, so it has to gain more.
    priority = -chains.gain / xp.sqrt((chains.high - chains.low + 1).astype("float32"))
    won = trials.disjoint(chains.low[None], chains.high[None], priority, won)
    return apply(graph, layout, chains, won)

"""Take a few strings of nearby stops out of their routes (Christiaens and Vanden Berghe, 2020).

Nothing is written to the member: the result is a small table of the edges that could take a stop
back, which ``recreate`` fills::

    tail -> a -> b -> c -> head        becomes        tail -> head,   with a, b and c removed
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.state.graph import SERVICE, Graph
from mtsp_gpu.search.state.random import below, draws, fold
from mtsp_gpu.search.state.rules import STOPS
from mtsp_gpu.search.state.select import cheapest, pick, repeated, rows, total
from mtsp_gpu.search.state.trials import Changes, Trials
from mtsp_gpu.support.arrays import Array, Bool, Float, Int

if TYPE_CHECKING:
    from mtsp_gpu.search.state.tours import Layout, Totals

STRINGS = 3
LONGEST_STRING = 8
"""A trial removes up to three strings, each of up to this many stops."""
WINDOW = 15
"""How many of the stops nearest the seed offer an edge."""
_LONG = 2
"""How many long edges, from anywhere in the routes, may also take a stop. An edge that passes close
to the seed but ends far away would not be found through the neighbour lists."""
FIRST_SPARE = STRINGS + WINDOW + 2 + _LONG
"""The first slot for a removed stop. Before it come the strings' gaps, the edges near the seed, a
head's two edges and the long edges. With ten spares, a trial has 32 slots."""
_ONE_IN = 16
"""An edge counts as long if it is the longest of this many."""
_AT_LONG = 0.2
"""The share of seeds that lie at a long edge. Among clumps, those edges are most of the cost."""
_HOTTEST = 100
"""Caps the ratio by which a long edge raises the temperature, as a forbidden link's would be
huge."""
_SHUFFLED = 0.6
"""The share of trials that put their stops back in random order."""
_HEAVIEST = 0.25
"""Where a rule makes routes hard to fill, the share in which the largest amounts go first."""


class Links(NamedTuple):
    """The routes as doubly linked lists."""

    succ: Int[Array, "node"]
    pred: Int[Array, "node"]
    route: Int[Array, "node"]


class Ruin(NamedTuple):
    """Slots are edges: first the gaps, then nearby edges, then a spare for each removed stop."""

    tail: Int[Array, "slot trial"]
    """A spare's tail is its stop. The spares are in the order in which the stops go back."""
    head: Int[Array, "slot trial"]
    usable: Bool[Array, "slot trial"]
    removed: Int[Array, "trial"]
    """How many spares are in use."""
    changes: Changes
    temperature_scale: Float[Array, "trial"]
    """By how much to multiply the temperature."""


def long_edges(graph: Graph, layout: Layout) -> Int[Array, "member edge"]:
    """The tails of the long edges: the longest of each set of 16, spread evenly over the routes."""
    backend, columns = graph.backend, graph.form.size // _ONE_IN
    hop = backend.keep(layout.hop.reshape(graph.members, _ONE_IN, columns).swapaxes(0, 1))
    position = cheapest(backend, -hop) * columns + rows(backend, columns, 0)
    position = backend.xp.minimum(position, graph.count[:, None] - 1)  # Never padding.
    first = rows(backend, graph.members) * graph.form.size
    return backend.keep(backend.take(layout.order, first + position))


def ruin(
    trials: Trials,
    links: Links,
    totals: Totals,
    long: Int[Array, "member edge"],
    key: Int[Array, "trial"],
    most: int,
) -> Ruin:
    """Remove strings of stops round a random seed, with up to ``most`` stops in all."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    u = draws(backend, fold(key, 0), 6 + _LONG)
    long = backend.keep(
        backend.take(long, trials.member * long.shape[1] + below(u[5:], long.shape[1]))
    )
    at_long = xp.where(u[4] < _AT_LONG / 2, long[0], backend.take(links.succ, long[0]))
    seed = backend.keep(xp.where(u[4] < _AT_LONG, at_long, trials.any_node(u[0])))
    sink = backend.keep((trials.member + 1) * graph.form.size - 1)
    path, size = _strings(trials, links, seed, fold(key, 1), most)
    gap_tail = backend.keep(xp.where(size > 0, path[0], sink))
    gap_head = pick(backend, path, (size + 1) * STRINGS + rows(backend, STRINGS))
    gap_head = backend.keep(xp.where(size > 0, gap_head, sink))

    stop, string, removed = _enumerate(graph, path, size, sink, most)
    changes = _savings(graph, links, (gap_tail, gap_head), stop, string, size)
    stop = _shuffle(trials, stop, removed, u[1], fold(key, 2))
    nearby = _nearby_edges(trials, links, seed, long[1:], u[2], u[3])
    taken = backend.keep(xp.concatenate([gap_tail, stop]))
    nearby = backend.keep(xp.where((taken[:, None] == nearby).any(axis=0), sink, nearby))

    tail = backend.keep(xp.concatenate([gap_tail, nearby, stop]))
    head = backend.keep(
        xp.concatenate([gap_head, backend.keep(backend.take(links.succ, nearby)), stop])
    )
    usable = (tail != sink) & (rows(backend, len(tail)) < FIRST_SPARE)
    return Ruin(
        tail, head, usable, removed, changes, _temperature_scale(trials, links, totals, seed)
    )


def _temperature_scale(
    trials: Trials, links: Links, totals: Totals, seed: Int[Array, "trial"]
) -> Array:
    """The factor on each trial's temperature: above 1 if the seed has an edge over twice the mean.

    A temperature that suits the short edges inside clumps would never change those between them.
    """
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    beside = xp.stack([backend.take(links.succ, seed), backend.take(links.pred, seed)])
    edge = backend.keep(graph.between(seed, backend.keep(beside))).max(axis=0)
    mean = trials.each(totals.length.sum(axis=1) / graph.count.astype("float32"))
    root = xp.sqrt(xp.clip(edge / xp.maximum(2 * mean, 1e-20), 1, _HOTTEST))
    return root * xp.sqrt(root)  # To the power of three quarters.


def _strings(
    trials: Trials, links: Links, seed: Int[Array, "trial"], key: Int[Array, "trial"], most: int
) -> tuple[Int[Array, "depth string trial"], Int[Array, "string trial"]]:
    """Paths that start just before each string, and how many of their stops to remove.

    A string ends at a head or at the tail of another string, so that no two share an edge.
    """
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    take, string = backend.take, rows(backend, STRINGS)
    u = draws(backend, fold(key, string), 3)
    rank = xp.where(string > 0, below(u[0] * u[0], WINDOW), 0)
    size = 1 + below(u[1], LONGEST_STRING)
    back = backend.keep(below(u[2], size))

    def step_back(steps: Array, node: Array) -> Array:
        return xp.where((steps <= back) & take(graph.movable, node), take(links.pred, node), node)

    first = graph.neighbour(trials.member, seed, rank)
    tail = backend.loop(LONGEST_STRING // 2 + 1, step_back, first, light=True)
    _, path = backend.scan(
        LONGEST_STRING + 2, lambda _, node: (take(links.succ, node), node), tail, light=True
    )

    inside = path[1:-1]
    blocked = backend.keep(~take(graph.movable, inside))
    for other in tail:
        blocked = blocked | (inside == other)
    room = xp.where(blocked, rows(backend, LONGEST_STRING, 2), LONGEST_STRING).min(axis=0)
    size = backend.keep(xp.where(repeated(backend, tail), 0, xp.minimum(size, room)))
    before = total(backend, size[:, None], string[:, None] < string)
    return path, backend.keep(xp.clip(most - before, 0, size))


def _enumerate(
    graph: Graph,
    path: Array,
    size: Int[Array, "string trial"],
    sink: Int[Array, "trial"],
    most: int,
) -> tuple[Int[Array, "stop trial"], Int[Array, "stop trial"], Int[Array, "trial"]]:
    """The removed stops in one list, the string that each came from, and their number."""
    backend, xp = graph.backend, graph.backend.xp
    rank = rows(backend, most)
    string, depth, removed = xp.zeros_like(rank), rank + 1, xp.zeros_like(sink)
    for own in size:
        removed = removed + own
        string = string + (rank >= removed).astype("int32")
        depth = xp.where(rank >= removed, rank - removed + 1, depth)
    row, string, removed = backend.keep(
        (xp.where(rank < removed, depth * STRINGS + string, 0), string, removed)
    )
    return backend.keep(xp.where(rank < removed, pick(backend, path, row), sink)), string, removed


def _savings(
    graph: Graph,
    links: Links,
    gap: tuple[Int[Array, "string trial"], Int[Array, "string trial"]],
    stop: Int[Array, "stop trial"],
    string: Int[Array, "stop trial"],
    size: Int[Array, "string trial"],
) -> Changes:
    """The change to each string's route: the edge that closes the gap, less the edges cut."""
    backend, xp = graph.backend, graph.backend.xp
    cut_tail = backend.keep(xp.concatenate([gap[0], stop]))
    cut = graph.locate(cut_tail), graph.locate(backend.keep(backend.take(links.succ, cut_tail)))
    bridge = {name: of[:STRINGS] for name, of in cut[0].items()}, graph.locate(gap[1])
    own = string[:, None] == rows(backend, STRINGS)

    def net(of_bridge: Array, of_cut: Array) -> Array:
        of_cut = backend.keep(of_cut)
        return of_bridge - of_cut[:STRINGS] - total(backend, of_cut[STRINGS:, None], own)

    breaks = xp.zeros_like(size[0])
    if graph.form.edge_rules:
        breaks = net(graph.entries(*bridge), graph.entries(*cut)).sum(axis=0, dtype="int32")
    longer = net(graph.distance(*bridge), graph.distance(*cut))
    route = backend.take(links.route, gap[0])
    salesman = graph.salesman(route)

    def lost(of_stops: Array) -> Array:
        return -total(backend, backend.keep(of_stops)[:, None], own)

    less = {name: lost(backend.take(of, stop)) for name, of in graph.amounts().items()}
    for rule in graph.form.assignment_rules:
        owner = pick(backend, salesman[rule.name], xp.minimum(string, STRINGS - 1))
        breaks = breaks + lost(graph.bars(rule, owner, stop)).sum(axis=0, dtype="int32")
    longer = graph.timed(salesman, longer, less.pop(SERVICE, None))
    return backend.keep(Changes(route, longer, {STOPS: -size} | less, breaks))


def _shuffle(
    trials: Trials,
    stop: Int[Array, "stop trial"],
    removed: Int[Array, "trial"],
    u: Float[Array, "trial"],
    key: Int[Array, "trial"],
) -> Int[Array, "stop trial"]:
    """The stops in the order in which they go back: at random, or farthest from a head first, or
    heaviest first."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    rank = rows(backend, len(stop))
    from_head = graph.between(trials.each(graph.head[:, 0]), stop)
    urgency = xp.where(u < _SHUFFLED, draws(backend, key, len(stop)), from_head)
    for rule in graph.form.total_rules:
        if rule.packs:
            amount = backend.take(graph.carried()[rule.name], stop).astype("float32")
            urgency = xp.where(u < _HEAVIEST, amount, urgency)
    urgency = backend.keep(xp.where(rank < removed, urgency, -1))
    ahead = (urgency[:, None] > urgency) | ((urgency[:, None] == urgency) & (rank[:, None] < rank))
    turn = backend.keep(ahead.sum(axis=0, dtype="int32"))
    return backend.keep(total(backend, stop[:, None], turn[:, None] == rank))


def _nearby_edges(
    trials: Trials,
    links: Links,
    seed: Int[Array, "trial"],
    long: Int[Array, "edge trial"],
    side: Float[Array, "trial"],
    salesman: Float[Array, "trial"],
) -> Int[Array, "edge trial"]:
    """The tails of the edges at the stops near the seed, of one head's two, and of the long ones.

    The head's edges are how a stop finds an idle salesman.
    """
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    sink = (trials.member + 1) * graph.form.size - 1
    window = graph.neighbour(trials.member, seed, rows(backend, WINDOW))
    window = backend.keep(xp.where(side < 0.5, window, backend.take(links.pred, window)))
    route = trials.member * graph.form.routes + below(salesman, trials.each(graph.salesmen))
    head = backend.keep(backend.take(graph.head, route))
    last = backend.take(links.pred, head)
    ends = backend.keep(xp.concatenate([head[None], last[None], long]))
    offered = repeated(backend, ends) | (window[:, None] == ends).any(axis=0)
    ends = backend.keep(xp.where(offered, sink, ends))
    return backend.keep(xp.concatenate([window, ends]))

"""Take a few strings of nearby stops out of their routes (Christiaens and Vanden Berghe, 2020).

Nothing is written to the member: the result is a small table of the edges that could take a stop
back, which ``recreate`` fills::

    tail -> a -> b -> c -> head        becomes        tail -> head,   with a, b and c removed
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.arrays import Array, Bool, Float, Int
from mtsp_gpu.search.random import below, draws, fold
from mtsp_gpu.search.select import pick, rows, total
from mtsp_gpu.search.trials import Changes, Trials

if TYPE_CHECKING:
    from mtsp_gpu.search.graph import Graph

STRINGS = 3
LONGEST_STRING = 8
REMOVED = 10
"""The most stops that one trial removes."""
WINDOW = 17
"""How many of the stops nearest the seed offer an edge. With the rest, a trial has 32 slots."""
_SHUFFLED = 0.6
"""The share of trials that put their stops back in random order."""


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


def ruin(trials: Trials, links: Links, key: Int[Array, "trial"]) -> Ruin:
    """Remove strings of stops round a random seed."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    u = draws(backend, fold(key, 0), 4)
    seed = backend.keep(trials.any_node(u[0]))
    sink = backend.keep((trials.member + 1) * graph.form.size - 1)
    path, size = _strings(trials, links, seed, fold(key, 1))
    gap_tail = backend.keep(xp.where(size > 0, path[0], sink))
    gap_head = pick(backend, path, (size + 1) * STRINGS + rows(backend, STRINGS))
    gap_head = backend.keep(xp.where(size > 0, gap_head, sink))

    stop, string, removed = _enumerate(graph, path, size, sink)
    changes = _savings(graph, links, (gap_tail, gap_head), stop, string, size)
    stop = _shuffle(trials, stop, removed, u[1], fold(key, 2))
    nearby = _nearby_edges(trials, links, seed, u[2], u[3])
    taken = backend.keep(xp.concatenate([gap_tail, stop]))
    nearby = backend.keep(xp.where((taken[:, None] == nearby).any(axis=0), sink, nearby))

    tail = backend.keep(xp.concatenate([gap_tail, nearby, stop]))
    head = backend.keep(
        xp.concatenate([gap_head, backend.keep(backend.take(links.succ, nearby)), stop])
    )
    usable = (tail != sink) & (rows(backend, len(tail)) < len(tail) - REMOVED)
    return Ruin(tail, head, usable, removed, changes)


def _strings(
    trials: Trials, links: Links, seed: Int[Array, "trial"], key: Int[Array, "trial"]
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
    tail = backend.loop(LONGEST_STRING // 2 + 1, step_back, first)
    _, path = backend.scan(LONGEST_STRING + 2, lambda _, node: (take(links.succ, node), node), tail)

    inside = path[1:-1]
    blocked = backend.keep(~take(graph.movable, inside))
    for other in tail:
        blocked = blocked | (inside == other)
    room = xp.where(blocked, rows(backend, LONGEST_STRING, 2), LONGEST_STRING).min(axis=0)
    repeated = ((tail[:, None] == tail) & (string[:, None] < string)).any(axis=0)
    size = backend.keep(xp.where(repeated, 0, xp.minimum(size, room)))
    before = total(backend, size[:, None], string[:, None] < string)
    return path, backend.keep(xp.clip(REMOVED - before, 0, size))


def _enumerate(
    graph: Graph, path: Array, size: Int[Array, "string trial"], sink: Int[Array, "trial"]
) -> tuple[Int[Array, "stop trial"], Int[Array, "stop trial"], Int[Array, "trial"]]:
    """The removed stops in one list, the string that each came from, and their number."""
    backend, xp = graph.backend, graph.backend.xp
    rank = rows(backend, REMOVED)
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
    """What each string's route gains: its bridge, less the edges that are cut."""
    backend, xp = graph.backend, graph.backend.xp
    cut_tail = backend.keep(xp.concatenate([gap[0], stop]))
    cut = graph.locate(cut_tail), graph.locate(backend.keep(backend.take(links.succ, cut_tail)))
    bridge = {name: of[:STRINGS] for name, of in cut[0].items()}, graph.locate(gap[1])
    own = string[:, None] == rows(backend, STRINGS)

    def net(of_bridge: Array, of_cut: Array) -> Array:
        of_cut = backend.keep(of_cut)
        return of_bridge - of_cut[:STRINGS] - total(backend, of_cut[STRINGS:, None], own)

    breaks = xp.zeros_like(size[0])
    if graph.form.grouped:
        breaks = net(graph.entries(*bridge), graph.entries(*cut)).sum(axis=0, dtype="int32")
    longer = net(graph.distance(*bridge), graph.distance(*cut))
    return backend.keep(Changes(backend.take(links.route, gap[0]), longer, -size, breaks))


def _shuffle(
    trials: Trials,
    stop: Int[Array, "stop trial"],
    removed: Int[Array, "trial"],
    u: Float[Array, "trial"],
    key: Int[Array, "trial"],
) -> Int[Array, "stop trial"]:
    """The stops in the order in which they go back: at random, or farthest from a head first."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    rank = rows(backend, REMOVED)
    from_head = graph.between(trials.each(graph.head[:, 0]), stop)
    urgency = xp.where(u < _SHUFFLED, draws(backend, key, REMOVED), from_head)
    urgency = backend.keep(xp.where(rank < removed, urgency, -1))
    ahead = (urgency[:, None] > urgency) | ((urgency[:, None] == urgency) & (rank[:, None] < rank))
    turn = backend.keep(ahead.sum(axis=0, dtype="int32"))
    return backend.keep(total(backend, stop[:, None], turn[:, None] == rank))


def _nearby_edges(
    trials: Trials,
    links: Links,
    seed: Int[Array, "trial"],
    side: Float[Array, "trial"],
    salesman: Float[Array, "trial"],
) -> Int[Array, "edge trial"]:
    """The tails of the edges that leave, or enter, the stops near the seed, and of one head's two.

    The head's edges are how a stop finds an idle salesman, or a long leg that passes by.
    """
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    sink = (trials.member + 1) * graph.form.size - 1
    window = graph.neighbour(trials.member, seed, rows(backend, WINDOW))
    window = backend.keep(xp.where(side < 0.5, window, backend.take(links.pred, window)))
    route = trials.member * graph.form.routes + below(salesman, trials.each(graph.salesmen))
    head = backend.keep(backend.take(graph.head, route))
    last = backend.take(links.pred, head)
    ends = backend.keep(xp.where(rows(backend, 2) == 0, head, xp.where(last == head, sink, last)))
    ends = backend.keep(xp.where((window[:, None] == ends).any(axis=0), sink, ends))
    return backend.keep(xp.concatenate([window, ends]))

"""Draw promising exchanges: those that would join a node to one of its neighbours.

One block lies beside the node, the other ends in the neighbour::

    ... node [ beside ] far ...          ... [ neighbour ... ] ...
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from mtsp_gpu.search.moves.exchange import Blocks
from mtsp_gpu.search.state.random import below, draws, fold
from mtsp_gpu.search.state.tours import Layout
from mtsp_gpu.support.arrays import Array, Float, Int

if TYPE_CHECKING:
    from mtsp_gpu.search.state.trials import Trials

_NEIGHBOURS = 10
"""How many of the nearest stops a node may be joined to. The nearer are drawn more often."""
_SHORT = 3
"""The longest block of an Or-opt move or a swap."""
_ANYWHERE, _WHOLE, _RE_ENTER = 0.35, 0.7, 0.8
"""Where stops form runs, the cumulative shares of the trials that exchange any two runs, that
exchange two near ones, and that enter a run at another stop."""
_TWO_OPT, _OR_OPT, _SWAP = 0.4, 0.5, 0.6
"""The cumulative shares of the trials that are 2-opt, Or-opt and swap moves. The rest exchange long
blocks, joined to a neighbour at each end."""
_HANDOVER = 0.02


def propose(trials: Trials, layout: Layout, key: Int[Array, "trial"]) -> Blocks:
    """One exchange per trial. Some do not fit their routes, and scoring drops those."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    take, base = backend.take, trials.member * graph.form.size
    kind, *u = draws(backend, key, 9)

    def near(node: Array, u: Array) -> Array:
        return graph.neighbour(trials.member, node, 1 + below(u * u, _NEIGHBOURS))

    def room(node: Array, position: Array, forwards: Array) -> Array:
        """How many stops of the route lie beyond the position."""
        route = backend.keep(take(layout.route, node))
        ahead, behind = take(layout.end, route) - position, position - take(layout.start, route)
        return backend.keep(xp.where(forwards, ahead, behind) - 1)

    node = backend.keep(trials.any_node(u[0]))
    other = near(node, u[1])
    here, there = backend.keep((take(layout.position, node), take(layout.position, other)))
    after, onwards = u[2] < 0.5, u[3] < 0.5
    # What comes before a head is the end of its route.
    here = backend.keep(
        xp.where(
            after | take(graph.movable, node), here, take(layout.end, take(layout.route, node))
        )
    )
    beside, beyond = room(node, here, after), room(other, there, onwards) + 1

    long_size = xp.where(u[4] < 0.5, 0, below(u[5] * u[5], beside + 1))
    short_size = xp.where(kind < _OR_OPT, 0, 1 + below(u[5], _SHORT))
    size = backend.keep(
        xp.where(kind < _TWO_OPT, beside, xp.where(kind < _SWAP, short_size, long_size))
    )
    first = xp.where(after, here + 1, here - size)
    edge = xp.clip(xp.where(after, first + size, first - 1), base, base + graph.form.size - 1)
    far = take(layout.position, near(backend.keep(take(layout.order, edge)), u[6]))
    reach = xp.where(kind < _TWO_OPT, beyond, 1 + below(u[6], _SHORT)) - 1
    end = backend.keep(xp.where(kind < _SWAP, xp.where(onwards, there + reach, there - reach), far))

    reversal = (kind < _TWO_OPT) & (take(layout.route, node) == take(layout.route, other))
    turn_first = xp.minimum(here, there) + after.astype("int32")
    blocks = Blocks(
        xp.where(reversal, turn_first, xp.stack([first, xp.minimum(there, end)])),
        xp.where(reversal, abs(here - there), xp.stack([size, abs(end - there) + 1])),
    )
    if graph.form.edge_rules:
        blocks = _by_run(trials, layout, blocks, u[7], fold(key, 9))
    if graph.form.unlike:
        blocks = _handovers(trials, layout, blocks, fold(key, 10))
    return backend.keep(blocks)


def _handovers(trials: Trials, layout: Layout, blocks: Blocks, key: Array) -> Blocks:
    """Turn a few trials into two salesmen trading their whole routes."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    u = draws(backend, key, 3)
    route = trials.member * graph.form.routes + below(u[1:], trials.each(graph.salesmen))
    first = backend.take(layout.start, route) + 1
    whole = Blocks(first, backend.take(layout.end, route) - first)
    return Blocks(*(xp.where(u[0] < _HANDOVER, *pair) for pair in zip(whole, blocks, strict=True)))


def _by_run(
    trials: Trials, layout: Layout, blocks: Blocks, kind: Float[Array, "trial"], key: Array
) -> Blocks:
    """Widen most blocks to whole runs of stops, and have some enter a run at another stop."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    take, position = backend.take, graph.nodes().reshape(-1)
    sites = graph.locate(layout.order)
    borders = graph.crosses({name: xp.roll(of, 1) for name, of in sites.items()}, sites)
    begins = (borders > 0) | ~take(graph.movable, layout.order)
    run = backend.cumsum(begins.astype("int32"), 0) - 1
    run_first = take(backend.put_min(xp.full_like(position, len(position)), run, position), run)
    run_last = -take(backend.put_min(xp.zeros_like(position), run, -position), run)

    u = draws(backend, key, 3)
    # A stop's neighbours are mostly in its own run, so half of the partners are drawn at random.
    anywhere = trials.any_node(u[:2])
    base = trials.member * graph.form.size
    first = xp.where(
        kind < _ANYWHERE, anywhere, xp.clip(blocks.first, base, base + graph.form.size - 1)
    )
    size = xp.where(kind < _ANYWHERE, xp.stack([below(u[2], 2), xp.ones_like(base)]), blocks.size)
    last = xp.clip(first + size - 1, base, base + graph.form.size - 1)
    first = take(run_first, first)
    size = xp.where(size > 0, take(run_last, last) - first + 1, 0)

    start, cut = take(run_first, anywhere[0]), anywhere[0]
    rotation = Blocks(
        xp.stack([take(run_last, cut) + 1, start]), xp.stack([xp.zeros_like(cut), cut - start + 1])
    )
    return Blocks(
        xp.where(kind < _WHOLE, first, xp.where(kind < _RE_ENTER, rotation.first, blocks.first)),
        xp.where(kind < _WHOLE, size, xp.where(kind < _RE_ENTER, rotation.size, blocks.size)),
    )

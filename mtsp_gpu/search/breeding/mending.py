"""Add to each rewiring the exchange of two more edges that does it most good.

Between a subtour and a route, such a splice takes the subtour in. Between two routes it swaps
their tails, which can restore a balance that the rewiring upset::

    a -> b                a   b                 a   b
                becomes     x       or, turned, |   |
    c -> d                c   d                 c   d

Every edge's cheapest splices are found once, in the parent. Each trial then scores all of them.
"""

from __future__ import annotations

from typing import NamedTuple

from mtsp_gpu.search.breeding.pieces import Pieces, trace
from mtsp_gpu.search.breeding.rewiring import LENGTH, Ends, Parent, joined
from mtsp_gpu.search.state.cost import route_cost_of
from mtsp_gpu.search.state.select import NEVER, cheapest, pick, rows
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays

_NEIGHBOURS = 7
"""How many of the stops near an edge's tail offer a splice."""
_APART = 2
"""Edges at most this far apart are not spliced, since they nearly always end up in the same
piece."""


class Splices(NamedTuple):
    """For the edge that leaves each position, its cheapest splice of one kind."""

    partner: Int[Array, "position"]
    extra: Float[Array, "position"]
    """Length added less length cut; ``NEVER`` where there is no splice."""
    bridge: dict[str, Array]
    """For each gauge, the measure of the new edge that leaves the position's own node."""
    swaps_tails: Bool[Array, "position"]
    """Whether it can be used between two routes."""


class _View(NamedTuple):
    """How each edge of the parent lies in each trial. The mappings have an entry per gauge."""

    piece: Int[Array, "member position trial"]
    """Negative on a subtour, and 0 for an edge that is cut already."""
    before: dict[str, Array]
    """The measure from the edge to a head, going against the parent's direction."""
    whole: dict[str, Array]


def splices(parent: Parent) -> list[Splices]:
    """The straight splices and then, if edges have no direction, the turned ones."""
    graph, layout, backend = parent.graph, parent.layout, parent.graph.backend
    xp, take, position = backend.xp, backend.take, graph.nodes().reshape(-1)
    member, tail, head = position // graph.form.size, layout.order, take(layout.succ, layout.order)
    near = graph.neighbour(member, tail, 1 + rows(backend, _NEIGHBOURS))
    a, b, near_site = graph.locate(tail), graph.locate(head), graph.locate(near)
    bridge, usable = backend.keep(graph.distance(a, near_site)), take(graph.movable, near)
    must_work = take(graph.fleet["min_stops"], parent.route) > 0
    spared = backend.keep(take(graph.movable, head) | ~must_work | graph.form.anchored)

    found = []
    for turned in (False,) if graph.form.directed else (False, True):
        far = backend.keep(take(layout.succ if turned else layout.pred, near))
        partner = backend.keep(take(layout.position, near if turned else far))
        far_site = graph.locate(far)
        closing = graph.distance(far_site, b)
        if turned and graph.form.open:  # Of two edges that arrive, a head's stays the free one.
            closing = xp.where(take(graph.movable, far), closing, graph.distance(b, far_site))
        extra = bridge + closing - layout.hop - take(layout.hop, partner)
        allowed = usable & (abs(partner - position) > _APART) & (spared | take(graph.movable, far))
        if graph.form.edge_rules:
            cut = graph.crosses(a, b) + graph.crosses(near_site, far_site)
            allowed = allowed & (graph.crosses(a, near_site) + graph.crosses(far_site, b) <= cut)
        extra = backend.keep(xp.where(allowed, extra, NEVER))
        best = cheapest(backend, extra)
        partner = backend.keep(pick(backend, partner, best))
        tails = parent.alike(parent.route, take(parent.route, partner))
        tails = tails & (not (turned and graph.form.open))
        bridged = {LENGTH: pick(backend, bridge, best)} | {
            name: take(amount, tail) + take(amount, pick(backend, near, best))
            for name, amount in graph.amounts().items()
        }
        found.append(Splices(partner, pick(backend, extra, best), bridged, tails))
    return backend.keep(found)


def mend(parent: Parent, kinds: list[Splices], ends: Ends) -> tuple[Ends, Float[Array, "trial"]]:
    """The rewirings with a splice more where one helps, and their cost.

    A trial with a subtour uses its splice to take that in. The cost is ``NEVER`` while one is left.
    """
    graph, backend, xp = parent.graph, parent.graph.backend, parent.graph.backend.xp
    pieces, size = trace(parent, ends), graph.form.size
    view, adrift = _view(parent, ends, pieces), pieces.subtours > 0
    costs = [
        _costs(parent, view, adrift, splices, turned=bool(turned))
        for turned, splices in enumerate(kinds)
    ]
    cost = backend.keep(xp.minimum(costs[0], costs[-1]))
    lowest = backend.keep(cost.min(axis=1))
    own = backend.keep(xp.where(cost == lowest[:, None], rows(backend, size), size - 1)).min(axis=1)
    own, lowest, trials = backend.keep(own).reshape(-1), lowest.reshape(-1), cost.shape[2]

    base = parent.member(ends) * size
    cell = (base + own) * trials + rows(backend, len(own), 0) % trials
    turned = (backend.take(costs[0], cell) > lowest).astype("int32")
    partner = [backend.take(splices.partner, base + own) - base for splices in kinds]
    partner = xp.where(turned > 0, partner[-1], partner[0])
    splice = xp.stack([2 * own, 2 * partner + 1 - turned, 2 * own + 1, 2 * partner + turned])
    helps = backend.keep(lowest < xp.where(adrift, NEVER, xp.zeros_like(lowest)))
    ends = joined(parent, ends, backend.keep(xp.where(helps, splice, parent.unused)))
    whole = pieces.subtours <= helps.astype("int32")
    return ends, xp.where(whole, pieces.cost + xp.where(helps, lowest, 0), NEVER)


def _by_position(parent: Parent, values: Array) -> Array:
    return values.reshape(parent.graph.members, -1, 1)


def _view(parent: Parent, ends: Ends, pieces: Pieces) -> _View:
    """Copy the figures that ``trace`` found for each segment's ends to every edge of the segment.

    A segment's number is the count of cuts and heads before it.
    """
    graph, backend, xp = parent.graph, parent.graph.backend, parent.graph.backend.xp
    (slots, trials), segments, routes = ends.shape, pieces.segments, graph.form.routes
    each, trial = trials // graph.members, rows(backend, trials, 0)
    used, right = ends != parent.unused, (ends & 1) > 0
    cut, cuts_before = segments.cuts.unpacked(backend, graph.members)
    route = backend.keep(_by_position(parent, parent.route % routes))
    cell = backend.keep((cuts_before + route) * trials + trial.reshape(graph.members, 1, each))

    # One end writes each segment's entry. The others write to a last entry, which nothing reads.
    entries, speaks = slots // 2 + routes + 1, used & (right | segments.outermost)
    entry = xp.where(speaks, ((segments.rank + 1) >> 1) + segments.route % routes, entries - 1)
    entry = backend.keep(entry * trials + trial)

    def spread(values: Array) -> Array:
        blank = xp.zeros(entries * trials, dtype=values.dtype)
        table = backend.put(blank, entry, xp.where(speaks, values, 0))
        return backend.take(table, cell)

    piece = spread(pieces.piece)
    gauged = [(name, gauge, pieces.readings[name]) for name, gauge in parent.gauges.items()]
    return backend.keep(
        _View(
            xp.where(cut, 0, xp.where(piece == 0, slots + 1 + route, piece)),
            {
                name: _by_position(parent, gauge.before)
                + spread(xp.where(right, reading.behind, 0))
                for name, gauge, reading in gauged
            },
            {
                name: _by_position(parent, gauge.whole) + spread(reading.whole)
                for name, gauge, reading in gauged
            },
        )
    )


def _costs(
    parent: Parent, own: _View, adrift: Bool[Array, "trial"], splices: Splices, *, turned: bool
) -> Float[Array, "member position trial"]:
    """What each splice of one kind would add to each trial's cost."""
    graph, backend, xp = parent.graph, parent.graph.backend, parent.graph.backend.xp
    hop = {name: backend.take(parent.gauges[name].hop, splices.partner) for name in splices.bridge}
    routes = parent.route, backend.take(parent.route, splices.partner)
    extra, bridge, swaps_tails, hop, routes = map_arrays(
        lambda values: _by_position(parent, values), (*splices[1:], backend.keep(hop), routes)
    )
    each = own.piece.shape[2]

    def at_partner(table: Array) -> Array:
        return backend.take_rows(table.reshape(-1, each), splices.partner).reshape(table.shape)

    other = map_arrays(at_partner, own)
    # A subtour gives all that it has to the route that takes it in.
    gives, takes = own.piece < 0, other.piece < 0

    possible, extra = extra < NEVER, xp.where(extra < NEVER, extra, 0)
    growth, rest = {}, {}
    for gauge in own.whole:
        # What the splice adds in all, its edge at the position, and the partner's old edge.
        added, new, old = extra if gauge == LENGTH else 0, bridge.get(gauge, 1), hop.get(gauge, 1)
        whole, before = own.whole[gauge], own.before[gauge]
        tail = other.before[gauge] if turned else other.whole[gauge] - other.before[gauge] - old
        after = xp.where(takes, whole + other.whole[gauge] + added, before + new + tail)
        growth[gauge] = xp.where(gives, 0, after) - whole
        rest[gauge] = added - growth[gauge]

    route_cost = route_cost_of(graph, parent.params, rows(backend, graph.members, 2))
    level = parent.level[:, None, None]
    cost = xp.where(gives, 0, parent.change(route_cost, level, routes[0], own.whole, growth))
    cost = cost + xp.where(takes, 0, parent.change(route_cost, level, routes[1], other.whole, rest))
    apt = xp.where(
        adrift.reshape(graph.members, 1, each),
        gives != takes,
        (own.piece != other.piece) & swaps_tails,
    )
    return backend.keep(
        xp.where(apt & possible & (own.piece != 0) & (other.piece != 0), cost, NEVER)
    )

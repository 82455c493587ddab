"""Score a rewiring without carrying it out.

Its cuts part the routes into segments. Following those from end to end, over the new edges, gives
the pieces that would result::

    h - a | b - c | d - h    with a-d and c-b joined:    the route h a d, and the subtour b c

The work depends on the number of cuts, and hardly on the length of the routes. Tables here are
indexed flat, as ``slot * trials + trial``.
"""

from __future__ import annotations

from typing import NamedTuple

from mtsp_gpu.search.breeding.bit_sets import BitSets
from mtsp_gpu.search.breeding.rewiring import LENGTH, Ends, Parent, Yardstick, across
from mtsp_gpu.search.state.cost import BREAK_PENALTY, route_cost_of
from mtsp_gpu.search.state.select import NEVER, pick, rows, total
from mtsp_gpu.search.state.tours import barred_within, follow, lowest_on_cycle
from mtsp_gpu.support.arrays import Array, Bool, Float, Int


class Segments(NamedTuple):
    """For each end of a cut edge, the segment of uncut edges that it belongs to."""

    cuts: BitSets
    """The positions whose edges are cut."""
    rank: Int[Array, "slot trial"]
    """The end's place among the trial's ends, in the parent's order."""
    route: Int[Array, "slot trial"]
    inner: Int[Array, "slot trial"]
    """The segment's other end; the end itself if the segment runs to a head."""
    outermost: Bool[Array, "slot trial"]
    """Whether it runs to a head."""
    clash: Bool[Array, "trial"]
    """Whether some edge is cut twice."""


class GaugeChange(NamedTuple):
    """How a rewiring changes one gauge's measures at each end."""

    behind: Array
    """The measure to a head by the end's new edge, less that from the head in the parent."""
    whole: Array


class Pieces(NamedTuple):
    """The routes and subtours that a rewiring would make."""

    segments: Segments
    piece: Int[Array, "slot trial"]
    """A label: from 1 to the number of slots for a route, and negative for a subtour."""
    readings: dict[str, GaugeChange]
    subtours: Int[Array, "trial"]
    cost: Float[Array, "trial"]
    """The change in the routes' cost, subtours left out; ``NEVER`` if it cannot be done."""


class _Ways(NamedTuple):
    """The way from each end to a head: through its segment, over the new edge there, and so on.

    A subtour has no head, so on one the way ends at the segment with the lowest number.
    """

    link: Int[Array, "slot trial"]
    """The next end on the way; the end itself in the last segment."""
    label: Int[Array, "slot trial"]
    """The piece's lowest segment. Those that run to a head are numbered first."""
    adrift: Bool[Array, "slot trial"]
    """Whether the end is on a subtour."""


def trace(parent: Parent, ends: Ends) -> Pieces:
    """What each rewiring would make of its member."""
    backend, xp, slots = parent.graph.backend, parent.graph.backend.xp, len(ends)
    segments = _segments(parent, ends)
    ways = _ways(parent, ends, segments)
    node, readings = parent.port_at(ends) >> 1, {}
    for name, gauge in parent.gauges.items():
        if gauge.amount is None:
            join = _joins(parent, ends, node) if name == LENGTH else xp.ones_like(ends)
        else:
            join = backend.take(gauge.amount, node) + across(backend.take(gauge.amount, node))
        readings[name], found = _read(parent, ends, segments, ways, gauge, join)
        if name == LENGTH:
            root = found
    cost = _cost(parent, ends, segments, readings, backend.keep(across(root)), node)
    if parent.graph.form.assignment_rules:
        cost = cost + BREAK_PENALTY * _barred(parent, ends, segments, ways, root).astype("float32")
    piece = xp.where(ways.adrift, -ways.label, 1 + ways.label)
    subtours = (ways.label == slots + rows(backend, slots)).sum(axis=0, dtype="int32")
    return backend.keep(Pieces(segments, piece, readings, subtours, cost))


def _flat(parent: Parent, ends: Ends) -> Int[Array, "slot trial"]:
    return rows(parent.graph.backend, ends.size, 0).reshape(ends.shape)


def _segments(parent: Parent, ends: Ends) -> Segments:
    backend, xp, take = parent.graph.backend, parent.graph.backend.xp, parent.graph.backend.take
    (slots, trials), own = ends.shape, _flat(parent, ends)
    used, right = ends != parent.unused, ends & 1
    cuts = BitSets.of(backend, parent.graph.form.size, ends >> 1, used & (right > 0))
    rank = xp.where(used, 2 * cuts.below(backend, ends >> 1) + right, rows(backend, slots))
    rank = backend.keep(xp.minimum(rank, slots - 1))
    cell = rank * trials + rows(backend, trials, 0)
    in_order = backend.put_min(xp.full(own.size, own.size - 1, dtype="int32"), cell, own)
    inwards = xp.clip(rank + 2 * right - 1, 0, slots - 1)
    inner = backend.keep(pick(backend, in_order.reshape(ends.shape), inwards))
    route = backend.keep(take(parent.route, parent.position(ends)))
    outermost = ~used | ~take(used, inner) | (inner == own) | (take(route, inner) != route)
    clash = 2 * cuts.count != used.sum(axis=0, dtype="int32")
    inner = xp.where(outermost, own, inner)
    return backend.keep(Segments(cuts, rank, route, inner, outermost, clash))


def _joins(
    parent: Parent, ends: Ends, node: Int[Array, "slot trial"]
) -> Float[Array, "slot trial"]:
    """The length of each end's new edge."""
    graph, backend, xp = parent.graph, parent.graph.backend, parent.graph.backend.xp
    tail, head = node[::2], node[1::2]
    if graph.form.directed or graph.form.open:
        # A new edge runs from a left end to a right one. If both are left or both right, the
        # direction is the one in which a head is still left, or still entered.
        leads = (1 - 2 * (ends & 1)) * (2 - backend.take(graph.movable, node).astype("int32"))
        forwards = leads[::2] > leads[1::2]
        tail, head = xp.where(forwards, tail, head), xp.where(forwards, head, tail)
    return backend.keep(xp.repeat(graph.between(*backend.keep((tail, head))), 2, axis=0))


def _ways(parent: Parent, ends: Ends, segments: Segments) -> _Ways:
    backend, xp, (slots, trials) = parent.graph.backend, parent.graph.backend.xp, ends.shape
    own, inner, outermost = _flat(parent, ends), segments.inner, segments.outermost
    link = backend.keep(xp.where(outermost, own, backend.take(across(own), inner)))
    segment = xp.where(outermost, rows(backend, slots), slots + xp.minimum(own, inner) // trials)
    segment = backend.keep(segment)
    label = lowest_on_cycle(backend, link.reshape(-1), segment.reshape(-1), slots // 2)
    label = backend.keep(label.reshape(ends.shape))
    label = backend.keep(xp.minimum(label, across(label)))
    link = backend.keep(xp.where(segment == label, own, link))
    return _Ways(link, label, label >= slots)


def _read(
    parent: Parent, ends: Ends, segments: Segments, ways: _Ways, gauge: Yardstick, join: Array
) -> tuple[GaugeChange, Int[Array, "slot trial"]]:
    """The change in one gauge, and the last end on each way. ``join`` measures the new edges."""
    backend, xp, take = parent.graph.backend, parent.graph.backend.xp, parent.graph.backend.take
    position, right, inner = parent.position(ends), (ends & 1) > 0, segments.inner
    whole = backend.keep(take(gauge.whole, position))
    here = take(gauge.before, position) + xp.where(right, take(gauge.hop, position), 0)
    here = backend.keep(here)
    to_head = xp.where(right, whole - here, here)
    span = backend.keep(xp.where(segments.outermost, to_head, abs(take(here, inner) - here)))

    step = backend.keep(xp.where(ways.link == _flat(parent, ends), 0, span + take(join, inner)))
    root, way = follow(backend, ways.link.reshape(-1), len(ends) // 2, step.reshape(-1))
    root, way = root.reshape(ends.shape), way.reshape(ends.shape)
    last = backend.keep(take(span, root))
    behind = backend.keep(join + across(way + last))
    # Round a subtour, both ways end in the same segment.
    now = behind + way + xp.where(ways.adrift, 0, last)
    return backend.keep(GaugeChange(behind - here, now - whole)), root


def _cost(
    parent: Parent,
    ends: Ends,
    segments: Segments,
    readings: dict[str, GaugeChange],
    opposite: Int[Array, "slot trial"],
    node: Int[Array, "slot trial"],
) -> Float[Array, "trial"]:
    """The change in the cost of each trial's routes.

    A route that is cut has two outermost ends, next to its head, and half of its change is counted
    at each. ``opposite`` leads from one to the other. A piece that runs from one salesman's head to
    that of an unlike one goes to the first salesman, and all of its change is counted at his end.
    """
    graph, backend, xp = parent.graph, parent.graph.backend, parent.graph.backend.xp
    take, member, position = backend.take, parent.member(ends), parent.position(ends)
    outermost = (ends != parent.unused) & segments.outermost
    fits = alike = parent.alike(segments.route, take(segments.route, opposite))
    onwards, share = (ends & 1) != (take(ends, opposite) & 1), 0.5
    growth = {name: reading.whole for name, reading in readings.items()}
    if graph.form.unlike and not graph.form.anchored:
        # A trial that hands a piece to an unlike salesman is refused if a piece joins two
        # beginnings or two ends of routes, since that piece would have no clear owner.
        hands_over = backend.keep((outermost & ~alike).any(axis=0))
        fits = onwards | ~hands_over
        share = xp.where(hands_over, (1 - (ends & 1)).astype("float32"), 0.5)
        homeward = xp.where(alike, 0, _homeward(parent, segments, opposite, node))
        growth[LENGTH] = growth[LENGTH] + homeward
    if graph.form.open:  # An open route must join one route's beginning to one route's end.
        fits = fits & onwards
    change = parent.change(
        route_cost_of(graph, parent.params, member),
        take(parent.level, member),
        segments.route,
        {name: backend.keep(take(gauge.whole, position)) for name, gauge in parent.gauges.items()},
        growth,
    )
    cost = total(backend, backend.keep(xp.where(fits, change * share, NEVER)), outermost)
    return xp.where(segments.clash, NEVER, cost)


def _homeward(
    parent: Parent, segments: Segments, opposite: Array, node: Int[Array, "slot trial"]
) -> Float[Array, "slot trial"]:
    """How much longer a piece gets by returning to the head it began at, instead of the other."""
    graph, backend, take = parent.graph, parent.graph.backend, parent.graph.backend.take
    head = backend.keep(take(graph.head, segments.route))
    last = backend.xp.where(node == head, across(node), take(parent.layout.pred, head))
    last, other = backend.keep((take(backend.keep(last), opposite), take(head, opposite)))
    site = graph.locate(last)
    return graph.distance(site, graph.locate(head)) - graph.distance(site, graph.locate(other))


def _barred(
    parent: Parent, ends: Ends, segments: Segments, ways: _Ways, root: Int[Array, "slot trial"]
) -> Int[Array, "trial"]:
    """How many more stops would be with a salesman who may not serve them."""
    graph, backend, xp = parent.graph, parent.graph.backend, parent.graph.backend.xp
    take, position, layout = backend.take, parent.position(ends), parent.layout
    # A segment that runs back to a head stays where it is. Each other has one right end.
    last = xp.where(
        segments.outermost, take(layout.end, segments.route), take(position, segments.inner) + 1
    )
    sink = (parent.member(ends) + 1) * graph.form.size - 1
    first, last = xp.minimum(position + 1, sink), xp.minimum(last, sink)
    owner = take(segments.route, xp.where(take(ends, root) & 1 > 0, across(root), root))
    now, before = (
        barred_within(graph, layout.before, graph.salesman(route), first, last)
        for route in (backend.keep(owner), segments.route)
    )
    return total(backend, now - before, (ends & 1 > 0) & (ends != parent.unused) & ~ways.adrift)

"""First routes by farthest insertion, within the limits on stops and, if it can, the others.

The stop farthest from all that are placed goes into its cheapest edge. With labels, that is on the
route that its label names. Without, a long route's edges cost more, so the routes grow level.
Tables here are (node, member).
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.state.form import Form
from mtsp_gpu.search.state.graph import Graph, Instances
from mtsp_gpu.search.state.random import fold, uniform
from mtsp_gpu.search.state.rules import STOPS, RouteFigures, Site
from mtsp_gpu.search.state.select import NEVER, cheapest, pick, rows
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend

FREE = -1
"""The label of a stop that may go on any route."""
_ASTRAY = 30.0
"""Added to the logarithm of an edge's cost if the edge is not on the route that the label names."""


class InsertionRequest(NamedTuple):
    """How each member is to be built."""

    instance: Int[Array, "member"]
    key: Int[Array, "member"]
    noise: Float[Array, "member"]
    """By what share a stop may seem farther than it is."""
    levelling: Float[Array, "member"]
    """The power of a route's length by which its edges cost more."""
    limited: Bool[Array, "member"]
    """Whether the limits hold."""


class Built(NamedTuple):
    succ: Int[Array, "member node"]
    place: Float[Array, "member node"]
    """Rises from 0 to 1 along each route."""
    hop: Float[Array, "member node"]


class _Routes(NamedTuple):
    """For each node that is placed, the edge that leaves it and its route's figures."""

    route: Int[Array, "node member"]
    """Negative until the node is placed."""
    following: Site
    """The site of the next node, with its ``node`` and its ``place``."""
    place: Float[Array, "node member"]
    hop: Float[Array, "node member"]
    length: Float[Array, "node member"]
    stops: Int[Array, "node member"]
    cargo: dict[str, Array]
    """What the route carries, for each of ``Graph.carried``."""
    gap: Float[Array, "node member"]
    """The distance to the nearest node that is placed."""
    owed: Int[Array, "member"]
    """How many more stops the routes need in all to reach their ``min_stops``."""
    unopened: Int[Array, "member"]
    """With no depot, how many routes have no stop yet."""


def insert(
    backend: Backend,
    form: Form,
    instances: Instances,
    request: InsertionRequest,
    label: Int[Array, "member node"],
) -> Built:
    xp, graph = backend.xp, Graph.of(backend, form, instances, request.instance)
    node = rows(backend, form.size) + xp.zeros_like(graph.count)
    sites = backend.keep({name: of.reshape(-1, form.size).T for name, of in graph.sites.items()})
    heads = graph.salesmen * (not form.anchored)
    is_head, is_stop = node < heads, (node >= heads) & (node < graph.count)
    label = backend.keep(xp.where(is_head, node, label.T))
    total, unit = graph.count - heads, backend.take(instances.unit, request.instance)
    busy, salesman = xp.minimum(graph.salesmen, total), graph.common_salesman()
    least = xp.maximum(salesman["min_stops"], int(form.anchored))
    least = xp.where(request.limited, least, 0)
    most = xp.where(request.limited, salesman["max_stops"], total)
    stretch = backend.keep(1 + request.noise * uniform(fold(request.key, node)))
    amounts = backend.keep(
        {name: of.reshape(-1, form.size).T for name, of in graph.carried().items()}
    )
    limits = [rule for rule in form.total_rules if rule.name != STOPS and not rule.is_fee]

    def place_one(turn: Array, routes: _Routes) -> _Routes:
        waiting = is_stop & (routes.route < 0)
        stop = cheapest(backend, xp.where(waiting, -routes.gap * stretch, NEVER))
        site = backend.keep({name: pick(backend, of, stop) for name, of in sites.items()})
        wanted = backend.keep(pick(backend, label, stop))
        into, out = backend.keep(
            (graph.distance(sites, site), graph.distance(site, routes.following))
        )
        own = node == stop
        detour = xp.where(own, into, into + out - routes.hop)
        level = xp.maximum((routes.length + detour / 2) / unit, 1e-3)
        cost = xp.log(xp.maximum(detour / unit, 1e-3)) + request.levelling * xp.log(level)

        pressed = total - turn <= routes.owed
        able = (routes.route >= 0) & (routes.stops < most) & (~pressed | (routes.stops < least))
        right = (wanted == FREE) | (label == wanted)
        if form.anchored:  # A stop may open a tour, and does so first if its label has none.
            able = able | (own & (routes.unopened > 0))
            right = xp.where(
                own, (wanted == FREE) | ~(right & (routes.route >= 0)).any(axis=0), right
            )
        cost = xp.where(right, cost, cost + _ASTRAY)
        cargo = {
            name: held + pick(backend, amounts[name], stop) for name, held in routes.cargo.items()
        }
        for rule in limits:
            after = RouteFigures(salesman, 0, routes.length + detour, cargo)
            overfull = request.limited & (rule.misfit(xp, after) > 0)
            cost = xp.where(overfull, cost + 2 * _ASTRAY, cost)
        tail = cheapest(backend, xp.where(able, cost, NEVER))
        active = turn < total
        grown = _split(
            backend, routes, (node == tail) & active, own & active, tail, stop, site, into, out
        )
        opens = active & (tail == stop)
        longer, stops = pick(backend, detour, tail), pick(backend, routes.stops, tail)
        joined = (grown.route == pick(backend, grown.route, stop)) & active
        return grown._replace(
            length=xp.where(joined, pick(backend, routes.length, tail) + longer, routes.length),
            stops=xp.where(joined, stops + 1, routes.stops),
            cargo={
                name: xp.where(joined, pick(backend, cargo[name], tail), held)
                for name, held in routes.cargo.items()
            },
            gap=xp.minimum(routes.gap, into),
            owed=routes.owed - (stops < least).astype("int32"),
            unopened=routes.unopened - opens.astype("int32"),
        )

    zeros = xp.zeros(node.shape, dtype="float32")
    first = {name: of[0] for name, of in sites.items()}
    start = _Routes(
        xp.where(is_head, node, -1),
        sites | {"node": node, "place": zeros + 1},
        zeros,
        zeros,
        zeros,
        xp.zeros_like(node),
        map_arrays(xp.zeros_like, amounts),
        graph.distance(first, sites) + unit * 1e-3,
        busy * least,
        busy,
    )
    routes = backend.loop(form.size - 1, place_one, start)
    return Built(routes.following["node"].T, routes.place.T, routes.hop.T)


def _split(
    backend: Backend,
    routes: _Routes,
    at_tail: Bool[Array, "node member"],
    at_stop: Bool[Array, "node member"],
    tail: Int[Array, "member"],
    stop: Int[Array, "member"],
    site: Site,
    into: Float[Array, "node member"],
    out: Float[Array, "node member"],
) -> _Routes:
    """The tail's edge now leads to the stop, and the stop's to where the tail's led."""
    xp = backend.xp
    old = backend.keep(map_arrays(lambda of: pick(backend, of, tail), routes.following))
    place = xp.where(tail == stop, 0, (pick(backend, routes.place, tail) + old["place"]) / 2)
    new = site | {"node": stop, "place": place}
    return routes._replace(
        route=xp.where(
            at_stop, xp.where(tail == stop, stop, pick(backend, routes.route, tail)), routes.route
        ),
        following={
            name: xp.where(at_stop, old[name], xp.where(at_tail, new[name], of))
            for name, of in routes.following.items()
        },
        place=xp.where(at_stop, place, routes.place),
        hop=xp.where(at_stop, pick(backend, out, tail), xp.where(at_tail, into, routes.hop)),
    )

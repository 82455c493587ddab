"""Say which salesman is to serve each stop: by sectors, by pieces of a tour, or by k-means."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from mtsp_gpu.search.starting.insertion import FREE, Built, InsertionRequest
from mtsp_gpu.search.starting.lloyd import lloyd
from mtsp_gpu.search.starting.sectors import bearings
from mtsp_gpu.search.state.form import Form
from mtsp_gpu.search.state.graph import Graph, Instances
from mtsp_gpu.search.state.random import below, draws, fold, uniform
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.support.arrays import Array, Bool, Float, Int

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend

UNSHARED, SECTORS, PIECES, MEANS, MEANS_AT_DEPOTS, FACTORS = range(6)
"""The ways to share. Factor analysis is a program of its own, in ``clustering.factor``."""
_ROUNDS = 5


def share(
    backend: Backend,
    form: Form,
    instances: Instances,
    request: InsertionRequest,
    way: Int[Array, "member"],
    tour: Built,
) -> Int[Array, "member node"]:
    """Each stop's label. ``tour`` passes through all of the member's stops."""
    xp, node = backend.xp, rows(backend, form.size, 0)
    bare = replace(form, open=False, serviced=False)
    graph = Graph.of(backend, bare, instances, request.instance)
    heads = (graph.salesmen * (not form.anchored))[:, None]
    stop, way = (node >= heads) & graph.real(), way[:, None]
    x, y = backend.keep(_chart(graph))
    turn = draws(backend, fold(request.key, 0), 1)[0][:, None]

    key = xp.where(way == SECTORS, _bearing(backend, x, y, stop, turn), (tour.place + turn) % 1)
    work = backend.keep(xp.where(stop, tour.hop + 1e-6, 0))
    key = backend.keep(key)
    before = backend.keep(xp.where(key[:, :, None] < key[:, None], work[:, :, None], 0)).sum(axis=1)
    label = below(xp.minimum(before / work.sum(axis=1)[:, None], 0.9999), graph.salesmen[:, None])

    route, points = rows(backend, min(form.routes, form.size), 0), xp.stack([x, y], axis=2)
    anywhere = heads + below(
        uniform(fold(request.key[:, None], route + 1)), graph.count[:, None] - heads
    )
    seed = xp.where(way == MEANS_AT_DEPOTS, route, anywhere) + rows(backend, len(x)) * form.size
    centres = backend.take_rows(points.reshape(-1, 2), seed)
    centres = xp.where((route < graph.salesmen[:, None])[:, :, None], centres, 1e15)
    label = xp.where(way >= MEANS, lloyd(backend, _ROUNDS, points, stop, centres)[1], label)
    return xp.where(way == UNSHARED, FREE, label)


def _chart(graph: Graph) -> tuple[Float[Array, "member node"], Float[Array, "member node"]]:
    """The nodes in the plane, from their distances to three of them (Faloutsos and Lin, 1995)."""
    backend, xp, node = graph.backend, graph.backend.xp, graph.nodes()

    def farthest(squared: Array) -> Array:
        return (
            node[:, :1]
            + xp.where(graph.real(), squared, -1).argmax(axis=1).astype("int32")[:, None]
        )

    def squared_from(pivot: Array) -> Array:
        return backend.keep(xp.minimum(graph.between(pivot, node), graph.between(node, pivot)) ** 2)

    def along(from_one: Array, from_other: Array, other: Array) -> Array:
        between = xp.maximum(backend.take(from_one, other), 1e-12)
        return xp.clip((from_one - from_other + between) / (2 * xp.sqrt(between)), -1e12, 1e12)

    from_a = squared_from(farthest(squared_from(node[:, :1])))
    b = farthest(from_a)
    x = backend.keep(along(from_a, squared_from(b), b))
    c = farthest(from_a - x**2)
    y = along(from_a - x**2, squared_from(c) - (x - backend.take(x, c)) ** 2, c)
    return xp.where(graph.real(), x, 0), xp.where(graph.real(), y, 0)


def _bearing(
    backend: Backend, x: Array, y: Array, stop: Bool[Array, "member node"], turn: Array
) -> Float[Array, "member node"]:
    """From 0 to 1 round the depot, beginning on the side with no stops, if it has one."""
    xp = backend.xp
    x, y = xp.where(stop, x - x[:, :1], 0), xp.where(stop, y - y[:, :1], 0)
    towards_x, towards_y = x.sum(axis=1)[:, None], y.sum(axis=1)[:, None]
    share = bearings(xp, x, y, (towards_x, towards_y)) / (2 * math.pi)
    surrounded = (share.max(axis=1) - share.min(axis=1) > 0.75)[:, None]
    return (share + 0.5 + xp.where(surrounded, turn, 0)) % 1

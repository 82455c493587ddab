"""Between successor links and routes in visiting order, for many instances at once."""

import numpy as np

from cpu_fallback import NumpyBackend
from mtsp_gpu.analysis.scoring import Visits
from mtsp_gpu.methods.shared.sequences import routes_in, sequences_of
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.rules.groups import GROUPS
from mtsp_gpu.search.state.tours import follow, inverse, lowest_on_cycle
from mtsp_gpu.support.arrays import Array, Int, Ints


def walk(stack: Stack, index: Ints, succ: Int[Array, "instance node"]) -> Visits:
    """The routes, checked to visit every stop once. A tour with no depot begins with a group."""
    if stack.kind.form.in_sequence:
        return routes_in(stack, index, succ)
    backend, size, each = NumpyBackend(), stack.size, np.arange(len(index))[:, None]
    node, heads, is_stop = (
        np.arange(size, dtype=np.int32),
        stack.heads[index, None],
        stack.is_stop[index],
    )
    real = node < stack.count[index, None]
    if stack.kind.form.tagged:
        tag = np.minimum(
            stack.count[index, None] + np.arange(stack.arrays.salesmen.max()), size - 1
        )
        marked, succ = np.take_along_axis(succ, tag, 1), np.where(real, succ[:, :size], node)
    link = (succ[:, :size] + each.astype(np.int32) * size).ravel()
    if (np.where(real, succ[:, :size] >= stack.count[index, None], succ[:, :size] != node)).any():
        raise RuntimeError("the search linked a stop to padding")
    pred, first = inverse(backend, link), ~is_stop
    if stack.kind.form.anchored:
        label = np.tile(node, len(index))
        if stack.kind.form.edge_rules:
            group = stack.arrays.at(GROUPS, index, stack.rows[index]).ravel()
            label = np.where(group == group[pred], label + size, label)
        first = (lowest_on_cycle(backend, link, label, size) == label).reshape(-1, size)
    own = np.arange(len(link), dtype=np.int32)
    root, rank = follow(
        backend, np.where(first.ravel(), own, pred), size, (~first).ravel().astype(np.int32)
    )
    routes = np.cumsum(first & real, axis=1, dtype=np.int32)
    # Each node has one link to it, lies on a route, and leads on along that same route.
    sound = (link[pred] == own) & first.ravel()[root] & (root[link] == root)
    if not sound.all() or (routes[:, -1] > stack.arrays.salesmen[index]).any():
        raise RuntimeError("the search broke a route")

    most = int(stack.arrays.salesmen.max())
    route = (routes - 1 + each * most).ravel()[root].reshape(-1, size)
    if stack.kind.form.tagged:
        owner, busy = np.full(len(index) * most, -1), marked != tag
        owner[np.take_along_axis(route, marked, 1)[busy]] = np.flatnonzero(busy)
        route = owner[route]
    if ((route := route[is_stop]) < 0).any():
        raise RuntimeError("the search left a tour with no salesman")
    sizes = np.bincount(route, minlength=len(index) * most).reshape(-1, most)
    start = np.cumsum(sizes, axis=1) - sizes + each * size - (heads > 0)
    order = np.full(len(link), -1, np.int32)
    order[start.ravel()[route] + rank[is_stop.ravel()]] = stack.rows[index][is_stop]
    return Visits(order.reshape(-1, size)[:, : stack.arrays.stops.max()], sizes)


def linked(stack: Stack, index: Ints, visits: Visits) -> Int[Array, "instance node"]:
    """The inverse of ``walk``."""
    if stack.kind.form.in_sequence:
        return sequences_of(stack, index, visits)
    nodes, sizes = stack.nodes[index[:, None], visits.order], visits.sizes
    succ = np.tile(np.arange(stack.size, dtype=np.int32), (len(index), 1))
    instance, place = np.nonzero(np.arange(nodes.shape[1]) < stack.arrays.stops[index, None] - 1)
    succ[instance, nodes[instance, place]] = nodes[instance, place + 1]
    instance, route = np.nonzero(sizes)
    end = np.cumsum(sizes, axis=1)[instance, route]
    first, last = nodes[instance, end - sizes[instance, route]], nodes[instance, end - 1]
    if stack.kind.form.anchored:
        succ[instance, last] = first
        if stack.kind.form.tagged:
            succ[instance, stack.count[index][instance] + route] = first
    else:
        succ[instance, route], succ[instance, last] = first, route
    return succ

"""Neighbour lists, and the distances for a lower bound. It runs in float64, so the bound holds."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.state.select import NEVER, ordinal, rows
from mtsp_gpu.support.arrays import Array, Bool, Float, Int

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend
    from mtsp_gpu.search.state.form import Form

_FAR = 1e200
"""Beyond any sum of lengths that a problem may have."""
_FEWEST_CLUMPED = 64
"""With no more nodes than this, the nearest already reach across any gap."""
_PROMOTED = 3
"""The nearest stop in each quadrant counts as at most this many times the nearest of all."""


class Places(NamedTuple):
    """The nodes of each instance, in its own units."""

    axes: Float[Array, "instance axis node"]
    matrix: Float[Array, "instance node node"]
    heads: Int[Array, "instance"]
    count: Int[Array, "instance"]


class Survey(NamedTuple):
    """What is measured of each instance. ``legs`` and ``trips`` are defined only for stops."""

    near: Int[Array, "instance node neighbour"]
    """The neighbour lists, padded with the last node. They are bytes, to keep the copy small."""
    closest: Float[Array, "instance node 2"]
    """The distances to the first two other stops in a stop's list, and otherwise 0."""
    extent: Float[Array, "instance"]
    edges: Float[Array, "instance edge"]
    """The lengths of the edges of the stops' minimum spanning tree, followed by padding."""
    legs: Float[Array, "instance node"]
    """The distance to the nearest head."""
    trips: Float[Array, "instance node"]
    """The shortest way from a head, and back to one if routes are closed."""


def survey(backend: Backend, static: tuple[Form, int], places: Places) -> Survey:
    """``static`` is the form, and the length of a neighbour list."""
    (form, neighbours), xp = static, backend.xp
    node = rows(backend, form.size, 0)
    real, head = node < places.count[:, None], node < places.heads[:, None]
    offsets = [places.axes[:, k, :, None] - places.axes[:, k, None] for k in range(form.axes)]
    table = places.matrix if form.measure is None else form.measure.length(xp, offsets)
    table = backend.keep(xp.where(node[:, None] == node, 0, table))
    back = backend.keep(table.swapaxes(1, 2)) if form.directed else table
    shorter = backend.keep(xp.minimum(table, back)) if form.directed else table

    stop = real & ~head
    extent = xp.where(real[:, :, None] & real[:, None], shorter, 0).max(axis=1).max(axis=1)
    near = _neighbours(backend, shorter, extent, offsets, stop, neighbours)
    near = xp.where(real[:, :, None], near, form.size - 1)
    cell = rows(backend, near.shape[0] * form.size).reshape(-1, form.size, 1) * form.size
    listed = stop[:, :, None] & (near[:, :, 1:3] < form.size - 1)
    legs = backend.keep(xp.where(head[:, :, None], shorter, _FAR)).min(axis=1)
    out = home = legs
    if form.measure is None or form.measure.rounding == "nearest":  # A detour may be shorter.
        out = home = _grow(backend, table, head, real, adding=True)[0]
        if form.directed and not form.open:
            home = _grow(backend, back, head, real, adding=True)[0]
    edges = _grow(backend, shorter, node == places.heads[:, None], stop, adding=False)[1]
    return Survey(
        near.astype("uint8"),
        xp.where(listed, backend.take(shorter, cell + near[:, :, 1:3]), 0),
        extent,
        edges[1:].T,
        legs,
        out if form.open else out + home,
    )


def _neighbours(
    backend: Backend,
    table: Float[Array, "instance node node"],
    extent: Float[Array, "instance"],
    offsets: list[Array],
    stop: Bool[Array, "instance node"],
    count: int,
) -> Int[Array, "instance node neighbour"]:
    """Each node's nearest stops. At the edge of a clump those all lie on one side, so the nearest
    in each quadrant is moved up the list."""
    xp, size = backend.xp, table.shape[1]
    node, mask = rows(backend, size), (1 << (size - 1).bit_length()) - 1
    others = stop[:, :, None] & (node != node.T)
    length = (table / xp.maximum(extent, 1e-300)[:, None, None]).astype("float32")
    length = backend.keep(xp.where(others, length, NEVER))
    if offsets and size > _FEWEST_CLUMPED:
        nearest = length.min(axis=1)
        stops = stop.sum(axis=1, dtype="float32")
        usual = xp.where(stop & (nearest < NEVER), nearest, 0).sum(axis=1) / stops
        promoted = _PROMOTED * xp.maximum(nearest, usual[:, None])[:, None]
        quadrant = backend.keep(2 * (offsets[0] > 0).astype("int32") + (offsets[1] > 0))
        leads = False
        for side in range(4):
            within = backend.keep(xp.where(quadrant == side, length, NEVER))
            leads = leads | (length == within.min(axis=1)[:, None])
        length = xp.where(leads & others, xp.minimum(length, promoted), length)
    # The node's number rides in the lowest bits, and a stop comes first in its own list.
    tagged = xp.where(stop[:, :, None] & ~others, -1, ordinal(length)) & ~mask | node
    lowest = backend.lowest(backend.keep(tagged), min(count, size))
    near = lowest & mask
    missing = ~backend.take(stop, rows(backend, len(stop), 2) * size + near)
    near = xp.where(missing, size - 1, near)
    if size < count:
        near = xp.concatenate([near, near[:, : count - size] * 0 + size - 1], axis=1)
    return near.swapaxes(1, 2)


def _grow(
    backend: Backend,
    table: Float[Array, "instance node node"],
    roots: Bool[Array, "instance node"],
    within: Bool[Array, "instance node"],
    *,
    adding: bool,
) -> tuple[Float[Array, "instance node"], Float[Array, "step instance"]]:
    """Dijkstra's algorithm if ``adding``, else Prim's. Gives each node's figure at the end, and
    that of the node reached in each step."""
    xp, (instances, size) = backend.xp, roots.shape
    node, base = rows(backend, size, 0), rows(backend, instances, 0) * size

    def reach(_: Array, state: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
        best, waiting = state
        chosen = backend.keep(xp.where(waiting, best, 2 * _FAR).argmin(axis=1).astype("int32"))
        figure, hop = (
            backend.take(best, base + chosen),
            backend.take_rows(table.reshape(-1, size), base + chosen),
        )
        waiting = waiting & (node != chosen[:, None])
        best = xp.where(waiting, xp.minimum(best, hop + figure[:, None] if adding else hop), best)
        return (best, waiting), figure

    start = xp.where(roots, 0, xp.zeros_like(table[:, 0]) + _FAR)
    (best, _), figures = backend.scan(size - 1, reach, (start, within))
    return best, figures

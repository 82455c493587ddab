"""Genetic operators on whole populations of permutations, one per row.

A row of ``size`` genes is a permutation of ``0 .. size - 1``; padding after it stays where it is.
Cuts are inclusive, and come as columns.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from mtsp_gpu.search.state.random import below
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.support.arrays import Array, Bool, Float, Int

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend

KEEP, REVERSE, SWAP, SLIDE_RIGHT, SLIDE_LEFT = range(5)
"""Mutations. A slide moves the gene at one cut to the other."""


def along(backend: Backend, table: Array, column: Int[Array, "row ..."]) -> Array:
    """``table[r, column[r]]`` for every row."""
    return backend.keep(backend.take(table, column + rows(backend, len(table)) * table.shape[1]))


def places(backend: Backend, genes: Int[Array, "row gene"]) -> Int[Array, "row gene"]:
    """Where in its row each gene is."""
    column = backend.xp.broadcast_to(rows(backend, genes.shape[1], 0), genes.shape)
    index = genes + rows(backend, len(genes)) * genes.shape[1]
    return backend.put(genes.reshape(-1), index, column).reshape(genes.shape)


def cuts(backend: Backend, u: Float[Array, "2 row"], size: Array) -> tuple[Array, Array]:
    """Two random places in each row, the lower first."""
    a, b = below(u[0], size), below(u[1], size)
    return backend.keep((backend.xp.minimum(a, b)[:, None], backend.xp.maximum(a, b)[:, None]))


def source(backend: Backend, kind: Array, low: Array, high: Array, place: Array) -> Array:
    """The place whose gene a mutation brings to ``place``."""
    xp = backend.xp
    at_cut = (place == low) | (place == high)
    origin = xp.where((kind == REVERSE) | ((kind == SWAP) & at_cut), low + high - place, place)
    origin = xp.where(kind == SLIDE_RIGHT, xp.where(place == high, low, place + 1), origin)
    origin = xp.where(kind == SLIDE_LEFT, xp.where(place == low, high, place - 1), origin)
    return xp.where((place >= low) & (place <= high), origin, place)


def mutate(backend: Backend, genes: Array, kind: Array, low: Array, high: Array) -> Array:
    return along(backend, genes, source(backend, kind, low, high, rows(backend, genes.shape[1], 0)))


def partially_mapped(backend: Backend, a: Array, b: Array, low: Array, high: Array) -> Array:
    """PMX (Goldberg and Lingle, 1985): ``b`` between the cuts, and outside ``a``, whose genes
    stand in for each other where they would repeat."""
    xp, gene = backend.xp, rows(backend, a.shape[1], 0)
    in_b = places(backend, b)
    stand_in = xp.where((in_b >= low) & (in_b <= high), along(backend, a, in_b), gene)
    stand_in = backend.loop(
        (len(gene) - 1).bit_length(), lambda _, to: along(backend, to, to), stand_in
    )
    return xp.where((gene >= low) & (gene <= high), b, along(backend, stand_in, a))


def ordered(backend: Backend, a: Array, b: Array, low: Array, high: Array, size: Array) -> Array:
    """OX (Oliver et al., 1987): ``a`` between the cuts; from the second cut on, and round, the
    other genes in the order that ``b`` has from there."""
    place = rows(backend, a.shape[1], 0)

    def turned(genes: Array, by: Array) -> Array:
        return along(backend, genes, backend.xp.where(place < size, (place + by) % size, place))

    kept = (place >= size - (high - low + 1)) & (place < size)
    return turned(_fill(backend, turned(a, high + 1), kept, turned(b, high + 1)), size - high - 1)


def minor_mapped(backend: Backend, a: Array, b: Array, low: Array, high: Array) -> Array:
    """Shabanpour et al., 3.4: ``a`` outside the cuts, ``b`` between them where that repeats
    nothing, and in the gaps the other genes in ``b``'s order."""
    place = rows(backend, a.shape[1], 0)
    inside, in_a = (place >= low) & (place <= high), along(backend, places(backend, a), b)
    return _fill(
        backend, backend.xp.where(inside, b, a), ~inside | ((in_a >= low) & (in_a <= high)), b
    )


def _fill(backend: Backend, genes: Array, kept: Bool[Array, "row gene"], donor: Array) -> Array:
    """Put the genes that are not kept into the other places, in the donor's order."""
    xp, length = backend.xp, genes.shape[1]
    base = rows(backend, len(genes)) * length
    used = backend.put_add(xp.zeros_like(genes).reshape(-1), genes + base, kept.astype("int32"))
    unused = 1 - along(backend, used.reshape(genes.shape), donor)
    rank = backend.cumsum(unused, 1) - unused
    queue = backend.put_add(xp.zeros_like(used), rank + base, donor * unused).reshape(genes.shape)
    gap = (~kept).astype("int32")
    return xp.where(kept, genes, along(backend, queue, backend.cumsum(gap, 1) - gap))


def shuffled(backend: Backend, key: Int[Array, "row item"]) -> Int[Array, "row item"]:
    """A random permutation per row: the rank of each key. For short rows this beats a sort."""
    bits = (key.shape[1] - 1).bit_length()
    tag = backend.keep((key >> (bits + 1)).astype("int32") << bits | rows(backend, key.shape[1], 0))
    return backend.keep((tag.T[:, :, None] < tag).sum(axis=0, dtype="int32"))


def roulette(
    backend: Backend, fitness: Float[Array, "row member"], u: Float[Array, "row draw"]
) -> Array:
    """Members drawn in proportion to their fitness."""
    edges = backend.cumsum(fitness, 1)
    spin = backend.keep(u * edges[:, -1:])
    return backend.keep((edges.T[:-1, :, None] < spin).sum(axis=0, dtype="int32"))


def tournament(
    backend: Backend, cost: Float[Array, "member"], u: Float[Array, "rival draw"]
) -> Array:
    """The cheapest of some random members, for each draw."""
    rivals = below(u, len(cost))
    return along(
        backend, rivals.T, backend.take(cost, rivals).argmin(axis=0).astype("int32")[:, None]
    )[:, 0]

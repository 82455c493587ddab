"""Lloyd's algorithm for k-means, on one set of points or on many at once."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mtsp_gpu.support.arrays import Array, Bool, Float, Int

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend


def lloyd(
    backend: Backend,
    rounds: int,
    points: Float[Array, "... point axis"],
    counts: Bool[Array, "... point"],
    centres: Float[Array, "... centre axis"],
) -> tuple[Float[Array, "... centre axis"], Int[Array, "... point"]]:
    """The centres after some rounds, and each point's nearest centre. Only the points that
    ``counts`` marks move the centres."""
    xp = backend.xp
    number = xp.arange(centres.shape[-2], dtype="int32")[:, None]

    def nearest(centres: Array) -> Array:
        products = backend.matmul(centres, points.swapaxes(-1, -2))
        return ((centres**2).sum(axis=-1, keepdims=True) - 2 * products).argmin(axis=-2)

    def move(_: Array, centres: Array) -> Array:
        members = (nearest(centres)[..., None, :] == number) & counts[..., None, :]
        members = members.astype(points.dtype)
        size = members.sum(axis=-1, keepdims=True)
        return xp.where(size > 0, backend.matmul(members, points) / xp.maximum(size, 1), centres)

    centres = backend.loop(rounds, move, centres)
    return centres, nearest(centres).astype("int32")

"""Counter-based random numbers: the same key gives the same bits on every backend."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mtsp_gpu.support.arrays import Array, Float, Int

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend

_GOLDEN_RATIO = 0x9E3779B1


def fold(key: Int[Array, "..."], number: Int[Array, "..."] | int) -> Int[Array, "..."]:
    """A new uint32 key that depends on both arguments, which broadcast.

    The multipliers and shifts are those of Chris Wellons's ``lowbias32`` hash.
    """
    if isinstance(number, int):
        x = key + np.uint32((number + 1) * _GOLDEN_RATIO % 2**32)
    else:
        x = key + (number + 1).astype("uint32") * np.uint32(_GOLDEN_RATIO)
    x = (x ^ (x >> 16)) * np.uint32(0x7FEB352D)
    x = (x ^ (x >> 15)) * np.uint32(0x846CA68B)
    return x ^ (x >> 16)


def uniform(key: Int[Array, "..."]) -> Float[Array, "..."]:
    """A number strictly between 0 and 1 for each key."""
    return ((key >> 9).astype("int32").astype("float32") + 0.5) * 2.0**-23


def draws(backend: Backend, key: Int[Array, "..."], count: int) -> Float[Array, "count ..."]:
    """``count`` uniform numbers for each key, along a new first axis."""
    number = backend.xp.arange(count, dtype="int32").reshape((count,) + (1,) * key.ndim)
    return backend.keep(uniform(fold(key, number)))


def below(u: Float[Array, "..."], limit: Int[Array, "..."] | int) -> Int[Array, "..."]:
    """Turn uniform numbers into integers from 0 to ``limit - 1``."""
    return (u * (limit if isinstance(limit, int) else limit.astype("float32"))).astype("int32")

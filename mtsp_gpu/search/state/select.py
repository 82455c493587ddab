"""Pick one row per column of a small table.

Tables keep their long axis last, where a CPU has its vector lanes and a GPU its threads.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from mtsp_gpu.support.arrays import Array, Bool, Float, Int

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend

NEVER = 1e30
"""The cost of what must not be chosen. It is finite, so that differences are not NaN."""


def rows(backend: Backend, count: int, trailing: int = 1) -> Int[Array, "count ..."]:
    """0 to ``count - 1`` down the first axis, with ``trailing`` axes of length one after it."""
    return backend.xp.arange(count, dtype="int32").reshape((count,) + (1,) * trailing)


def ordinal(value: Float[Array, "..."]) -> Int[Array, "..."]:
    """Integers that sort as these float32 values do."""
    bits = value.view("int32")
    return bits ^ ((bits >> 31) & 0x7FFFFFFF)


def cheapest(backend: Backend, cost: Float[Array, "row column"]) -> Int[Array, "column"]:
    """The row of the lowest cost in each column.

    The row number rides in the cost's lowest bits, which turns a slow arg-min into a plain
    minimum. Costs that differ only in those bits tie, and the first wins.
    """
    mask = (1 << (len(cost) - 1).bit_length()) - 1
    tagged = (ordinal(cost) & ~mask) | rows(backend, len(cost), cost.ndim - 1)
    return backend.keep(backend.keep(tagged).min(axis=0) & mask)


def pick(
    backend: Backend, table: Array, row: Int[Array, "... column"]
) -> Float[Array, "... column"]:
    """``table[row[j], j]`` for every column ``j``."""
    columns = table.shape[-1]
    return backend.take(table, row * columns + backend.xp.arange(columns, dtype="int32"))


def total(backend: Backend, values: Array, mask: Bool[Array, "row ..."]) -> Array:
    """The sum down the first axis of the values that the mask marks."""
    return backend.xp.where(mask, values, 0).sum(axis=0, dtype=values.dtype)


def repeated(backend: Backend, table: Array) -> Bool[Array, "row column"]:
    """Whether an earlier row of the same column is equal."""
    row = rows(backend, len(table))
    return ((table[:, None] == table) & (row[:, None] < row)).any(axis=0)

"""The two heavy steps of the exact tables.

A set of stops is a number with a bit for each stop. The instances are the last axis of every table.
The steps only add and compare, in float64, so an instance's figures are the same on any device and
beside any other instances. They are run one operation at a time, and never compiled.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mtsp_gpu.support.arrays import Array, Bool, Float, Int

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend

_COLUMNS_ON_CPU, _COLUMNS_ON_GPU = 2**12, 2**20
"""An operation on this many numbers is worth the call from Python."""


class _Layer(NamedTuple):
    """How the paths through all sets of one size arise from those with one stop fewer.

    Only a set's own stops are listed as ``last``, and only its other stops as ``before``.
    """

    rest: Int[Array, "last set"]
    """The set without its last stop."""
    rank: Int[Array, "last set"]
    """The place of that smaller set in its own layer."""
    hop: Int[Array, "before last set"]
    """The step from the stop before to the last stop, as an index into the flattened distances."""


@cache
def members(stops: int) -> Bool[Array, "set stop"]:
    """Which stops each set holds."""
    return (np.arange(1 << stops)[:, None] >> np.arange(stops) & 1).astype(bool)


@cache
def _layers(stops: int) -> tuple[list[_Layer], Int[Array, "last set"]]:
    """The layers from two stops up, and where each path lies once all layers are joined behind one
    infinite entry. That entry serves wherever the last stop is not in the set."""
    holds, layers, joined = members(stops), [], 1
    sizes, rank = holds.sum(axis=1), np.zeros(len(holds), np.intp)
    entry, before = np.zeros((stops, len(holds)), np.intp), np.zeros((0, 1), np.intp)
    for size in range(1, stops + 1):
        sets = np.flatnonzero(sizes == size)
        last = np.nonzero(holds[sets])[1].reshape(-1, size).T.copy()
        rank[sets], rest = np.arange(len(sets)), sets ^ 1 << last
        layers.append(_Layer(rest, rank[rest], before.take(rank[rest], axis=1) * stops + last))
        entry[last, sets] = joined + np.arange(last.size).reshape(last.shape)
        before, joined = last, joined + last.size
    return layers[1:], entry


def shortest_paths(
    backend: Backend,
    first: Float[Array, "origin stop instance"],
    hops: Float[Array, "stop stop instance"],
    may_follow: Bool[Array, "set stop stop instance"] | None,
) -> Float[Array, "origin last set instance"]:
    """The shortest way from each origin through each set to its last stop (Held and Karp, 1962)."""
    xp, (origins, stops, count) = backend.xp, first.shape
    layers, entry = _layers(stops)
    paths, hops = first[:, None], hops.reshape(-1, count)
    found = [xp.full((origins, 1, count), np.inf, dtype="float64"), first]
    for layer in layers:
        rest, rank, hop = backend.to_device(layer)
        steps = backend.take_rows(hops, hop)
        if may_follow is not None:
            allowed = backend.take_rows(may_follow.reshape(-1, count), rest * stops**2 + hop)
            steps = xp.where(allowed, steps, np.inf)
        paths = (paths.take(rank, axis=2) + steps).min(axis=1)
        found.append(paths.reshape(origins, -1, count))
    return xp.concatenate(found, axis=1).take(backend.to_device(entry), axis=1)


def best_splits(
    backend: Backend,
    one: Float[Array, "set column"],
    other: Float[Array, "set column"],
    combine: Callable[[Array, Array], Array],
) -> Float[Array, "set column"]:
    """For every set, the lowest combined cost of splitting it between two parties.

    The highest stop goes to neither, to the one or to the other, which leaves three such tasks with
    a stop fewer. Narrow tasks are joined side by side, to save calls. Wide ones are done in turn,
    to save memory.
    """
    if len(one) == 1:
        return combine(one, other)
    xp, half, columns = backend.xp, len(one) // 2, one.shape[1]
    ones, others = (one[:half], one[half:], one[:half]), (other[:half], other[:half], other[half:])
    if columns < (_COLUMNS_ON_GPU if backend.on_gpu else _COLUMNS_ON_CPU):
        joined = xp.concatenate(ones, axis=1), xp.concatenate(others, axis=1)
        best = best_splits(backend, *joined, combine)
        found = [best[:, task * columns : (task + 1) * columns] for task in range(3)]
    else:
        found = [best_splits(backend, *task, combine) for task in zip(ones, others, strict=True)]
    return xp.concatenate([found[0], xp.minimum(found[1], found[2])])

"""Short paths through a group between any two of its stops, made from the group's cycle."""

from __future__ import annotations

import numpy as np

from mtsp_gpu.support.arrays import Floats, Ints

MOST_STOPS = 24
"""If any group has more stops than this, every group is visited in the order of its cycle."""


def seconds_needed(size: Ints) -> float:
    """The time that ``between_all`` takes on groups of these sizes."""
    return float((1e-3 + 1.5e-8 * size.astype(float) ** 6).sum())


def between_all(distance: Floats) -> tuple[Ints, Floats]:
    """For each first and last stop, a short path through all, and its length.

    The stops are numbered along the cycle. A path starts as its two arcs, in either order.
    """
    size = len(distance)
    order, length = np.zeros((size, size, size), int), np.full((size, size), np.inf)
    if size == 1:
        return order, np.zeros((1, 1))
    first, last = np.triu_indices(size, 1)
    paths = np.array(
        [
            [a, *one, *other, b]
            for a, b in zip(first, last, strict=True)
            for near, far in [(range(a + 1, b), np.arange(a - 1 + size, b, -1) % size)]
            for one, other in ((near, far), (far, near))
        ]
    )
    paths = shortened(distance, paths).reshape(-1, 2, size)
    lengths = distance[paths[..., :-1], paths[..., 1:]].sum(axis=2)
    order[first, last] = paths[np.arange(len(paths)), lengths.argmin(axis=1)]
    order[last, first] = order[first, last, ::-1]
    length[first, last] = length[last, first] = lengths.min(axis=1)
    return order, length


def shortened(distance: Floats, paths: Ints) -> Ints:
    """The paths improved by 3-opt, with their ends fixed. Cuts after ``i < j <= k`` leave two inner
    pieces."""
    edge, place, paths = np.arange(paths.shape[1] - 1), np.arange(paths.shape[1]), paths.copy()
    i, j, k = np.nonzero((edge[:, None, None] < edge[:, None]) & (edge[:, None] <= edge))
    b, c, d, e, f = i + 1, j, j + 1, k, k + 1
    # The inner pieces' ends in their new order: swapped, with either turned, or both turned.
    moves = np.array([(d, e, b, c), (e, d, b, c), (d, e, c, b), (c, b, e, d)])
    live = np.arange(len(paths) if len(i) else 0)
    while len(live):
        gap = distance[paths[live, :, None], paths[live, None]]
        change = np.stack([gap[:, i, p] + gap[:, q, r] + gap[:, s, f] for p, q, r, s in moves], 1)
        change[:, :, j == k] = (gap[:, i, c] + gap[:, b, d] + gap[:, k, f])[:, None, j == k]
        change = (change - (gap[:, i, b] + gap[:, c, d] + gap[:, k, f])[:, None]).reshape(
            len(live), -1
        )
        better = change.min(axis=1) < -1e-12 * distance.max()
        live, (kind, cut) = live[better], np.divmod(change[better].argmin(axis=1), len(i))
        p, q, r, s = moves[np.where(j[cut] == k[cut], 3, kind), :, cut].T[:, :, None]
        ahead, behind = place - b[cut, None], place - b[cut, None] - abs(q - p) - 1
        source = np.where(behind < 0, p + ahead * np.sign(q - p), r + behind * np.sign(s - r))
        source = np.where((ahead < 0) | (place > k[cut, None]), place, source)
        paths[live] = np.take_along_axis(paths[live], source, 1)
    return paths

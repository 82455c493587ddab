"""Clusters round centres: k-means++ (Arthur and Vassilvitskii, 2007) and k-center."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from mtsp_gpu.search.starting.lloyd import lloyd
from mtsp_gpu.support.arrays import Floats, Ints
from mtsp_gpu.support.pace import InTime, always

if TYPE_CHECKING:
    from mtsp_gpu.backends import Backend

_ROUNDS = 10
_MOST_CALLS = 30
"""The device runs ``_ROUNDS`` rounds in each call, and the host then checks for convergence."""


def spread(
    distance_to: Callable[[int], Floats],
    first: int,
    count: int,
    rng: np.random.Generator | None = None,
) -> tuple[Ints, Ints]:
    """Centres far from each other, and the nearest centre of every row.

    Each new centre is the farthest row or, with ``rng``, drawn by its squared distance.
    """
    gap = distance_to(first)
    centres, labels = [first], np.zeros(len(gap), int)
    for label in range(1, count):
        gap[centres[-1]] = -1  # Never again, even if every row is in one place.
        weight = np.maximum(gap, 0) ** 2
        drawn = rng is not None and weight.any()
        centres.append(
            int(rng.choice(len(gap), p=weight / weight.sum()) if rng and drawn else gap.argmax())
        )
        distance = distance_to(centres[-1])
        labels[distance < gap] = label
        labels[centres[-1]] = label
        gap = np.minimum(gap, distance)
    return np.array(centres), labels


def seconds_needed(rows: int, count: int) -> float:
    """The time for k-means++ and one call to the device, on the reference core."""
    return rows * count * 2e-7


def kmeans(
    backend: Backend,
    points: Floats,
    count: int,
    rng: np.random.Generator,
    *,
    farthest: bool = False,
    in_time: InTime = always,
) -> Ints:
    """Lloyd's algorithm, from k-means++ centres or from the farthest ones. No cluster is empty."""
    points = points - points.mean(axis=0)
    first = int(rng.integers(len(points)))
    rows, labels = spread(
        lambda row: np.linalg.norm(points - points[row], axis=1),
        first,
        count,
        None if farthest else rng,
    )
    with backend.float64():
        centres, everyone = points[rows], np.ones(len(points), bool)
        program = backend.compile(lloyd, _ROUNDS, points, everyone, centres)
        for _ in range(_MOST_CALLS):
            previous = labels
            centres, labels = backend.to_host(program(points, everyone, centres))
            if np.array_equal(labels, previous) or not in_time():
                break
    labels = labels.astype(int)
    for empty in np.setdiff1d(np.arange(count), labels):
        labels[np.flatnonzero(labels == np.bincount(labels).argmax())[-1]] = empty
    return labels

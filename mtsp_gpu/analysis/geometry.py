"""Which rows are near which, without ever forming n x n distances from coordinates."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Floats, Ints

NEIGHBOURS = 17
"""The length of a neighbour list, the stop itself included."""
_LANDMARKS = 200
"""The rows of a matrix from whose distances all the others are placed in the plane."""
_WAYPOINTS = 25
_FEW_PAIRS = 4096
"""Up to this many, measuring them all is quicker than building a tree."""
_BLOCK = 2**22
"""Matrix entries handled at a time."""


class Geometry:
    """Facts about a problem's stops, each worked out once. Stops are numbered from 0."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def nearest(self, rows: Ints, among: Ints, count: int) -> tuple[Floats, Ints]:
        """For each row, the distances to the nearest of ``among``, and their indices in it.

        Between two rows of a matrix, the shorter way counts.
        """
        problem, count = self.problem, min(count, len(among))
        if problem.matrix is None and len(rows) * len(among) > _FEW_PAIRS:
            from scipy.spatial import cKDTree

            tree, points = cKDTree(problem.points[among]), problem.points[rows]
            index = tree.query(points, count, p=problem.measure.norm)[1].reshape(len(rows), count)
            return problem.distance(rows[:, None], among[index]), index
        lengths, indices = [], []
        height = max(_BLOCK // len(among), 1)
        for first in range(0, len(rows), height):
            length = self.shorter_way(rows[first : first + height, None], among)
            line = np.arange(len(length))[:, None]
            index = length.argpartition(count - 1, axis=1)[:, :count]
            indices.append(index[line, length[line, index].argsort(axis=1, kind="stable")])
            lengths.append(length[line, indices[-1]])
        return np.concatenate(lengths), np.concatenate(indices)

    def shorter_way(self, a: Ints, b: Ints) -> Floats:
        there = self.problem.distance(a, b)
        return there if self.problem.symmetric else np.minimum(there, self.problem.distance(b, a))

    @cached_property
    def closest(self) -> tuple[Floats, Ints]:
        """``nearest`` for the stops among themselves."""
        return self.nearest(self.problem.stops, self.problem.stops, NEIGHBOURS)

    @cached_property
    def spacing(self) -> float:
        """The mean distance to the two nearest stops: the scale of a local move."""
        lengths = self.closest[0]
        for sample in (lengths[:, 1:3], lengths, self.problem.distance(0, self.problem.stops)):
            if sample.any():
                # A few forbidding distances in a matrix must not set the scale.
                return float(np.minimum(sample, 100 * np.median(sample[sample > 0])).mean())
        return 1.0

    @cached_property
    def chart(self) -> Floats:
        """Every row as a point in the plane, with distances as near the true ones as is easy."""
        problem = self.problem
        if problem.coords is None:
            return self._scaled_from_landmarks()
        centred = problem.points - problem.points.mean(axis=0)
        if centred.shape[1] == 2:
            return centred
        return centred @ np.linalg.eigh(centred.T @ centred)[1][:, :0:-1]

    def _scaled_from_landmarks(self) -> Floats:
        """Landmark multidimensional scaling (de Silva and Tenenbaum, 2004)."""
        rows = np.arange(self.problem.size)
        marks = np.unique(np.linspace(0, len(rows) - 1, _LANDMARKS).astype(int))
        direct = self.shorter_way(rows[:, None], marks)
        # A forbidden link says nothing about where its ends lie. The way by a third row does.
        by_way = direct.copy()
        for column in range(0, len(marks), -(-len(marks) // _WAYPOINTS)):
            np.minimum(by_way, direct[:, column, None] + direct[marks[column]], out=by_way)
        squared = np.where(direct > 2 * by_way, by_way, direct) ** 2
        squared -= squared[marks].mean(axis=0)
        values, vectors = np.linalg.eigh(-0.5 * (squared[marks] - squared[marks].mean(1)[:, None]))
        values, vectors = values[:-3:-1], vectors[:, :-3:-1]
        weights = np.where(values > 1e-9 * values[0], np.maximum(values, 1e-300) ** -0.5, 0)
        return -0.5 * squared @ (vectors * weights)

    @cached_property
    def neighbours(self) -> Ints:
        """A list per stop: itself, then its nearest stops with its Delaunay neighbours among them.

        In a clump the nearest stops all lie on one side. The triangulation reaches across.
        """
        _, index = self.closest
        count, width = index.shape
        own = np.arange(count)[:, None]
        rank = np.broadcast_to(np.arange(width, dtype=float), index.shape)
        if count > 4 * NEIGHBOURS and self.problem.matrix is None:
            across, across_rank = self._delaunay()
            index, rank = np.hstack([index, across]), np.hstack([rank, across_rank])
        index, rank = np.hstack([own, index]), np.hstack([np.full((count, 1), -1.0), rank])
        order = np.lexsort((rank, index), axis=1)
        index, rank = np.take_along_axis(index, order, 1), np.take_along_axis(rank, order, 1)
        rank[:, 1:][index[:, 1:] == index[:, :-1]] = np.inf
        return np.take_along_axis(index, np.argsort(rank, axis=1, kind="stable")[:, :width], 1)

    def _delaunay(self) -> tuple[Ints, Floats]:
        """Each stop's shortest Delaunay edges, ranked to interleave with its nearest stops."""
        from scipy.spatial import Delaunay

        stops, kept = self.problem.stops, 8
        points = self.chart[stops] / self.spacing
        # Noise keeps grids, lines and repeated points from being degenerate.
        noise = 1e-3 + 1e-9 * np.abs(points).max()
        points = points + np.random.default_rng(0).normal(0, noise, points.shape)
        first, other = Delaunay(points, qhull_options="QJ Qbb").vertex_neighbor_vertices
        stop = np.repeat(np.arange(len(stops)), np.diff(first))
        other = other[np.lexsort((self.problem.distance(stops[stop], stops[other]), stop))]
        place = np.arange(len(stop)) - first[stop]
        table = np.repeat(np.arange(len(stops))[:, None], kept, axis=1)
        table[stop[place < kept], place[place < kept]] = other[place < kept]
        return table, np.broadcast_to(0.5 + 0.7 * np.arange(kept), table.shape)

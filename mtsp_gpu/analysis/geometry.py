"""Which rows are near which, without ever forming n x n distances from coordinates."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mtsp_gpu.model.checks import LARGEST
from mtsp_gpu.model.metrics import Measure
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import fees
from mtsp_gpu.support.arrays import Array, Float, Floats, Ints

NEIGHBOURS = 17
"""The length of a neighbour list, the stop itself included."""
_LANDMARKS = 200
"""The rows of a matrix from whose distances all the others are placed in the plane."""
_WAYPOINTS = 25
_FORBIDDING = 3000
"""A forbidden link may be given this many times the usual distance to the nearest row. Beside that
length, float32 can still tell short edges apart."""
_MOST_PAIRS = 2500**2
"""Up to this many, measuring them all takes less time than importing SciPy's trees."""
_BLOCK = 2**16
"""Distances handled at a time, so that they stay in the cache."""


def _passable(problem: Problem) -> Problem:
    """The problem with a long link in place of each forbidden one.

    The link is longer than any routes without one, if float32 can still tell short edges apart
    beside that. Otherwise it is as long as a few tours.
    """
    assert problem.matrix is not None
    matrix, speed = problem.matrix, problem.fleet.speed
    finite = np.where(matrix < np.inf, matrix, 0)
    nearest = np.where(finite > 0, finite, finite.max()).min(axis=1).mean()
    other_costs = (problem.service_times.sum() + fees(problem).sum()) * speed.max()
    enough = finite.max(axis=1).sum() + problem.salesmen * finite.max()
    enough = enough * speed.max() / speed.min() + other_costs
    affordable = nearest * max(_FORBIDDING, 4 * problem.size) + other_costs
    length = min(2 * finite.max() + min(enough, affordable), LARGEST) or 1.0
    return problem.with_matrix(np.minimum(matrix, length))


class Geometry:
    """Facts about a problem's stops, each worked out once. Stops are numbered from 0.

    Its ``problem`` has long links in place of forbidden ones.
    """

    def __init__(self, problem: Problem) -> None:
        self.most_pairs = _MOST_PAIRS
        """Beyond this many pairs of rows, neighbours are found by SciPy's trees."""
        self.problem = _passable(problem) if problem.forbids_links else problem
        self.replaces_forbidden = problem.forbids_links
        """Whether it had to put a length on forbidden links."""
        self.paths: dict[tuple[int, ...], Floats] = {}
        """The shortest paths that ``paths.base_paths`` has found so far."""

    def nearest(self, rows: Ints, among: Ints, count: int) -> tuple[Floats, Ints]:
        """For each row, the distances to the nearest of ``among``, and their indices in it.

        Between two rows of a matrix, the shorter way counts.
        """
        problem, count = self.problem, min(count, len(among))
        if problem.matrix is None and len(rows) * len(among) > self.most_pairs:
            from scipy.spatial import cKDTree

            tree, points = cKDTree(problem.points[among]), problem.points[rows]
            index = tree.query(points, count, p=problem.measure.norm)[1].reshape(len(rows), count)
            return problem.distance(rows[:, None], among[index]), index
        # The index is stored in the lowest bits of the length, so that one partition finds both.
        indices, tag = [], np.arange(len(among))
        mask, norm = (1 << len(among).bit_length()) - 1, Measure(problem.measure.norm)
        axes = [] if problem.matrix is not None else [(own, own[among]) for own in problem.points.T]
        for strip in np.array_split(rows, 1 + len(rows) * len(among) // _BLOCK):
            if axes:
                length = norm.length(np, [own[strip, None] - others for own, others in axes])
            else:
                length = self.shorter_way(strip[:, None], among) + 0.0  # Never minus zero.
            keys = np.partition(length.view(np.int64) & ~mask | tag, count - 1, axis=1)
            indices.append(np.sort(keys[:, :count], axis=1) & mask)
        index = np.concatenate(indices)
        return self.shorter_way(rows[:, None], among[index]), index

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
        stops = self.problem.stops
        extent = self.problem.distance(0, stops).max(keepdims=True)
        return float(spacings(self.closest[0][None, :, 1:3], np.array([len(stops)]), extent)[0])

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
        """A list per stop: itself, then its nearest stops, with some from all round it among them.

        In a clump the nearest stops all lie on one side. Sectors and triangles reach across.
        """
        _, index = self.closest
        count, width = index.shape
        own = np.arange(count)[:, None]
        rank = np.broadcast_to(np.arange(width, dtype=float), index.shape)
        if count > 4 * NEIGHBOURS and (self.problem.matrix is None or self._is_flat()):
            across = self._by_sector() if count**2 <= self.most_pairs else self._delaunay()
            across_rank = np.broadcast_to(0.5 + 0.7 * np.arange(across.shape[1]), across.shape)
            index, rank = np.hstack([index, across]), np.hstack([rank, across_rank])
        index, rank = np.hstack([own, index]), np.hstack([np.full((count, 1), -1.0), rank])
        order = np.lexsort((rank, index), axis=1)
        index, rank = np.take_along_axis(index, order, 1), np.take_along_axis(rank, order, 1)
        rank[:, 1:][index[:, 1:] == index[:, :-1]] = np.inf
        return np.take_along_axis(index, np.argsort(rank, axis=1, kind="stable")[:, :width], 1)

    def _is_flat(self) -> bool:
        """Whether stops that are near on the chart mostly are so in the matrix, as roads' are."""
        stops, points = self.problem.stops, self.chart[self.problem.stops]
        sample = np.arange(0, len(stops), len(stops) // 50)
        near = np.argsort(((points[sample, None] - points) ** 2).sum(axis=2), axis=1)[:, 1:5]
        lengths = self.shorter_way(stops[sample, None], stops[near])
        return bool((lengths <= self.closest[0][sample, -1:]).mean() > 0.75)

    def _by_sector(self) -> Ints:
        """Each stop's nearest in each sixth of the plane round it, the nearest first."""
        x, y = (
            (self.chart[self.problem.stops] / self.spacing).clip(-1e15, 1e15).T.astype(np.float32)
        )
        mask, found = (1 << (len(x) - 1).bit_length()) - 1, []
        for own in np.array_split(np.arange(len(x), dtype=np.int32), 1 + len(x) ** 2 // _BLOCK):
            across, up = x - x[own, None], y - y[own, None]
            squared = across * across + up * up
            # The key is greatest for the nearest stop, and holds its index in the lowest bits.
            key = (
                ~squared.view(np.int32) & (2**31 - 1 - mask) | np.arange(len(x), dtype=np.int32)
            ) * (squared > 0)
            slant = across * np.float32(3**0.5)
            side = (
                (up > 0).view(np.int8)
                + 2 * (up > slant).view(np.int8)
                + 4 * (up > -slant).view(np.int8)
            )
            keys = np.sort(
                [(key * (side == each)).max(axis=1) for each in (0, 2, 3, 4, 5, 7)], axis=0
            )[::-1].T
            found.append(np.where(keys > 0, keys & mask, own[:, None]))
        return np.concatenate(found)

    def _delaunay(self) -> Ints:
        """Each stop's shortest Delaunay edges, the shortest first."""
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
        return table


def spacings(closest: Float[Array, "instance stop 2"], stops: Ints, extent: Floats) -> Floats:
    """The mean of each instance's distances to the two nearest stops, which are padded with 0.

    Huge distances are capped, so that a few of them do not decide the mean. If all are 0, the stops
    count as evenly spread.
    """
    ranked = np.sort(np.pad(closest.reshape(len(closest), -1), ((0, 0), (1, 0))), axis=1)
    median = ranked[np.arange(len(ranked)), -1 - np.count_nonzero(ranked, axis=1) // 2]
    mean = np.minimum(ranked, 100 * median[:, None]).sum(axis=1) / (2 * stops)
    return np.where(mean > 0, mean, np.where(extent > 0, extent / np.sqrt(stops), 1.0))

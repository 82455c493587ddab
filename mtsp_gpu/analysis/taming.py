"""A matrix that has the same good routes, and is easier to search and to bound.

People forbid a link by giving it a huge length. In float32 that swamps the lengths beside it, and
it distorts the chart that the first routes are drawn on. And a place on a hill is dear to reach and
cheap to leave, which says nothing of which places are near it.
"""

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.paths import shortest_paths
from mtsp_gpu.rules import fees
from mtsp_gpu.support.arrays import Floats

_SAMPLE = 200


def tamed(geometry: Geometry) -> Geometry:
    """The geometry to search: the same, or that of a better matrix. Its lower bounds hold too."""
    return _levelled(_shrunk(geometry))


def _levelled(geometry: Geometry) -> Geometry:
    """The geometry with a more nearly symmetric matrix, if routes are closed and have no windows.

    Adding ``height[j] - height[i]`` to every entry changes no closed route's length. The heights
    are chosen to make the matrix most nearly symmetric. They do change when each stop is reached.
    """
    problem, matrix, fleet = geometry.problem, geometry.problem.matrix, geometry.problem.fleet
    closed = problem.tours or (problem.depots and (fleet.start == fleet.end).all())
    if matrix is None or problem.symmetric or not closed or problem.timed:
        return geometry
    some = np.arange(0, problem.size, problem.size // _SAMPLE + 1)
    slope = (matrix[:, some] - matrix[some].T) / 2
    height = np.median(slope, axis=1)
    height = np.median(slope + height[some], axis=1)
    level = matrix - height[:, None] + height
    np.fill_diagonal(level, 0)
    noise, uneven = 1e-13 * matrix.max(), abs(level - level.T)
    if level.min() < -noise or uneven.mean() > 0.9 * abs(matrix - matrix.T).mean():
        return geometry
    level = (matrix + matrix.T) / 2 if uneven.max() <= noise else np.maximum(level, 0)
    return Geometry(problem.with_matrix(level))


def _shrunk(geometry: Geometry) -> Geometry:
    """The geometry with its huge entries made smaller.

    An entry is huge if it is longer than the longest way round by the first row, so a matrix that
    obeys the triangle inequality has none. Their order is kept, and so are their differences up to
    about the length of a tour. No entry grows, so a lower bound holds for the true problem too.
    """
    problem, matrix = geometry.problem, geometry.problem.matrix
    if matrix is None or geometry.replaces_forbidden:
        return geometry
    # A huge entry must stay dearer than sending out another salesman.
    tour = len(problem.stops) * geometry.spacing + (fees(problem) * problem.fleet.speed).max()
    if matrix.max() <= tour:
        return geometry
    origin = np.zeros(1, int)
    way_round = sum(
        shortest_paths(geometry, origin, outwards=outwards).max() for outwards in (True, False)
    )
    huge = matrix > way_round
    values, rank = np.unique(matrix[huge], return_inverse=True)
    gaps: Floats = np.diff(values, prepend=way_round)
    if not (gaps > tour + way_round).any():
        return geometry
    smaller = matrix.copy()
    smaller[huge] = np.minimum(way_round + np.cumsum(np.minimum(gaps, tour + way_round)), values)[
        rank
    ]
    return Geometry(problem.with_matrix(smaller))

"""Make the size of a "no link" number irrelevant to the search.

People forbid a link by giving it a huge length. In float32 that swamps the lengths beside it, and
it distorts the chart that the first routes are drawn on.
"""

import numpy as np

from mtsp_gpu.analysis.bounds import shortest_paths
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.support.arrays import Floats


def tamed(geometry: Geometry) -> Geometry:
    """The geometry to search: the same, or that of a matrix whose huge entries are smaller.

    An entry is huge if it is longer than the longest way round by the first row, so a matrix that
    obeys the triangle inequality has none. Their order is kept, and so are their differences up to
    about the length of a tour. No entry grows, so a lower bound holds for the true problem too.
    """
    problem, matrix = geometry.problem, geometry.problem.matrix
    if matrix is None or geometry.priced:
        return geometry
    tour = len(problem.stops) * geometry.spacing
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
    return Geometry(problem.replace(matrix=smaller))

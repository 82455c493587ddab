"""A ring leaves out the stops near the depot, and its bound must allow for ways through them."""

import numpy as np

import mtsp_gpu as mtsp
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.held_karp import closer_bound


def test_the_bound_allows_for_short_cuts_through_stops_that_are_left_out():
    # Rows 1 to 6 are beside the depot. Rows 7 to 10 are 10 from those, and 100 from all else.
    matrix = np.full((11, 11), 100.0)
    matrix[:7, :7] = 1
    matrix[1:7, 7:] = matrix[7:, 1:7] = 10
    np.fill_diagonal(matrix, 0)
    problem, routes = mtsp.Problem(matrix=matrix, salesmen=2), [[1, 7, 2, 8, 3], [4, 9, 5, 10, 6]]
    assert mtsp.evaluate(problem, routes).objective == 42
    assert 35 < closer_bound(Geometry(problem), routes, np.inf, lambda steps: steps / 60) <= 42

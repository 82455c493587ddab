import numpy as np
import pytest

import mtsp_gpu as mtsp
from tests import oracle
from tests.oracle import CROSS
from tests.test_solve import SOLVERS, search


@pytest.mark.parametrize("solver", SOLVERS)
def test_only_travel_counts_whatever_the_speed_and_the_service(solver):
    problem = mtsp.Problem(CROSS, speed=[4, 1], service=100, max_distance=[20, None])
    found = SOLVERS[solver](problem)
    assert found.distances == pytest.approx((20, 48.2843))
    assert found.lengths == pytest.approx((105, 348.2843))


def test_a_route_may_be_exactly_as_long_as_the_limit():
    problem = mtsp.Problem([(0, 0), (0.1, 0), (0.3, 0)], service=1e9, max_distance=0.6)
    assert mtsp.evaluate(problem, [[1, 2]]).feasible
    assert not mtsp.evaluate(problem.replace(max_distance=0.59999), [[1, 2]]).feasible


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["minmax", "minsum"])
def test_the_search_keeps_to_distances_that_routes_are_known_to_meet(objective):
    level = search(oracle.uniform(80, 4), iterations=15)
    service = np.random.default_rng(0).random(81) ** 4 * 100
    problem = level.problem.replace(service=service, objective=objective)
    assert max(search(problem).distances) > level.longest * 1.1
    assert search(problem.replace(max_distance=level.longest * 1.05), iterations=25).feasible


def test_the_fewest_salesmen_within_a_distance():
    found = mtsp.fewest_salesmen(mtsp.Problem(CROSS, max_distance=35, speed=7, service=9))
    assert (len(found.routes), found.least_salesmen) == (2, 2)

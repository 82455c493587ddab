import numpy as np
import pytest
from hypothesis import assume, given, settings

import mtsp_gpu as mtsp
from mtsp_gpu.analysis.bounds import lower_bound
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.held_karp import closer_bound
from mtsp_gpu.analysis.taming import tamed
from mtsp_gpu.methods.shared.incumbent import Incumbent
from tests import oracle


@given(oracle.limited_problems())
@settings(max_examples=120)
@pytest.mark.slow
def test_the_ascent_never_passes_the_optimum(problem):
    best = oracle.brute_force(problem)
    assume(best)
    geometry, routes = Incumbent(problem).geometry, [problem.stops.tolist()]
    assert closer_bound(geometry, routes, np.inf, lambda steps: steps / 60) <= best[0] + 1e-6


def on_hills(problem):
    rows, height = np.arange(problem.size), np.random.default_rng(1).random(problem.size) * 30
    matrix = problem.distance(rows[:, None], rows) + 30
    np.fill_diagonal(matrix, 0)
    flat = mtsp.Problem(matrix=matrix, salesmen=problem.salesmen, objective=problem.objective)
    return flat, flat.replace(matrix=matrix + height[:, None] - height)


@pytest.mark.parametrize(
    ("salesmen", "objective", "gap"), [(1, "minmax", 0.03), (3, "minsum", 0.03), (3, "minmax", 0.1)]
)
def test_a_solution_gets_the_closer_bound(salesmen, objective, gap):
    problem = oracle.uniform(100, salesmen, objective=objective)
    solution = mtsp.solve(problem, iterations=60, backend="numpy", settings={"members": 2})
    assert lower_bound(Geometry(problem)) < (1 - gap) * solution.objective < solution.lower_bound


def test_one_way_streets_get_a_closer_bound_too():
    flat, _ = on_hills(oracle.uniform(60, 1))
    problem = flat.replace(
        matrix=(flat.matrix - 30).clip(0) * np.random.default_rng(0).uniform(1, 1.3, (61, 61))
    )
    solution = mtsp.solve(problem, iterations=60, backend="numpy", settings={"members": 2})
    assert 0.95 * solution.objective < solution.lower_bound <= solution.objective


def test_hills_are_levelled_only_where_routes_close():
    flat, hilly = on_hills(oracle.uniform(30))
    np.testing.assert_allclose(tamed(Geometry(hilly)).problem.matrix, flat.matrix)
    assert tamed(Geometry(hilly)).problem.symmetric
    for changes in {"closed": False}, {"end": 1}:
        assert (tamed(Geometry(hilly.replace(**changes))).problem.matrix == hilly.matrix).all()


def test_service_counts_for_fast_salesmen_too():
    problem = oracle.uniform(30, speed=[1, 2, 2.5], service=20)
    solution = mtsp.solve(problem, iterations=20, backend="numpy", settings={"members": 2})
    assert 0.81 * solution.objective < solution.lower_bound

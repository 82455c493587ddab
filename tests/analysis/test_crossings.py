"""The ascent with limits on loads and on stops."""

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.analysis.bounds import lower_bound
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.held_karp import closer_bound
from tests import oracle


def bound_of(problem, objective, steps):
    routes = [problem.stops.tolist()]
    return closer_bound(Geometry(problem), routes, objective, lambda done: done / steps)


@pytest.mark.parametrize("seed", range(10))
def test_the_rebates_never_pass_the_optimum(seed):
    rng = np.random.default_rng(seed)
    places = {"matrix": rng.integers(1, 30, (9, 9))} if seed % 3 else {"coords": rng.random((9, 2))}
    limit = {"max_stops": 3} if seed % 2 else {"demand": rng.integers(1, 5, 9), "capacity": 10}
    fleet = {"salesmen": 3, "min_stops": 0, "closed": seed < 7, "objective": "minsum"}
    problem = mtsp.Problem(**places, **limit, **fleet)
    best = mtsp.solve(problem).objective
    least = 0.6 if "matrix" in places else 0.9
    assert least * best < bound_of(problem, 1.2 * best, 150) <= best + 1e-9


def test_a_far_clump_counts_for_every_route_that_it_fills():
    # Seven stops need three routes to go there, though the near ones could fill two of those.
    near, far = oracle.uniform(10).coords / 100, oracle.uniform(6, seed=1).coords / 100 + 100
    problem = mtsp.Problem(np.vstack([near, far]), 6, objective="minsum", max_stops=3)
    best = 3 * 2 * 100 * 2**0.5
    assert lower_bound(Geometry(problem)) < 0.8 * best < 0.97 * best < bound_of(problem, best, 200)

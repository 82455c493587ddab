"""What every registered method promises, on every backend."""

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.methods import METHODS
from tests import oracle

NEEDS = {
    "cga": {"depot": None},
    "na": {"depot": None},
    "grouping-ga": {"groups": np.arange(25) // 3},
}
ITERATIONS = {"fa-ga": 60, "km-ga": 60, "cga": 60, "grouping-ga": 16, "na": 10}


def problem_for(method, **keywords):
    return oracle.uniform(8 if method == "exact" else 24, **NEEDS.get(method, {}) | keywords)


@pytest.mark.parametrize("method", METHODS)
def test_routes_are_right_and_repeat(method, backend):
    problem, options = (
        problem_for(method),
        {"iterations": ITERATIONS.get(method, 3), "seed": 4, "backend": backend},
    )
    options["settings"] = {"members": 8} if method == "memetic" else None
    solution = mtsp.solve(problem, method, **options)
    table = oracle.distances(problem)
    assert sorted(row for route in solution.routes for row in route) == problem.stops.tolist()
    assert solution.lengths == pytest.approx(
        [oracle.length(problem, table, *pair) for pair in enumerate(solution.routes)]
    )
    assert oracle.keeps_groups(problem, solution.routes)
    assert solution.feasible
    assert (solution.method, solution.backend, solution.seed) == (method, backend, 4)
    assert 0 < solution.lower_bound <= solution.objective < solution.history[0][1]
    assert method == "exact" or solution.iterations == options["iterations"]
    assert mtsp.solve(problem, method, **options).routes == solution.routes


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_ends_the_search_and_a_start_is_kept(method):
    problem = problem_for(method)
    good = mtsp.solve(problem, iterations=5, backend="numpy")
    solution = mtsp.solve(
        problem, method, time_limit=0.05, iterations=10**9, initial=good, backend="numpy"
    )
    assert solution.iterations < 10**6
    assert solution.objective <= good.objective


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "coords", [[(0, 0), (1, 1), (2, 0)], [(5, 5)] * 16], ids=["a stop each", "one point"]
)
def test_degenerate_problems(method, coords):
    problem = mtsp.Problem(coords, 2, depot=NEEDS.get(method, {}).get("depot", 0))
    assert mtsp.solve(problem, method, iterations=4, backend="numpy").feasible


@pytest.mark.parametrize("method", ["fa-ga", "km-ga", "mcbga", "cga", "na"])
def test_limits_on_stops_are_kept(method):
    solution = mtsp.solve(
        problem_for(method, min_stops=8, max_stops=9), method, iterations=4, backend="numpy"
    )
    assert solution.feasible


@pytest.mark.parametrize(
    ("method", "keywords", "named"),
    [
        ("fa-ga", {"closed": False}, "closed=False"),
        ("km-ga", {"depot": [0, 1, 2]}, "a depot per salesman"),
        ("mcbga", {"groups": range(25)}, "groups"),
        ("cga", {"depot": 0}, "depot=None"),
        ("grouping-ga", {"max_stops": 20}, "max_stops"),
        ("na", {"objective": "minsum", "max_length": 1e4}, 'objective="minsum", max_length'),
    ],
)
def test_a_field_that_cannot_be_honoured_is_named(method, keywords, named):
    with pytest.raises(mtsp.InputError, match=named):
        mtsp.solve(problem_for(method, **keywords), method)

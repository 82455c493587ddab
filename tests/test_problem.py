import dataclasses
import pickle

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import mtsp_gpu as mtsp
from mtsp_gpu.analysis.bounds import lower_bound
from mtsp_gpu.analysis.geometry import Geometry
from tests import oracle, strict_cupy
from tests.oracle import CROSS


@pytest.mark.parametrize(
    "convert",
    [list, np.array, jnp.array, pd.DataFrame, lambda rows: strict_cupy.module().asarray(rows)],
)
def test_any_array_will_do(convert):
    assert mtsp.Problem(convert(CROSS), 2) == mtsp.Problem(CROSS, 2) != mtsp.Problem(CROSS, 3)


def test_problems_and_solutions_are_immutable_and_pickle():
    coords = np.array(CROSS, float)
    solution = mtsp.solve(
        mtsp.Problem(coords, 2, names=list("dabce"), groups=pd.Series([1, 2, 2, None, 3]))
    )
    coords[0] = 99
    solution.routes[0].clear()
    copy = pickle.loads(pickle.dumps(solution))
    assert copy == solution
    assert copy.problem.coords[0, 0] == 0
    assert copy.routes[0]
    with pytest.raises(ValueError, match="read-only"):
        copy.problem.coords[0, 0] = 1
    for target, name in ((copy, "status"), (copy.problem, "salesmen")):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(target, name, 1)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"salesmen": 5}, "5 salesmen need 5 stops; there are 4"),
        ({"salesmen": 2, "min_stops": 3}, "2 salesmen need 6 stops; there are 4"),
        ({"salesmen": 3, "max_stops": 1}, "can serve 3 stops; there are 4"),
        ({"min_stops": 3, "max_stops": 2}, "min_stops=3 is more than max_stops=2"),
        ({"salesmen": 2.5}, "whole number"),
        ({"salesmen": float("nan")}, "whole number"),
        ({"salesmen": 0}, "at least 1"),
        ({"objective": "fast"}, "minmax, minsum"),
        ({"metric": "euc_3d"}, r"shape \(n, 3\)"),
        ({"closed": "no"}, "True or False"),
        ({"depot": 5}, "rows are 0 to 4"),
        ({"depot": [0, 1], "salesmen": 3}, "2 rows for 3 salesmen"),
        ({"depot": "Hom", "names": ["Home", *"abcd"]}, "is it 'Home'"),
        ({"service": [0, 1, -1, 0, 0]}, "row 2 has -1"),
        ({"groups": [0, 1, 1, 1, 1], "salesmen": 2}, "2 salesmen need 2 groups; there are 1"),
        ({"groups": list("xaaab"), "salesmen": 2, "max_stops": 2}, "group 'a' has 3 stops"),
        ({"names": ["a"]}, "1 entries for 5 rows"),
        ({"coords": [(0, 0), (1, np.nan)]}, "row 1 has nan"),
        ({"coords": [(0, 0), (1,)]}, "equal length"),
        ({"coords": "stops.csv"}, "got the text 'stops.csv'. Files, .* read"),
        ({"coords": [(0, 0)]}, "no stops"),
        ({"coords": [(0, 0), (100, 5)], "metric": "haversine"}, "row 1 has latitude 100"),
        ({"coords": None}, "coords or a matrix"),
        ({"coords": None, "matrix": [[0, 1], [np.nan, 0]]}, "from row 1 to row 0 is nan"),
        (
            {"coords": None, "matrix": [[0, -1], [1, 0]], "names": ["a", "b"]},
            r"row 0 \('a'\) to row 1 \('b'\)",
        ),
        ({"coords": None, "matrix": [[0, 1], [1, 0]], "depot": "centroid"}, "no centroid"),
    ],
)
def test_refusals_name_the_cause(keywords, message):
    with pytest.raises(mtsp.InputError, match=message):
        mtsp.Problem(**{"coords": CROSS} | keywords)


def test_the_centroid_is_added_last_and_knows_the_date_line():
    problem = mtsp.Problem(
        [(0, 179), (0, -179)], depot="centroid", metric="haversine", names=["a", "b"]
    )
    assert (problem.depot, problem.names[2]) == (2, "centroid")
    assert problem.distance(2, [0, 1]) == pytest.approx([111.195, 111.195], abs=1e-3)


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ([[1, 2], [3]], "row 4 is not visited"),
        ([[1, 2], [2, 3, 4]], "row 2 is visited twice"),
        ([[0, 1, 2], [3, 4]], "a depot"),
        ([[1, 2], [3, -1]], "rows are 0 to 4"),
        ([[1, 2, 3, 4]], "1 routes for 2 salesmen"),
        ([[1, 2.5], [3, 4]], "whole number"),
        ([1, 2], "a list of rows for each salesman"),
    ],
)
def test_evaluate_refuses_what_is_no_solution(routes, message):
    with pytest.raises(mtsp.InputError, match=message):
        mtsp.evaluate(mtsp.Problem(CROSS, 2), routes)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"max_stops": 2}, "3 stops, max_stops=2"),
        ({"min_stops": 2}, "1 stops, min_stops=2"),
        ({"max_length": 40}, "max_length=40"),
        ({"groups": list("xabac")}, "group 'a'"),
    ],
)
def test_evaluate_reports_a_broken_limit(keywords, message):
    solution = mtsp.evaluate(mtsp.Problem(CROSS, 2, **keywords), [[1, 2, 3], [4]])
    assert (solution.status, solution.longest) == ("infeasible", pytest.approx(48.28427))
    assert message in solution.message


def test_a_run_may_wrap_round_a_tour_with_no_depot():
    problem = mtsp.Problem(CROSS, depot=None, groups=list("abbba"))
    assert mtsp.evaluate(problem, [range(5)]).feasible
    assert not mtsp.evaluate(problem.replace(closed=False), [range(5)]).feasible


@settings(max_examples=150)
@given(oracle.problems())
def test_the_bound_never_exceeds_the_optimum(problem):
    best = oracle.brute_force(problem)
    assert best is None or lower_bound(Geometry(problem)) <= best[0] + 1e-6


@pytest.mark.parametrize("rows", [30, 3100])
def test_the_bound_allows_for_hops_that_round_to_nothing(rows):
    problem = mtsp.Problem([(0.4 * i, 0) for i in range(rows)], metric="euc_2d", closed=False)
    solution = mtsp.evaluate(problem, [range(1, rows)])
    assert (solution.total, lower_bound(Geometry(problem))) == (0, 0)


def test_the_bound_is_close_on_a_grid_and_valid_on_clumps():
    grid = mtsp.Problem([(x, y) for x in range(20) for y in range(20)], objective="minsum")
    assert 399 <= lower_bound(Geometry(grid)) <= 400
    clumps = mtsp.Problem(
        [(1000 * (i // 30) + i % 30, 0) for i in range(90)], closed=False, depot=None
    )
    assert 87 <= lower_bound(Geometry(clumps)) <= 2029

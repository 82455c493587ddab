"""The scorer on several problems at once, and the status that follows from it."""

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.analysis.scoring import Scores, Visits, score
from mtsp_gpu.methods import tiny
from mtsp_gpu.problem import arrays_of
from tests import oracle
from tests.oracle import CROSS

ROUTES = [[1, 2], [3, 4]]
LENGTH, HAIR = 20 + 200**0.5, 1 - 1e-7
KEPT_AND_BROKEN = {
    "allowed": ({1: 0}, {1: 1}),
    "capacity": ([3, 7], [9, 7 * HAIR]),
    "max_length": (LENGTH, LENGTH * HAIR),
    "max_distance": (LENGTH, LENGTH * HAIR),
    "max_stops": ([2, 2], [1, 3]),
    "min_stops": ([2, 2], [1, 3]),
    "groups": ("daabb", "dabbc"),
}


@pytest.mark.parametrize("keyword", KEPT_AND_BROKEN)
def test_each_problem_of_a_stack_is_held_to_exactly_its_own_rule(keyword):
    values = [list(own) if keyword == "groups" else own for own in KEPT_AND_BROKEN[keyword]]
    problems = [mtsp.Problem(CROSS, 2, demand=range(5), **{keyword: own}) for own in values]
    assert [mtsp.evaluate(own, ROUTES).feasible for own in problems] == [True, False]
    arrays, index = arrays_of([mtsp.Problem(CROSS, 2), *problems]), np.array([2, 0, 1])
    visits = Visits(*(np.repeat(own, 3, axis=0) for own in Visits.of(arrays, ROUTES)))
    assert (score(arrays, index, visits).excess > 0).tolist() == [True, False, False]


def test_a_stack_says_which_of_its_answers_break_a_limit(monkeypatch):
    monkeypatch.setattr(tiny, "suits", lambda *_, **__: False)
    coords = [oracle.uniform(3).coords] * 2
    # Either demand fits the two salesmen in sum, but the second cannot be shared between them.
    demand = [[0, 2, 2, 1], [0, 2, 2, 2]]
    found = mtsp.solve_stack(coords, 2, demand=demand, capacity=3, backend="numpy", iterations=1)
    assert (found.feasible.tolist(), found.status[1]) == ([True, False], "infeasible")


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        ((0, 9, 9), (1, 5, 5)),
        ((1, 5, 9), (1, 5.000001, 6)),
        ((0, 5, 9), (0, 6, 9)),
        ((0, 5, 8), (0, 5, 8.000001)),
        ((0, 5 + 1e-14, 8), (0, 5, 9)),
    ],
)
def test_rules_come_first_then_the_objective_and_then_the_total(better, worse):
    better, worse = (Scores(None, None, *np.array(own), 0, 0, 0) for own in (better, worse))
    assert better.beats(worse)
    assert not worse.beats(better)
    assert not better.beats(better)


def test_problems_of_different_sizes_are_scored_side_by_side():
    problems, routes = (
        [oracle.uniform(6, 3), oracle.uniform(4, 2, seed=1)],
        [[1, 2], [3], [4, 5, 6]],
    )
    arrays = arrays_of(problems)
    each = Visits.of(arrays, routes), Visits.of(arrays, ROUTES)
    found = score(arrays, np.arange(2), Visits(*map(np.concatenate, zip(*each, strict=True))))
    assert found.lengths[0] == pytest.approx(oracle.scored(problems[0], routes)[0])
    assert found.lengths[1] == pytest.approx([*oracle.scored(problems[1], ROUTES)[0], 0])
    assert not found.excess.any()


def test_a_load_that_is_over_only_by_rounding_fits():
    problem = mtsp.Problem(CROSS, 2, demand=[0, 0.1, 0.2, 0, 0], capacity=0.3)
    assert mtsp.evaluate(problem, ROUTES).feasible


def test_a_tour_of_one_group_does_not_hide_anothers_broken_group():
    problem = oracle.uniform(5, 2, depot=None, groups=list("aabcbd"))
    assert not mtsp.evaluate(problem, [[0, 1], [2, 3, 4, 5]]).feasible


def test_a_problem_with_no_fixed_cost_pays_none_beside_one_that_has():
    plain = mtsp.Problem(CROSS, 2, objective="minsum")
    arrays = arrays_of([plain, plain.replace(fixed_cost=4)])
    visits = Visits(*(np.repeat(own, 2, axis=0) for own in Visits.of(arrays, ROUTES)))
    assert score(arrays, np.arange(2), visits).fees.tolist() == [0, 8]

"""Each rule where it binds: in the exact model, in the exact tables, and in messages."""

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu import rules
from tests import oracle
from tests.oracle import CROSS

FREE = oracle.uniform(5, 2, objective="minsum", min_stops=0, demand=np.arange(6))
BINDING = {
    "capacity": 8,
    "capacity each": [4, 11],
    "max_stops": 3,
    "max_stops each": [2, 3],
    "min_stops each": [1, 3],
    "max_length": 225,
    "max_distance each": [225, 215],
    "allowed": {1: 0, 4: 1},
    "groups": [0, 1, 2, 1, 2, 3],
    "groups of three": [0, 1, 2, 1, 2, 1],
    "fixed_cost each": [50, 20],
}


@pytest.mark.parametrize("rule", BINDING)
def test_the_exact_methods_honour_it(rule):
    problem = FREE.replace(**{rule.split()[0]: BINDING[rule]})
    best = oracle.brute_force(problem)
    assert best[0] > oracle.brute_force(FREE)[0] + 0.5
    for method in ("exact", "memetic"):
        oracle.judge(problem, best, mtsp.solve(problem, method), proven=True)


def test_a_table_of_permissions_gives_the_number_of_salesmen():
    assert mtsp.Problem(CROSS, allowed=np.arange(5) % 3 != np.arange(3)[:, None]).salesmen == 3


@pytest.mark.parametrize(
    ("labels", "broken"), [("aaa", ""), ("abba", ""), ("abab", "ab"), ("abac", "a"), ("abcba", "b")]
)
def test_only_the_broken_groups_of_a_tour_are_named(labels, broken):
    problem = oracle.uniform(len(labels) - 1, 1, depot=None, groups=list(labels))
    found = mtsp.evaluate(problem, [range(len(labels))])
    assert found.feasible == (not broken)
    assert {own for own in labels if f"group '{own}'" in found.message} == set(broken)


def test_a_method_is_told_of_a_min_stops_of_two():
    problem = oracle.uniform(9, 2, min_stops=2)
    assert [own for rule in problem.rules for own in rule.features(problem)] == [
        "min_stops above 1"
    ]


@pytest.mark.parametrize("keywords", [{"capacity": 2}, {"capacity": [1, 3], "allowed": {1: 0}}])
def test_a_fleet_may_be_exactly_full(keywords):
    assert mtsp.solve(mtsp.Problem(CROSS, 2, demand=1, **keywords)).feasible


def test_a_stop_with_no_demand_suits_a_salesman_with_no_room():
    problem = mtsp.Problem(CROSS, demand=[0, 0, 1, 1, 1], capacity=[0, 3])
    assert mtsp.solve(problem).routes[0] == [1]


def test_min_stops_cannot_be_negative():
    with pytest.raises(mtsp.InputError, match="min_stops"):
        mtsp.Problem(CROSS, min_stops=-1)


def test_a_salesman_may_be_given_by_his_number_as_text():
    assert mtsp.Problem(CROSS, 2, allowed={1: "1"}).allowed[:, 1].tolist() == [False, True]


def test_limits_on_distance_and_length_as_times():
    problem = mtsp.Problem(CROSS, speed=[2, 4], max_distance=100, max_length=40)
    assert rules.time_limits(problem).tolist() == [40, 25]


def test_a_salesman_with_no_fixed_cost_pays_nothing():
    problem = mtsp.Problem(CROSS, fixed_cost=[None, 3], objective="minsum")
    assert rules.fees(problem).tolist() == [0, 3]


def test_a_stop_fits_beside_its_group_and_worst_inside_another():
    problem = mtsp.Problem(CROSS, groups=list("daabb"))
    misplaced = rules.Groups().misplaced(problem, np.array([0, 1, 2, 3]), np.array([1, 2, 3, 0]), 4)
    assert misplaced.tolist() == [1, 2, 0, 0]

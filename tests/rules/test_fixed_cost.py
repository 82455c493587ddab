import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.methods.shared.kind import kind_of
from tests import oracle
from tests.test_solve import SOLVERS, search

TWO_TOWNS = [(0, 0), (100, 0), (0, 1), (100, 1)]
BY_TOTAL = {"objective": "minsum", "min_stops": 0}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("cost", "busy", "objective"),
    [(10, [1, 1], 24), ([300, 200], [0, 2], 401.005), ([1e12, 2e12], [2, 0], 1e12 + 201.005)],
)
def test_a_salesman_goes_out_only_if_that_pays(solver, cost, busy, objective):
    found = SOLVERS[solver](mtsp.Problem(TWO_TOWNS, depot=[0, 1], fixed_cost=cost, **BY_TOTAL))
    assert list(map(len, found.routes)) == busy
    assert found.objective == found.total + found.fixed_cost == pytest.approx(objective, abs=1e-3)


def test_it_is_named_where_it_cannot_count():
    with pytest.warns(mtsp.InputWarning, match="fixed_cost is left out"):
        problem = mtsp.Problem(oracle.CROSS, 2, fixed_cost=5)
    assert (mtsp.solve(problem).fixed_cost, mtsp.solve(problem).objective) == (
        0,
        pytest.approx(34.1421, abs=1e-4),
    )
    problem = problem.replace(objective="minsum")
    assert "min_stops=0 would let some stay at home" in mtsp.solve(problem).message
    assert kind_of(problem) == kind_of(problem.replace(fixed_cost=None))


def test_the_bound_counts_the_salesmen_that_the_limits_need():
    problem = oracle.uniform(30, 5, demand=1, capacity=11, **BY_TOTAL)
    routes = [range(1, 11), range(11, 21), range(21, 31), [], []]
    plain, paid = (
        mtsp.evaluate(problem.replace(fixed_cost=cost), routes) for cost in (None, [9, 1, 7, 3, 5])
    )
    assert (paid.fixed_cost, paid.lower_bound - plain.lower_bound) == pytest.approx((17, 9))


@pytest.mark.slow
@pytest.mark.parametrize("depot", [[0, 1, 2, 3, 4], None])
def test_the_search_sends_out_as_few_as_the_limits_allow(depot):
    problem = oracle.uniform(64, 5, depot=depot, max_stops=25, fixed_cost=1e9, **BY_TOTAL)
    assert sum(map(bool, search(problem, iterations=15).routes)) == 3


def test_a_forbidden_link_is_worse_than_any_fixed_cost():
    matrix = np.where(np.kron(np.eye(2), np.ones((3, 3))), 1, np.inf)
    found = search(mtsp.Problem(matrix=matrix, depot=[0, 3], fixed_cost=1e6, **BY_TOTAL))
    assert (found.feasible, found.objective) == (True, 2e6 + 6)


def test_a_stack_goes_on_shortening_routes_beside_a_huge_cost():
    coords = np.random.default_rng(0).random((2, 41, 2)) * 100
    options = {"iterations": 3, "backend": "numpy", "settings": {"members": 2}}
    found = mtsp.solve_stack(coords, 3, fixed_cost=[1e12, None], **BY_TOTAL, **options)
    assert found.fixed_cost.tolist() == [1e12, 0]
    assert (found.status.tolist(), found[0].iterations) == (["feasible"] * 2, 3)
    assert mtsp.solve(found[0].problem, **options).iterations == 3


def test_a_batch_line_keeps_it(tmp_path):
    from mtsp_gpu.cli import main

    np.save(tmp_path / "a.npy", np.array(oracle.CROSS, float))
    flags = ["-m", "2", "--objective", "minsum", "--min-stops", "0", "--fixed-cost", "100"]
    assert main(["batch", str(tmp_path / "a.npy"), *flags, "-o", str(tmp_path / "a.jsonl")]) == 0
    (found,) = mtsp.load_batch(tmp_path / "a.jsonl").values()
    assert (found.fixed_cost, found.objective) == pytest.approx((100, 162.4264))


def test_where_it_is_left_out_it_sets_no_salesmen_apart():
    with pytest.warns(mtsp.InputWarning, match="fixed_cost is left out") as caught:
        problem = oracle.uniform(8, 2, fixed_cost=[3, 4])
    assert [warning.filename for warning in caught] == [oracle.__file__]
    assert kind_of(problem) == kind_of(oracle.uniform(8, 2))
    assert mtsp.solve(problem, "fa-ga", iterations=1, backend="numpy").feasible
    assert mtsp.fewest_salesmen(problem, iterations=1).problem.salesmen == 1


def test_several_huge_costs_together_can_be_less_than_one():
    costs, sizes = [1e9, 1e9, 1e9, 9e9], [6, 6, 6, 18]
    problem = oracle.uniform(18, 4, fixed_cost=costs, max_stops=sizes, **BY_TOTAL)
    assert search(problem, iterations=10).fixed_cost == 3e9


@pytest.mark.parametrize(
    ("costs", "paid"), [(1e12, 2e12), ([1e12, 2e12, 1e12], 2e12), ([3, 1e99, 3], 6)]
)
def test_the_exact_method_sees_the_lengths_beside_huge_costs(costs, paid):
    problem = oracle.uniform(6, 3, fixed_cost=costs, max_stops=4, **BY_TOTAL)
    found, best = mtsp.solve(problem, "exact"), mtsp.solve(problem.replace(fixed_cost=1e4))
    assert (found.status, found.fixed_cost) == ("optimal", paid)
    assert found.total == pytest.approx(best.total)


def test_a_huge_cost_does_not_make_poor_routes_optimal():
    problem = oracle.uniform(9, 1, fixed_cost=1e12, **BY_TOTAL)
    assert mtsp.evaluate(problem, [range(1, 10)]).status == "feasible"
    assert mtsp.solve(problem).status == "optimal"
    assert "rounding hides the lengths" in mtsp.solve(problem.replace(fixed_cost=1e30)).message

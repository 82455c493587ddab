"""Salesmen who differ. ``oracle.problems`` also draws them for the tests of every other part."""

import pickle
from contextlib import suppress
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings

import mtsp_gpu as mtsp
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.replanning import completed, for_fleet
from mtsp_gpu.methods import METHODS, tiny
from tests import oracle
from tests.oracle import CROSS
from tests.test_solve import search

NO_WAY_IN = [[0, 1, np.inf], [1, 0, np.inf], [1, 1, 0]]
DEMAND = [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"speed": [1, 0]}, "speed of salesman 1 must be more than 0"),
        ({"salesmen": 3, "speed": [1, 2]}, "2 entries for 3 salesmen"),
        ({"end": 9}, "end 9 is not a row"),
        ({"capacity": 5}, "capacity needs a demand"),
        ({"demand": DEMAND, "capacity": [2, 3]}, "stop 4 has a demand of 4, which is above every"),
        ({"demand": DEMAND, "capacity": [4, 5]}, "demands add up to 10, and the capacity of 2"),
        ({"salesmen": 2, "allowed": {3: []}}, "no salesman is allowed to serve stop 3"),
        ({"salesmen": 2, "allowed": {3: 2}}, "numbered 0 to 1"),
        ({"salesmen": 2, "allowed": np.ones((5, 2))}, r"shape \(salesmen, rows\)"),
        ({"salesmen": 2, "allowed": {1: 0, 2: 1}, "groups": [*"xaabc"]}, "all of group 'a'"),
        ({"allowed": {4: 0}, "demand": DEMAND, "capacity": [3, 9]}, "allowed to serve stop 4 has"),
        ({"allowed": {1: 0, 2: 0}, "max_stops": [1, 4]}, "only salesman 0 can serve 2"),
        ({"min_stops": [3, 1], "max_stops": [2, 4]}, "salesman 0 has min_stops=3"),
        ({"coords": None, "matrix": NO_WAY_IN}, "from a depot to stop 2 takes a forbidden link"),
        ({"allowed": {1: 1}, "max_length": [99, 19]}, "serve stop 1 can do so within max_length"),
        ({"demand": DEMAND, "capacity": 5}, "the capacity of 1 salesman to 5"),
        ({"max_stops": 3}, "1 salesman with max_stops=3 can serve 3 stops; there are 4"),
        (
            {"salesmen": 2, "max_distance": 19, "speed": 9},
            "stop 1 travels at least 20; max_distance=19",
        ),
        ({"salesmen": 2, "max_distance": 30, "speed": 9}, "68.2843; 2 x max_distance=30 is 60"),
        (
            {"allowed": {1: 1}, "max_distance": [99, 19]},
            "serve stop 1 can do so within max_distance",
        ),
        (
            {"objective": "minsum", "fixed_cost": [1, -1]},
            "fixed_cost of salesman 1 must be a finite",
        ),
        ({"objective": "minsum", "fixed_cost": np.inf}, "fixed_cost must be a finite"),
    ],
)
def test_what_is_impossible_is_refused_with_its_cause(keywords, message):
    with pytest.raises(mtsp.InputError, match=message):
        mtsp.solve(mtsp.Problem(**{"coords": CROSS} | keywords))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"demand": DEMAND, "capacity": [5, 9]}, "route 0 has a load of 6, capacity=5"),
        ({"allowed": {1: "Bo"}, "salesman_names": ["Ann", "Bo"]}, "'Ann' is not allowed"),
        ({"max_length": [99, 19]}, "route 1 is 20 long"),
        ({"max_distance": [99, 19], "speed": 5}, "route 1 travels 20, max_distance=19"),
        ({"demand": DEMAND, "capacity": 5.99999}, "route 0 has a load of 6, capacity=5.99999"),
        ({"max_stops": 2}, "route 0 has 3 stops, max_stops=2"),
        ({"min_stops": 2}, "route 1 has 1 stops, min_stops=2"),
        ({"groups": [*"xabaa"]}, "group 'a' is not visited in one run"),
        ({"allowed": {1: 1}, "max_length": [99, 19]}, "salesman 0 is not allowed to serve stop 1"),
        ({"matrix": np.where(np.eye(5, k=1), np.inf, 1)}, "forbidden link from 0 to 1"),
    ],
)
def test_a_broken_rule_is_reported_and_stored(keywords, message, tmp_path):
    solution = mtsp.evaluate(mtsp.Problem(CROSS, 2, **keywords), [[1, 2, 3], [4]])
    assert (solution.status, message in solution.message) == ("infeasible", True)
    solution.save(tmp_path / "a.json")
    assert "Infinity" not in (tmp_path / "a.json").read_text()
    assert mtsp.load(tmp_path / "a.json") == solution == pickle.loads(pickle.dumps(solution))


def test_times_distances_and_arrivals():
    line = [(0, 0), (6, 0), (10, 0), (14, 0)]
    problem = mtsp.Problem(line, speed=[2, 1], end=3, service=5, min_stops=0)
    solution = mtsp.evaluate(problem, [[1, 2], []])
    assert (solution.lengths, solution.distances) == ((17, 0), (14, 0))
    assert solution.arrivals == [[3, 10], []]


@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"memetic", "exact"}))
def test_published_methods_refuse_each_rule_by_name(method):
    rules = {"speed": 2, "end": 4, "capacity": 9, "allowed": {1: 0}, "max_stops": [2, 3]}
    rules |= {"max_distance": 99, "fixed_cost": 1}
    problem = mtsp.Problem(
        CROSS, 2, matrix=np.where(np.eye(5, k=1), np.inf, 1), demand=1, objective="minsum", **rules
    )
    with pytest.raises(mtsp.InputError) as refusal:
        mtsp.solve(problem, method)
    assert all(name in str(refusal.value) for name in (*rules, "forbidden links"))


def every_rule(stops=10, **keywords):
    rng = np.random.default_rng(2)
    rules = {
        "depot": [0, 1],
        "end": [1, None],
        "speed": [1, 2],
        "service": rng.integers(0, 5, stops + 2),
        "demand": rng.integers(1, 5, stops + 2),
        "capacity": [2 * stops, 1.5 * stops],
        "max_stops": [stops - 2, stops // 2 + 1],
        "max_length": [None, 200],
        "max_distance": [260, None],
        "allowed": {2: 0, 3: 1},
    }
    return mtsp.Problem(rng.random((stops + 2, 2)) * 100, **rules | keywords)


def test_every_rule_at_once_on_every_backend(backend):
    found = search(every_rule(), backend=backend, iterations=20)
    assert found.objective == pytest.approx(mtsp.solve(every_rule()).objective)


@pytest.mark.slow
def test_a_batch_of_all_sorts():
    capacity = {"demand": np.arange(12), "capacity": 36, "speed": 2, "objective": "minsum"}
    problems = [
        every_rule(),
        every_rule(speed=[3, 1], allowed={5: 1}),
        every_rule(8, depot=None, end=None),
        oracle.uniform(11, 2, **capacity),
        oracle.uniform(11, 2, end=[4, 5]),
        oracle.uniform(11, 3, end=7),
    ]
    with patch.object(tiny, "suits", return_value=False):
        found = mtsp.solve_batch(problems, iterations=12, backend="numpy", settings={"members": 8})
    for problem, solution in zip(problems, found, strict=True):
        assert solution.objective == pytest.approx(mtsp.solve(problem).objective)
        assert solution.lengths == pytest.approx(mtsp.evaluate(problem, solution).lengths)


@pytest.mark.slow
def test_a_stack_with_demands_and_speeds():
    rng = np.random.default_rng(0)
    coords, demand = rng.random((4, 10, 2)), rng.integers(1, 5, (4, 10))
    options = {"iterations": 10, "backend": "numpy", "settings": {"members": 4}}
    for more in ({}, {"speed": [1, 2, 3]}, {"speed": [1, 2, 3, 4]}):
        with patch.object(tiny, "suits", return_value=False):
            found = mtsp.solve_stack(
                coords, 3, demand=demand, capacity=[12, 3, 11, 30], **more, **options
            )
        assert "above every capacity" in found[1].message
        for own in found[0], found[2], found[3]:
            assert own.objective == pytest.approx(mtsp.solve(own.problem).objective)
        assert found[3].problem.speed == {0: None, 3: (1, 2, 3), 4: 4}[len(more.get("speed", ()))]


@pytest.mark.slow
def test_routes_within_tight_capacities_come_early():
    demand = np.random.default_rng(0).integers(1, 20, 151)
    problem = oracle.uniform(150, 8, demand=demand, capacity=np.ceil(demand[1:].sum() / 7.9))
    seen = []
    found = search(problem, iterations=60, settings={"members": 4}, progress=seen.append)
    halfway = next(own.best for own in seen if own.fraction >= 0.5)
    assert found.feasible
    assert halfway < 1.12 * found.objective


def test_a_whole_route_is_handed_to_the_salesman_it_suits():
    from mtsp_gpu.search.moves import exchange
    from mtsp_gpu.search.moves.proposals import propose
    from mtsp_gpu.search.state.tours import lay_out
    from tests.search.bench import Bench

    clump = np.random.default_rng(0).random((30, 2))
    coords = np.vstack([[(0, 0)], clump + 5, clump - 50])
    bench = Bench(mtsp.Problem(coords, speed=[1, 10], max_stops=30), members=1, temperature=0)
    layout = lay_out(bench.graph, bench.encoding.links([range(31, 61), range(1, 31)]))
    trials = bench.trials(1, 512)
    blocks = propose(trials, layout, trials.keys(bench.key))
    succ = exchange.sweep(trials, layout, blocks, np.zeros(512, np.float32))
    assert set(bench.encoding.routes(succ)[0]) == set(range(1, 31))


@given(oracle.problems(fewest=2, most=9))
def test_a_missing_stop_goes_where_it_keeps_the_rules(problem):
    problem = Geometry(problem.replace(objective="minsum")).problem
    best = mtsp.solve(problem) if problem.salesmen > 1 or problem.capacity is None else None
    if best is None or not best.feasible:
        return
    stop = problem.stops[0]
    left = [[row for row in route if row != stop] for route in best.routes]
    again = mtsp.evaluate(problem, completed(Geometry(problem), left))
    assert again.feasible
    assert again.total == pytest.approx(best.total)


@pytest.mark.parametrize("depot", [0, None])
def test_each_salesman_keeps_his_own_end(depot):
    coords = np.random.default_rng(0).random((8, 2)) * 100
    keywords = {"salesmen": 2, "depot": depot, "closed": False, "end": [None, 0]}
    problem = mtsp.Problem(coords, **keywords)
    options = {"backend": "numpy", "iterations": 8, "settings": {"members": 8}}
    with patch.object(tiny, "suits", return_value=False):
        stack = mtsp.solve_stack([coords], **keywords, **options)
    for found in search(problem), stack[0]:
        assert found.lengths == pytest.approx(mtsp.evaluate(problem, found).lengths)
        assert found.objective == pytest.approx(oracle.brute_force(problem)[0])
    stack = mtsp.solve_stack([CROSS], 2, closed=False, end=[None, 0], max_length=25, **options)
    assert not stack.feasible[0]


@pytest.mark.parametrize(
    ("names", "kept"),
    [("ABC", [0, 1, 2]), ("CA", [2, 0]), ("BDAC", [1, None, 0, 2]), ("ADC", [0, 1, 2])],
)
def test_yesterdays_routes_follow_their_salesmen(names, kept):
    routes = [[1, 2], [3], [4]]
    today = mtsp.Problem(CROSS, salesman_names=list(names))
    assert for_fleet(routes, "ABC", today) == [[] if k is None else routes[k] for k in kept]


@pytest.mark.parametrize("salesmen", [2, 4])
def test_a_plan_is_made_again_for_one_salesman_more_or_fewer(salesmen):
    yesterday = search(oracle.uniform(30, 3), iterations=2)
    today = search(oracle.uniform(30, salesmen), initial=yesterday, iterations=2)
    assert (today.feasible, len(today.routes)) == (True, salesmen)
    assert for_fleet([[1], [], [2, 3], [4]], None, mtsp.Problem(CROSS, 2)) == [[1], [2, 3]]


def test_a_problem_that_is_proven_impossible_does_not_wait_for_its_time_limit():
    found = mtsp.solve(mtsp.Problem(CROSS, 3, max_length=34), time_limit=1000)
    assert found.message.startswith("no routes can meet the limits")
    assert found.iterations <= 4


def test_yesterdays_routes_follow_their_names():
    coords = np.random.default_rng(0).random((42, 2))
    yesterday = search(mtsp.Problem(coords[:40], 3, names=range(40)))
    rows = [0, 41, *range(39, 5, -1), 40]
    today = mtsp.Problem(coords[rows], 3, names=rows)
    plan = search(today, initial=yesterday, iterations=0)
    kept = [[rows[row] for row in route if rows[row] < 40] for route in plan.routes]
    assert kept == [[row for row in route if row > 5] for route in yesterday.routes]


@settings(max_examples=25)
@given(
    oracle.problems(fewest=3, most=5, ruled=False, salesmen=1, min_stops=1, max_stops=None, depot=0)
)
@pytest.mark.slow
def test_the_fewest_salesmen_match_brute_force(problem):
    limit = 0.75 * oracle.brute_force(problem)[0]
    problem = (
        problem.replace(max_length=limit, demand=np.arange(problem.size), capacity=7, salesmen=1)
        if problem.groups is None
        else problem.replace(max_length=limit)
    )
    counts = []
    for salesmen in range(1, problem.group_count + 1):
        with suppress(mtsp.InputError):
            counts += [salesmen] * bool(oracle.brute_force(problem.replace(salesmen=salesmen)))
    try:
        found = mtsp.fewest_salesmen(problem)
    except mtsp.InputError:
        found = None
    if counts:
        assert (len(found.routes), found.least_salesmen) == (counts[0], counts[0])
        assert found.objective == pytest.approx(oracle.brute_force(found.problem)[0])
    else:
        assert found is None or not found.feasible


def test_the_fewest_salesmen_need_no_number_to_begin_with():
    found = mtsp.fewest_salesmen(mtsp.Problem(CROSS, max_stops=3))
    assert (len(found.routes), found.least_salesmen) == (2, 2)


@pytest.mark.slow
def test_the_fewest_salesmen_by_search():
    options = {"iterations": 12, "backend": "numpy", "settings": {"members": 4}}
    level = mtsp.solve(oracle.uniform(60, 4), **options)
    found = mtsp.fewest_salesmen(oracle.uniform(60, 1, max_length=level.longest * 1.04), **options)
    assert (found.feasible, found.problem.salesmen) == (True, 4)
    assert found.least_salesmen < 4
    assert "might meet" in found.message
    by_load = mtsp.fewest_salesmen(oracle.uniform(60, 1, demand=2, capacity=25), **options)
    assert (len(by_load.routes), by_load.least_salesmen, "proven" in by_load.message) == (
        5,
        5,
        True,
    )
    with pytest.raises(mtsp.InputError, match="all alike"):
        mtsp.fewest_salesmen(every_rule())


def test_a_stop_is_not_called_far_if_a_detour_reaches_it_sooner():
    matrix = [[0, 1, 50, 1], [1, 0, 1, 9], [50, 1, 0, 1], [1, 9, 1, 0]]
    assert mtsp.evaluate(mtsp.Problem(matrix=matrix, salesmen=2), [[2], [1, 3]]).message == ""

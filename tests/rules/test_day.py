"""Windows, hours, makespan, prizes, pairs and reloads: their checks, their scores, their faults."""

from datetime import time, timedelta
from functools import partial

import numpy as np
import pandas as pd
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.analysis.scoring import Visits, assess, score
from mtsp_gpu.problem import arrays_of
from tests import oracle
from tests.oracle import CROSS


def test_any_routes_are_scored_as_by_plain_loops():
    rng, kept = np.random.default_rng(0), []
    for seed in range(200):
        problem = oracle.day(seed)
        table = oracle.distances(problem)
        for routes in oracle.any_routes(problem, rng), oracle.any_routes(problem, rng):
            lengths, value, fine = oracle.scored(problem, routes)
            found = assess(problem, routes)
            finish = max(oracle.schedule(problem, table, *own)[0] for own in enumerate(routes))
            assert [*found.lengths, found.objective, found.finish] == pytest.approx(
                [*lengths, value, finish]
            ), seed
            assert bool(found.faults) != fine, seed
            kept.append(fine)
    assert sum(kept) > 40


def test_a_stack_with_different_rules_is_scored_as_each_problem_is():
    rng = np.random.default_rng(1)
    problems = [own for own in map(oracle.day, range(60)) if own.matrix is not None]
    arrays, answers = arrays_of(problems), [oracle.any_routes(own, rng) for own in problems]
    visits = Visits(*map(np.vstack, zip(*(Visits.of(arrays, own) for own in answers), strict=True)))
    found = score(arrays, np.arange(len(problems)), visits)
    for k, (problem, routes) in enumerate(zip(problems, answers, strict=True)):
        _, value, fine = oracle.scored(problem, routes)
        everything = oracle.collected(problem, [problem.stops.tolist()])
        assert found.objective[k] == pytest.approx(value)
        assert (found.excess[k] == 0) == fine
        assert found.forgone[k] == pytest.approx(everything - oracle.collected(problem, routes))


def test_a_salesman_leaves_as_late_as_he_can_without_finishing_later():
    rng, delayed = np.random.default_rng(2), 0
    for seed in range(60):
        problem = oracle.day(seed, 3, ["window", "hours", "reload"][: 1 + seed % 3])
        found = mtsp.evaluate(problem, routes := oracle.any_routes(problem, rng))
        for salesman, shift in enumerate(found.shifts):
            day = partial(oracle.schedule, problem, oracle.distances(problem), salesman)
            finish, late = day(route := routes[salesman])
            if route and not late and finish < np.inf:
                assert day(route, shift[0]) == pytest.approx((shift[1], 0), abs=1e-9)
                assert shift[1] == pytest.approx(finish)
                assert sum(day(route, shift[0] + 1e-3)) > finish + 1e-4
                delayed += shift[0] > 10
    assert delayed > 3


LOADS = {"demand": [0, 2, 0, 1, 1], "capacity": 3}
FAULTS = {
    "stop 2 is served 4.142 late: it closes at 20": {"window": [None, None, (0, 20), None, None]},
    "salesman 0 finishes 7.426 late: the latest is 60": {"hours": (5, 60)},
    "salesman 0 finishes 2.426 late: the latest is 60": {"window": [(0, 60), *[None] * 4]},
    "salesman 0 leaves 4 late: his depot closes at 5": {
        "window": [(0, 5), *[None] * 4],
        "hours": (9, None),
        "closed": False,
    },
    "salesman 0 finishes 2 min 26 s late: the latest is 09:00": {
        "hours": (480, 540),
        "clock": "00:00",
        "distance_unit": "min",
    },
    "2 is served before 3, which must come first": {"pairs": [(3, 2)]},
    "route 0 has a load of 4 on leaving 1, capacity=3": LOADS | {"pairs": [(1, 2)]},
    "route 0 has a load of 4 on leaving 0, capacity=3": LOADS | {"reload": 0},
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(message):
    found = mtsp.evaluate(mtsp.Problem(CROSS, **FAULTS[message]), [[1, 2, 3, 4]])
    assert (found.status, found.message) == ("infeasible", message)


def test_a_pair_is_served_whole_and_by_one_salesman():
    problem = mtsp.Problem(CROSS, 2, pairs=[(1, 2)], prize=1)
    for routes in [[1, 3], [2, 4]], [[1, 3], [4]], [[3], [2]]:
        message = mtsp.evaluate(problem, routes).message
        assert message == "the pair 1 and 2 is not served by one salesman"
    found = mtsp.evaluate(problem, [[3], [4]])
    assert (found.status, found.skipped, found.collected) == ("feasible", [1, 2], 2)


def test_a_reload_takes_time_and_needs_an_open_depot():
    problem = mtsp.Problem(CROSS, demand=1, capacity=1, reload=3, closed=False, max_stops=4)
    routes = [[1, 0, 2, 0, 3, 0, 4]]
    assert mtsp.evaluate(problem, routes).lengths == (79,)
    late = mtsp.evaluate(problem.replace(window=[(0, 60), *[None] * 4]), routes)
    assert late.message == "salesman 0 reloads 6 late: his depot closes at 60"


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ([[0, 1, 2], [3]], "lists row 0, a depot.*between two stops"),
        ([[1, 2, 0], [3]], "lists row 0, a depot.*between two stops"),
        ([[1, 0, 0, 2], [3]], "lists row 0, a depot.*between two stops"),
        ([[1], [2, 0, 3]], "route 1 has a reload, and its salesman has none"),
        ([[2], [3]], "row 1 is not visited"),
    ],
)
def test_routes_of_the_wrong_form_are_refused(routes, message):
    problem = mtsp.Problem(CROSS, reload=[0, None], prize=[0, None, 1, 1, 1], **LOADS)
    with pytest.raises(mtsp.InputError, match=message):
        mtsp.evaluate(problem, routes)


def test_a_reload_at_the_depot_of_another_salesman_is_refused():
    problem = mtsp.Problem(CROSS, depot=[0, 4], demand=1, capacity=1, reload=0)
    with pytest.raises(mtsp.InputError, match="he can only reload at row 0"):
        mtsp.evaluate(problem, [[1, 4, 2], [3]])


def test_a_tour_with_windows_has_a_beginning_that_breaks_a_group():
    problem = mtsp.Problem(CROSS, depot=None, groups=list("abbba"), hours=(5, 500))
    assert mtsp.evaluate(problem, [range(5)]).feasible
    found = mtsp.evaluate(problem.replace(window=(0, 500)), [range(5)])
    assert found.message == "group 'a' is not visited in one run"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"window": (5, 1)}, "window runs from 5 to 1; it ends before it begins"),
        ({"window": (-1, 5)}, "times must be from 0"),
        ({"window": [(0, 1)] * 3}, "3 pairs of times for 5 rows"),
        ({"window": [1, 2, 3, 4, 5]}, "window needs an earliest and a latest time"),
        ({"window": ("08:00", "17:00")}, "window takes numbers in the unit of the lengths"),
        ({"hours": (time(8), time(17))}, "hours takes numbers in the unit of the lengths"),
        ({"hours": [(0, 50), (9, 3)]}, "hours of salesman 1 runs from 9 to 3"),
        ({"hours": [(0, 50)] * 3, "salesmen": 2}, "3 pairs of times for 2 salesmen"),
        ({"prize": -1}, "prize must be finite and not negative"),
        ({"prize": 1e200}, "prize must be at most 1e100"),
        ({"prize": {1: 2}}, "prize must be numbers in a list or an array; got a dict"),
        ({"window": {1: (0, 20)}}, "window must be numbers in a list or an array; got a dict"),
        ({"prize": [1, 2]}, "prize needs one number for each of the 5 rows"),
        ({"pairs": [(1, 2), (2, 3), (3, 1)]}, "the pairs go round in a circle"),
        ({"pairs": [(1, 1)]}, "circle: 1 before 1"),
        ({"pairs": (1, 2)}, "pairs must be a list of"),
        ({"pairs": [(0, 1)]}, "pairs has 0, a depot or an end"),
        ({"pairs": [(1, 9)]}, "the paired stop 9 is not a row"),
        ({"pairs": [(1, 2), (3, 4)], "salesmen": 3}, "the pairs leave stops for only 2"),
        (LOADS | {"pairs": [(1, 2), (1, 3)], "demand": [0, 2, 0, 0, 1]}, "1 has a demand of 4"),
        (LOADS | {"reload": -1}, "reload must be a finite number"),
        (LOADS | {"reload": 0, "depot": None}, "reload needs a depot"),
        ({"clock": "8"}, "clock must be"),
    ],
)
def test_a_wrong_argument_is_refused_with_the_cause(keywords, message):
    with pytest.raises(mtsp.InputError, match=message):
        mtsp.Problem(CROSS, **keywords)


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        ({"window": [None] * 5, "hours": (None, np.inf), "prize": np.nan, "pairs": []}, {}),
        ({"window": [(None, 9)] * 5}, {"window": (0, 9)}),
        ({"hours": [(3, None), None]}, {"salesmen": 2, "hours": [(3, np.inf), (0, np.inf)]}),
        ({"pairs": {1: 2, 3: 4}}, {"pairs": [(1, 2), (3, 4), (1, 2)]}),
        ({"pairs": pd.DataFrame({"from": [1, 3], "to": [2, 4]})}, {"pairs": [(1, 2), (3, 4)]}),
        ({"pairs": [("b", "c")], "names": [*"abcde"]}, {"pairs": [(1, 2)], "names": [*"abcde"]}),
    ],
)
def test_these_spellings_mean_the_same(given, plain):
    assert mtsp.Problem(CROSS, **given) == mtsp.Problem(CROSS, **plain)


def test_none_beside_a_duration_leaves_its_side_open():
    with pytest.warns(mtsp.InputWarning, match="counted in seconds"):
        assert mtsp.Problem(CROSS, hours=(timedelta(minutes=2), None)).hours == (120, np.inf)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"reload": 0}, "reload is left out, since no salesman has a capacity"),
        (LOADS | {"pairs": [(1, 3)]}, "the demand of stop 3 is left out"),
    ],
)
def test_what_does_not_count_is_named(keywords, message):
    with pytest.warns(mtsp.InputWarning, match=message):
        mtsp.Problem(CROSS, **keywords)

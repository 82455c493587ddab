"""Bounds, refusals and remarks with windows, hours, prizes, pairs and reloads."""

import warnings
from unittest.mock import patch

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.analysis import bounds
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.held_karp import closer_bound
from mtsp_gpu.methods.shared.incumbent import NOT_SEARCHED, Incumbent
from mtsp_gpu.rules import possible
from mtsp_gpu.solve import explained
from tests import oracle
from tests.oracle import CROSS

SIDE = 200**0.5


def bounds_of(coords=CROSS, **keywords):
    return bounds.lower_bounds(Incumbent(mtsp.Problem(coords, **keywords)).geometry)


def hold_to_brute_force(seed):
    """Gives what could be shown of the problem."""
    keywords = oracle.day_keywords(np.random.default_rng(seed))
    with warnings.catch_warnings(action="ignore", category=mtsp.InputWarning):
        with patch.object(possible, "check"):
            problem = mtsp.Problem(**keywords)
        best = oracle.brute_force(problem)
        try:
            possible.check_fleet(mtsp.Problem(**keywords))
        except mtsp.InputError:
            assert best is None
            return "refused when built"
    geometry = Incumbent(problem).geometry
    found = bounds.lower_bounds(geometry)
    if best is None:
        return "refused" if found.refusals else "not refused"
    assert not found.refusals
    lengths = oracle.scored(problem, best.routes)[0]
    assert found.longest[0] <= max(lengths) + 1e-9
    assert found.routes[0] <= np.count_nonzero(list(map(len, best.routes)))
    forgone = oracle.collected(problem, [problem.stops]) - best.collected
    assert found.forgone[0] <= forgone + 1e-9
    if found.forgone[0] < forgone - 1e-9:
        return "prize unproven"
    closer = closer_bound(geometry, best.routes, np.inf, lambda steps: steps / 20)
    assert max(found.objective[0], closer) <= best.objective + 1e-9
    return "out of reach" if found.forgone[0] else "bounded"


def test_no_bound_and_no_refusal_is_false():
    outcomes = set(map(hold_to_brute_force, range(60)))
    assert {"refused when built", "refused", "out of reach", "bounded"} <= outcomes


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        (
            {"window": [None, None, (0, 9), None, None]},
            "nobody can reach stop B before it closes at 9: the earliest is 10",
        ),
        (
            {"window": [None, None, (0, 485), None, None], "hours": (480, None), "clock": "00:00"}
            | {"distance_unit": "min"},
            "nobody can reach stop B before it closes at 08:05: the earliest is 08:10",
        ),
        (
            {"window": [(0, 100), None, None, (95, 99), None]},
            "nobody can serve stop C and finish by 100: the earliest is 105",
        ),
        (
            {"window": [None, (30, 40), None, (0, 45), None], "pairs": [("A", "C")]},
            "nobody can serve stop A and then reach stop C before it closes at 45: the earliest "
            "is 50",
        ),
        (
            {"window": [(0, 5), *[None] * 4], "hours": (8, 99)},
            "nobody can leave before 8, and the depot closes at 5",
        ),
        (
            {"pairs": [("A", "C")], "max_length": 39},
            "a route that serves the pair A and C is at least 40 long; max_length=39",
        ),
        (
            {"hours": [(0, 15), (0, 999)], "allowed": {"D": 0}},
            "no salesman who may serve stop D can do so within window and hours",
        ),
        (
            {"hours": (100, 130), "salesmen": 2},
            "the routes add up to at least 68.2843; window and hours leave 60 for them",
        ),
    ],
)
def test_a_refusal_names_its_cause_and_suggests_prizes(keywords, words):
    problem = mtsp.Problem(CROSS, names=list("HABCD"), **keywords)
    found = bounds.lower_bounds(Geometry(problem)).refusals
    assert found == {0: f"{words}; prize=1 would serve as many stops as fit"}
    assert not bounds.lower_bounds(Geometry(problem.replace(prize=1))).refusals


def test_a_stop_may_be_reached_in_time_by_way_of_another():
    matrix, window = [[0, 1, 50], [1, 0, 1], [1, 1, 0]], [None, None, (0, 2)]
    assert not bounds_of(None, matrix=matrix, window=window).refusals
    assert bounds_of(None, matrix=matrix, window=window, speed=0.9).refusals


def test_a_stop_down_a_hill_is_reached_early():
    matrix = [[0, 1, 1], [19, 0, 10], [19, 10, 0]]
    assert not bounds_of(None, matrix=matrix, window=[None, (0, 1), None]).refusals


def test_a_reload_may_be_a_short_cut():
    matrix = np.full((4, 4), 100)
    matrix[0] = matrix[:, 0] = 1
    problem = mtsp.Problem(matrix=matrix, demand=0, capacity=1, reload=0)
    assert mtsp.evaluate(problem, [[1, 0, 2, 0, 3]]).lower_bound == 6
    assert closer_bound(Geometry(problem), [[1, 0, 2, 0, 3]], np.inf, lambda done: done / 20) <= 6


@pytest.mark.parametrize(
    ("keywords", "objective", "routes"),
    [
        ({"demand": 1, "capacity": 1, "reload": 0}, 80, 1),
        ({"demand": [0, 1, 0, 1, 0], "capacity": 1, "pairs": [(1, 2), (3, 4)]}, 20 + 3 * SIDE, 1),
        (
            {"demand": [0, 1, 0, 1, 1], "capacity": 1, "pairs": [(1, 2)], "salesmen": 2},
            20 + SIDE,
            2,
        ),
        ({"salesmen": 2, "pairs": [(1, 3)]}, 40, 1),
        ({"objective": "makespan", "hours": (100, None)}, 120 + 3 * SIDE, 1),
        ({"objective": "makespan", "window": [None, (200, None), *[None] * 3]}, 210, 1),
        ({"salesmen": 4, "min_stops": 0, "hours": (0, 35)}, 20, 2),
        ({"prize": 1, "max_stops": 1}, 80, 0),
        ({"prize": [0, 1, 0, 0, None]}, 20, 1),
    ],
)
def test_bounds_of_the_cross(keywords, objective, routes):
    found = bounds_of(**keywords)
    assert (found.objective[0], found.routes[0]) == (pytest.approx(objective), routes)


def test_a_bundle_is_forgone_whole_if_one_of_its_stops_is_out_of_reach():
    window = [None, (0, 5), None, None, None]
    found = bounds_of(prize=[0, 1, 2, 4, 8], window=window, pairs=[(2, 1), (2, 3)])
    assert (found.forgone[0], found.wanted[0].tolist()) == (7, [False, False, False, True])


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"pairs": [(1, 2), (2, 3)], "max_stops": 2, "salesmen": 2}, "tie to stop 1 has 3 stops"),
        ({"pairs": [(1, 2)], "salesmen": 2, "allowed": {1: 0, 2: 1}}, "allowed to serve all of"),
        ({"pairs": [(1, 2), (3, 4)], "salesmen": 3}, "leave stops for only 2"),
        ({"pairs": [(1, 2)], "salesmen": 2, "demand": [0, 1, 0, 2, 2], "capacity": [2, 1]}, "to 4"),
    ],
)
def test_pairs_are_refused_by_counting(keywords, words):
    with pytest.raises(mtsp.InputError, match=words):
        mtsp.Problem(CROSS, **keywords)


def test_routes_are_optimal_only_if_they_are_known_to_collect_the_most():
    problem = mtsp.Problem(CROSS, prize=1, min_stops=0)
    some, every = mtsp.evaluate(problem, [[1]]), mtsp.evaluate(problem, [[1, 2, 3, 4]])
    assert (some.status, some.lower_bound, every.status) == ("feasible", 0, "optimal")
    assert "might collect more" in some.message
    none = mtsp.evaluate(problem, [[]])
    assert (none.status, none.gap, none.message) == ("feasible", 1, some.message)


def test_a_prize_out_of_reach_does_not_stand_in_the_way_of_a_proof():
    problem = mtsp.Problem([(0, 0), (1, 0), (50, 0)], prize=1, max_length=5)
    found = mtsp.evaluate(problem, [[1]])
    assert (found.status, found.lower_bound) == ("optimal", 2)


@pytest.mark.parametrize("huge", [1e10, 1e16])
def test_a_huge_prize_out_of_reach_gives_no_false_bound(huge):
    problem = mtsp.Problem([(0, 0), (1, 0), (2, 0), (50, 0)], prize=[0, 1, 1, huge], max_length=5)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = mtsp.evaluate(problem, [[1]])
    assert (found.status, found.lower_bound) == ("feasible", 0)
    assert ("might collect more" in found.message) == (huge == 1e10)


@pytest.mark.parametrize(
    ("opens", "keywords", "words"),
    [
        (1_700_000_000, {}, "closes at 1700000005: the earliest is 1700000010"),
        (600, {"clock": "00:00", "distance_unit": "s"}, "at 00:10:05: the earliest is 00:10:10"),
    ],
)
def test_a_refusal_tells_its_two_times_apart(opens, keywords, words):
    window = [(opens, None), (None, opens + 5), *[None] * 3]
    with pytest.raises(mtsp.InputError, match=words):
        mtsp.solve(mtsp.Problem(CROSS, window=window, **keywords), "exact")


def test_if_every_stop_may_be_left_out_then_min_stops_is_to_blame():
    problem = mtsp.Problem(CROSS, max_length=[30, 5], prize=1)
    found = mtsp.solve(problem, iterations=0, backend="numpy")
    assert found.message.endswith("min_stops=0 would let salesmen stay at home")


def test_routes_that_were_not_searched_say_nothing_against_the_limits():
    late = mtsp.evaluate(mtsp.Problem(CROSS, hours=(0, 65)), [[1, 3, 2, 4]])
    searched, hasty = (
        explained(late, remark, impossible=False, interrupted=False).message
        for remark in ("", NOT_SEARCHED)
    )
    assert ("prize=1" in searched, "prize=1" in hasty) == (True, False)


def test_a_window_that_decides_the_makespan_is_named():
    problem = mtsp.Problem(CROSS, objective="makespan", window=[None, (200, None), *[None] * 3])
    found = mtsp.evaluate(problem, [[2, 3, 4, 1]])
    assert found.message == "the stop at row 1 decides the makespan: it opens at 200"
    assert not mtsp.evaluate(problem, [[1, 2, 3, 4]]).message


@pytest.mark.parametrize("start", [0, 1.7e9, 1.7e12])
def test_a_late_start_does_not_make_a_makespan_optimal(start):
    coords = np.random.default_rng(0).random((21, 2))
    day = {"hours": (start, None), "objective": "makespan", "backend": "numpy", "iterations": 1}
    stacked = mtsp.solve_stack(coords[None], 2, **day)
    problem = mtsp.Problem(coords, 2, hours=day.pop("hours"), objective=day.pop("objective"))
    alone = mtsp.solve(problem, **day)
    assert (alone.status, stacked.status[0]) == ("feasible", "feasible")
    assert alone.lower_bound - start < 0.99 * (alone.objective - start)

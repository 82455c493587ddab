import numpy as np
import pytest
from hypothesis import given, settings

import mtsp_gpu as mtsp
from mtsp_gpu.errors import LimitsError
from mtsp_gpu.methods import tiny
from tests import oracle
from tests.oracle import CROSS

SQUARES = [(x + shift, y) for shift in (0, 100) for x, y in ((0, 0), (0, 1), (1, 1), (1, 0))]
LINE = [(x, 0) for x in (0, 10, 1, 2, 8, 9)]


def search(problem, **options):
    """The array search itself, even where the exact tables would answer."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tiny, "suits", lambda *_, **__: False)
        return mtsp.solve(
            problem, **{"backend": "numpy", "iterations": 8, "settings": {"members": 8}} | options
        )


SOLVERS = {
    "default": mtsp.solve,
    "search": search,
    "exact": lambda problem: mtsp.solve(problem, "exact"),
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("coords", "keywords", "answer"),
    [
        (CROSS, {"salesmen": 2}, 34.1421),
        (CROSS, {"salesmen": 4}, 20),
        (CROSS, {"salesmen": 2, "closed": False}, 24.1421),
        (np.multiply(CROSS, 0.01), {"salesmen": 2}, 0.341421),
        (CROSS, {"salesmen": 2, "objective": "minsum"}, 68.2843),
        (CROSS, {"salesmen": 2, "objective": "minsum", "min_stops": 0}, 62.4264),
        (CROSS, {"salesmen": 6, "min_stops": 0}, 20),
        (SQUARES, {"salesmen": 2, "depot": None}, 4),
        (SQUARES, {"salesmen": 2, "depot": None, "closed": False}, 3),
        (LINE, {"depot": [0, 1], "closed": False}, 2),
        ([(0, 0), (3, 4)], {}, 10),
        ([(0, 0)], {"depot": None}, 0),
        ([(0, 0), (3, 4)], {"depot": None}, 10),
        ([(0, 0), (3, 4), (3, 4)], {"salesmen": 2, "objective": "minsum"}, 20),
    ],
)
def test_known_answers(solver, coords, keywords, answer):
    assert SOLVERS[solver](mtsp.Problem(coords, **keywords)).objective == pytest.approx(
        answer, rel=2e-6
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_min_max_breaks_ties_by_the_total(solver):
    solution = SOLVERS[solver](mtsp.Problem([(0, 0), (100, 0), (0, 1), (0, 2), (0, 3)], 3))
    assert (solution.longest, solution.total, solution.status, solution.gap) == (
        200,
        208,
        "optimal",
        0,
    )


def matches_brute_force(solver, problem):
    try:
        solution = SOLVERS[solver](problem)
    except LimitsError:
        solution = None
    oracle.judge(problem, oracle.brute_force(problem), solution, proven=solver != "search")


@settings(max_examples=150)
@given(oracle.limited_problems(most=3))
@pytest.mark.slow
def test_exact_ends_on_the_smallest_models(problem):
    matches_brute_force("exact", problem)


@pytest.mark.parametrize("solver", ["default", "search"])
@settings(max_examples=3)
@given(problem=oracle.problems(fewest=8, most=8, salesmen=2, depot=0))
@pytest.mark.slow
def test_eight_stops_match_brute_force(solver, problem):
    matches_brute_force(solver, problem)


@pytest.mark.parametrize(("stops", "longest"), [(13, 99.666460), (14, 62.067292)])
def test_a_mixed_fleet_is_proven_beyond_a_dozen_stops(stops, longest):
    rng = np.random.default_rng([stops, 0])
    problem = mtsp.Problem(rng.random((stops + 1, 2)) * 100, speed=rng.uniform(1, 3, 3))
    solution = mtsp.solve(problem)
    assert (solution.status, solution.longest) == ("optimal", pytest.approx(longest))
    assert mtsp.solve(problem, time_limit=0.02).status == "feasible"
    assert mtsp.solve(problem, iterations=1, backend="numpy").iterations == 1


@pytest.mark.parametrize(
    ("coords", "salesmen", "answer"),
    [
        (np.ones((100, 2)), 3, 0),
        ([(x, x) for x in range(100)], 3, 198 * 2**0.5),
        (np.repeat(CROSS, 30, axis=0), 4, 20),
        ([(1e7 + x, 1e7 + y) for x in range(6) for y in range(6)], 1, 36),
        ([(0, 0), *((np.cos(a), np.sin(a)) for a in range(200))], 200, 2),
    ],
    ids=["one point", "a line", "repeats", "far from the origin", "a stop each"],
)
def test_awkward_shapes(coords, salesmen, answer):
    assert search(mtsp.Problem(coords, salesmen), iterations=20).longest == pytest.approx(answer)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_groups_reach_the_proven_optimum(seed):
    problem = oracle.uniform(15, 2, seed, groups=np.arange(16) % 5)
    exact = mtsp.solve(problem, "exact")
    assert exact.status == "optimal"
    assert search(problem, iterations=30).objective == pytest.approx(exact.objective)


def test_every_variant_at_once_on_every_backend(backend):
    rng = np.random.default_rng(1)
    problem = mtsp.Problem(
        matrix=rng.integers(1, 50, (12, 12)),
        depot=[0, 1],
        closed=False,
        objective="minsum",
        min_stops=3,
        max_stops=6,
        max_length=110,
        service=rng.integers(0, 5, 12),
        groups=np.arange(12) // 2,
    )
    assert (
        search(problem, backend=backend, iterations=20).objective == mtsp.solve(problem).objective
    )


def test_a_warm_start_never_comes_back_worse():
    problem = oracle.uniform(60)
    good = search(problem, iterations=20)
    for iterations in (0, 1):
        assert (
            search(problem, iterations=iterations, seed=5, initial=good.routes).longest
            <= good.longest
        )


def test_ctrl_c_returns_the_best_so_far():
    seen = []

    def interrupt(progress):
        seen.append(progress.best)
        if progress.stage == "searching" and progress.fraction > 0:
            raise KeyboardInterrupt

    solution = search(oracle.uniform(60), iterations=1000, progress=interrupt)
    assert solution.status == "interrupted"
    assert solution.longest <= seen[-1]


def test_meeting_the_bound_ends_the_search():
    coords = np.vstack([np.random.default_rng(0).random((40, 2)), [(100, 0)]])
    solution = search(mtsp.Problem(coords, 3), iterations=10_000)
    assert solution.status == "optimal"
    assert solution.iterations < 100
    assert solution.total < solution.longest + 7


def test_a_stop_almost_on_the_way_does_not_spoil_the_proof():
    coords = [(0, 0), (1000, 0), (100, 0.3), *((x, 5) for x in range(15))]
    solution = search(mtsp.Problem(coords, 2), iterations=1000)
    assert (solution.longest, solution.status) == (2000, "optimal")
    assert solution.iterations < 100


def test_the_time_limit_ends_the_search_and_leaves_compiling_out(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(
        "mtsp_gpu.methods.context.time",
        type("Clock", (), {"perf_counter": lambda: next(ticks) / 300}),
    )
    solution = search(oracle.uniform(40), iterations=None, time_limit=2)
    assert 1.8 <= solution.solve_time <= 2.2
    assert solution.compile_time > 0
    values = [value for _, value in solution.history]
    assert values == sorted(values, reverse=True)
    assert values[-1] == solution.longest


def test_a_large_problem_with_next_to_no_time_still_gets_routes():
    solution = search(oracle.uniform(20_000, 7, max_stops=2900), iterations=None, time_limit=1e-3)
    assert (solution.status, solution.iterations) == ("feasible", 0)
    assert solution.total < 1.5 * 0.7124 * (20_000 * 100**2) ** 0.5  # The usual optimal tour.


@pytest.mark.parametrize("salesmen", [5, 200])
def test_the_search_improves_a_mid_sized_problem(salesmen):
    solution = search(oracle.uniform(400, salesmen, objective="minsum"), iterations=3)
    assert solution.objective < solution.history[0][1]


@pytest.mark.parametrize("objective", ["minmax", "minsum"])
def test_limits_that_were_eased_are_met_again_in_a_short_run(objective):
    problem = oracle.uniform(100, 4, objective=objective, max_stops=25)
    solution = search(problem, iterations=30, settings={"members": 4})
    assert solution.feasible
    assert solution.objective < 0.9 * solution.history[0][1]


def test_limits_that_cannot_be_met():
    with pytest.raises(mtsp.InputError, match="stop 1 is at least 20 long; max_length=19"):
        mtsp.solve(mtsp.Problem(CROSS, 2, max_length=19))
    with pytest.raises(
        mtsp.InputError, match=r"add up to at least 68.2843; 2 x max_length=34 is 68"
    ):
        mtsp.solve(mtsp.Problem(CROSS, 2, max_length=34))
    solution = search(mtsp.Problem(CROSS, 3, max_length=34))
    assert "found no routes within the limits" in solution.message
    assert solution.status == "infeasible"


def test_the_api_is_silent(capsys):
    search(oracle.uniform(20), iterations=1)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "magic"}, "memetic, exact"),
        ({"time_limit": -1}, "time_limit"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"iterations": 1.5}, "iterations"),
        ({"backend": "tpu"}, "auto, jax, cupy, numpy"),
        ({"settings": {"size": 3}}, "a setting of MemeticSettings"),
        ({"settings": mtsp.NaSettings()}, "must be MemeticSettings"),
        ({"initial": [[1], [1]]}, "visited twice"),
        ({"progress": "yes"}, "progress"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mtsp.InputError, match=message):
        mtsp.solve(mtsp.Problem(CROSS, 2), **options)


def test_exact_refuses_what_is_too_large_and_is_honest_when_time_runs_out():
    with pytest.raises(mtsp.InputError, match="too large"):
        mtsp.solve(oracle.uniform(300), "exact")
    solution = mtsp.solve(oracle.uniform(40, 4), "exact", time_limit=2)
    assert solution.status == "feasible"
    assert 0 < solution.lower_bound < solution.objective


@pytest.mark.slow
def test_a_route_just_past_the_limit_does_not_keep_out_those_within_it():
    coords = np.random.default_rng(0).random((26, 2)) * 6e5
    problem = mtsp.Problem(coords, 3, objective="minsum", metric="euc_2d")
    at, below = (
        search(problem.replace(max_length=limit), iterations=40) for limit in (1215650, 1215649)
    )
    assert (at.longest, at.total) == (1215650, 3480150)
    assert (below.status, below.total) == ("feasible", 3488424)


@pytest.mark.parametrize("groups", [None, np.arange(151) // 3])
@pytest.mark.slow
def test_min_sum_meets_what_min_max_meets(groups):
    problem = oracle.uniform(150, 5, groups=groups)
    level = search(problem, iterations=15)
    limited = problem.replace(objective="minsum", max_length=level.longest * 1.0001)
    assert search(limited, iterations=15).feasible


@pytest.mark.slow
def test_min_sum_turns_to_the_total_once_it_is_within_the_limit():
    problem = oracle.uniform(60, 5)
    level = search(problem, iterations=15)
    limited = problem.replace(objective="minsum", max_length=level.longest * 1.3)
    assert search(limited, iterations=15).total < 0.9 * level.total


@pytest.mark.parametrize("seed", range(4))
def test_groups_that_just_fit_are_packed(seed):
    coords = np.random.default_rng(seed).random((121, 2)) * 100
    problem = mtsp.Problem(coords, 5, groups=coords // 17 @ [10, 1], max_stops=24)
    assert search(problem, iterations=0).feasible


@pytest.mark.slow
def test_the_size_of_a_no_link_number_does_not_matter():
    rng = np.random.default_rng(0)
    coords, closed = rng.random((61, 2)) * 100, rng.random((61, 61)) < 0.1
    table = np.hypot(*(coords[:, None] - coords).T)
    found = [
        search(mtsp.Problem(matrix=np.where(closed, huge, table), salesmen=3)).routes
        for huge in (1e4, 2**31 - 1, 1e30)
    ]
    assert found[0] == found[1] == found[2]


def test_one_far_stop_is_named():
    coords = np.vstack([np.random.default_rng(0).random((30, 2)) / 10 + [50, 8], [(0, 0)]])
    problem = mtsp.Problem(coords, 3, metric="haversine", names=[*range(30), "Inn"])
    assert "the stop 'Inn' (row 30) decides" in search(problem).message
    assert "the depot 'Inn' (row 30) decides" in search(problem.replace(depot="Inn")).message
    assert search(mtsp.Problem(coords[:30], 2)).message == ""


def test_a_salesman_who_is_forced_out_is_named():
    problem = mtsp.Problem([*CROSS, (500, 0)], depot=[0, 5])
    assert "salesman 1 goes out only because min_stops=1" in mtsp.solve(problem).message
    assert mtsp.solve(problem.replace(min_stops=0)).message == ""


@pytest.mark.parametrize(
    ("method", "stops", "keywords"),
    [
        ("mcbga", 4000, {}),
        ("fa-ga", 20_000, {}),
        ("km-ga", 5000, {"salesmen": 10, "max_stops": 500}),
        ("na", 4999, {"depot": None}),
        ("grouping-ga", 4999, {"groups": np.arange(5000) // 11}),
    ],
)
def test_a_method_that_cannot_keep_its_limit_says_what_it_needs(method, stops, keywords):
    with pytest.raises(mtsp.InputError, match=r"needs about [\d.]+ s"):
        mtsp.solve(oracle.uniform(stops, **keywords), method, time_limit=0.1, backend="numpy")


def test_exact_does_not_begin_a_model_that_it_has_no_time_for():
    solution = mtsp.solve(oracle.uniform(140, 1), "exact", time_limit=0.2)
    assert (solution.status, solution.iterations) == ("feasible", 0)
    assert "not searched" in solution.message


@pytest.mark.slow
def test_thousands_of_depots_get_routes_near_them():
    problem = oracle.uniform(2400, 600, depot=list(range(600)), objective="minsum")
    solution = search(problem, iterations=2, settings={"members": 1})
    assert solution.total < solution.history[0][1] < 600 * 25

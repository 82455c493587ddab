"""Windows, hours, makespan, prizes, pairs and reloads in the two exact methods, and their refusal
by the methods that cannot honour them."""

from functools import cache

import numpy as np
import pytest

import mtsp_gpu as mtsp
from cpu_fallback import NumpyBackend
from mtsp_gpu.analysis.scoring import ONLY, score
from mtsp_gpu.errors import LimitsError
from mtsp_gpu.ilp import highs
from mtsp_gpu.methods import METHODS, exact, tiny
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.tiny import labels
from mtsp_gpu.problem import arrays_of
from tests import oracle
from tests.oracle import CROSS


@cache
def case(seed):
    return (problem := oracle.day(seed)), oracle.brute_force(problem)


def settled(arrays):
    return tiny.settle(NumpyBackend(), arrays, np.arange(len(arrays)), Context(None, 1))


def solved_or_refused(problem):
    try:
        return mtsp.solve(problem, "exact")
    except LimitsError:
        return None


def test_the_tables_match_brute_force():
    for problem, best in map(case, range(60)):
        if best is None:
            assert settled(arrays_of([problem])).impossible.tolist() == [0]
        else:
            oracle.judge(problem, best, mtsp.solve(problem), proven=True)


def test_the_model_matches_brute_force():
    for problem, best in map(case, range(60)):
        if problem.stop_count * problem.salesmen <= 6:
            oracle.judge(problem, best, solved_or_refused(problem), proven=True)


LINE = {"coords": [(0, 0), (1, 0), (2, 0), (3, 0), (3, 4)], "min_stops": 0}
LOADED = LINE | {"demand": 1, "capacity": 2, "reload": 1}
FAR = 1.7e9
DELICATE = {
    "the longer way is the earlier": LINE
    | {"window": [None, (9, 99), None, None, (0, 14)], "objective": "makespan"},
    "a tie in the makespan": LINE | {"window": [*[None] * 4, (99, None)], "objective": "makespan"},
    "times since 1970": LINE
    | {"window": [None, (FAR + 9, None), (FAR, FAR + 1), (0, 5), (FAR, FAR + 6)]},
    "an end that opens late": LINE
    | {"end": [3, 0], "window": [*[None] * 3, (50, None), None], "objective": "makespan"},
    "a start after the depot closes": LINE
    | {"hours": [(9, 99), (0, 99)], "window": [(0, 8), *[None] * 4], "closed": False},
    "a depot that closes before a reload": LOADED
    | {"window": [(0, 4), (9, None), *[None] * 3], "closed": False, "capacity": 3},
    "a reload that takes time": LOADED | {"window": [None, (0, 5.5), None, (0, 3), None]},
    "more reloads for less travel": {
        "coords": [(2, -2), (1, -4), (4, -1), (4, 3), (2, -3), (3, -5)],
        "demand": [0, 2, 3, 1, 3, 1],
        "capacity": 5,
        "reload": 20,
        "max_distance": 21.27,
    },
    "a pair on board through a reload": LOADED | {"pairs": [(4, 1), (1, 3)], "capacity": 1},
    "a pair beside a delivery": LINE | {"demand": 1, "capacity": 2, "pairs": [(1, 4)]},
    "a tour with a first stop": LINE | {"depot": None, "pairs": [(3, 1), (1, 4), (4, 2), (2, 0)]},
    "a group served in part": LINE
    | {"salesmen": 2, "prize": [0, 1, 2, 3, 4], "groups": list("daaaa"), "max_stops": 2},
    "a group left and entered again": LINE
    | {"prize": 1, "groups": list("dabab"), "window": [None, (0, 1), (0, 2), (0, 3), (0, 1)]},
    "prizes that tie but for rounding": LINE
    | {"prize": [0, 0.3, 0, 0.1, 0.2], "demand": [0, 2, 9, 1, 1], "capacity": 2},
    "small prizes beside a huge one": LINE | {"prize": [0, 1e12, 1, 2, 3], "max_stops": 2},
    "nothing fits": LINE | {"prize": 1, "max_length": 1},
}


@pytest.mark.parametrize("keywords", DELICATE.values(), ids=DELICATE)
def test_both_methods_prove_a_delicate_case(keywords):
    problem = mtsp.Problem(**keywords)
    best = oracle.brute_force(problem)
    assert best
    for method in "memetic", "exact":
        oracle.judge(problem, best, found := mtsp.solve(problem, method), proven=True)
        assert found.collected == pytest.approx(best.collected, abs=1e-3, rel=0)


def test_when_nothing_is_on_time_that_is_proven_and_late_routes_are_given():
    problem = mtsp.Problem(CROSS, window=[None, (0, 11), (0, 11), None, None])
    for method in "memetic", "exact":
        found = mtsp.solve(problem, method)
        assert found.message.startswith("no routes can meet the limits: stop")
        assert sorted(found.routes[0]) == [1, 2, 3, 4]


def test_the_model_with_no_time_still_keeps_pairs_and_loads():
    problem = oracle.day(0, 24, ["pairs", "reload"], plain=True, salesmen=2)
    assert mtsp.solve(problem, "exact", time_limit=1e-3).feasible


def test_the_search_supplies_prizes_where_the_solver_finds_none(monkeypatch):
    monkeypatch.setattr(highs, "run", lambda *_: highs.Verdict(False, False, 0.0, False))
    monkeypatch.setattr(exact, "_GENERATIONS", 1)
    found = mtsp.solve(oracle.uniform(12, 2, prize=1, max_length=150), "exact")
    assert found.status == "feasible"
    assert 4 < found.collected < 12


def test_a_prize_that_is_not_proven_is_not_called_optimal(monkeypatch):
    verdicts, run = iter([False, True, True]), highs.run
    monkeypatch.setattr(highs, "run", lambda *given: run(*given)._replace(proven=next(verdicts)))
    problem = mtsp.Problem(**LINE, prize=1, max_stops=3)
    found = mtsp.solve(problem, "exact")
    assert (found.status, found.skipped, found.objective) == ("feasible", [4], 6)


def test_a_stack_proves_its_prizes(backend):
    rng = np.random.default_rng(3)
    own = {"coords": rng.random((4, 6, 2)), "prize": rng.integers(1, 9, (4, 6))}
    shared = {"salesmen": 2, "max_length": 1.3, "min_stops": 0, "groups": [0, 1, 1, 1, 2, 2]}
    for k, found in enumerate(mtsp.solve_stack(**own, **shared, backend=backend)):
        problem = mtsp.Problem(own["coords"][k], prize=own["prize"][k], **shared)
        oracle.judge(problem, oracle.brute_force(problem), found, proven=True)


def test_problems_with_different_rules_share_the_tables():
    cases = [own for own in map(case, range(60)) if own[0].matrix is not None]
    arrays = arrays_of([problem for problem, _ in cases])
    solved, visits, impossible = settled(arrays)
    assert sorted(impossible) == [k for k, (_, best) in enumerate(cases) if best is None]
    assert len(solved) + len(impossible) == len(cases) > 15
    found = score(arrays, solved, visits)
    for place, instance in enumerate(solved):
        problem, best = cases[instance]
        routes = visits.routes(place, problem.salesmen)
        assert oracle.scored(problem, routes)[1:] == (pytest.approx(best.objective), True)
        assert oracle.collected(problem, routes) == pytest.approx(best.collected)
        assert (found.objective[place], found.excess[place]) == (pytest.approx(best.objective), 0)


def test_the_fronts_are_those_of_a_plain_loop():
    state, *figures = np.random.default_rng(0).integers(0, 6, (4, 300))
    entries = list(zip(state, *figures, strict=True))
    unbeaten = {
        own
        for own in entries
        if not any(o != own and o[0] == own[0] and np.less_equal(o, own).all() for o in entries)
    }
    kept = labels.pareto_fronts(state, [own * 1.0 for own in figures])
    assert sorted(entries[k] for k in kept) == sorted(unbeaten)


def test_tables_that_are_given_up_prove_nothing(monkeypatch):
    problem = oracle.uniform(6, 2, hours=(5, 900))
    monkeypatch.setattr(labels, "_MOST_PER_STATE", 0.25)
    solved, _, impossible = settled(arrays_of([problem]))
    assert len(solved) == len(impossible) == 0
    found = mtsp.solve(problem, backend="numpy", iterations=1)
    assert found.feasible and found.iterations == 1


def test_slow_labels_are_used_only_where_there_is_time():
    timed = oracle.uniform(12, 3, hours=(5, 900))
    both = timed.replace(demand=1, capacity=3, reload=0)
    assert tiny.suits(arrays_of([timed]), None, 1)[ONLY]
    assert not tiny.suits(arrays_of([timed.replace(speed=[1, 2, 3])]), None, 1)[ONLY]
    assert not tiny.suits(arrays_of([both]), 1, None)[ONLY]
    assert tiny.suits(arrays_of([both]), 600, None)[ONLY]
    assert not tiny.suits(arrays_of([oracle.uniform(13, hours=(5, 900))]), 600, None)[ONLY]


REFUSED = {
    "window": {"window": (0, 90)},
    "hours": {"hours": (0, 90)},
    'objective="makespan"': {"hours": (0, 90), "objective": "makespan"},
    "prize": {"prize": 1},
    "pairs": {"pairs": [(1, 2)]},
    "reload": {"reload": 0, "demand": 1, "capacity": 1},
}
PUBLISHED = sorted(METHODS.keys() - {"memetic", "exact"})


@pytest.mark.parametrize("name", REFUSED)
def test_the_other_methods_refuse_it_by_name(name):
    problem = mtsp.Problem(CROSS, 2, **REFUSED[name])
    for method in PUBLISHED:
        with pytest.raises(mtsp.InputError, match=f"cannot honour .*{name}"):
            mtsp.solve(problem, method)
    with pytest.raises(mtsp.InputError, match=f"cannot honour .*{name}"):
        mtsp.cluster(problem)


@pytest.mark.parametrize("method", ["exact", "grouping-ga", "cga"])
def test_with_no_times_the_makespan_is_the_longest_route(method):
    problem = oracle.uniform(6, 2, depot=None if method == "cga" else 0)
    longest, last = (
        mtsp.solve(problem.replace(objective=own), method, iterations=2, backend="numpy")
        for own in ("minmax", "makespan")
    )
    assert (last.routes, last.objective) == (longest.routes, longest.objective)

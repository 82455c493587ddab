"""Windows, hours, makespan, prizes, pairs and reloads in the two exact methods, and their refusal
by the methods that cannot honour them."""

from functools import cache

import numpy as np
import pytest

import mtsp_gpu as mtsp
from cpu_fallback import NumpyBackend
from mtsp_gpu.analysis.scoring import ONLY, score
from mtsp_gpu.methods import METHODS, tiny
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


def test_the_tables_match_brute_force():
    for problem, best in map(case, range(60)):
        if best is None:
            assert settled(arrays_of([problem])).impossible.tolist() == [0]
        else:
            oracle.judge(problem, best, mtsp.solve(problem), proven=True)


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


@pytest.mark.parametrize("method", METHODS)
def test_with_no_times_the_makespan_is_the_longest_route(method):
    problem = oracle.uniform(6, 2, depot=None if method in ("cga", "na") else 0)
    longest, last = (
        mtsp.solve(problem.replace(objective=own), method, iterations=2, backend="numpy")
        for own in ("minmax", "makespan")
    )
    assert (last.routes, last.objective) == (longest.routes, longest.objective)

"""Each step of the default method, as a whole run takes it."""

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.methods.memetic import regions
from mtsp_gpu.methods.shared.kind import Kind
from mtsp_gpu.search import programs
from tests import oracle
from tests.methods.spying import solve, spy

PARTS = ("exchanges", "lin_kernighan", "ruin_and_recreate", "breeding")


@pytest.mark.parametrize("part", PARTS)
def test_each_part_improves_the_starts_by_itself(part, monkeypatch):
    monkeypatch.setattr(Kind, "suits_chains", lambda *_, **__: True)
    problem, nothing = oracle.uniform(150, 1), dict.fromkeys(PARTS, False)
    start = solve(problem, iterations=8, members=6, **nothing).total
    assert solve(problem, iterations=8, members=6, **nothing | {part: True}).total < 0.99 * start


def test_the_members_anneal_hot_and_end_cold(monkeypatch):
    calls = spy(monkeypatch, programs, "anneal")
    solve(oracle.uniform(100, 1), iterations=30, members=2, breeding=False, exchanges=False)
    rises = [
        (call.result.totals.length.sum(axis=1) / call.layout.totals.length.sum(axis=1)).max()
        for call in calls
    ]
    assert max(rises[:10]) > 1.01
    assert rises[-1] < 1.0005


def test_the_routes_are_drawn_level():
    found = [solve(oracle.uniform(200, 4, seed), iterations=20, members=4) for seed in range(3)]
    assert sorted(own.longest / (own.total / 4) for own in found)[1] < 1.01


@pytest.mark.parametrize("varied", [True, False])
def test_the_members_start_differently(varied, monkeypatch):
    calls = spy(monkeypatch, programs, "steer")
    solve(oracle.uniform(100), iterations=1, members=6, varied_starts=varied)
    totals = np.concatenate([call.totals.length.sum(axis=1) for call in calls])
    assert (len(set(totals.round(1))) >= 5) == varied


def test_the_penalty_follows_the_limits(monkeypatch):
    calls = spy(monkeypatch, programs, "anneal")
    solve(oracle.uniform(60, objective="minsum", max_stops=21), iterations=20, members=4)
    strictness = np.concatenate([call.result.strictness for call in calls])
    assert strictness.min() < 1 < strictness.max()


@pytest.mark.parametrize(("salesmen", "objective"), [(1, "minmax"), (3, "minmax"), (3, "minsum")])
def test_regions_are_solved_as_a_batch_and_joined(salesmen, objective, monkeypatch):
    problem = oracle.uniform(1200, salesmen, objective=objective)
    whole = solve(problem, iterations=3, members=1)
    for name, value in {
        "_REGION": 200,
        "_FEWEST_STOPS": 1,
        "_SHORTEST_ROUTE": 1,
        "_BORDER": 20,
    }.items():
        monkeypatch.setattr(regions, name, value)
    joins = spy(monkeypatch, regions, "_joined")
    solution = solve(problem, iterations=3, members=1)
    assert sum(not isinstance(call.tree, tuple) for call in joins) >= 6
    assert mtsp.evaluate(problem, solution.routes).feasible
    assert 0.5 * solution.objective < solution.lower_bound < solution.objective
    assert solution.objective < 1.06 * whole.objective

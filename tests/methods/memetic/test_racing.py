"""Laggards make way for the leaders, and routes are grown anew."""

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.methods.memetic import racing
from mtsp_gpu.methods.memetic.membership import Membership
from mtsp_gpu.methods.memetic.setup.dissolving import dissolved
from mtsp_gpu.methods.memetic.setup.growth import grown
from mtsp_gpu.methods.memetic.setup.starts import Starts
from mtsp_gpu.search.state.select import NEVER
from tests import oracle


def test_a_member_leads_by_its_record_or_its_cost_and_lags_only_by_both():
    violation = [0, 0, 0, 0, 0, 0, 1]
    objective = [6, 1, 2, 3, 4, 5, 0]
    cost = [0, 6, 1, 2, 3, 4, 5]
    report = np.array([violation, objective, objective, cost], np.float32)[:, None]
    leaders, laggards = racing.leaders_and_laggards(report)
    assert (leaders.tolist(), laggards.tolist()) == ([[1, 0]], [[6, 5]])


@pytest.fixture
def laps(monkeypatch):
    """For each lap, whether it regrew, the report and the members before it, and those after."""

    def race(self, *, regrow):
        before = self.population.report.copy(), self.population.collect()
        real(self, regrow=regrow)
        seen.append((regrow, *before, self.population.collect()))

    seen, real = [], Membership.race
    monkeypatch.setattr(Membership, "race", race)
    return seen


def solve(iterations, problem=None, **settings):
    problem, settings = problem or oracle.uniform(50, 4), {"members": 7} | settings
    return mtsp.solve(problem, backend="numpy", iterations=iterations, settings=settings)


def test_after_a_lap_the_laggards_have_the_leaders_records(laps):
    solve(40)
    assert len(laps) == 8
    for regrew, report, before, after in laps:
        (leaders,), (laggards,) = racing.leaders_and_laggards(report)
        expected = before.succ[0].copy()
        expected[laggards] = before.record.succ[0, leaders]
        assert (regrew, after.succ[0].tolist()) == (False, expected.tolist())


def test_a_long_run_regrows_early_and_the_new_routes_have_no_record(laps):
    solve(160, ruin_and_recreate=False)
    assert [own[0] for own in laps] == [True] * 5 + [False] * 3
    changed = 0
    for _, report, before, after in laps[:5]:
        (leaders,), (laggards,) = racing.leaders_and_laggards(report)
        assert np.flatnonzero(after.record.score.objective[0] == NEVER).tolist() == sorted(laggards)
        changed += (after.succ[0, laggards] != before.record.succ[0, leaders]).any(axis=1).sum()
    assert changed >= 8


def test_nobody_races_without_selection_or_for_the_total(laps):
    solve(20, selection=False)
    solve(20, oracle.uniform(50, 4, objective="minsum"))
    assert not laps


def test_a_short_route_is_dissolved_with_the_longest_however_far_apart_they_are():
    towns = [(100, 0), (90, 10), (90, 20), (80, 30), (-1, 0)]
    problem = mtsp.Problem([(0, 0), *towns], 5)
    routes, rng = [[row] for row in range(1, 6)], np.random.default_rng(0)
    emptied = [
        {salesman for salesman, own in enumerate(dissolved(problem, routes, rng)) if not own}
        for _ in range(200)
    ]
    assert {len(own) for own in emptied} == {2, 3, 4}
    assert {0, 1, 4} in emptied
    assert not any({0, 3} <= own and not own & {1, 2} for own in emptied)


@pytest.mark.parametrize("keywords", [{}, {"speed": [1, 2, 3, 1]}, {"service": 5}], ids=str)
def test_routes_that_are_kept_keep_their_order_and_count_towards_the_level(keywords):
    problem, rng = oracle.uniform(200, 4, **keywords), np.random.default_rng(0)
    first = [own.tolist() for own in grown(problem, 12, rng)]
    again = [own.tolist() for own in grown(problem, 12, rng, kept=[*first[:2], [], []])]
    for old, new in zip(first[:2], again, strict=False):
        assert [row for row in new if row in old] == old
    assert mtsp.evaluate(problem, again).longest < 1.15 * mtsp.evaluate(problem, first).longest


def test_regrown_routes_keep_the_pins():
    problem = oracle.uniform(80, 4, allowed={row: row % 4 for row in range(1, 13)})
    starts = Starts(Geometry(problem), np.random.default_rng(0), 1)
    routes = next(iter(starts))
    for _ in range(10):
        routes = starts.regrown([own.tolist() for own in routes])
        assert mtsp.evaluate(problem, routes).feasible


def test_an_instance_that_cannot_race_is_not_made_to_by_its_batch(laps):
    crowded, usual = (oracle.uniform(40, salesmen, end=1) for salesmen in (11, 4))
    options = {"backend": "numpy", "iterations": 20, "settings": {"members": 7}}
    (alone,) = mtsp.solve_batch([crowded], **options)
    assert not laps
    assert mtsp.solve_batch([crowded, usual], **options)[0].routes == alone.routes
    *_, before, after = laps[0]
    assert sorted((before.succ != after.succ).any(axis=(1, 2))) == [False, True]

from dataclasses import replace

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu import MemeticSettings
from mtsp_gpu.methods.memetic import evolution
from mtsp_gpu.methods.memetic.population import Population
from mtsp_gpu.methods.memetic.schedule import Schedule
from mtsp_gpu.methods.shared.kind import kind_of
from tests import oracle


def schedule_for(size, effort=4000, step=1, settings=None, **keywords):
    problem = oracle.uniform(9, **keywords)
    kind = kind_of(problem)
    kind = kind._replace(form=replace(kind.form, size=size))
    return Schedule(effort, step, kind, MemeticSettings.of(settings))


def lines(schedule):
    """For each stage, how many members go on into it, and how many there are with their copies."""
    return [(stage.lines, schedule.at(stage.until - 0.01).members) for stage in schedule.stages]


@pytest.mark.parametrize("step", [2, 16, 512])
def test_every_member_stays_until_the_best_two_fill_the_workers(step):
    schedule = schedule_for(1024, step=step)
    assert schedule.members % step == 0
    assert lines(schedule) == [(schedule.members,) * 2] * 3 + [(2, step)]


def test_without_selection_nobody_drops_out():
    schedule = schedule_for(1024, step=4, settings={"members": 7, "selection": False})
    assert lines(schedule) == [(7, 7)] * 4


def test_the_cheapest_members_are_the_ones_polished(monkeypatch):
    seen, seat = [], Population.seat

    def spy(self, engine, active, members, aim, cost):
        seen.append((np.sort(self.report[3], axis=1), cost))
        seat(self, engine, active, members, aim, cost)

    monkeypatch.setattr(Population, "seat", spy)
    mtsp.solve(oracle.uniform(80), backend="numpy", iterations=12, settings={"members": 6})
    before, after = seen[-1]
    assert len(set(before[0])) > 2
    assert set(after[0]) == set(before[0, :2])


def test_the_population_follows_the_measured_speed(monkeypatch):
    planned = []

    def plan(effort, *rest, **keywords):
        planned.append(effort)
        raise KeyboardInterrupt

    monkeypatch.setattr(evolution, "Schedule", plan)
    for pace in (0.1, 0.001):
        monkeypatch.setattr(evolution.Evolution, "_pace", lambda *_, pace=pace: pace)
        mtsp.solve(oracle.uniform(40), backend="numpy", time_limit=1000)
    assert planned[1] == pytest.approx(100 * planned[0], rel=0.01)


@pytest.mark.parametrize(("size", "breeding"), [(2**16, True), (1024, False)])
def test_members_that_cannot_breed_are_one_to_a_worker(size, breeding):
    schedule = schedule_for(size, 10**6, 2, {"breeding": breeding})
    assert (schedule.members, schedule.breeds) == (2, False)


def test_a_small_instance_with_time_to_spare_is_bolder_and_stays_level():
    small, large, limited = (
        schedule.at(0.5)
        for schedule in (schedule_for(512), schedule_for(768), schedule_for(512, max_stops=5))
    )
    assert small.members > limited.members
    assert small.temperature > limited.temperature == large.temperature
    assert (small.firm, large.firm) == (True, False)
    assert small.smoothing < large.smoothing


@pytest.mark.parametrize(
    ("keywords", "total_only"),
    [
        ({"salesmen": 1}, True),
        ({"objective": "minsum"}, True),
        ({"objective": "minsum", "max_stops": 9}, True),
        ({"objective": "minsum", "max_stops": 5}, False),
        ({"objective": "minsum", "min_stops": 2}, False),
        ({"objective": "minsum", "max_length": 1e9}, False),
        ({"salesmen": 1, "groups": [-1, 0, 0, 0, 1, 1, 1, 2, 2, 2]}, False),
    ],
)
def test_only_a_total_only_problem_gets_more_members_and_breeding(keywords, total_only):
    moment, usual = schedule_for(1024, **keywords).at(0.5), schedule_for(1024).at(0.5)
    assert (moment.members > usual.members) == total_only
    assert (moment.stage.crossings > usual.stage.crossings) == total_only


def test_a_short_run_of_a_total_only_problem_anneals_as_much_as_any():
    assert schedule_for(1024, 100, salesmen=1).stages == schedule_for(1024, 100).stages

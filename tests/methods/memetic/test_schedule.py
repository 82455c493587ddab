import numpy as np
import pytest

from mtsp_gpu import MemeticSettings
from mtsp_gpu.methods.memetic.population import Population
from mtsp_gpu.methods.memetic.schedule import Schedule
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.methods.shared.kind import kind_of
from tests import oracle


def schedule_for(size, effort=4000, step=1, settings=None, **keywords):
    problem = oracle.uniform(9, **keywords)
    kind = kind_of(problem)
    kind = kind._replace(form=kind.form._replace(size=size))
    return Schedule(effort, step, kind, MemeticSettings.of(settings))


def survivors(schedule):
    """The starts that are left in each stage, if the later a start is, the less it costs."""
    incumbent = Incumbent(oracle.uniform(3, 1))
    incumbent.offer([[1, 2, 3]], 0)
    succ = np.zeros((1, schedule.members, 64), np.int32)
    population = Population([incumbent], [Encoding(incumbent.geometry)], succ)
    population.succ[0, :, 0] = population.cost[0] = np.arange(schedule.members)[::-1]
    for stage in schedule.stages:
        population.select(schedule.at(stage.until - 0.01))
        yield sorted(population.succ[0, :, 0].tolist())


@pytest.mark.parametrize("step", [2, 16, 512])
def test_every_member_stays_until_the_best_two_fill_the_workers(step):
    schedule = schedule_for(1024, step=step)
    *before, polish = survivors(schedule)
    assert schedule.members % step == 0
    assert before == [list(range(schedule.members))] * 3
    assert polish == [0] * (step // 2) + [1] * (step // 2)


def test_without_selection_nobody_drops_out():
    schedule = schedule_for(1024, step=4, settings={"members": 7, "selection": False})
    assert list(survivors(schedule)) == [list(range(7))] * 4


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

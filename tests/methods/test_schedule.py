import numpy as np
import pytest

from mtsp_gpu import MemeticSettings
from mtsp_gpu.methods.context import Incumbent
from mtsp_gpu.methods.encoding import Encoding, form_of
from mtsp_gpu.methods.memetic.population import Population
from mtsp_gpu.methods.memetic.schedule import Schedule
from tests import oracle


def form(size, **keywords):
    return form_of(oracle.uniform(9, **keywords))._replace(size=size)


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
    schedule = Schedule(4000, step, form(1024), MemeticSettings())
    *before, polish = survivors(schedule)
    assert schedule.members % step == 0
    assert before == [list(range(schedule.members))] * 3
    assert polish == [0] * (step // 2) + [1] * (step // 2)


def test_without_selection_nobody_drops_out():
    schedule = Schedule(4000, 4, form(1024), MemeticSettings(members=7, selection=False))
    assert list(survivors(schedule)) == [list(range(7))] * 4


@pytest.mark.parametrize(("size", "breeding"), [(2**16, True), (1024, False)])
def test_members_that_cannot_breed_are_one_to_a_worker(size, breeding):
    schedule = Schedule(10**6, 2, form(size), MemeticSettings(breeding=breeding))
    assert (schedule.members, schedule.breeds) == (2, False)


def test_a_small_instance_with_time_to_spare_is_bolder_and_stays_level():
    small, large, limited = (
        Schedule(4000, 1, each, MemeticSettings()).at(0.5)
        for each in (form(512), form(768), form(512, max_stops=5))
    )
    assert small.members > limited.members
    assert small.temperature > limited.temperature == large.temperature
    assert (small.firm, large.firm) == (True, False)
    assert small.softness < large.softness

import numpy as np
import pytest

from mtsp_gpu import MemeticSettings
from mtsp_gpu.methods.context import Incumbent
from mtsp_gpu.methods.encoding import Encoding
from mtsp_gpu.methods.memetic.population import Population
from mtsp_gpu.methods.memetic.schedule import Schedule
from tests import oracle


def survivors(schedule):
    """The starts that are left at each moment, if a start's cost is its number."""
    incumbent = Incumbent(oracle.uniform(3, 1))
    incumbent.offer([[1, 2, 3]], 0)
    succ = np.zeros((1, schedule.starts, 64), np.int32)
    population = Population([incumbent], [Encoding(incumbent.geometry)], succ)
    population.succ[0, :, 0] = population.cost[0] = np.arange(schedule.starts)
    for fraction in np.arange(100) / 100:
        population.select(schedule.at(fraction))
        yield population.succ[0, :, 0].tolist()


@pytest.mark.parametrize("step", [2, 16, 512])
def test_the_workers_stay_full_while_the_best_lines_take_over(step):
    moments = list(survivors(Schedule(4000, step, 1024, MemeticSettings())))
    assert all(len(members) % step == 0 for members in moments)
    assert len(set(moments[20])) >= 6
    assert set(moments[-1]) <= set(range(4))


def test_a_small_instance_with_time_to_spare_keeps_its_lines_and_stays_level():
    ample, short = (Schedule(effort, 16, 256, MemeticSettings()) for effort in (10_000, 1000))
    assert len(set(list(survivors(ample))[90])) == ample.starts
    assert len(set(list(survivors(short))[90])) < short.starts / 2
    assert ample.at(0.5).imbalance < short.at(0.5).imbalance / 10
    assert ample.at(0.5).overload == short.at(0.5).overload


def test_without_racing_nobody_drops_out():
    schedule = Schedule(4000, 4, 1024, MemeticSettings(members=7, racing=False))
    assert all(members == list(range(7)) for members in survivors(schedule))

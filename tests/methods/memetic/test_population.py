import threading
from itertools import product

import numpy as np
import pytest

from cpu_fallback import NumpyBackend
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic.engines import Engine
from mtsp_gpu.methods.memetic.plan import Plan
from mtsp_gpu.methods.memetic.population import Population, newcomers
from mtsp_gpu.methods.memetic.workers import Workers
from mtsp_gpu.search import programs
from mtsp_gpu.search.state.form import Form
from mtsp_gpu.search.state.steering import Aim, Orders


def append_digit(instances, seats, orders, members):
    succ = members.succ * 10 + orders.key.astype(np.int32)
    return members._replace(succ=succ), np.tile(succ[:, 0], (4, 1))


def take_mate(instances, seats, orders, members, others):
    succ = programs.mates(NumpyBackend(), seats, orders.shift, others)
    return members._replace(succ=succ), np.tile(succ[:, 0], (4, 1))


def seated(instances, members, width, workers=1, improve=append_digit, time_limit=None):
    """Each member's links are its own number, counted across all instances."""
    backend, one = NumpyBackend(), np.ones(instances, np.float32)
    backend.workers = workers
    recipe = programs.Recipe(Form(1, 1, None), *[None] * 7)
    engine = Engine(
        backend, Plan(recipe, width), {programs.improve: [improve], programs.breed: [take_mate]}
    )
    population = Population(Workers(Context(time_limit)), lambda *_: (), alone=False)
    start = np.arange(instances * members, dtype=np.int32).reshape(instances, members, 1)
    population.seat(engine, np.arange(instances), newcomers(start), Aim(*[one] * 5))
    return population, start[..., 0]


def orders(number):
    return Orders(*np.full((2, 1), number, np.int32), *[None] * 7)


@pytest.mark.parametrize(("workers", "width"), [(1, 1), (1, 8), (2, 2), (5, 4)])
def test_a_generation_goes_on_from_the_one_under_way(workers, width):
    population, start = seated(3, 7, width, workers)
    population.start(orders(1), breeding=False)
    for digit, expected in ((2, start * 10 + 1), (3, start * 100 + 12)):
        population.start(orders(digit), breeding=False)
        assert population.finish(bool)
        assert population.report[3].tolist() == expected.tolist()
        assert population.collect().succ[..., 0].tolist() == expected.tolist()


def test_mates_are_a_ring_however_the_members_are_seated():
    for instances, members, width in product((1, 3), (2, 5, 7, 12), (1, 2, 4, 16)):
        for shift in range(1, members):
            population, start = seated(instances, members, width)
            population.start(orders(shift), breeding=True)
            population.finish(bool)
            assert population.report[3].tolist() == np.roll(start, -shift, axis=1).tolist()


def test_records_are_found_in_their_shards():
    population, start = seated(5, 7, 4)
    instance, member = np.array([0, 2, 4]), np.array([6, 0, 5])
    assert population.records(instance, member)[:, 0].tolist() == start[instance, member].tolist()


def test_a_slow_shard_does_not_hold_up_the_next_generation_of_another():
    overtaken = threading.Event()

    def uneven(instances, seats, orders, members):
        if orders.key[0] == 2:
            overtaken.set()
        elif seats.first[0] > 0:
            assert overtaken.wait(10)
        return append_digit(instances, seats, orders, members)

    population, start = seated(1, 7, 4, 2, uneven)
    for digit in (1, 2):
        population.start(orders(digit), breeding=False)
    assert [population.finish(bool), population.finish(bool)] == [True, True]
    assert population.report[3].tolist() == (start * 100 + 12).tolist()


def test_shards_that_there_was_no_time_for_stay_as_they_were():
    def slow(*arguments):
        population._workers.context.time_limit = 1e-9 + population._workers.context.seconds
        return append_digit(*arguments)

    population, _ = seated(4, 1, 2, improve=slow, time_limit=1000)
    population.start(orders(1), breeding=False)
    assert not population.finish(bool)
    assert population.collect().succ.ravel().tolist() == [1, 11, 2, 3]
    assert population.ran.tolist() == [True, True, False, False]

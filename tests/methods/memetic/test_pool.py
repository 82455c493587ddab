import threading
from itertools import count

import numpy as np
import pytest

from cpu_fallback import NumpyBackend
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic.pool import Pool
from mtsp_gpu.search.programs import Outcome, Shard

MEMBERS = 7
START = np.arange(MEMBERS)


def pool_of(workers, width, time_limit=None):
    context = Context(time_limit)
    context.backend = NumpyBackend()
    context.backend.workers = workers
    return Pool(context, None, width, None)


def shard_of(digit):
    return Shard(np.zeros(MEMBERS, int), START, np.full(MEMBERS, digit), None)


def append_digit(backend, recipe, instances, shard):
    return Outcome(shard.succ * 10 + shard.key, None, None, None)


def overlapping(pool, kernel):
    """The links after each of four rounds, each started before the last is finished."""
    pool.start(kernel, shard_of(1))
    for digit in (2, 3, 4):
        pool.start(kernel, shard_of(digit))
        yield pool.finish().succ.tolist()
    yield pool.finish().succ.tolist()


EXPECTED = [[int(f"{first}{digits}") for first in START] for digits in (1, 12, 123, 1234)]


@pytest.mark.parametrize(("workers", "width"), [(1, 1), (1, 8), (2, 2), (5, 4)])
def test_a_round_goes_on_from_the_one_under_way(workers, width):
    with pool_of(workers, width) as pool:
        assert list(overlapping(pool, append_digit)) == EXPECTED


@pytest.mark.parametrize("failing_call", range(8))
def test_memory_may_run_out_in_any_round(failing_call):
    calls = count()

    def scarce(*arguments):
        if next(calls) == failing_call:
            raise MemoryError
        return append_digit(*arguments)

    with pool_of(2, 4) as pool:
        assert list(overlapping(pool, scarce)) == EXPECTED
        assert pool.width == 2


def test_a_slow_shard_does_not_hold_up_the_next_round_of_another():
    overtaken = threading.Event()

    def uneven(backend, recipe, instances, shard):
        if shard.key[0] == 2:
            overtaken.set()
        elif shard.succ[0] > 0:
            assert overtaken.wait(10)
        return append_digit(backend, recipe, instances, shard)

    with pool_of(2, 4) as pool:
        pool.start(uneven, shard_of(1))
        pool.start(uneven, shard_of(2))
        assert [pool.finish().succ.tolist() for _ in range(2)] == EXPECTED[:2]


def test_only_the_first_members_come_back_when_time_runs_out():
    def slow(*arguments):
        pool.context.time_limit = 0
        return append_digit(*arguments)

    with pool_of(1, 2, time_limit=1000) as pool:
        pool.start(slow, shard_of(1))
        pool.start(slow, shard_of(2))
        assert pool.finish().succ.tolist() == EXPECTED[0][:2]
        assert pool.finish() is None

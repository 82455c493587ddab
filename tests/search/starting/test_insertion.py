"""The first routes of a batch keep to the limits where they can."""

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.search.starting.insertion import FREE, InsertionRequest, insert
from tests.search.bench import Bench

# One route through all four stops travels 51.2, and one through either pair 30.
TWO_PAIRS = [(0, 0), (10, 0), (15, 0), (0, 10), (0, 15)]


@pytest.mark.parametrize(
    ("keywords", "sizes"),
    [
        ({"max_distance": 52, "service": 100}, [0, 4]),
        ({"max_distance": 31, "service": 100}, [2, 2]),
        ({"capacity": 4, "demand": 1}, [0, 4]),
        ({"capacity": 2, "demand": 1}, [2, 2]),
    ],
)
def test_a_second_salesman_goes_out_only_when_the_first_is_at_his_limit(keywords, sizes):
    bench = Bench(mtsp.Problem(TWO_PAIRS, 2, objective="minsum", min_stops=0, **keywords), 1)
    form, zero = bench.encoding.form, np.zeros(1, np.float32)
    request = InsertionRequest(np.zeros(1, np.int32), bench.key, zero, zero, np.ones(1, bool))
    label = np.full((1, form.size), FREE, np.int32)
    succ = insert(bench.backend, form, bench.encoding.instances(), request, label).succ[0]
    assert sorted(len(bench.rows(route)) for route in bench.walk(succ)) == sizes

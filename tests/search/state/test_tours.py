import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import brentq

from cpu_fallback import NumpyBackend
from mtsp_gpu.search.state.cost import cost_of, level_of, route_cost_of, score_of
from mtsp_gpu.search.state.random import below, fold, uniform
from mtsp_gpu.search.state.select import cheapest
from mtsp_gpu.search.state.tours import links_of
from tests import oracle
from tests.search.bench import Bench, close


@given(oracle.problems(most=30))
def test_layout_is_the_walk_along_the_links(problem):
    bench = Bench(problem)
    layout = bench.layout
    bench.agrees(layout.succ, layout.totals)
    for member in range(bench.members):
        order = [node for route in bench.walk(layout.succ, member) for node in route]
        assert layout.order[member * bench.encoding.form.size :][: len(order)].tolist() == order
    assert np.array_equal(links_of(bench.graph, layout, layout.order), layout.succ)


def test_level_and_cost_follow_their_definitions():
    bench = Bench(oracle.uniform(40, 5), members=4)
    graph, params, totals = bench.graph, bench.params, bench.layout.totals
    for member, lengths in enumerate(totals.length[:, :5].astype(float)):
        level = brentq(
            lambda x, lengths=lengths: np.maximum(lengths - x, 0).sum() - 5 * 2, -1e3, 1e3
        )
        close(level_of(graph, params, totals.length)[member], level)
        cost = sum(0.05 * length + max(length - level, 0) ** 2 / 4 + level for length in lengths)
        close(cost_of(graph, params, totals)[member], cost)
        close(
            [part[member] for part in score_of(graph, params, totals)],
            [0, lengths.max(), lengths.sum()],
        )


@pytest.mark.parametrize(("excess", "longer"), [(3, 2), (3, -5), (-1, 4), (-6, 2), (-1e30, 7)])
def test_a_change_costs_the_difference(excess, longer):
    bench = Bench(oracle.uniform(9, max_stops=4))
    route_cost = route_cost_of(bench.graph, bench.params, np.zeros(1, np.int32))
    change = route_cost.change(
        bench.graph,
        np.float32([excess]),
        {"stops": np.int32([4])},
        np.float32([longer]),
        {"stops": np.int32([2])},
    )
    close(change, 0.05 * longer + (max(excess + longer, 0) ** 2 - max(excess, 0) ** 2) / 4 + 2 * 30)


def test_cheapest_is_argmin():
    cost = np.random.default_rng(0).normal(size=(23, 500)).astype(np.float32)
    assert np.array_equal(cheapest(NumpyBackend(), cost), cost.argmin(axis=0))


def test_random_numbers_are_even_and_in_range():
    u = uniform(fold(np.zeros(1, np.uint32), np.arange(100_000, dtype=np.int32)))
    assert abs(np.bincount(below(u, 10)) - 10_000).max() < 400
    assert abs(np.corrcoef(u[1:], u[:-1])[0, 1]) < 0.01
    ends = uniform(np.uint32([0, 2**32 - 1]))
    assert 0 < ends[0] < ends[1] < 1
    assert all(below(ends[1:], limit)[0] == limit - 1 for limit in range(1, 5000))

"""The array programs that set a batch up, against the host's way and plain loops."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.sparse.csgraph import minimum_spanning_tree

import mtsp_gpu as mtsp
from cpu_fallback import NumpyBackend
from mtsp_gpu.analysis.bounds import lower_bound
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.paths import spanning_tree
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic.engines import Engines
from mtsp_gpu.methods.memetic.setup.base import fill_in
from mtsp_gpu.methods.memetic.setup.dense import Dense
from mtsp_gpu.methods.memetic.setup.growth import grown
from mtsp_gpu.methods.memetic.workers import Workers
from mtsp_gpu.methods.shared.best_routes import BestRoutes
from mtsp_gpu.methods.shared.kind import kind_of
from mtsp_gpu.methods.shared.links import walk
from mtsp_gpu.methods.shared.stack import Stack
from tests import oracle


def surveyed(*problems):
    context, stack = Context(), Stack.of(problems)
    context.backend = NumpyBackend()
    engines = Engines(stack, mtsp.MemeticSettings(), context, alone=False)
    set_up = Dense(stack, BestRoutes(stack.arrays), engines, Workers(context))
    return set_up, set_up.survey()


def starts(problem):
    set_up, index = surveyed(problem)
    if not len(index):  # The bound has shown that no routes can keep the limits.
        assert problem.max_distance is not None
        return
    for succ in set_up.starts(index, range(8), np.inf).swapaxes(0, 1):
        found = set_up.best.offer(index, walk(set_up.stack, index, succ), 0)
        yield found.visits.routes(0, problem.salesmen), found


def dense_problems(most):
    return oracle.problems(most=most, groups=None).filter(lambda own: kind_of(own).dense)


@settings(max_examples=100)
@given(dense_problems(16))
def test_the_bound_is_the_hosts(problem):
    assert surveyed(problem)[0].best.bound[0] == pytest.approx(lower_bound(Geometry(problem)))


@given(dense_problems(30).filter(lambda own: not own.forbids_links))
@pytest.mark.slow
def test_every_start_keeps_the_limits_and_is_scored_right(problem):
    table = oracle.distances(problem)
    for routes, found in starts(problem):
        feasible = mtsp.evaluate(problem, routes).feasible
        assert feasible or problem.capacity is not None or problem.max_distance is not None
        lengths = [oracle.length(problem, table, *pair) for pair in enumerate(routes)]
        assert (found.excess[0] == 0, found.lengths[0].tolist()) == (
            feasible,
            pytest.approx(lengths),
        )


def test_starts_heed_a_capacity():
    demand = np.random.default_rng(0).integers(1, 9, 61)
    problem = oracle.uniform(60, 5, objective="minsum", demand=demand, capacity=demand.sum() / 4.5)
    assert not any(found.excess[0] for _, found in starts(problem))


@given(oracle.problems(most=30))
def test_routes_made_in_haste_visit_every_stop(problem):
    stack = Stack.of([problem])
    fill_in(stack, best := BestRoutes(stack.arrays), 0)
    scored = mtsp.evaluate(problem, best.routes(0))
    assert (scored.feasible, scored.objective) == (
        not best.scores.excess[0],
        pytest.approx(best.scores.objective[0]),
    )
    ruled = problem.mixed or problem.capacity is not None or problem.forbids_links
    assert scored.feasible or problem.groups is not None or ruled


def test_neighbours_are_the_nearest_and_reach_across_a_gap():
    problem = oracle.uniform(50)
    assert (surveyed(problem)[0].neighbourhoods.near[0, 3:53] - 3).tolist() == Geometry(
        problem
    ).closest[1].tolist()
    clumps = np.random.default_rng(0).random((100, 2)) + np.repeat([[0, 0], [50, 50]], 50, axis=0)
    problem = mtsp.Problem(clumps, depot=None)
    assert (surveyed(problem)[0].neighbourhoods.near[0, :50] >= 50).any()
    assert (Geometry(problem).neighbours[:50] >= 50).any()


def test_each_way_of_sharing_finds_four_towns():
    rng, towns = np.random.default_rng(0), np.array([(9, 0), (0, 9), (-9, 0), (0, -9)])
    problem = mtsp.Problem([(0, 0), *np.repeat(towns, 9, axis=0) + rng.random((36, 2))], 4)
    pure = [
        all(len({(row - 1) // 9 for row in route}) == 1 for route in routes)
        for routes, _ in starts(problem)
    ]
    assert [pure[number] for number in (0, 7)] == [True, True]  # Level growth, and factors.


def test_the_starts_differ_and_none_is_poor():
    problem = oracle.uniform(60, 4)
    longest = [found.objective[0] for _, found in starts(problem)]
    best = mtsp.solve(problem, backend="numpy", iterations=15).longest
    assert len(set(longest)) == 8
    assert longest[0] < 1.15 * best
    assert max(longest) < 1.5 * best


def test_grown_routes_are_level():
    problem = oracle.uniform(600, 5)
    level, loose = (
        mtsp.evaluate(problem, grown(problem, power, np.random.default_rng(0))) for power in (12, 0)
    )
    assert level.longest < 1.15 * level.total / 5 < loose.longest
    assert level.total < 1.35 * 0.7124 * (600 * 100**2) ** 0.5


@pytest.mark.parametrize("seed", range(5))
def test_the_spanning_tree_is_scipys(seed):
    table = np.triu(np.random.default_rng(seed).integers(1, 9, (40, 40)), 1)
    one, other = np.nonzero(table)
    tree = spanning_tree(40, one, other, table[one, other])
    assert (len(tree), table[one, other][tree].sum()) == (39, minimum_spanning_tree(table).sum())

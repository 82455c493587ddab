"""Rewirings are scored from their cuts alone. Here they are carried out, and measured."""

import numpy as np
from hypothesis import given

from mtsp_gpu import Problem
from mtsp_gpu.search.breeding import mending, rewiring
from mtsp_gpu.search.breeding.pieces import trace
from mtsp_gpu.search.state.cost import BREAK_PENALTY, every_route_cost
from mtsp_gpu.search.state.select import NEVER
from mtsp_gpu.search.state.tours import lay_out
from tests import oracle
from tests.search.bench import Bench, close

TRIALS, SLOTS = 12, 16


def parent_of(bench):
    return rewiring.Parent.of(bench.graph, bench.params, bench.layout)


def random_rewirings(bench):
    """Up to five cuts each. Where edges have a direction, it is kept."""
    rng, count = np.random.default_rng(0), bench.encoding.count
    ends = np.full((SLOTS, 2 * TRIALS), parent_of(bench).unused, np.int32)
    for column in ends.T:
        cuts = rng.permutation(count)[: rng.integers(6)]
        own = np.c_[2 * cuts, 2 * rng.permutation(cuts) + 1].ravel()
        column[: len(own)] = own if bench.encoding.form.directed else rng.permutation(own)
    return ends


def subtours(bench, ends, member):
    """The cycles that pass no head, by union and find."""
    layout, base = bench.layout, member * bench.encoding.form.size
    nodes = layout.order[base : base + bench.encoding.count].tolist()
    ends = ends[ends != parent_of(bench).unused].tolist()
    at = [layout.succ[nodes[end // 2]] if end % 2 else nodes[end // 2] for end in ends]
    edges = [(node, layout.succ[node]) for p, node in enumerate(nodes) if 2 * p not in ends]
    groups = {node: {node} for node in nodes}
    for a, b in [*edges, *zip(at[::2], at[1::2], strict=True)]:
        groups |= dict.fromkeys(groups[a] | groups[b], groups[a] | groups[b])
    return len({min(group) for group in groups.values() if bench.graph.movable[list(group)].all()})


def true_cost(bench, ends, member):
    parent = parent_of(bench)
    alone = np.where(np.arange(2) == member, ends[:, None], parent.unused).astype(np.int32)
    succ = rewiring.apply(parent, alone)
    old, new = bench.layout.totals, lay_out(bench.graph, succ).totals
    bench.walk(succ, member)
    cargo = {
        name: own
        for name, own in old.cargo.items()
        if name != "stops" or bench.encoding.form.counts_stops
    }
    more = {name: new.cargo[name] - own for name, own in cargo.items()}
    change = every_route_cost(bench.graph, bench.params, parent.level).change(
        bench.graph, old.length - parent.level[:, None], cargo, new.length - old.length, more
    )
    barred = 0
    if bench.problem.allowed is not None:
        barred = sum(
            (~bench.problem.allowed[bench.salesman(route), bench.rows(route)]).sum()
            for route in bench.walk(succ, member)
        )
    return change[member].sum() + BREAK_PENALTY * barred


@given(oracle.problems(fewest=3, most=30))
def test_a_trace_foretells_the_subtours_and_the_cost(problem):
    bench = Bench(problem)
    ends = random_rewirings(bench)
    pieces = trace(parent_of(bench), ends)
    for trial, column in enumerate(ends.T):
        assert pieces.subtours[trial] == subtours(bench, column, trial // TRIALS)
        if not pieces.subtours[trial] and pieces.cost[trial] < NEVER:
            close(pieces.cost[trial], true_cost(bench, column, trial // TRIALS))


@given(
    oracle.problems(fewest=8, most=30, depot=0, closed=True).filter(
        lambda own: not (own.mixed or own.end)
    )
)
def test_mending_adds_the_best_of_the_splices(problem):
    bench = Bench(problem)
    parent, ends = parent_of(bench), random_rewirings(bench)
    kinds, before = mending.splices(parent), trace(parent, ends)
    mended, cost = mending.mend(parent, kinds, ends)
    after, size = trace(parent, mended), bench.encoding.form.size
    whole = cost < NEVER
    assert (whole == (after.subtours == 0)).all()
    close(cost[whole], after.cost[whole])

    base = np.repeat([0, size], TRIALS)
    for turned, splices in enumerate(kinds):
        for own in range(bench.encoding.count):
            partner = splices.partner[base + own] - base
            splice = [2 * own, 2 * partner + 1 - turned, 2 * own + 1, 2 * partner + turned]
            splice = np.array(np.broadcast_arrays(*splice), np.int32)
            rival = trace(parent, rewiring.joined(parent, ends, splice))
            rivals = (splices.extra[base + own] < NEVER) & (rival.cost < NEVER)
            rivals &= (before.subtours == 1) & (rival.subtours == 0)
            assert (cost[rivals] <= rival.cost[rivals] + 0.02 + 1e-4 * abs(cost[rivals])).all()


def test_mending_swaps_tails_to_level_the_routes():
    out = [(x, y) for y in (0, 1, 2, 3) for x in range(10, 16)]
    bench = Bench(Problem([(0, 1.5), *out], 2))
    lopsided = bench.encoding.links([[1, 7], [2, 3, 4, 5, 6, *range(12, 7, -1), *range(13, 25)]])
    bench.layout = lay_out(bench.graph, np.concatenate([lopsided, lopsided + 64]))
    parent = parent_of(bench)
    nothing = np.full((SLOTS, 2), parent.unused, np.int32)
    mended, cost = mending.mend(parent, mending.splices(parent), nothing)
    totals = lay_out(bench.graph, rewiring.apply(parent, mended)).totals
    assert totals.length.max() < 0.9 * bench.layout.totals.length.max()
    close(cost[0], true_cost(bench, mended[:, 0], 0))


def test_an_edge_cannot_be_cut_twice_and_a_full_table_takes_no_more():
    parent = parent_of(Bench(oracle.uniform(20, 1)))
    reversal = np.int32([[4, 4], [10, 10], [5, 5], [11, 11]])
    once = rewiring.joined(parent, np.full((8, 2), parent.unused, np.int32), reversal)
    twice = rewiring.joined(parent, once, reversal)
    assert (trace(parent, once).cost < NEVER).all()
    assert (trace(parent, twice).cost >= NEVER).all()
    assert (rewiring.joined(parent, twice, reversal + 20) == twice).all()


def test_a_tail_is_handed_to_a_salesman_of_another_depot():
    bench = Bench(oracle.uniform(11, 2, depot=[0, 1]))
    links = bench.encoding.links([[2, 3, 4, 5, 6], [7, 8, 9, 10, 11]])
    bench.layout = lay_out(bench.graph, np.concatenate([links, links + 64]))
    ends = np.full((SLOTS, 2), parent_of(bench).unused, np.int32)
    ends[:4, 0] = 2 * 2, 2 * 9 + 1, 2 * 9, 2 * 2 + 1
    child = rewiring.apply(parent_of(bench), ends)
    assert bench.encoding.routes(child[:64]) == [[2, 3, 10, 11], [7, 8, 9, 4, 5, 6]]
    close(trace(parent_of(bench), ends).cost[0], true_cost(bench, ends[:, 0], 0))

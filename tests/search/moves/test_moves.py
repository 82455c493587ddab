"""Each kind of move against the same move made on Python lists."""

from itertools import pairwise

import numpy as np
from hypothesis import given, settings

from mtsp_gpu.search.moves import exchange, lin_kernighan
from mtsp_gpu.search.moves.proposals import propose
from mtsp_gpu.search.state.cost import cost_of
from mtsp_gpu.search.state.tours import lay_out
from mtsp_gpu.support.arrays import map_arrays
from tests import oracle
from tests.search.bench import Bench, close, summed


def column(tables, trial):
    return map_arrays(lambda table: table[..., trial : trial + 1], tables)


def exchanged(routes, first, size, reverse):
    slots = [[node] for route in routes for node in route]
    blocks = [[slots[p][0] for p in range(a, a + n)] for a, n in zip(first, size, strict=True)]
    for a, n in zip(first, size, strict=True):
        slots[a : a + n] = [[] for _ in range(n)]
    for side in range(1 if first[0] == first[1] else 2):
        slots[first[side] - 1] += blocks[1 - side][:: -1 if reverse[side] else 1]
    bounds = np.cumsum([0, *map(len, routes)])
    return [[node for slot in slots[a:b] for node in slot] for a, b in pairwise(bounds)]


@given(oracle.problems(fewest=8, most=25))
def test_an_exchange_changes_what_it_says(problem):
    bench = Bench(problem, members=1)
    trials, layout = bench.trials(8, 16), bench.layout
    moves = exchange.score(
        bench.graph, layout, trials.member, propose(trials, layout, trials.keys(bench.key))
    )
    before = bench.walk(layout.succ)
    assert moves.valid.any()
    for trial in np.flatnonzero(moves.valid):
        after = exchanged(before, *(table[:, trial] for table in (*moves.blocks, moves.reverse)))
        assert (
            bench.walk(exchange.apply(bench.graph, layout, column(moves, trial), np.array([True])))
            == after
        )
        close(
            summed(moves.changes, trial, len(before)), bench.lengths(after) - bench.lengths(before)
        )
        assert moves.changes.breaks[trial] == bench.breaks(after) - bench.breaks(before)


def edges(cycle):
    return sorted(sorted(pair) for pair in pairwise(cycle + cycle[:1]))


@given(oracle.problems(fewest=12, most=40).filter(lambda problem: problem.symmetric))
def test_a_chain_is_its_reversals_and_gains_what_it_says(problem):
    bench = Bench(problem, members=1)
    trials, layout, cut = (
        bench.trials(1, bench.encoding.count),
        bench.layout,
        np.arange(bench.encoding.count, dtype=np.int32),
    )
    chains = lin_kernighan.search(
        trials, layout, cut, np.full(len(cut), 1e3, np.float32), trials.keys(bench.key)
    )
    before = bench.walk(layout.succ)
    for trial in np.flatnonzero(chains.gain > -1e20):
        route, heading = before[chains.route[trial]], chains.path.heading[trial]
        start = route.index(layout.order[chains.path.origin[trial]])
        path = [route[(start + step * heading) % len(route)] for step in range(len(route))]
        for flip in chains.path.flips[:, trial]:
            path[:flip] = path[:flip][::-1]
        after = bench.walk(
            lin_kernighan.apply(bench.graph, layout, column(chains, trial), np.array([True]))
        )
        assert edges(after[chains.route[trial]]) == edges(path)
        close(bench.lengths(before).sum() - bench.lengths(after).sum(), chains.gain[trial])


def test_chains_go_deeper_than_two_opt():
    bench = Bench(oracle.uniform(200, 1), members=1, temperature=0)
    trials, layout, cut = bench.trials(1, 200), bench.layout, np.arange(200, dtype=np.int32)
    chains = lin_kernighan.search(
        trials, layout, cut, np.zeros(200, np.float32), trials.keys(bench.key)
    )
    assert (chains.path.flips > 0).sum(axis=0)[chains.gain > 0].max() >= 4


@settings(max_examples=25)
@given(oracle.problems(fewest=20, most=50))
def test_sweeps_at_no_temperature_never_cost_more(problem):
    bench = Bench(problem, temperature=0)
    trials, layout = bench.trials(8, 8), bench.layout
    for turn in range(6):
        before, key = (
            cost_of(bench.graph, bench.params, layout.totals),
            trials.keys(bench.key + turn),
        )
        if turn % 2 and problem.symmetric:
            succ = lin_kernighan.sweep(trials, layout, key)
        else:
            succ = exchange.sweep(trials, layout, propose(trials, layout, key), trials.slack(key))
        layout = lay_out(bench.graph, succ)
        bench.agrees(succ, layout.totals)
        assert (
            cost_of(bench.graph, bench.params, layout.totals) <= before * (1 + 1e-5) + 0.02
        ).all()

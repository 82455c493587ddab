"""Each kind of move against the same move made on Python lists."""

from itertools import pairwise
from unittest.mock import patch

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cpu_fallback import map_arrays
from mtsp_gpu.search import anneal, exchange, lin_kernighan
from mtsp_gpu.search.pricing import cost_of, level_of
from mtsp_gpu.search.proposals import propose
from mtsp_gpu.search.recreate import recreate
from mtsp_gpu.search.ruin import REMOVED, Links, long_edges, ruin
from mtsp_gpu.search.tours import lay_out
from tests import oracle
from tests.search.bench import Bench, close


def column(tables, trial):
    return map_arrays(lambda table: table[..., trial : trial + 1], tables)


def summed(changes, trial, routes):
    return np.bincount(changes.route[:, trial], changes.longer[:, trial], 32)[:routes]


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


@given(
    oracle.problems(fewest=3, most=30, groups=None, min_stops=0, max_stops=None, objective="minsum")
)
def test_recreate_is_cheapest_insertion(problem):
    bench = Bench(problem, members=1)
    trials, layout, graph = bench.trials(2, 4), bench.layout, bench.graph
    links, long = Links(layout.succ, layout.pred, layout.route), long_edges(graph, layout)
    ruined = ruin(trials, links, layout.loads, long, trials.keys(bench.key))
    rebuilt = recreate(
        trials,
        ruined,
        layout.route,
        layout.loads,
        level_of(graph, bench.tariff, layout.loads.length),
    )
    for trial in range(8):
        stops = ruined.tail[-REMOVED:, trial][: ruined.removed[trial]].tolist()
        tails = ruined.tail[ruined.usable[:, trial], trial].tolist()
        routes = [
            [node for node in route if node not in stops] for route in bench.walk(layout.succ)
        ]
        left = {a: b for route in routes for a, b in pairwise(route + route[:1])}
        assert [left[tail] for tail in tails] == ruined.head[
            ruined.usable[:, trial], trial
        ].tolist()
        final = dict(
            zip(ruined.tail[:, trial].tolist(), rebuilt.head[:, trial].tolist(), strict=True)
        )

        def inserted(stop, tail, routes):
            return [
                [n for node in route for n in [node] + [stop] * (node == tail)] for route in routes
            ]

        for turn, stop in enumerate(stops):
            # Where the kernel put it: after the nearest node before it that was already there.
            chosen = stop
            while chosen in stops[turn:]:
                chosen = next(a for a, b in final.items() if b == chosen)
            options = [
                bench.lengths(inserted(stop, tail, routes)).sum() for tail in tails + stops[:turn]
            ]
            routes = inserted(stop, chosen, routes)
            close(bench.lengths(routes).sum(), min(options))
        close(
            summed(rebuilt.changes, trial, len(routes)),
            bench.lengths(routes) - bench.lengths(bench.walk(layout.succ)),
        )


@given(oracle.problems(most=50), st.sampled_from([512, 0]))
def test_winners_together_leave_the_books_right(problem, most_shared):
    bench = Bench(problem, temperature=3)
    with patch("mtsp_gpu.search.trials._MOST_SHARED_ROUTES", most_shared):
        walk = anneal.anneal(bench.trials(4, 2), bench.layout, bench.key, 6)
    bench.agrees(walk.links.succ, walk.loads)
    fresh = lay_out(bench.graph, walk.links.succ)
    assert np.array_equal(walk.links.pred, fresh.pred)
    assert np.array_equal(walk.links.route, fresh.route)
    assert not walk.loads.breaks.any()
    close(
        lay_out(bench.graph, walk.record.succ.ravel()).loads.length.sum(axis=1),
        walk.record.score.total,
    )


@settings(max_examples=25)
@given(oracle.problems(fewest=20, most=50))
def test_sweeps_at_no_temperature_never_cost_more(problem):
    bench = Bench(problem, temperature=0)
    trials, layout = bench.trials(8, 8), bench.layout
    for turn in range(6):
        before, key = (
            cost_of(bench.graph, bench.tariff, layout.loads),
            trials.keys(bench.key + turn),
        )
        if turn % 2 and problem.symmetric:
            succ = lin_kernighan.sweep(trials, layout, key)
        else:
            succ = exchange.sweep(trials, layout, propose(trials, layout, key), trials.slack(key))
        layout = lay_out(bench.graph, succ)
        bench.agrees(succ, layout.loads)
        assert (
            cost_of(bench.graph, bench.tariff, layout.loads) <= before * (1 + 1e-5) + 0.02
        ).all()

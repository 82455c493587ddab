"""Each kind of move against the same move made on Python lists."""

from itertools import pairwise
from unittest.mock import patch

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mtsp_gpu.search.annealing import anneal
from mtsp_gpu.search.annealing.recreate import recreate
from mtsp_gpu.search.annealing.ruin import FIRST_SPARE, Links, long_edges, ruin
from mtsp_gpu.search.state.cost import level_of
from mtsp_gpu.search.state.tours import lay_out
from tests import oracle
from tests.search.bench import Bench, close, summed


@given(
    oracle.problems(
        fewest=3,
        most=30,
        groups=None,
        min_stops=0,
        max_stops=None,
        objective="minsum",
        capacity=None,
        allowed=None,
        max_distance=None,
        fixed_cost=None,
    )
)
def test_recreate_is_cheapest_insertion(problem):
    bench = Bench(problem, members=1)
    trials, layout, graph = bench.trials(2, 4), bench.layout, bench.graph
    links, long = Links(layout.succ, layout.pred, layout.route), long_edges(graph, layout)
    ruined = ruin(trials, links, layout.totals, long, trials.keys(bench.key), 10)
    rebuilt = recreate(
        trials,
        ruined,
        layout.route,
        layout.totals,
        level_of(graph, bench.params, layout.totals.length),
    )
    for trial in range(8):
        stops = ruined.tail[FIRST_SPARE:, trial][: ruined.removed[trial]].tolist()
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


@given(oracle.problems(most=50), st.sampled_from([512, 0]), st.sampled_from([(10, 1), (6, 2)]))
def test_winners_together_leave_the_books_right(problem, most_shared, size):
    bench = Bench(problem, temperature=3)
    with patch("mtsp_gpu.search.state.trials.MOST_SHARED_ROUTES", most_shared):
        walk = anneal.anneal(bench.trials(4, 2), bench.layout, bench.key, 6, anneal.StepSize(*size))
    bench.agrees(walk.links.succ, walk.totals)
    fresh = lay_out(bench.graph, walk.links.succ)
    assert np.array_equal(walk.links.pred, fresh.pred)
    assert np.array_equal(walk.links.route, fresh.route)
    assert not walk.totals.breaks.any()
    close(
        lay_out(bench.graph, walk.record.succ.ravel()).totals.length.sum(axis=1),
        walk.record.score.total,
    )


@given(st.integers(0, 2**32))
def test_further_rounds_keep_the_winners_that_lost_only_to_losers(seed):
    rng, graph = np.random.default_rng(seed), Bench(oracle.uniform(40), members=1).graph
    sink, won = np.full(12, 63, np.int32), rng.random(12) < 0.8
    tail = np.where(rng.random((4, 12)) < 0.7, rng.integers(40, size=(4, 12)), 63).astype(np.int32)
    greedy, taken = [], set()
    for edges, wins in zip(tail.T.tolist(), won, strict=True):
        greedy.append(wins and not taken & set(edges))
        taken |= set(edges) - {63} if greedy[-1] else set()
    one, two, many = (anneal.unrivalled(graph, tail, sink, won, rounds) for rounds in (1, 2, 12))
    assert many.tolist() == greedy
    assert (one <= two).all() and (two <= many).all()

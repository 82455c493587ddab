"""Each kind of move against the same move made on Python lists."""

from itertools import pairwise
from unittest.mock import patch

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mtsp_gpu.search.annealing import anneal
from mtsp_gpu.search.annealing.recreate import recreate
from mtsp_gpu.search.annealing.ruin import REMOVED, Links, long_edges, ruin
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
    ruined = ruin(trials, links, layout.totals, long, trials.keys(bench.key))
    rebuilt = recreate(
        trials,
        ruined,
        layout.route,
        layout.totals,
        level_of(graph, bench.params, layout.totals.length),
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
    with patch("mtsp_gpu.search.state.trials._MOST_SHARED_ROUTES", most_shared):
        walk = anneal.anneal(bench.trials(4, 2), bench.layout, bench.key, 6)
    bench.agrees(walk.links.succ, walk.totals)
    fresh = lay_out(bench.graph, walk.links.succ)
    assert np.array_equal(walk.links.pred, fresh.pred)
    assert np.array_equal(walk.links.route, fresh.route)
    assert not walk.totals.breaks.any()
    close(
        lay_out(bench.graph, walk.record.succ.ravel()).totals.length.sum(axis=1),
        walk.record.score.total,
    )

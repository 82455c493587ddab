"""What the kernels charge for the rules, against the same charges worked out on Python lists."""

import numpy as np
import pytest

from mtsp_gpu.search.annealing.recreate import recreate
from mtsp_gpu.search.annealing.ruin import FIRST_SPARE, Links, long_edges, ruin
from mtsp_gpu.search.state.cost import BREAK_PENALTY, cost_of, level_of, score_of
from tests import oracle
from tests.search.bench import Bench, close

RULES = {
    "max_distance": {"max_distance": 150},
    "max_distance and speed each": {"max_distance": [120, 200, 150], "speed": [1, 2, 0.5]},
    "max_length each": {"max_length": [200, 300, 250]},
    "capacity": {"demand": np.arange(12) % 4, "capacity": [6, 4, 7]},
    "fixed_cost": {"fixed_cost": [30, 5, 60]},
    "allowed": {"allowed": np.arange(12) % 3 != np.arange(3)[:, None]},
}


@pytest.fixture(params=[(rule, seed) for rule in RULES for seed in range(3)], ids=str)
def bench(request, monkeypatch):
    rule, seed = request.param
    if seed == 2:  # First routes keep to the rules if they can. These do not.
        routes = [np.arange(3, 11), np.array([11]), np.arange(0)]
        monkeypatch.setattr("tests.search.bench.Starts", lambda *_: [routes])
    keywords = {"depot": [0, 1, 2], "objective": "minsum", "min_stops": 0} | RULES[rule]
    return Bench(oracle.uniform(11, seed=seed, service=np.arange(12) * 4, **keywords), members=1)


def figures(bench, routes):
    """The time beyond the limits, the load beyond them in stops, and the fixed costs."""
    problem, overtime, overload, fees = bench.problem, 0, 0, 0
    for route in routes:
        salesman, rows = bench.salesman(route), bench.rows(route)
        far = oracle.distance(problem, bench.table, salesman, rows)
        far -= oracle.own(problem.max_distance, salesman, np.inf)
        long = oracle.length(problem, bench.table, salesman, rows)
        long -= oracle.own(problem.max_length, salesman, np.inf)
        overtime += max(far, 0) / oracle.own(problem.speed, salesman, 1) + max(long, 0)
        if problem.capacity is not None:
            beyond = max(problem.demands[rows].sum() - problem.capacity[salesman], 0)
            overload += beyond / problem.demands[problem.stops].mean()
        fees += oracle.own(problem.fixed_cost, salesman, 0) * bool(rows)
    return overtime * bench.encoding.scale, overload, fees * bench.encoding.scale


def barred(bench, routes):
    if (allowed := bench.problem.allowed) is None:
        return 0
    return sum((~allowed[bench.salesman(own), bench.rows(own)]).sum() for own in routes)


def plain_cost(bench, routes):
    (overtime, overload, fees), params = figures(bench, routes), bench.params
    penalties = float(params.soft.penalty[0]) * (overtime / bench.encoding.unit + overload)
    length = float(params.weight[0]) * bench.lengths(routes).sum()
    return length + penalties + fees + BREAK_PENALTY * barred(bench, routes)


def test_a_members_cost_and_score(bench):
    routes, totals = bench.walk(bench.layout.succ), bench.layout.totals
    close(cost_of(bench.graph, bench.params, totals), plain_cost(bench, routes))
    (overtime, overload, fees), lengths = figures(bench, routes), bench.lengths(routes)
    score = score_of(bench.graph, bench.params, totals)
    close(score.objective, lengths.sum() + fees)
    violation = overtime / lengths.max() + overload + barred(bench, routes)
    assert score.violation[0] == pytest.approx(violation, abs=1e-3)


def inserted(stop, tail, routes):
    return [[n for node in route for n in [node] + [stop] * (node == tail)] for route in routes]


def test_each_stop_goes_where_it_costs_least_and_the_trial_costs_the_difference(bench):
    trials, layout, before = bench.trials(3, 4), bench.layout, bench.walk(bench.layout.succ)
    links, long = Links(layout.succ, layout.pred, layout.route), long_edges(bench.graph, layout)
    level = level_of(bench.graph, bench.params, layout.totals.length)
    ruined = ruin(trials, links, layout.totals, long, trials.keys(bench.key), 10)
    rebuilt = recreate(trials, ruined, layout.route, layout.totals, level)
    for trial, cost in enumerate(trials.cost(layout.totals, level, rebuilt.changes)):
        stops = ruined.tail[FIRST_SPARE:, trial][: ruined.removed[trial]].tolist()
        tails = ruined.tail[ruined.usable[:, trial], trial].tolist()
        routes = [[node for node in route if node not in stops] for route in before]
        heads = dict(
            zip(ruined.tail[:, trial].tolist(), rebuilt.head[:, trial].tolist(), strict=True)
        )
        for turn, stop in enumerate(stops):
            # Where the kernel put it: after the nearest node before it that was already there.
            chosen = stop
            while chosen in stops[turn:]:
                chosen = next(tail for tail, head in heads.items() if head == chosen)
            options = [inserted(stop, tail, routes) for tail in tails + stops[:turn]]
            routes = inserted(stop, chosen, routes)
            least = min(plain_cost(bench, option) for option in options)
            close(plain_cost(bench, routes), least)
        close(cost, plain_cost(bench, routes) - plain_cost(bench, before))

"""The kernels on sequences, against the oracle's plain loops."""

from itertools import islice

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.scoring import route_excess
from mtsp_gpu.methods import tiny
from mtsp_gpu.methods.memetic.setup.ordered import OrderedStarts
from mtsp_gpu.search.sequences import anneal, tails
from mtsp_gpu.search.sequences.prices import rise_in_cost
from tests import oracle


@pytest.fixture(autouse=True)
def _no_tables(monkeypatch):
    monkeypatch.setattr(tiny, "suits", lambda *_: False)


def planted(seed, stops, salesmen, **keywords):
    """Narrow windows, pairs and a capacity, all drawn round some routes that keep to them."""
    rng = np.random.default_rng(seed)
    coords, window, pairs = rng.random((stops + 1, 2)), np.zeros((stops + 1, 2)), []
    routes = np.array_split(1 + np.argsort(coords[1:, 0]), salesmen)
    routes = [route[np.argsort(coords[route, 1])] for route in routes]
    for route in routes:
        legs = np.linalg.norm(np.diff(coords[[0, *route]], axis=0), axis=1)
        window[route] = np.maximum(np.cumsum(legs + 0.05)[:, None] + [-0.6, 0.3], 0)
        pairs += [(route[k], route[k + 2]) for k in range(0, len(route) - 2, 5)]
    window[0, 1] = np.inf
    given = {"window": window, "pairs": pairs, "demand": 1, "capacity": stops // salesmen + 1}
    return mtsp.Problem(coords, salesmen, service=0.05, **given | keywords), routes


@pytest.mark.parametrize("seed", range(4, 16))
def test_the_search_finds_the_optimum_of_small_days(seed):
    problem = oracle.day(seed, stops=4)
    best = oracle.brute_force(problem)
    try:
        solution = mtsp.solve(problem, backend="numpy", iterations=2, seed=seed)
    except mtsp.InputError:
        solution = None
    oracle.judge(problem, best, solution, proven=False)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"objective": "makespan", "speed": [1, 1.2, 1.4]},
        {"objective": "minsum", "capacity": 3, "reload": 0.1, "max_distance": 6},
        {"pairs": None, "capacity": 3, "reload": 0, "prize": 1, "max_length": 2},
    ],
    ids=["minmax", "makespan", "reloads", "prizes"],
)
def test_a_trial_knows_its_true_cost(monkeypatch, keywords):
    """Each trial sees only pieces of routes. Where it changes one piece, its figure is exact."""
    problem, seen, errors = planted(0, 60, 3, **keywords)[0], {}, []

    def recreate(*arguments, real=anneal.recreate):
        seen["rebuilt"] = real(*arguments)
        return seen["rebuilt"]

    def rewritten(trials, whole, runs, written, entry, *others, real=anneal._rewritten):
        seen["written"], seen["entry"], seen["member"] = (
            written,
            entry,
            runs.begin[0] // trials.graph.form.size,
        )
        return real(trials, whole, runs, written, entry, *others)

    def rise(*arguments):
        found, rebuilt = rise_in_cost(*arguments), seen["rebuilt"]
        changes = np.bincount(seen["member"], seen["written"].sum(axis=0))
        for candidate in np.flatnonzero(
            seen["written"].any(axis=0) & (changes[seen["member"]] == 1)
        ):
            trial = (rebuilt.entry == seen["entry"][..., candidate, None]).all(axis=(0, 1)).argmax()
            expected = (rebuilt.objective + rebuilt.penalty + rebuilt.prize)[trial]
            errors.append(abs(found[seen["member"][candidate]] - expected) / (1 + abs(expected)))
        return found

    def one_winner(graph, claims, sink, won, rounds):
        return won & (won.reshape(graph.members, -1).cumsum(axis=1).ravel() == 1)

    monkeypatch.setattr(anneal, "unrivalled", one_winner)
    monkeypatch.setattr(anneal, "recreate", recreate)
    monkeypatch.setattr(anneal, "_rewritten", rewritten)
    monkeypatch.setattr(anneal, "rise_in_cost", rise)
    mtsp.solve(problem, backend="numpy", iterations=3)
    assert len(errors) >= 5
    assert max(errors) < 1e-3


@pytest.mark.parametrize("objective", ["minmax", "minsum", "makespan"])
def test_a_swap_of_tails_knows_its_true_cost(monkeypatch, objective):
    """With three routes a step has one swap at most, and here no other move wins."""
    problem, seen, errors = planted(0, 60, 3, pairs=None, objective=objective)[0], {}, []
    if objective == "makespan":  # When a late route ends is only estimated, so nothing closes.
        problem = problem.replace(window=np.add(problem.window, [0, np.inf]))

    def cost(trials, network, whole, level, cut, route, real=tails._cost):
        seen["cost"], seen["cut"] = real(trials, network, whole, level, cut, route), cut
        return seen["cost"]

    def rise(graph, params, level, before, after):
        found = rise_in_cost(graph, params, level, before, after)
        old, new = (own.entry.reshape(graph.members, -1) for own in (before, after))
        assert (np.sort(old) == np.sort(new)).all()
        for member in np.flatnonzero((old != new).any(axis=1)):
            last_kept = member * graph.form.size + (old[member] != new[member]).argmax() - 1
            expected = seen["cost"][seen["cut"].min(axis=0) == last_kept]
            errors.append(abs(found[member] - expected).min() / (1 + abs(found[member])))
        return found

    monkeypatch.setattr(anneal, "unrivalled", lambda *arguments: arguments[3] & False)
    monkeypatch.setattr(tails, "_cost", cost)
    monkeypatch.setattr(anneal, "rise_in_cost", rise)
    mtsp.solve(problem, backend="numpy", iterations=3)
    assert len(errors) >= 5
    assert max(errors) < 1e-3


def test_every_backend_meets_planted_windows_and_pairs(backend):
    problem, routes = planted(1, 30, 2)
    solution = mtsp.solve(problem, backend=backend, iterations=6)
    assert oracle.scored(problem, solution.routes)[2]
    assert solution.objective <= mtsp.evaluate(problem, routes).objective


def test_times_that_are_far_from_zero_lose_no_precision():
    problem, _ = planted(2, 30, 2, pairs=None)
    window = problem.window + 1.7e9
    window[0, 0] = 0
    assert mtsp.solve(problem.replace(window=window), backend="numpy", iterations=5).feasible


def test_the_least_late_routes_are_returned_when_none_are_on_time():
    coords = [(0, 0), *((x, 0) for x in range(1, 15)), (-3, 0)]
    window = [(0, None)] * 14 + [(0, 14), (0, 3)]
    solution = mtsp.solve(mtsp.Problem(coords, 1, window=window), backend="numpy", iterations=5)
    assert solution.routes[0][0] == 15
    assert "stop 14 is served 6 late" in solution.message


@pytest.mark.parametrize("seed", range(3))
def test_the_grown_start_is_the_least_late_with_wide_windows(seed):
    rng = np.random.default_rng(seed)
    problem, window = mtsp.Problem(rng.random((301, 2)), 3), np.full((301, 2), [0, np.inf])
    plain = mtsp.solve(problem, backend="numpy", iterations=3)
    for route in plain.routes:
        opens = np.cumsum(problem.distance([0, *route[:-1]], route))
        opens -= 0.3 * plain.longest * rng.random(len(route))
        window[route] = np.column_stack([opens.clip(0), opens + 0.3 * plain.longest])
    problem = problem.replace(window=window)
    starts = islice(OrderedStarts(problem, Geometry(problem), rng, 1, growing=True), 3)
    grown, *others = (route_excess(problem, routes).sum() for routes in starts)
    assert grown < min(others) / 8

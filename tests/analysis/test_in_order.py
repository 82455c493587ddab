"""Re-planning with windows, prizes, pairs and reloads."""

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.analysis import in_order
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.replanning import completed, renumbered
from tests import oracle
from tests.oracle import CROSS

LOADS = {"demand": 1, "capacity": 2, "reload": 0}
LINE = [(x, 0) for x in range(31)]


def mended(routes, coords=CROSS, **keywords):
    return completed(Geometry(mtsp.Problem(coords, **keywords)), routes)


@pytest.mark.parametrize("seed", range(40))
def test_any_routes_become_whole_and_keep_their_pairs(seed):
    problem, rng = oracle.day(seed), np.random.default_rng(seed)
    routes = [[row for row in own if rng.random() < 0.7] for own in oracle.any_routes(problem, rng)]
    found = completed(Geometry(problem), routes)
    assert not set(mtsp.evaluate(problem, found).skipped) & set(problem.required.tolist())
    assert all(oracle.keeps_pairs(problem, route) for route in found)


@pytest.mark.parametrize("seed", range(30))
def test_a_stop_that_is_taken_out_of_sound_routes_fits_in_again(seed):
    problem = oracle.day(seed, 4, ["window", "hours", "reload"], plain=True, min_stops=0)
    if best := oracle.brute_force(problem):
        routes = [[row for row in route if row != problem.stops[0]] for route in best.routes]
        assert mtsp.evaluate(problem, completed(Geometry(problem), routes)).feasible


def test_a_window_sends_a_stop_far_from_its_cheapest_place():
    window, route = [None, *[(100, None)] * 30], [row for row in range(1, 31) if row != 25]
    window[25] = 0, 25
    assert mended([route], LINE, window=window) == [[25, *route]]


def test_a_new_stop_gets_a_reload_only_if_it_needs_one():
    assert mended([[1, 2, 3]], demand=1, capacity=4, reload=0)[0].count(0) == 0
    assert mended([[1, 2, 3]], demand=1, capacity=3, reload=0)[0].count(0) == 1


def test_a_new_pair_rides_along_the_route():
    route = [row for row in range(1, 31) if row not in (5, 20)]
    assert mended([route], LINE, pairs=[(5, 20)], closed=False) == [list(range(1, 31))]


def test_once_the_work_is_too_much_pairs_go_whole_beside_their_nearest(monkeypatch):
    monkeypatch.setattr(in_order, "_MOST_WORK", 0)
    found = mended([[1, 0, 4], [5]], LINE[:6], salesmen=2, pairs=[(3, 2)], **LOADS)
    assert found == [[1, 0, 4, 3, 2], [5]]


def test_stops_with_a_prize_stay_out_unless_their_partner_is_served():
    assert mended([[1]], prize=1) == [[1]]
    assert mended([[1]], prize=1, pairs=[(3, 1)]) == [[3, 1]]
    assert mended([[1]], prize=1, pairs=[(3, 1)], max_length=30, min_stops=0) == [[]]


def test_reloads_are_carried_over_to_todays_depots():
    earlier, routes = mtsp.Problem(CROSS, names=list("HABCD"), **LOADS), [[1, 0, 2, 3, 0, 4]]
    today = mtsp.Problem(CROSS[:4], names=list("BCDG"), depot="G", **LOADS)
    assert completed(Geometry(today), renumbered(routes, earlier, today)) == [[0, 1, 3, 2]]
    without = earlier.replace(capacity=None, reload=None)
    assert renumbered(routes, earlier, without) == [[1, 2, 3, 4]]

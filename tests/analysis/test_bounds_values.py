"""The bounds' values. A bound that is merely true may still have lost its strength."""

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.analysis import bounds
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.problem import arrays_of
from tests.oracle import CROSS

SIDE = 200**0.5
BY_TOTAL = {"objective": "minsum", "min_stops": 0}


@pytest.mark.parametrize(
    ("keywords", "objective", "routes"),
    [
        ({"salesmen": 2}, 20 + SIDE, 1),
        ({"salesmen": 2, "closed": False}, 10 + SIDE, 1),
        ({"salesmen": 2, "speed": 2, "service": 3}, (20 + SIDE) / 2 + 6, 1),
        ({"speed": [1, 3]}, (40 + 2 * SIDE) / 4, 1),
        ({"salesmen": 4, "min_stops": 0, "service": [0, 0, 0, 0, 50]}, 70, 1),
        ({"salesmen": 4, **BY_TOTAL}, 20 + 3 * SIDE, 1),
        ({"salesmen": 4, "max_stops": 1, **BY_TOTAL}, 80, 4),
        ({"salesmen": 4, "demand": 3, "capacity": 3, **BY_TOTAL}, 80, 4),
        ({"salesmen": 4, "max_length": 25, **BY_TOTAL}, 60 + SIDE, 3),
        ({"salesmen": 4, "speed": 100, "max_length": 0.25, **BY_TOTAL}, 0.6 + 0.01 * SIDE, 3),
        ({"salesmen": 4, "speed": 2, "service": 5, **BY_TOTAL}, 30 + 1.5 * SIDE, 1),
        ({"fixed_cost": [7, 1, 4], "max_stops": 2, **BY_TOTAL}, 45 + 2 * SIDE, 2),
    ],
)
def test_bounds_of_the_cross(keywords, objective, routes):
    found = bounds.lower_bounds(Geometry(mtsp.Problem(CROSS, **keywords)))
    assert (found.objective[0], found.routes[0]) == (pytest.approx(objective), routes)


def test_a_forest_leaves_out_each_instances_own_longest_edges():
    edges, legs = np.array([[9.0, 1, 2], [3, 20, 4]]), np.array([[6.0, 5, 8, 7], [1, 1, 50, 50]])
    stops, salesmen, working = np.array([[4, 4], [2, 3], [1, 1]])
    found = bounds._by_forest(edges, legs, stops, salesmen, working)
    assert found.tolist() == [1 + 2 + 5 + 6, 3 + 4 + 1 + 1]


def test_routes_of_no_length_meet_their_bound():
    assert bounds.meets(0.0, 0.0)
    assert not bounds.meets(1 + 1e-7, 1.0)


def test_each_instance_shares_its_work_among_its_own_salesmen():
    speeds = np.array([[2.0, 1, 1], [3, 3, 0]])
    found = bounds.shared_times(speeds, np.array([12.0, 12]), np.array([6.0, 6]))
    assert found.max(axis=1).tolist() == [4.5, 5]


def test_a_stop_counts_with_the_speed_of_those_who_may_serve_it():
    problem = mtsp.Problem(CROSS, speed=[0.1, 1], allowed={1: 0})
    assert bounds.lower_bound(Geometry(problem)) == pytest.approx(200)


def test_the_padding_of_a_smaller_fleet_does_no_work():
    arrays = arrays_of([mtsp.Problem(CROSS, salesmen) for salesmen in (2, 4)])
    stops = np.arange(1, 5)
    each = stops, stops > 0, np.full(3, SIDE), np.full(4, 20.0), np.full(4, 20.0)
    measured = bounds.Measured(*(np.stack([own, own]) for own in each))
    found = bounds.bounds_of(arrays, np.arange(2), measured)
    assert found.objective == pytest.approx([20 + SIDE, 20])

import json

import numpy as np
import pytest

import mtsp_gpu as mtsp
from tests.conftest import ROOT

COSTS = [[0 if a == b else 10 * a + b + 1 for b in range(4)] for a in range(4)]


def request(fleet=(), tasks=(), **more):
    return json.dumps(
        {
            "cost_matrix_data": {"data": {"0": COSTS}},
            "fleet_data": {"vehicle_locations": [[3, 3], [3, 0]], **dict(fleet)},
            "task_data": {"task_locations": [2, 1, 2], **dict(tasks)},
        }
        | more
    )


def test_the_sample():
    assert mtsp.solve(mtsp.read(ROOT / "tests/data/awkward/cuopt_request.json")).longest == 27


def test_every_rule(read):
    fleet = {
        "vehicle_ids": ["van", "bike"],
        "capacities": [[9, 4], [1, 1]],
        "vehicle_time_windows": [[0, 500], [10, 400]],
        "vehicle_max_costs": [300, 300],
        "vehicle_order_match": [{"vehicle_id": 1, "order_ids": [0, 2]}],
        "vehicle_break_durations": [[5, 5]],
    }
    tasks = {
        "demand": [[3, 2, -3], [0, 1, 0]],
        "pickup_and_delivery_pairs": [[0, 2]],
        "task_time_windows": [[0, 90], [5, 95], [9, 99]],
        "service_times": [1, 2, 3],
        "prizes": [7, 8, 7],
        "order_vehicle_match": [{"order_id": 0, "vehicle_ids": [1]}],
    }
    with pytest.warns(mtsp.InputWarning, match="it: vehicle_break_durations, dimension 2 of"):
        problem = read(request(fleet, tasks))
    assert problem.allowed[:, 2:].tolist() == [[False, True, True], [True, False, True]]
    assert problem.replace(names=None, allowed=None) == mtsp.Problem(
        matrix=np.array(COSTS)[np.ix_([3, 0, 2, 1, 2], [3, 0, 2, 1, 2])],
        end=[0, 1],
        closed=False,
        min_stops=0,
        salesman_names=["van", "bike"],
        capacity=[9, 4],
        hours=fleet["vehicle_time_windows"],
        max_distance=300,
        demand=[0, 0, 3, 2, 0],
        pairs=[(2, 4)],
        window=[None, None, *tasks["task_time_windows"]],
        service=[0, 0, 1, 2, 3],
        prize=[None, None, 7, 8, 7],
    )


def test_times_go_with_the_matrix_of_times(read):
    times = {"data": {"0": (2 * np.array(COSTS)).tolist()}}
    text = request(
        {"vehicle_max_costs": [99, 99]}, {"service_times": [1] * 3}, travel_time_matrix_data=times
    )
    with pytest.warns(mtsp.InputWarning, match="travel_time is used|vehicle_max_costs, as"):
        problem = read(text)
    assert (problem.distance(0, 1), problem.service[2], problem.max_distance) == (62, 1, None)
    with pytest.warns(mtsp.InputWarning, match="service_times, as the matrix is of cost"):
        problem = read(text, columns={"distance": "cost"})
    assert (problem.distance(0, 1), problem.service, problem.max_distance) == (31, None, 99)


def test_a_waypoint_graph_and_trips_that_are_dropped(read):
    ring = {"offsets": [0, 1, 2, 3, 4], "edges": [1, 2, 3, 0], "weights": [1, 2, 4, 8]}
    graph = {"cost_matrix_data": None, "cost_waypoint_graph_data": {"waypoint_graph": {"0": ring}}}
    problem = read(request({"drop_return_trips": [True, True]}, **graph))
    assert mtsp.evaluate(problem, [[2, 1, 3], []]).lengths == (11, 0)
    ring["edges"][0] = 9
    with pytest.raises(mtsp.InputError, match="not a well-formed cuOpt request"):
        read(request(**graph))

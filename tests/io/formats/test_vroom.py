import json

import numpy as np
import pytest

import mtsp_gpu as mtsp


@pytest.mark.filterwarnings("ignore::mtsp_gpu.InputWarning")
@pytest.mark.parametrize(("costs", "seconds"), [({}, 90), ({"per_hour": 1800}, 180)])
def test_a_fixed_cost_becomes_the_travel_time_that_costs_as_much(read, costs, seconds):
    vehicle = {"id": 1, "start_index": 0, "end_index": 0, "costs": {"fixed": 90, **costs}}
    document = {
        "vehicles": [vehicle],
        "jobs": [{"id": 1, "location_index": 1}],
        "matrices": {"car": {"durations": [[0, 5], [5, 0]]}},
    }
    assert read(
        json.dumps(document), objective="minsum", fixed_cost="file"
    ).fixed_cost == pytest.approx(seconds)


def request(vehicle=(), first=(), second=(), **more):
    times = [[0 if a == b else 100 + 10 * a + b for b in range(5)] for a in range(5)]
    document = {
        "vehicles": [{"id": 1, "start_index": 0, "end_index": 0, "capacity": [9], **dict(vehicle)}],
        "jobs": [
            {"id": 1, "location_index": 1, "delivery": [2], **dict(first)},
            {"id": 2, "location_index": 2, **dict(second)},
        ],
        "matrices": {"car": {"durations": times}},
    }
    return json.dumps(document | more)


SHIPMENT = {
    "pickup": {"id": 7, "location_index": 4, "service": 30},
    "delivery": {"id": 7, "location_index": 3, "time_windows": [[0, 900]]},
    "amount": [5],
}


@pytest.mark.parametrize(
    ("zero", "clock"), [(0, "00:00"), (1773705600, "2026-03-17T00:00:00+00:00")]
)
def test_windows_and_hours_are_on_the_clock(read, zero, clock):
    text = request(
        {"time_window": [zero + 28800, zero + 61200]},
        {"time_windows": [[zero + 30000, zero + 30100], [zero + 40000, zero + 41000]]},
        {"time_windows": [[zero + 29000, 2**32 - 1]]},
    )
    with pytest.warns(mtsp.InputWarning, match='time_windows .* time_window .*rules="file"'):
        assert not read(text).timed
    with pytest.warns(mtsp.InputWarning, match="second window .* left out"):
        problem = read(text, rules="file")
    assert problem.window == pytest.approx(np.array([[0, np.inf], [30000, 30100], [29000, np.inf]]))
    assert (problem.hours, problem.clock, problem.units) == ((28800, 61200), clock, ("s", "s"))
    assert mtsp.evaluate(problem, [[2, 1]]).makespan == pytest.approx(30110)


def test_shipments_are_pairs(read):
    text = request(shipments=[SHIPMENT])
    with pytest.warns(mtsp.InputWarning, match='shipments .rules="file"'):
        assert read(text) == read(request())
    problem = read(text, rules="file")
    assert (problem.pairs, problem.names[3:]) == (((3, 4),), ("pickup 7", "delivery 7"))
    assert (problem.demand.tolist(), problem.service[3]) == ([0, 2, 0, 5, 0], 30)
    assert (problem.distance(3, 4), problem.window[4, 1]) == (143, 900)
    with pytest.warns(mtsp.InputWarning, match="time_windows"):
        assert read(request(jobs=[], shipments=[SHIPMENT])).pairs == ((1, 2),)


def test_priority_comes_first_and_then_the_number_of_tasks(read):
    problem = read(request(second={"priority": 1}, shipments=[SHIPMENT]), rules="file")
    plans = [[3, 4], [1, 3, 4], [2], [2, 1]]
    collected = [mtsp.evaluate(problem, [plan]).collected for plan in plans]
    assert collected == pytest.approx([0.2, 0.3, 1.1, 1.2])


def test_the_limit_on_travel_time_is_the_vehicles_own(read):
    problem = read(request({"max_travel_time": 170, "speed_factor": 2}), rules="file")
    assert mtsp.evaluate(problem, [[1, 2]]).lengths == (166.5,)
    assert problem.max_distance == 340


def test_a_bad_window_does_no_harm_until_it_is_asked_for(read):
    text = request(first={"time_windows": [[9, 5]]})
    with pytest.warns(mtsp.InputWarning):
        read(text)
    with pytest.raises(mtsp.InputError, match="from 9 to 5 ends before it begins"):
        read(text, rules="file")

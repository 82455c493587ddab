"""The rules in the formats of the published benchmarks."""

import csv

import numpy as np
import pytest

import mtsp_gpu as mtsp
from tests.conftest import ROOT

AWKWARD = ROOT / "tests/data/awkward"
PLACES = [[0, 0], [3, 4], [6, 8]]
NODES = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXACT_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\n"
WINDOWS = [[0, 99], [20, 30], [5, 15]]
LI_LIM = "2\t50\t1\n0 0 0 0 0 99 0 0 0\n1 3 4 -7 20 30 2 2 0\n2 6 8 7 5 15 1 0 1\n"
WITH_PAIRS = mtsp.Problem(
    PLACES,
    2,
    min_stops=0,
    capacity=50,
    demand=[0, 0, 7],
    window=WINDOWS,
    service=[0, 2, 1],
    pairs=[(2, 1)],
)


@pytest.mark.parametrize(
    "text",
    [
        "VEHICLE\nNUMBER CAPACITY\n2 50\nCUST NO. XCOORD. YCOORD. DEMAND READY DUE SERVICE\n"
        "0 0 0 0 0 99 0\n1 3 4 1 20 30 0\n2 6 8 2 5 15 0",
        "4 2 2 1\n0 50\n0 0 0 0 0 0 0 0 99\n1 3 4 0 1 1 1 1 20 30\n2 6 8 0 2 1 2 1 2 5 15",
        f"CAPACITY: 50\nVEHICLES: 2\n{NODES}DEMAND_SECTION\n1 0\n2 1\n3 2\n"
        "TIME_WINDOW_SECTION\n1 0 99\n3 5 15\n2 20 30",
    ],
    ids=["Solomon", "Cordeau", "VRPLIB"],
)
def test_windows_count_when_they_are_asked_for(read, text):
    with pytest.warns(mtsp.InputWarning, match='rules="file"'):
        assert read(text).window is None
    problem = read(text, rules="file")
    assert (problem.window.tolist(), problem.capacity) == (WINDOWS, 50)
    assert (problem.demand.tolist(), problem.clock) == ([0, 1, 2], None)


def test_li_and_lim(read):
    assert read(LI_LIM).replace(names=None) == WITH_PAIRS
    assert read(LI_LIM + "-1\n", rules="file") == read(LI_LIM)
    with pytest.raises(mtsp.InputError, match="node 2 names a pickup or a delivery that does not"):
        read(LI_LIM.replace("2 2 0", "2 0 0"))
    with pytest.raises(mtsp.InputError, match="row 4: expected the 9 numbers"):
        read(LI_LIM[:-3])


def test_the_pairs_of_lkh(read):
    text = f"TYPE: PDPTW\nVEHICLES: 2\nCAPACITY: 50\n{NODES}PICKUP_AND_DELIVERY_SECTION\n"
    text += "1 0 0 99 0 0 0\n2 -7 20 30 2 3 0\n3 7 5 15 1 0 2\n"
    assert read(text, rules="file") == WITH_PAIRS
    with pytest.warns(mtsp.InputWarning, match="PICKUP_AND_DELIVERY_SECTION$"):
        assert read(text.replace("PDPTW", "VRPSPD"), rules="file").pairs is None


def test_one_tour_with_windows(read):
    text = "3\n0 5 10 \n7 2 7\n11 6 1\n0   99\n20 30\n5 15\n# Sum of service times: 3\n"
    assert read(text) == mtsp.Problem(matrix=[[0, 5, 10], [7, 0, 7], [11, 6, 0]], window=WINDOWS)
    with pytest.raises(mtsp.InputError, match="3 of windows; it has 5 lines"):
        read(text.replace("20 30\n", ""))


def test_team_orienteering():
    problem = mtsp.read(AWKWARD / "orienteering.txt", rules="file")
    assert (problem.max_length, problem.end, problem.min_stops) == (19, 7, 0)
    best = mtsp.evaluate(problem, [[1, 2], [4]])
    assert (best.feasible, best.collected) == (True, 80)


def test_the_fleet_of_vrplib():
    with pytest.warns(mtsp.InputWarning, match="VEHICLES_MAX_DURATION"):
        problem = mtsp.read(AWKWARD / "vrplib_fleet.vrp", capacity="file")
    assert mtsp.solve(problem).longest == 40
    assert mtsp.read(AWKWARD / "vrplib_fleet.vrp", rules="file").max_length == 60


def test_every_section_of_a_fleet(read):
    text = f"""TYPE: HFVRP\nVEHICLES: 2\nVEHICLES_MAX_DISTANCE: 70
        {NODES.replace(": 3", ": 4")}4 9 9
        LINEHAUL_SECTION\n1 0\n2 0\n3 2\n4 3
        SERVICE_TIME_SECTION\n1 4\n2 6\n3 1\n4 1
        PRIZE_SECTION\n1 0\n2 0\n3 0\n4 8
        CAPACITY_SECTION\n2 5\n1 9
        VEHICLES_MAX_DURATION_SECTION\n1 80\n2 90
        VEHICLES_FIXED_COST_SECTION\n1 10\n2 20
        VEHICLES_DEPOT_SECTION\n1 2\n2 1
        VEHICLES_RELOAD_DEPOT_SECTION\n1 2\n2
        VEHICLES_ALLOWED_CLIENTS_SECTION\n1 3 4\n2 4
        DEPOT_SECTION\n1\n2\n-1"""
    problem = read(text, rules="file", objective="minsum")
    assert (problem.capacity, problem.max_length, problem.max_distance) == ((9, 5), (80, 90), 70)
    assert (problem.depots, problem.reload, problem.fixed_cost) == ((1, 0), (6, None), (10, 20))
    assert problem.allowed[:, 2:].tolist() == [[True, True], [False, True]]
    assert (problem.prize[2:].tolist(), problem.demand[2:].tolist()) == ([np.inf, 8], [2, 3])
    with pytest.warns(mtsp.InputWarning, match='VEHICLES_DEPOT_SECTION .rules="file"'):
        plain = read(text)
    assert plain == mtsp.Problem(plain.coords, depot=[0, 1], service=[4, 6, 1, 1], min_stops=0)
    with pytest.raises(mtsp.InputError, match="CAPACITY_SECTION needs a line for each vehicle"):
        read(text.replace("2 5\n1 9", "1 9"), rules="file")


@pytest.mark.parametrize(
    ("name", "ending", "rule"),
    [
        ("vrptw", ".vrp", "window"),
        ("tsptw", "", "window"),
        ("pdptw", ".txt", "pairs"),
        ("top", ".txt", "prize"),
    ],
)
def test_the_public_instances(data, name, ending, rule):
    with (data / f"records/{name}.csv").open() as file:
        records = list(csv.DictReader(file))
    for record in records:
        problem = mtsp.read(data / name / (record["instance"] + ending), rules="file")
        assert len(problem.stops) == int(record.get("stops") or record["tasks"])
        assert getattr(problem, rule) is not None
        assert problem.max_length == (float(record["limit"]) if "limit" in record else None)

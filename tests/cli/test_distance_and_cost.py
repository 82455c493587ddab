"""A limit on distance and a fixed cost, from the files to what is shown."""

import json
import math
import re
from itertools import combinations, pairwise, permutations
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import mtsp_gpu as mtsp
from tests.conftest import ROOT

AWKWARD = ROOT / "tests/data/awkward"
CHEAPEST = "--objective minsum --min-stops 0 --backend numpy"
VROOM = {
    "vehicles": [
        {"id": k, "start": [8, 50], "max_distance": 9000, "costs": {"fixed": k, "per_hour": 60}}
        for k in (1, 2)
    ],
    "jobs": [{"id": 1, "location": [8.05, 50]}],
}


@pytest.mark.parametrize("seed", range(4))
def test_a_fleet_in_other_units_gives_the_cheapest_routes(run, seed):
    """The expected cost is worked out in metres and seconds."""
    rng = np.random.default_rng(seed)
    places, minutes = rng.integers(-3000, 3000, (6, 2)), rng.integers(1, 9, 6)
    miles, mph, hours = [rng.integers(3, 9), 40], rng.integers(10, 30, 2), [0.05, 0.25]
    rows = (f"{x},{y / 1000},{own}" for (x, y), own in zip(places, minutes, strict=True))
    Path("stops.csv").write_text("x (m),y (km),service (min)\n" + "\n".join(rows))
    rows = (f"{a},{b},{c}" for a, b, c in zip(miles, mph, hours, strict=True))
    Path("fleet.csv").write_text("range (mi),speed (mph),fee (h)\n" + "\n".join(rows))

    def seconds(salesman, stops):
        trips = (places[[0, *order, 0]] for order in permutations(stops))
        metres = min(sum(math.dist(*leg) for leg in pairwise(trip)) for trip in trips)
        if metres > miles[salesman] * 1609.344:
            return math.inf
        travel = metres / (mph[salesman] * 0.44704)
        return bool(stops) * (travel + 60 * minutes[list(stops)].sum() + 3600 * hours[salesman])

    shares = (set(own) for size in range(6) for own in combinations(range(1, 6), size))
    best = min(seconds(0, own) + seconds(1, set(range(1, 6)) - own) for own in shares)
    run(f"solve stops.csv --fleet fleet.csv --fleet-column fixed_cost=3 {CHEAPEST} -o a.json")
    assert 60 * mtsp.load("a.json").objective == pytest.approx(best)
    run("check stops.csv a.json --time-unit s -o b.json")
    assert mtsp.load("b.json").objective == pytest.approx(best)


def test_a_fleet_s_distance_stays_a_distance_beside_a_speed():
    problem = mtsp.read(AWKWARD / "monday.csv", fleet=AWKWARD / "fleet_max_distance.csv")
    assert (problem.max_distance, problem.max_length) == (6, None)


def test_a_fleet_s_distance_is_no_limit_on_a_matrix_of_times(run):
    Path("times.csv").write_text("from,to,time (s)\na,b,90")
    Path("fleet.csv").write_text("name,max_distance\nVan,6")
    code, _, err = run("solve times.csv --fleet fleet.csv")
    assert (code, "max_distance (the matrix holds times)" in err) == (0, True)


def test_both_are_shown_wherever_routes_are_summed_up(run):
    flags = "-m 3 --distance-unit km --max-distance 35,35,none --fixed-cost 5,7,100"
    out = run(f"solve cross.csv {flags} {CHEAPEST} -o a.xlsx -o a.html")[1]
    assert re.search(r"34.1421 of 35 km +34.1421 km +7 km", out)
    assert "total 68.2843 km + fixed costs 12 km = 80.2843 km; optimal" in out
    header, *lines = openpyxl.load_workbook("a.xlsx")["Summary"].values
    assert header[-2:] == ("max_distance (km)", "fixed_cost (km)")
    assert [line[-2:] for line in lines] == [(35, 5), (35, 7), (None, 0)]
    data = json.loads(re.search(r'application/json">(.*)</script>', Path("a.html").read_text())[1])
    assert data["routes"][1]["summary"][2:] == ["distance 34.1 km of 35 km", "fixed cost 7 km"]
    assert data["title"].endswith("= 80.3 km")
    assert run(f"check cross.csv a.xlsx {flags} --objective minsum --min-stops 0")[0] == 0


@pytest.mark.parametrize(
    ("document", "limit", "costs"),
    [
        (VROOM, 9, (60, 120)),
        ({"stops": [[0, 0], [1, 1]], "max_distance": 5, "fixed_cost": 2}, 5, 2),
    ],
)
def test_another_program_s_file_gives_them_only_when_asked(run, document, limit, costs):
    Path("a.json").write_text(json.dumps(document))
    with pytest.warns(mtsp.InputWarning, match="--max-distance file.*--fixed-cost file"):
        problem = mtsp.read("a.json")
    assert (problem.max_distance, problem.fixed_cost) == (None, None)
    asked = "--max-distance file --fixed-cost file --speed 30km/h"
    run(f"solve a.json {asked} {CHEAPEST} -o b.json")
    problem = mtsp.load("b.json").problem
    assert (problem.max_distance, problem.fixed_cost) == (limit, costs)
    Path("a.json").write_text(
        re.sub(r'"max_distance": \d+', '"max_distance": 1', json.dumps(document))
    )
    assert "which are kept: max_distance;" in run("check a.json b.json")[2]
    assert run("check a.json b.json --rules file")[0] == 1


def test_a_batch_that_kept_the_distance_as_a_length_resumes(run):
    Path("fleet.csv").write_text("max_distance\n35\n99")
    run("batch cross.csv --max-length 35,99 -o out.jsonl --backend numpy")
    assert "1 kept" in run("batch cross.csv --fleet fleet.csv -o out.jsonl --backend numpy")[1]


def test_the_file_s_own_capacity_keeps_its_unit(tmp_path):
    (tmp_path / "stops").write_text("x,y,demand (kg)\n0,0,0\n1,1,900")
    (tmp_path / "fleet").write_text("name,capacity (t)\nVan,1.5")
    assert mtsp.read(tmp_path / "stops", fleet=tmp_path / "fleet", capacity="file").capacity == 1500

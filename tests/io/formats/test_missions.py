import json

import pytest

import mtsp_gpu as mtsp
from tests.conftest import ROOT

ITEMS = [
    (22, 3, [15, 0, 0, None, 0, 0, 30]),
    (178, 2, [1, 8, -1, 0, 0, 0, 0]),
    (16, 3, [20, 0, 0, None, 52.11, 5.24, 40]),
    (195, 3, [0, 0, 0, 0, 52.3, 5.3, 0]),
    (18, 3, [2, 0, 9, 0, 52.15, 5.27, 60]),
    (21, 3, [0, 0, 0, None, 52.2, 5.2, 0]),
]


def simple(command, frame, params):
    return {"type": "SimpleItem", "command": command, "frame": frame, "params": params}


def plan(items, home=(52.1, 5.2, 7), more=()):
    mission = {"plannedHomePosition": home, "items": [*(simple(*own) for own in items), *more]}
    return json.dumps({"fileType": "Plan", "mission": mission, "geoFence": {"circles": []}})


def text(items, home=(52.1, 5.2, 7)):
    rows = enumerate([(16, 0, [0, 0, 0, 0, *home]), *items])
    lines = [[k, int(k == 0), frame, command, *params, 1] for k, (command, frame, params) in rows]
    body = "\r\n".join("\t".join(map(str, line)) for line in lines)
    return "QGC WPL 110\r\n" + body.replace("None", "nan")


@pytest.mark.parametrize("name", ["mission.plan", "mission.waypoints"])
def test_the_samples(name):
    problem = mtsp.read(ROOT / "tests/data/awkward" / name, salesmen=2)
    assert mtsp.solve(problem).longest == pytest.approx(23.1517, abs=1e-4)


@pytest.mark.parametrize("form", [plan, text])
def test_only_waypoints_are_stops(read, form):
    with pytest.warns(mtsp.InputWarning, match="ignore it: command 178, command 195$"):
        problem = read(form(ITEMS), rules="file", speed="10m/s")
    assert (problem.names, problem.end) == (("home", "waypoint 3", "waypoint 5", "landing"), 3)
    assert problem.coords.tolist() == [[52.1, 5.2], [52.11, 5.24], [52.15, 5.27], [52.2, 5.2]]
    assert problem.service.tolist() == [0, 20, 0, 0]
    assert problem.details["altitude"][1:3] == ("40", "60")


@pytest.mark.parametrize("form", [plan, text])
def test_missions_that_lack_something(read, form):
    points = [(16, 0, [0, 0, 0, 0, 52, lon, 550]) for lon in (5, 6)]
    with pytest.warns(mtsp.InputWarning, match="no home position, so item 1 is the depot"):
        problem = read(form(points, home=(0, 0, 0)))
    assert (problem.size, list(problem.details)) == (2, ["metres above sea level"])
    with pytest.raises(mtsp.InputError, match="no waypoints"):
        read(form(ITEMS[:2]))
    with pytest.raises(mtsp.InputError, match="item 1 is in frame 1"):
        read(form([(16, 1, [0, 0, 0, 0, 10, 20, -5])]))


def test_the_patterns_of_a_plan(read):
    inner = {"Items": [simple(*ITEMS[4])]}
    patterns = [
        {"type": "ComplexItem", "complexItemType": "survey", "TransectStyleComplexItem": inner},
        {"type": "ComplexItem", "complexItemType": "StructureScan"},
    ]
    with pytest.warns(mtsp.InputWarning, match="survey .* not kept|ignore it: its StructureScan$"):
        assert read(plan([], more=patterns)).coords[1].tolist() == [52.15, 5.27]

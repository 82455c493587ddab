"""``check`` and ``--initial`` with saved windows, hours, prizes, pairs and reloads."""

import json
from pathlib import Path

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.io.carried import carried_over
from mtsp_gpu.io.reader import build
from mtsp_gpu.io.reading import Offer, Origin, Reading
from mtsp_gpu.io.routes import routes_for, saved_routes
from mtsp_gpu.io.source import Source

PLACES = {"h": (0, 0), "a": (1, 0), "b": (2, 0), "c": (3, 0), "d": (4, 0), "new": (5, 0)}
SAVED = mtsp.Problem(
    list(PLACES.values())[:5],
    names=list("habcd"),
    distance_unit="km",
    time_unit="min",
    speed=0.5,
    window=[None, (480, 600), (500, None), None, (0, 700)],
    hours=[(420, 900), (480, None)],
    clock="2026-03-17T00:00",
    prize=[None, 1, 2, None, 4],
    pairs=[("a", "b")],
    demand=[0, 1, 0, 2, 2],
    capacity=2,
    reload=6,
    min_stops=0,
    objective="makespan",
    details={"note": ["", "A", "B", "C", "D"]},
)
PLAN = mtsp.evaluate(SAVED, [[3, 0, 1, 2], []])


def today(names, **reading):
    file = Reading({"coords": [PLACES[own] for own in names], "names": list(names)}, "", **reading)
    taken = carried_over(Origin("saved"), SAVED, file, {}, 2)
    return build(Origin("today"), file, taken | {"salesmen": 2})


def test_every_rule_follows_its_stop_and_its_unit(run):
    PLAN.save("plan.json")
    lines = (f"{name},{PLACES[name][0]},0" for name in "hdcba")
    Path("stops.csv").write_text("\n".join(["name,x,y", *lines]))
    code, _, err = run("check stops.csv plan.json --time-unit h -o again.json")
    again = mtsp.load("again.json")
    assert (code, again.routes, again.skipped) == (0, [[2, 0, 4, 3], []], [1]), err
    assert again.makespan == pytest.approx(PLAN.makespan / 60)
    found = again.problem
    assert (found.pairs, found.hours, found.reload) == (((4, 3),), ((7, 15), (8, np.inf)), 0.1)
    assert (found.window[4].tolist(), found.clock) == ([8, 10], SAVED.clock)
    assert found.details == {"note": ("", "D", "C", "B", "A")}


def test_a_new_stop_must_be_served_and_half_a_pair_is_free():
    with pytest.warns(mtsp.InputWarning) as caught:
        found = today(["h", "a", "c", "d", "new"])
    assert (found.prize[4], found.window[4].tolist(), found.pairs) == (np.inf, [0, np.inf], None)
    assert any("such as a and b" in str(own.message) for own in caught)


def test_saved_hours_keep_their_time_of_day_beside_another_days_windows():
    window = [None, ("2026-03-18 09:00", "2026-03-18 10:00"), None, None, None]
    found = today("habcd", on_request={"window": Offer.of("windows", window=window)})
    assert (found.clock, found.hours[0]) == ("2026-03-18T00:00:00", (420, 900))
    assert found.window[1].tolist() == [540, 600]


def test_todays_pairs_bring_their_own_demand():
    offer = Offer.of("pairs", pairs=[(3, 4)], demand=[0, 0, 0, 1, 0])
    found = today("habcd", on_request={"pairs": offer})
    assert (found.pairs, found.demand.tolist()) == (((3, 4),), [0, 0, 0, 1, 0])


@pytest.mark.parametrize("extension", ["json", "csv"])
def test_reloads_go_to_todays_depot_or_are_dropped(tmp_path, extension):
    PLAN.save(tmp_path / f"plan.{extension}")
    file = Source(tmp_path / f"plan.{extension}")
    saved = saved_routes(file, lambda: SAVED)
    moved = SAVED.replace(depot=[4, 0])
    assert routes_for(file, saved, moved, replanning=True) == [[3, 4, 1, 2], []]
    with pytest.warns(mtsp.InputWarning, match="count with a capacity and --reload"):
        assert routes_for(file, saved, SAVED.replace(reload=None)) == [[3, 1, 2], []]


def test_rules_carry_over_beside_a_depot_that_is_a_position(run):
    Path("stops.csv").write_text("name,x,y\na,1,0\nb,2,0\nc,3,0\n")
    keywords = {"depot": (0.5, 0.5), "speed": "1km/min", "service": "1min", "distance_unit": "km"}
    problem = mtsp.read("stops.csv", **keywords)
    problem = problem.replace(window=[(5, 9), None, None, (1, 50)], prize=[1, 2, 3, None])
    mtsp.evaluate(problem, [[0]]).save("plan.json")
    code, out, err = run("check stops.csv plan.json --json")
    assert code == 0, err
    assert json.loads(out)["problem"]["window"] == [[5, 9], [0, None], [0, None], [1, 50]]


def test_no_mission_replaces_the_input(run):
    Path("day-1.waypoints").write_text(text := "lat,lon\n50,8\n50.1,8\n50.2,8\n")
    code, _, err = run("solve day-1.waypoints -m 2 -o day.waypoints")
    assert (code, "that is the input file" in err) == (2, True)
    assert Path("day-1.waypoints").read_text() == text


def test_the_files_own_windows_are_asked_for_again(run):
    Path("stops.csv").write_text("name,x,y,opens,closes\nh,0,0,,\na,3,4,20,30\n")
    mtsp.evaluate(mtsp.read("stops.csv", rules="file"), [[1]]).save("plan.json")
    code, out, err = run("check stops.csv plan.json")
    assert (code, "makespan 25" in out, "not used" in err) == (0, True, False)


def test_the_users_own_limit_is_not_swapped_for_the_files(run):
    Path("a.txt").write_text("n 3\nm 1\ntmax 19\n0 0 0\n3 4 5\n6 8 0\n")
    assert run("solve a.txt --rules file --max-length 12 -o a.json")[0] == 0
    _, out, err = run("solve a.txt --initial a.json --json")
    assert (json.loads(out)["problem"]["max_length"], "kept: max_length;" in err) == (12, True)
    out = run("solve a.txt --initial a.json --rules file --json")[1]
    assert json.loads(out)["problem"]["max_length"] == 19


def test_todays_weights_replace_those_that_came_from_the_same_column(run):
    text = "name,x,y,weight,closes\nh,0,0,,\na,3,4,2,30\nb,6,8,3,40\n"
    Path("stops.csv").write_text(text)
    assert run("solve stops.csv --rules file --capacity 5 -o plan.json")[0] == 0
    Path("stops.csv").write_text(text.replace(",3,40", ",1,40"))
    out = run("check stops.csv plan.json --json")[1]
    assert json.loads(out)["problem"]["demand"] == [0, 2, 1]

"""``check``, ``plot`` and ``--initial``: saved routes beside today's file."""

import json
import shutil
from pathlib import Path

import pytest

from tests.conftest import ROOT

FORMATS = ("json", "csv", "xlsx", "gpx", "geojson", "tour")


def table(header, *rows):
    return "\n".join([header, *rows]) + "\n"


def shops(extra="", cells=lambda k: "", order=range(7)):
    rows = (f"s{k},50.0{k * k % 7},8.0{k}" + f",{cells(k)}" * bool(extra) for k in order)
    return table("name,lat,lon" + f",{extra}" * bool(extra), *rows)


@pytest.fixture
def solved(run):
    def solved(command):
        code, out, err = run(f"{command} --json" + " --backend numpy" * command.startswith("solve"))
        assert code == 0, err
        return json.loads(out)

    return solved


@pytest.mark.parametrize(
    ("stops", "count", "flags"),
    [
        (shops("allowed", lambda k: "2" * (k == 3)), "-m 3", ""),
        (shops("allowed", lambda k: "Bo" * (k == 3)), "", "--salesman-names Ann,Bo"),
        (shops("demand", str), "-m 3", "--capacity 8"),
        (shops("is_depot", lambda k: "yes" * (k in (1, 4))), "-m 3", ""),
        (shops("is_end", lambda k: "yes" * (k in (1, 4))), "-m 3", ""),
        (shops(), "-m 3", "--max-stops 2"),
        (shops(), "-m 4", "--objective minsum --min-stops 0"),
        (shops(), "-m 2", "--depot none"),
        (shops(), "-m 2", "--depot none --open"),
        (shops(), "-m 2", "--depot centroid"),
        (shops(), "-m 2", "--depot 50.1,8.1 --end 50.2,8.2"),
        (shops(), "", "--depot s3,s1,s3 --end s2"),
        (shops(), "-m fewest", "--max-stops 2"),
        (shops(), "-m 3", "--fleet one.csv"),
        (shops(), "", "--fleet two.csv"),
    ],
    ids=lambda value: value.split("\n")[0],
)
def test_every_output_passes_the_check(solved, stops, count, flags):
    Path("s.csv").write_text(stops)
    Path("one.csv").write_text("name,max_stops,lat,lon\nVan,3,50.1,8\n")
    Path("two.csv").write_text("name,speed (km/h),lat,lon\n=a,30,50.1,8\nb/c,15,50,8.1\n")
    outputs = " ".join(f"-o r.{extension}" for extension in FORMATS)
    first = solved(f"solve s.csv {count} {flags} {outputs}")
    checks = [f"r.{own} {given} {flags}" for own in FORMATS for given in {count, ""}]
    for arguments in [*checks, "r.json"]:
        again = solved(f"check s.csv {arguments}")
        assert (again["routes"], again["lengths"]) == (first["routes"], first["lengths"]), arguments


def test_a_new_stop_has_its_own_service(run):
    for day in ("monday", "wednesday"):
        shutil.copy(ROOT / f"tests/data/awkward/{day}.csv", ".")
    assert run("solve monday.csv -m 2 --speed 30km/h --max-length 1h -o r.json")[0] == 0
    code, _, err = run("solve wednesday.csv --initial r.json --backend numpy --iterations 1")
    assert (code, "serves stop Forge is at least 106.8" in err) == (2, True)
    assert "taken from r.json: max_length, speed" in err


def test_today_s_columns_win(run, solved):
    header = "service (min),demand,allowed,group"
    Path("s.csv").write_text(shops(header, lambda k: f"5,1,{'1' * (k == 2)},{'g' * (k > 4)}"))
    solved("solve s.csv -m 2 --speed 30km/h --capacity 20 -o r.json")
    Path("s.csv").write_text(shops(header, lambda k: f"{k},2,,"))
    for command in ("check s.csv r.json", "solve s.csv --initial r.json"):
        problem = solved(command)["problem"]
        assert (problem["service"], problem["demand"]) == (list(range(7)), [2] * 7)
        assert ("allowed" in problem, set(problem["groups"])) == (False, {None})
        assert (problem["capacity"], problem["speed"]) == (20, 0.5)
    assert "replace those saved in r.json: service, groups" in run("check s.csv r.json -q")[2]


def test_what_is_carried_over_is_converted(run, solved):
    Path("km.csv").write_text(table("name,x (km),y (km)", "a,0,0", "b,3,0", "c,3,4"))
    Path("m.csv").write_text(table("name,x (m),y (m)", "a,0,0", "b,3000,0", "c,3000,4000"))
    first = solved("solve km.csv --speed 30km/h --service 3min --max-length 1h -o r.json")
    assert first["longest"] == 30
    assert solved("check m.csv r.json")["longest"] == pytest.approx(30)
    hours = solved("check m.csv r.json --time-unit h")
    assert (hours["longest"], hours["problem"]["max_length"]) == pytest.approx((0.5, 1))
    assert run("plot r.json --time-unit h -o r.html")[0] == 0
    assert "longest 30 min" in Path("r.html").read_text()

    solved("solve km.csv --max-length 20 -o plain.json")
    assert solved("check m.csv plain.json")["problem"]["max_length"] == 20_000
    code, _, err = run("check km.csv plain.json --speed 30km/h")
    assert (code, "max_length is in km" in err, "taken from plain.json" in err) == (2, True, True)


def test_a_column_with_no_unit_keeps_the_unit_that_it_had(solved):
    Path("s.csv").write_text(shops("service", lambda _: 5))
    minutes = solved("solve s.csv --speed 30km/h --time-unit min -o r.json")["longest"]
    assert solved("check s.csv r.json --time-unit h")["longest"] == pytest.approx(minutes / 60)


def test_saved_values_follow_their_rows(run, solved):
    Path("s.csv").write_text(shops("wait,who", lambda k: f"{k},{'1' * (k == 2)}"))
    first = solved("solve s.csv -m 2 --service wait --allowed who -o r.json -o r.csv")
    Path("s.csv").write_text(shops(order=range(6, -1, -1)))
    assert solved("check s.csv r.json")["lengths"] == pytest.approx(first["lengths"])
    moved = [[6 - row for row in route] for route in first["routes"]]
    assert solved("check s.csv r.csv --depot s0")["routes"] == moved
    Path("s.csv").write_text(shops(order=[8, 2, 0, 1, 3, 4, 5]))
    problem = solved("solve s.csv --initial r.json")["problem"]
    assert (problem["service"], problem["depot"]) == ([0, 2, 0, 1, 3, 4, 5], 2)
    assert [own[1] for own in problem["allowed"]] == [False, True]
    assert "no service for today's new rows" in run("solve s.csv --initial r.json")[2]


@pytest.mark.parametrize("extension", FORMATS)
def test_replanning_with_more_or_fewer_salesmen(solved, extension):
    Path("s.csv").write_text(shops())
    solved(f"solve s.csv --salesman-names a,b,c --max-stops 4,3,5 -o r.{extension}")
    Path("s.csv").write_text(shops(order=range(8)))
    for flags, salesmen in [("", 3), ("-m 2", 2), ("-m 4", 4)]:
        assert len(solved(f"solve s.csv --initial r.{extension} {flags}")["routes"]) == salesmen


def test_salesmen_are_matched_by_name(solved):
    Path("s.csv").write_text(shops("who", lambda k: {2: "Cy", 3: "Bo"}.get(k, "")))
    Path("f.csv").write_text(table("name,speed", "Ann,1", "Bo,2", "Cy,3"))
    first = solved("solve s.csv --fleet f.csv --allowed who --max-stops 2,3,4 -o r.json -o r.csv")
    Path("f.csv").write_text(table("name,speed", "Cy,3", "Ann,1", "Bo,2"))
    for routes in ("r.json", "r.csv"):
        again = solved(f"check s.csv {routes} --fleet f.csv")["routes"]
        assert again == [first["routes"][k] for k in (2, 0, 1)]
    Path("f.csv").write_text(table("name,speed", "Cy,5", "Ann,1"))
    problem = solved("solve s.csv --initial r.json --fleet f.csv")["problem"]
    assert (problem["speed"], problem["max_stops"]) == ([5, 1], [4, 2])
    assert [own[2:4] for own in problem["allowed"]] == [[True, True], [False, True]]


def test_a_fleet_s_columns_can_be_named(solved):
    Path("f.csv").write_text(table("wer,tempo,speed", "a,2,9", "b,3,9"))
    flags = "--fleet f.csv --fleet-column name=wer --fleet-column speed="
    problem = solved(f"solve cross.csv {flags}tempo")["problem"]
    assert (problem["salesman_names"], problem["speed"]) == (["a", "b"], [2, 3])
    assert "speed" not in solved(f"solve cross.csv {flags}none")["problem"]


def test_the_depot_may_be_a_position(solved):
    shutil.copy(ROOT / "tests/data/awkward/customers_only.csv", ".")
    found = solved("solve customers_only.csv -m 2 --depot 52.1,5.2")
    assert found["longest"] == pytest.approx(23.1517, abs=1e-4)


def test_speed_factors_are_applied_once(solved):
    vehicles = [{"id": k, "start": [8, 50], "speed_factor": k} for k in (1, 2)]
    jobs = [{"id": k, "location": [8, 50 + k / 100]} for k in (1, 2, 3)]
    Path("v.json").write_text(json.dumps({"vehicles": vehicles, "jobs": jobs}))
    solved("solve v.json --speed 30km/h -o r.json")
    assert solved("check v.json r.json")["problem"]["speed"] == [30, 60]


def test_a_file_s_salesmen_may_share_its_depots(solved):
    shutil.copy(ROOT / "tests/data/awkward/cordeau.txt", ".")
    first = solved("solve cordeau.txt -o r.json -o r.tour")
    for routes in ("r.json", "r.tour"):
        assert solved(f"check cordeau.txt {routes}")["routes"] == first["routes"]
        assert len(solved(f"solve cordeau.txt --initial {routes}")["routes"]) == 4


def test_replanning_from_another_depot_or_with_the_fewest_salesmen(solved):
    solved("solve cross.csv -m 4 -o r.json -o r.csv")
    for routes in ("r.json", "r.csv"):
        assert solved(f"solve cross.csv --initial {routes} --depot east")["problem"]["depot"] == 1
        fewest = solved(f"solve cross.csv --initial {routes} -m fewest --max-length 35")
        assert len(fewest["routes"]) == 2


def test_a_fleet_s_distance_limit_is_never_a_time(run):
    for name in ("monday.csv", "fleet_max_distance.csv"):
        shutil.copy(ROOT / "tests/data/awkward" / name, ".")
    _, out, err = run("solve monday.csv --fleet fleet_max_distance.csv --backend numpy -q")
    assert "max_distance" in out + err
    assert "max_length" not in out + err


def test_a_tour_is_checked_against_a_fleet_whose_columns_are_named(run):
    Path("fleet.csv").write_text("Wagen,Tempo\na,1\nb,2\n")
    fleet = "--fleet fleet.csv --fleet-column name=Wagen --fleet-column speed=Tempo"
    assert run(f"solve cross.csv {fleet} --backend numpy -o a.tour")[0] == 0
    assert run(f"check cross.csv a.tour {fleet}")[0] == 0


def test_a_saved_capacity_is_not_put_into_today_s_unit_in_silence(run):
    Path("monday.csv").write_text("x,y,demand (kg)\n0,0,\n4,1,400")
    Path("tuesday.csv").write_text("x,y,demand (t)\n0,0,\n4,1,0.4\n7,5,0.4")
    run("solve monday.csv --capacity 500kg --backend numpy -o a.json")
    replan = "solve tuesday.csv --initial a.json --backend numpy"
    assert "capacity has no unit, so it is taken to be in t" in run(replan)[2]
    assert "no unit" not in run(f"{replan} --capacity 1t")[2]

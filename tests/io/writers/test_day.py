"""What each output says of times, reloads, stops that are left out, and details."""

import csv
import json
from datetime import datetime, timedelta
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.cli.terminal import show_solution
from mtsp_gpu.io import stored
from mtsp_gpu.io.routes import routes_for, saved_routes
from mtsp_gpu.io.source import Source
from mtsp_gpu.model.figures import rounded
from tests import oracle

DAY = mtsp.Problem(
    [(50, 8), (50.1, 8), (50.2, 8), (50.3, 8)],
    matrix=10 * (1 - np.eye(4)),
    metric="haversine",
    distance_unit="min",
    names=["home", "bakery", "school", "farm"],
    service=5,
    window=[None, (None, 500), (560, 600), (0, 1)],
    hours=(420, None),
    clock="00:00",
    demand=[0, 3, 4, 1],
    capacity=5,
    reload=15,
    prize=[None, 2, 5, 1],
    details={"Order": ["", "=A1", "B2", "C3"], "phone": ["", "030 1234", "", ""]},
)
PLAN = mtsp.evaluate(DAY, [[1, 0, 2]])
"""He leaves at 08:10 to reach the bakery as it closes, reloads, and waits 20 min at the school."""


def saved(tmp_path, extension, solution=PLAN):
    solution.save(path := tmp_path / f"day.{extension}")
    return path


def columns_of(lines):
    return {heading: cells for heading, *cells in zip(*lines, strict=True)}


def test_the_csv(tmp_path):
    found = columns_of(csv.reader(saved(tmp_path, "csv").read_text().splitlines()))
    assert found["kind"] == ["start", "stop", "reload", "stop", "end", "left out"]
    assert found["arrival"] == ["08:10:00", "08:20:00", "08:35:00", "09:00:00", "09:35:00", ""]
    assert (found["wait"][3], found["departure"][3]) == ("20.0", "09:25:00")
    assert (found["running_length"][4], found["running_prize"][4]) == ("65.0", "7.0")
    assert found["load"] == ["3.0", "0.0", "4.0", "0.0", "0.0", ""]
    assert found["Order (input)"] == ["", "'=A1", "", "B2", "", "C3"]


def test_the_workbook(tmp_path):
    book = openpyxl.load_workbook(saved(tmp_path, "xlsx"))
    route, left_out, summary = (columns_of(sheet.values) for sheet in book)
    assert route["departure"][3] == timedelta(hours=9, minutes=25)
    assert (route["wait (min)"][3], route["capacity"][3], route["Order (input)"][1]) == (
        20,
        5,
        "=A1",
    )
    assert (left_out["name"], left_out["prize"], left_out["lat"]) == (["farm"], [1], [50.3])
    assert (summary["stops"], summary["collected"]) == ([2, 2], [7, 7])
    assert not any(cell.data_type == "f" for line in book.active for cell in line)


def test_a_workbook_shows_few_digits_and_keeps_them_all(tmp_path):
    problem = mtsp.Problem([(0, 0), (7, 1)], speed=30, distance_unit="km", time_unit="h")
    sheet = openpyxl.load_workbook(saved(tmp_path, "xlsx", mtsp.evaluate(problem, [[1]]))).active
    (cell,) = (own[2] for own in sheet.columns if own[0].value == "arrival (h)")
    assert (cell.value, cell.number_format) == (pytest.approx(50**0.5 / 30), "#,##0.00")


def test_a_long_note_gets_a_higher_row(tmp_path):
    noted = mtsp.evaluate(DAY.replace(details={"note": ["", "ring twice " * 7, "", ""]}), PLAN)
    rows = openpyxl.load_workbook(saved(tmp_path, "xlsx", noted)).active.row_dimensions
    assert (rows[2].height, rows[3].height) == (None, 30)


def test_a_sheets_name_has_at_most_31_utf16_units(tmp_path):
    problem = mtsp.Problem(oracle.CROSS, salesman_names=["🚚" * 20, "🚚" * 21])
    book = openpyxl.load_workbook(saved(tmp_path, "xlsx", mtsp.evaluate(problem, [[1, 2], [3, 4]])))
    assert book.sheetnames == ["🚚" * 15, "🚚" * 12 + " 2"]


def test_dates_and_zones(tmp_path):
    dated = mtsp.evaluate(DAY.replace(clock="2026-03-17T00:00+01:00"), PLAN)
    route = columns_of(openpyxl.load_workbook(saved(tmp_path, "xlsx", dated)).active.values)
    assert route["arrival"][1] == datetime(2026, 3, 17, 8, 20)
    points = ElementTree.parse(saved(tmp_path, "gpx", dated)).findall(".//{*}rtept")
    assert points[1].findtext("{*}time") == "2026-03-17T07:20:00Z"


def test_the_maps(tmp_path):
    document = json.loads(saved(tmp_path, "geojson").read_text())
    _, line, _, reload, school, farm = (own["properties"] for own in document["features"])
    assert (document["collected"], line["leaves"], reload["kind"]) == (7, "08:10:00", "reload")
    assert (school["arrival"], school["wait"], school["departure"]) == ("09:00:00", 20, "09:25:00")
    assert (farm["kind"], farm["Order (input)"]) == ("left out", "C3")
    root = ElementTree.parse(saved(tmp_path, "gpx"))
    assert root.findtext("{*}metadata/{*}desc") == "collected 7 of 8; 1 stop left out: farm"
    assert [own.findtext("{*}type") for own in root.findall("{*}wpt")] == [*[None] * 3, "left out"]
    assert [own.text for own in root.findall(".//{*}rtept/{*}desc")][2:4] == [
        "reload: arrive 08:35, leave 08:50",
        "arrive 09:00, wait 20 min, leave 09:25",
    ]


def test_the_tour_and_the_terminal(tmp_path, capsys):
    text = saved(tmp_path, "tour").read_text()
    assert "collected 7; nodes left out: 4\n" in text
    assert "node 3: arrive 09:00, wait 20 min, leave 09:25\n" in text
    assert text.endswith("TOUR_SECTION\n1\n2\n3\n-1\nEOF\n")
    show_solution(PLAN, DAY)
    out = " ".join(capsys.readouterr().out.split())
    assert "0 09:00 20 min 09:25 09:20 to 10:00 school" in out
    assert "0 2 4 of 5 1 7 65 min 20 min 08:10 to 09:35 home > bakery > home (reload) > " in out
    assert "collected 7 of 8; 1 stop left out: farm longest" in out


def test_the_picture():
    drawn = PLAN.plot()
    assert drawn.get_supxlabel() == "Left out: farm"
    assert "last finish 09:35; collected 7 of 8" in drawn.get_suptitle()
    timeline = drawn.axes[-1]
    assert "09:00" in [own.get_text() for own in timeline.get_xticklabels()]
    _, waits, services, reloads = (
        [own[:, 0].tolist() for own in lines.get_segments()] for lines in timeline.collections
    )
    assert (waits, services, reloads) == ([[540, 560]], [[500, 505], [560, 565]], [[515, 530]])


def test_a_mission_per_drone(tmp_path):
    problem = mtsp.Problem(
        [(50, 8), (50.1, 8), (50.2, 8), (50.3, 181)],
        metric="haversine",
        end=[None, 3, None],
        min_stops=0,
        speed=36,
        time_unit="h",
        service=0.01,
        details={"Altitude (ft)": ["", "100", "20 m", ""]},
    )
    with pytest.warns(mtsp.InputWarning, match="taken to be above the start"):
        saved(tmp_path, "waypoints", mtsp.evaluate(problem, [[1], [2], []]))
    files = [(tmp_path / f"day-{k}.waypoints").read_text().splitlines() for k in range(3)]
    assert {own[0] for own in files} == {"QGC WPL 110"}
    back, away, idle = (np.loadtxt(own[1:], delimiter="\t", ndmin=2).tolist() for own in files)
    assert back == [
        [0, 1, 0, 16, 0, 0, 0, 0, 50, 8, 0, 1],
        [1, 0, 3, 22, 0, 0, 0, 0, 50, 8, 30.48, 1],
        [2, 0, 2, 178, 1, 10, -1, 0, 0, 0, 0, 1],
        [3, 0, 3, 16, 36, 0, 0, 0, 50.1, 8, 30.48, 1],
        [4, 0, 2, 20, 0, 0, 0, 0, 0, 0, 0, 1],
    ]
    assert [[own[3], *own[8:11]] for own in away[4:]] == [[16, 50.3, -179, 20], [21, 50.3, -179, 0]]
    assert idle == back[:1]


@pytest.mark.filterwarnings("ignore:the missions have their heights")
def test_a_mission_that_was_read_keeps_its_heights_and_their_frames(tmp_path):
    items = [(0, 50, 400), (0, 50.1, 450), (10, 50.2, 30), (3, 50.3, 60)]
    lines = (f"{k} 0 {frame} 16 0 0 0 0 {lat} 8 {up} 1" for k, (frame, lat, up) in enumerate(items))
    (tmp_path / "in.waypoints").write_text("QGC WPL 110\n" + "\n".join(lines).replace(" ", "\t"))
    plan = mtsp.evaluate(mtsp.read(tmp_path / "in.waypoints"), [[1, 2, 3]])
    written = np.loadtxt(saved(tmp_path, "waypoints", plan), skiprows=1)
    assert list(map(tuple, written[2:5, [2, 8, 10]])) == items[1:]


def test_a_mission_names_what_it_assumes_and_refuses_what_it_cannot_fly(tmp_path):
    with pytest.warns(mtsp.InputWarning) as caught:
        assert saved(tmp_path, "waypoints").exists()
    assert "50 m above" in str(caught[0].message)
    assert "left out: farm" in str(caught[1].message)
    grounded = mtsp.evaluate(DAY.replace(details={"alt": [0, 30, 0, 30]}), PLAN)
    with pytest.raises(mtsp.InputError, match="alt has '0' for school"):
        saved(tmp_path, "waypoints", grounded)
    with pytest.raises(mtsp.InputError, match="needs latitudes"):
        saved(tmp_path, "waypoints", mtsp.evaluate(DAY.replace(metric="euclidean"), PLAN))


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (3.7806, "h", "3 h 47 min"),
        (59.7, "min", "1 h"),
        (150, "s", "2 min 30 s"),
        (0.5737, "km", "570 m"),
        (0.999, "km", "1 km"),
        (34.142, "km", "34.1 km"),
        (12345.6, "", "12,346"),
    ],
)
def test_figures_have_the_precision_that_a_person_would_give(value, unit, text):
    assert rounded(value, unit) == text


@pytest.mark.filterwarnings("ignore:.*not latitude")
def test_any_routes_come_back_from_every_format(tmp_path):
    rng, plans = np.random.default_rng(0), [PLAN, mtsp.evaluate(DAY, [[]])]
    for problem in map(oracle.day, range(25)):
        plans.append(mtsp.evaluate(problem, oracle.any_routes(problem, rng)))
    for plan in plans:
        extensions = ["json", "csv", "xlsx", "tour"] + ["gpx"] * (plan.problem is DAY)
        for extension in extensions + ["geojson"] * (plan.problem.coords is not None):
            file = Source(saved(tmp_path, extension, plan))
            found = saved_routes(file, lambda plan=plan: plan.problem)
            assert routes_for(file, found, plan.problem) == plan.routes, extension
            assert b"Infinity" not in file.data
        assert vars(mtsp.load(tmp_path / "day.json")) == vars(plan)
        plan.plot(tmp_path / "day.html")
        line = stored.dumps(stored.to_document(plan, with_problem=False))
        bare = stored.from_document(file, json.loads(line))
        assert stored.dumps(stored.to_document(bare)) == line
        for name in "objective", "makespan", "skipped", "collected":
            assert getattr(bare, name) == getattr(plan, name)

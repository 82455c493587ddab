import csv
import json
from xml.etree import ElementTree

import openpyxl
import pytest
from hypothesis import assume, given

import mtsp_gpu as mtsp
from mtsp_gpu.batch.journal import fingerprint
from mtsp_gpu.io.routes import routes_for, saved_routes
from mtsp_gpu.io.source import Source
from tests import oracle
from tests.conftest import ROOT
from tests.oracle import CROSS

NAMES = ["=cmd()", "</script><img src=x>", r"$\bad$", "\x1b[31mred", "[bold]Łódź"]
ODD = mtsp.solve(mtsp.Problem(CROSS, 2, names=NAMES, service=[9, 1, 1, 1, 1]))
STORED = ROOT / "tests" / "data"


@pytest.mark.filterwarnings("ignore:.*not latitude")
@given(problem=oracle.problems())
def test_every_format_gives_the_routes_back(tmp_path, problem):
    assume(problem.salesmen > 1 or problem.demands.sum() <= problem.fleet.capacity[0])
    solution = mtsp.solve(problem, iterations=1)
    for extension in ["json", "csv", "xlsx", "tour"] + ["geojson"] * (problem.coords is not None):
        solution.save(tmp_path / f"routes.{extension}")
        file = Source(tmp_path / f"routes.{extension}")
        assert routes_for(file, saved_routes(file, lambda: problem), problem) == solution.routes
    assert vars(mtsp.load(tmp_path / "routes.json")) == vars(solution)


def test_version_1_files_still_open():
    solution = mtsp.load(STORED / "solution-v1.json")
    assert (solution.longest, solution.problem.names[0], solution.method) == (
        pytest.approx(34.14213562),
        "home",
        "memetic",
    )
    assert mtsp.load_batch(STORED / "batch-v1.jsonl")["cross.csv"].routes == solution.routes
    assert json.loads((STORED / "batch-v1.jsonl").read_text())["fingerprint"] == fingerprint(
        solution.problem
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 3}, "upgrade"), ({"lengths": [1, 1]}, "not those of its routes")],
)
def test_a_newer_or_edited_file_is_refused(tmp_path, change, message):
    (tmp_path / "a.json").write_text(
        json.dumps(json.loads((STORED / "solution-v1.json").read_text()) | change)
    )
    with pytest.raises(mtsp.InputError, match=message):
        mtsp.load(tmp_path / "a.json")


def test_the_csv_adds_up_and_holds_no_formula(tmp_path):
    ODD.save(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert rows[0]["name"] == "'=cmd()"
    assert [float(row["running_length"]) for row in rows if row["order"] == "3"] == pytest.approx(
        ODD.lengths
    )


def test_geojson_is_longitude_first_and_cut_at_the_date_line(tmp_path):
    mtsp.solve(mtsp.Problem([(0, 179), (10, -179)], metric="haversine", closed=False)).save(
        tmp_path / "a.geojson"
    )
    line = json.loads((tmp_path / "a.geojson").read_text())["features"][1]["geometry"]
    assert line["coordinates"] == [[[179, 0], [180, 5]], [[-180, 5], [-179, 10]]]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(mtsp.InputError, match="No space"):
        ODD.save(tmp_path / "a.json")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_pictures_keep_names_as_text(tmp_path):
    figure = ODD.plot(tmp_path / "a.svg")
    assert r"$\bad$" in [text.get_text() for text in figure.axes[0].texts]
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    mtsp.solve(mtsp.Problem(matrix=oracle.distances(ODD.problem))).plot(tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_matrix_is_embedded_true_to_its_distances():
    from mtsp_gpu.analysis.geometry import Geometry

    table = oracle.distances(oracle.uniform(20))
    assert oracle.distances(mtsp.Problem(Geometry(mtsp.Problem(matrix=table)).chart)) == [
        pytest.approx(row) for row in table
    ]


def test_gpx_has_a_route_per_salesman_and_reads_back(tmp_path):
    problem = mtsp.Problem(
        [(1e-7, 180), (1, 179), (2, 181), (3, 179), (4, 179)], 2, metric="haversine", names=NAMES
    )
    mtsp.evaluate(problem.replace(salesman_names=["<&>", "Bo"]), [[2, 1], [3, 4]]).save(
        tmp_path / "a.gpx"
    )
    first, _ = ElementTree.parse(tmp_path / "a.gpx").getroot()
    assert [own.text for own in first.iterfind(".//{*}name")] == [
        "<&>",
        *(NAMES[row] for row in (0, 2, 1, 0)),
    ]
    assert first.find("{*}rtept").attrib == {"lat": "0.00000010", "lon": "-180.00000000"}
    assert mtsp.read(tmp_path / "a.gpx").size == 5
    with pytest.raises(mtsp.InputError, match="needs latitudes"):
        ODD.save(tmp_path / "b.gpx")


def test_a_workbook_has_a_sheet_per_salesman_and_no_formula(tmp_path):
    problem = ODD.problem.replace(salesman_names=["a/b", "A:B"], speed=2, time_unit="min")
    solution = mtsp.evaluate(problem, ODD)
    solution.save(tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["a b", "A B 2"]
    for sheet, arrivals in zip(book, solution.arrivals, strict=True):
        columns = {title: cells for title, *cells in zip(*sheet.values, strict=True)}
        assert columns["arrival (min)"][1:-1] == pytest.approx(arrivals)
        assert (sheet["B2"].value, sheet["B2"].data_type) == ("=cmd()", "s")


def test_the_workbook_has_each_visit_s_latitude_and_longitude(tmp_path):
    problem = mtsp.Problem([(50, 8), (51, 9), (52, 7)], metric="haversine")
    mtsp.evaluate(problem, [[2, 1]]).save(tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    columns = {title: cells for title, *cells in zip(*sheet.values, strict=True)}
    assert (columns["lat"], columns["lon"]) == ([50, 52, 51, 50], [8, 7, 9, 8])


def test_the_csv_has_each_visit_s_own_figures(tmp_path):
    problem = mtsp.Problem(
        [(0, 0), (3, 0), (3, 4), (0, 4)], demand=[9, 1, 2, 4], capacity=7, speed=2, service=1
    )
    mtsp.evaluate(problem, [[1, 2, 3]]).save(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open() as file:
        lines = csv.reader(file, quoting=csv.QUOTE_NONNUMERIC)
        columns = {title: cells for title, *cells in zip(*lines, strict=True)}
    assert columns["row"] == [0, 1, 2, 3, 0]
    assert columns["demand"] == [0, 1, 2, 4, 0]
    assert (columns["leg"], columns["running_distance"]) == ([0, 3, 4, 3, 4], [0, 3, 7, 10, 14])
    assert columns["arrival"] == [0, 1.5, 4.5, 7, 10]
    assert columns["running_length"] == [0, 2.5, 5.5, 8, 10]

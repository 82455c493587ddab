"""What the written files say, besides the routes."""

import csv
import json
from xml.etree import ElementTree

import openpyxl
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.io.writers.tables import csv_text

PLACES = [(0, 0), (1, 0), (2, 0)]


def test_geojson_marks_the_depot_and_gives_each_stop_its_place_and_time(tmp_path):
    problem = mtsp.Problem(PLACES, 2, metric="haversine", min_stops=0, speed=50, names=list("dab"))
    solution = mtsp.evaluate(problem, [[], [2, 1]])
    solution.save(tmp_path / "a.geojson")
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    depot, idle, line, first, second = (own["properties"] for own in features)
    degree = float(problem.distance(0, 1))
    assert depot == {"row": 0, "name": "d", "depot": True}
    assert (idle["length"], features[1]["geometry"]) == (0, None)
    assert (line["length"], line["distance"]) == pytest.approx((degree * 4 / 50, degree * 4))
    assert features[2]["geometry"] == {
        "type": "LineString",
        "coordinates": [[0, 0], [0, 2], [0, 1], [0, 0]],
    }
    for own, name, order, degrees in (first, "b", 1, 2), (second, "a", 2, 3):
        assert (own["name"], own["salesman"], own["order"]) == (name, 1, order)
        assert own["arrival"] == pytest.approx(degree * degrees / 50)


def test_an_idle_salesman_with_no_depot_is_at_no_place(tmp_path):
    problem = mtsp.Problem(PLACES, 2, depot=None, min_stops=0, names=list("abc"))
    mtsp.evaluate(problem, [[0, 1, 2], []]).save(tmp_path / "a.csv")
    first, *_, idle = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert (first["name"], idle["name"], idle["row"], float(idle["leg"])) == ("a", "", "-1", 0)


def test_only_those_who_go_out_pay_in_the_summary(tmp_path):
    keywords = {"fixed_cost": [5, 7], "max_distance": [9, None], "min_stops": 0}
    problem = mtsp.Problem(PLACES, objective="minsum", service=1, **keywords)
    mtsp.evaluate(problem, [[1, 2], []]).save(tmp_path / "a.xlsx")
    _, busy, idle = openpyxl.load_workbook(tmp_path / "a.xlsx")["Summary"].values
    assert (busy[2:], idle[2:]) == ((2, 6, 4, 9, 5), (0, 0, 0, None, 0))


@pytest.mark.parametrize(("start", "far"), [(170, -150), (170, 210), (-170, 150)])
def test_a_leg_is_cut_where_it_crosses_the_date_line(tmp_path, start, far):
    problem = mtsp.Problem([(10, start), (30, far)], metric="haversine", closed=False)
    mtsp.evaluate(problem, [[1]]).save(tmp_path / "a.geojson")
    line, side = json.loads((tmp_path / "a.geojson").read_text())["features"][1], start // 170
    parts = [[[start, 10], [side * 180, 15]], [[side * -180, 15], [side * -150, 30]]]
    assert line["geometry"] == {"type": "MultiLineString", "coordinates": parts}


def test_gpx_goes_on_after_an_idle_salesman_and_keeps_eight_decimals(tmp_path):
    problem = mtsp.Problem([(0, 0), (1.23456789, 2)], 2, metric="haversine", min_stops=0)
    mtsp.evaluate(problem, [[], [1]]).save(tmp_path / "a.gpx")
    (route,) = ElementTree.parse(tmp_path / "a.gpx").getroot()
    assert route.findtext("{*}number") == "1"
    assert route.findall("{*}rtept")[1].attrib == {"lat": "1.23456789", "lon": "2.00000000"}


def test_an_idle_salesmans_sheet_has_no_position_and_only_zeros(tmp_path):
    problem = mtsp.Problem(PLACES, 2, depot=None, metric="haversine", min_stops=0, speed=9)
    mtsp.evaluate(problem, [[0, 1, 2], []]).save(tmp_path / "a.xlsx")
    idle = dict(zip(*openpyxl.load_workbook(tmp_path / "a.xlsx").worksheets[1].values, strict=True))
    assert (idle.pop("row"), "lat" in idle, any(idle.values())) == (-1, False, False)


@pytest.mark.parametrize("cell", ["\tx", "\rx", " =x", "+x", "-x", "@x"])
def test_no_cell_of_a_csv_can_begin_a_formula(cell):
    assert csv_text([[cell, "x"]]) == f'"\'{cell}","x"\r\n'


@pytest.mark.parametrize(("given", "written"), [(179.5, 179.5), (180.5, -179.5)])
def test_geojson_longitudes_lie_within_180_degrees(tmp_path, given, written):
    problem = mtsp.Problem([(0, given), (1, given)], metric="haversine")
    mtsp.evaluate(problem, [[1]]).save(tmp_path / "a.geojson")
    depot = json.loads((tmp_path / "a.geojson").read_text())["features"][0]
    assert depot["geometry"]["coordinates"] == [written, 0]

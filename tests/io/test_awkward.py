"""Files with the quirks that people's have. All are invented."""

import json
import re

import pytest

import mtsp_gpu as mtsp
from tests.conftest import ROOT

AWKWARD = ROOT / "tests/data/awkward"
STOPS = [{"name": "Mill", "x": 1, "y": 2}, {"name": "Farm", "x": 3, "y": 4}]


def test_solomon():
    with pytest.warns(mtsp.InputWarning, match="time windows"):
        problem = mtsp.read(AWKWARD / "solomon.txt", salesmen=2)
    assert mtsp.solve(problem).longest == pytest.approx(101.625, abs=1e-3)


def test_headings_of_two_words_do_not_slip(read):
    with pytest.raises(mtsp.InputError, match="6 words as headings over 4 columns"):
        read("Row No x y open until\n1 5 6 9\n2 7 8 9\n3 1 1 9\n")
    assert read("id x y note\n1 5 6\n2 7 8\n").coords.tolist() == [[5, 6], [7, 8]]


def test_a_depot_beside_the_customers():
    problem = mtsp.read(AWKWARD / "depot_beside_customers.json")
    assert (problem.name(problem.depot), len(problem.stops)) == ("Yard", 4)


@pytest.mark.parametrize(
    ("document", "depots"),
    [
        ({"orders": STOPS, "warehouse": {"X": 9, "Y": 8}}, (0,)),
        ({"stops": STOPS, "depot": {"position": {"y": 8, "x": 9}}}, (0,)),
        ({"depots": [{"x": 9, "y": 8}, {"x": 0, "y": 0}], "jobs": STOPS}, (0, 1)),
        ({"depot": [9.0, 8.0], "points": [[1, 2], [3, 4]]}, (0,)),
    ],
)
def test_other_ways_to_keep_it_there(read, document, depots):
    problem = read(json.dumps(document))
    assert (problem.depots, problem.coords[0].tolist()) == (depots, [9, 8])
    assert problem.coords[problem.stops].tolist() == [[1, 2], [3, 4]]


def test_a_place_beside_the_stops_that_is_not_used_is_named(read):
    with pytest.warns(mtsp.InputWarning, match="ignore it: garage"):
        read(json.dumps({"stops": STOPS, "garage": {"x": 0, "y": 0}, "note": "Monday"}))


def test_a_column_marks_the_depots(read):
    problem = mtsp.read(AWKWARD / "depot_flag.csv")
    assert [problem.name(row) for row in problem.depots] == ["Yard", "Shed"]
    assert mtsp.read(AWKWARD / "depot_flag.csv", depot="Inn").depots == (5,)
    with pytest.warns(mtsp.InputWarning, match="dealt in turn"):
        assert mtsp.read(AWKWARD / "depot_flag.csv", salesmen=3).depots == (1, 3, 1)
    assert read("x,y,Node type\n0,0,customer\n1,1,Depot\n2,2,customer").depot == 1
    with pytest.warns(mtsp.InputWarning, match="first row is the depot"):
        assert read("x,y,depot\n0,0,North\n1,1,South").depot == 0


def test_other_numbers_are_not_coordinates(read):
    with pytest.raises(mtsp.InputError, match="has no coordinates"):
        mtsp.read(AWKWARD / "no_coordinates.csv")
    with pytest.warns(mtsp.InputWarning, match="columns u, v are taken to be x, y"):
        assert read("u,v\n0,5.5\n1200,7").coords.tolist() == [[0, 5.5], [1200, 7]]


def test_minutes_are_not_added_to_km_in_silence():
    with pytest.warns(mtsp.InputWarning, match="speed"):
        mtsp.read(AWKWARD / "service_minutes_plus_km.csv")
    assert mtsp.read(AWKWARD / "service_minutes_plus_km.csv", service=None).service is None


def test_numbered_columns_in_another_order(read):
    problem = read(",30,10,20\n10,2,0,1\n20,3,1,0\n30,0,2,3")
    assert problem.matrix.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


@pytest.mark.parametrize(
    ("name", "keywords", "warning", "names", "longest"),
    [
        ("name_loses_to_address.csv", {}, None, "Yard Mill", 8.7856),
        ("demand_and_windows.csv", {}, "column demand .* time_window", "Yard Mill", 8.7856),
        ("altitude.csv", {}, "ignore it: alt", "Pad MastLow", 0.1144),
        ("xy_are_degrees.csv", {}, "look like degrees", "Yard East", 0.4859),
        ("matrix_two_label_rows.csv", {}, None, "1 2", 91),
        ("matrix_two_label_rows.csv", {"layout": "matrix"}, None, "1 2", 91),
        ("matrix_label_abbreviated.csv", {}, "stands in the same place", "Yard Mill", 91),
        ("pairs_nfd_once.csv", {"depot": "Cafe\u0301"}, None, "", 91),
        ("three_line_addresses.csv", {}, None, "Shop 0,", 128.2469),
        ("one_cell_latlon.csv", {}, None, "Yard Mill", 8.7856),
        ("json_comment_line.json", {}, None, "Depot North", 18.6052),
        ("osrm_table.json", {}, None, "Mill Road Oak", 900),
        ("google_matrix.json", {}, "for distances", "Yard Mill", 900),
        ("two_matrices.json", {}, "dur is used; for dist", "", 900),
        ("two_matrices.json", {"columns": {"distance": "dist"}}, None, "", 9000),
        ("vroom_locations.json", {}, None, "depot 11", 8.7856),
        ("waypoints.gpx", {}, None, "Yard Mill", 8.7856),
        ("placemarks.kml", {}, None, "Yard Mill", 8.7856),
        ("cordeau.txt", {"capacity": "file"}, None, "1 2", 66.244),
        ("aisle_edges.csv", {"layout": "graph"}, None, "Dock A", 18),
    ],
)
def test_each_is_read_right(name, keywords, warning, names, longest, recwarn):
    problem = mtsp.read(AWKWARD / name, salesmen=2, **keywords)
    said = " ".join(str(own.message) for own in recwarn)
    assert re.search(warning or "^$", said)
    assert " ".join(problem.names or ()).startswith(names)
    assert mtsp.solve(problem).longest == pytest.approx(longest, abs=1e-3)


@pytest.mark.parametrize(("ids", "last"), [("1.0,2.0,3.0", ""), ("1,2,3", "Total,,9,12,13\n")])
def test_several_labels_with_decimals_or_totals(read, ids, last):
    text = f",,7010.0,7020,7030\nZip,id,{ids}\n7010,1,0,4,5\n7020,2,4,0,8\n7030,3,5,8,0\n{last}"
    assert read(text).matrix.tolist() == [[0, 4, 5], [4, 0, 8], [5, 8, 0]]

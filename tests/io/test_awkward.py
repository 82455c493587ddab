"""Files with the quirks that people's have. All are invented."""

import json
import re

import numpy as np
import openpyxl
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.cli import main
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
        ("demand_and_windows.csv", {}, "column demand .*=time_window", "Yard Mill", 8.7856),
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
        (
            "windows_start_end_time.csv",
            {},
            "ignore it: opens=start_time, closes=end_time ",
            "Yard",
            26.5266,
        ),
        ("windows_time_cells_de.xlsx", {}, "=Annahme von, closes=Annahme bis ", "Yard", 26.5266),
        (
            "pickup_delivery_rows.csv",
            {},
            "=pair, kind=order_type, demand=order_wt ",
            "Yard",
            26.5266,
        ),
        ("rules_in_portuguese.csv", {}, "peso_kg .*prioridade, tempo_atend", "Yard Ash", 26.5266),
        (
            "rules_in_portuguese.csv",
            {"columns": {"service": "tempo_atendimento_min", "name": "nome"}},
            "ignore it: demand=peso_kg .*, prioridade;",
            "Yard Ash",
            54.4084,
        ),
        ("service_is_text.csv", {}, "ignore it: service;", "Yard", 26.5266),
        ("service_is_text.csv", {"columns": {"service": None}}, None, "Yard", 26.5266),
        ("number_below_in_text_column.xlsx", {}, "'49'. is not part of", "Yard", 26.5266),
        ("ids_from_one.csv", {}, None, "1 2 3", 26.5266),
        ("name_loses_to_id.csv", {}, None, "Yard Ash", 26.5266),
        ("aisles.csv", {"layout": "graph", "visit": ["a", "b"]}, None, "Pack a b", 18),
        ("customers_only.csv", {"depot": (52.1, 5.2)}, None, "Ash", 23.1517),
        ("customers_only.csv", {"depot": AWKWARD / "depot_apart.csv"}, None, "Ash", 23.1517),
        ("customers_only.csv", {"fleet": AWKWARD / "depot_apart.csv"}, None, "Ash", 23.1517),
        ("fleet_on_second_sheet.xlsx", {"fleet_sheet": "Vehicles"}, "'Stops'", "Yard", 16.7585),
        ("fleet_on_second_sheet.xlsx", {"rules": "file"}, "'Stops'", "Yard", 16.7585),
        ("two_docks.csv", {}, "dealt in turn to its 2 ends", "Yard", 26.0900),
        ("null_island.csv", {}, "'Gum' is at .* 0, 0.* failed geocode", "Yard", 11627),
    ],
)
def test_each_is_read_right(name, keywords, warning, names, longest, recwarn):
    problem = mtsp.read(AWKWARD / name, salesmen=2, **keywords)
    said = " ".join(str(own.message) for own in recwarn)
    assert re.search(warning or "^$", said)
    assert " ".join(problem.names or ()).startswith(names)
    assert mtsp.solve(problem).longest == pytest.approx(
        longest, abs=1e-3, rel=1e-4 * (longest > 1e4)
    )


@pytest.mark.parametrize(("ids", "last"), [("1.0,2.0,3.0", ""), ("1,2,3", "Total,,9,12,13\n")])
def test_several_labels_with_decimals_or_totals(read, ids, last):
    text = f",,7010.0,7020,7030\nZip,id,{ids}\n7010,1,0,4,5\n7020,2,4,0,8\n7030,3,5,8,0\n{last}"
    assert read(text).matrix.tolist() == [[0, 4, 5], [4, 0, 8], [5, 8, 0]]


def test_a_pair_with_no_duration_is_forbidden():
    with pytest.warns(mtsp.InputWarning, match="from row 0 to row 2, so that link is forbidden"):
        problem = mtsp.read(AWKWARD / "routes_no_status.json")
    assert mtsp.solve(problem).longest == 580


def test_another_page_of_a_matrix_is_noticed(read):
    with pytest.warns(mtsp.InputWarning, match="origins are not its destinations"):
        mtsp.read(AWKWARD / "routes_other_page.json")
    with pytest.warns(mtsp.InputWarning, match="origins are not its destinations"):
        read(json.dumps({"code": "Ok", "durations": [[500, 40], [620, 0]]}))
    assert read(json.dumps({"code": "Ok", "durations": [[0.4, 400], [620, 0]]})).matrix[0, 0] == 0


def test_the_shorter_of_two_links_counts(read):
    problem = mtsp.read(AWKWARD / "graph_link_twice.csv", layout="graph")
    assert mtsp.solve(problem).longest == 8
    links = "from,to,km,Einbahn\na,b,10,no\nb,a,3,yes\nb,c,1,-1\nb,c,7,no"
    problem = read(links, layout="graph", columns={"oneway": "Einbahn"})
    assert problem.matrix.tolist() == [[0, 10, 17], [3, 0, 7], [4, 1, 0]]
    with pytest.warns(mtsp.InputWarning, match="each is taken to be one-way"):
        assert read("from,to,km\na,b,10\nb,a,3", layout="graph").matrix[0, 1] == 10


def test_arrays_of_stops_and_depots_belong_together(tmp_path):
    results = tmp_path / "results.jsonl"
    assert main(["batch", str(AWKWARD / "locs_and_depots.npz"), "-m", "2", "-o", str(results)]) == 0
    longest = [solution.longest for solution in mtsp.load_batch(results).values()]
    assert longest == pytest.approx([1.6611, 1.1479, 1.797], abs=1e-4)


def test_other_archives_of_parts(tmp_path):
    stops, path = np.arange(8.0).reshape(4, 2), tmp_path / "a.npz"
    np.savez(path, depot=[9.0, 8.0], locs=stops, demand=[1, 2, 3, 4], capacity=10, prize=[1] * 4)
    with pytest.warns(mtsp.InputWarning, match=r"ignore it: prize \([^()]*\)$"):
        problem = mtsp.read(path, capacity="file")
    assert problem == mtsp.Problem([[9, 8], *stops], demand=[0, 1, 2, 3, 4], capacity=10)
    np.savez(path, data=stops, depot=2)
    assert mtsp.read(path) == mtsp.Problem(stops, depot=2)
    np.savez(path, coords=stops, dist_matrix=1 - np.eye(4))
    assert mtsp.read(path) == mtsp.Problem(stops, matrix=1 - np.eye(4))
    for names in ("monday", "tuesday"), ("base", "other"), ("old_coords", "new_coords"):
        np.savez(path, **dict.fromkeys(names, stops))
        with pytest.raises(mtsp.InputError, match="several instances"):
            mtsp.read(path)


@pytest.mark.parametrize("separator", [" ", ";"])
def test_a_prize_is_not_a_height(read, separator):
    text = re.sub(r"[ \t]", separator, (AWKWARD / "orienteering.txt").read_text())
    with pytest.warns(mtsp.InputWarning, match="the prizes .* tmax"):
        problem = read(text)
    assert (problem.coords.shape, problem.salesmen, problem.end) == ((8, 2), 2, 7)


def test_more_salesmen_than_ends():
    with pytest.warns(mtsp.InputWarning, match="dealt in turn"):
        assert mtsp.read(AWKWARD / "two_docks.csv", salesmen=3, min_stops=0).end == (3, 4, 3)
    assert mtsp.read(AWKWARD / "two_docks.csv", end=["West", "East"]).end == (4, 3)


VRPLIB = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 9 0\n3 9 1\n"
PLACES = [[0, 0], [9, 0], [9, 1]]


@pytest.mark.filterwarnings("ignore::mtsp_gpu.InputWarning")
@pytest.mark.parametrize(
    ("content", "used"),
    [
        (
            "VEHICLE\nNUMBER CAPACITY\n2 50\nCUST NO. XCOORD. YCOORD. DEMAND READY DUE SERVICE\n"
            "0 0 0 0 0 99 0\n1 9 0 1 0 99 0\n2 9 1 1 0 99 0",
            1,
        ),
        ("2 2 2 1\n0 50\n1 9 0 0 1\n2 9 1 0 1\n3 0 0 0 0", 1),
        ("TYPE: CVRP\nVEHICLES: 2\n" + VRPLIB, 1),
        (json.dumps({"locations": PLACES, "num_vehicles": 2}), 1),
        (json.dumps({"locations": PLACES, "demands": [0, 1, 1], "vehicle_capacities": [5, 5]}), 1),
        (
            json.dumps(
                {
                    "vehicles": [{"id": k, "start": [1, 1], "end": [1, 1]} for k in (1, 2)],
                    "jobs": [{"id": k, "location": [9, k]} for k in (1, 2)],
                }
            ),
            1,
        ),
        ("TYPE: TSP\nSALESMEN: 2\n" + VRPLIB, 2),
        ("TYPE: TSP\nVEHICLES: 2\n" + VRPLIB, 2),
        (json.dumps({"stops": PLACES, "salesmen": 2}), 2),
    ],
    ids=range(9),
)
def test_a_count_of_available_vehicles_lets_some_stay_idle(read, content, used):
    problem = read(content, objective="minsum")
    assert problem.salesmen == 2
    assert sum(map(bool, mtsp.solve(problem).routes)) == used


def test_the_salesmen_that_the_user_asks_for_all_go_out(read):
    assert read("TYPE: CVRP\nVEHICLES: 5\n" + VRPLIB, salesmen=2).min_stops == 1


def test_cordeau_limits_each_depots_routes(read):
    text = "2 2 2 2\n70 50\n0 60\n1 9 0 0 1\n2 9 1 0 1\n3 0 0 0 0\n4 5 5 0 0"
    problem = read(text, capacity="file")
    assert problem.depots == (2, 3, 2, 3)
    assert (problem.max_length, problem.capacity) == ((70, None, 70, None), (50, 60, 50, 60))


@pytest.mark.parametrize("ends", ["u,v", "Node 1,Node 2"])
def test_a_graphs_own_words_for_the_ends_of_a_link(read, ends):
    problem = read(f"{ends},length,lanes\na,b,1,4\nb,c,2,4", layout="graph")
    assert (problem.names, problem.matrix[0].tolist()) == (("a", "b", "c"), [0, 1, 3])


def test_a_sheet_of_depots_is_not_passed_over_in_silence(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    for sheet, x in (book.active, 1), (book.create_sheet("Depot"), 7):
        for row in ("x", "y"), (x, 0), (x, 5):
            sheet.append(row)
    book.save(path)
    with pytest.warns(mtsp.InputWarning, match="as the depot too, to read 'Depot'"):
        mtsp.read(path)
    with pytest.warns(mtsp.InputWarning, match="is read for the stops$"):
        assert mtsp.read(path, depot=path).depots == (2, 3)

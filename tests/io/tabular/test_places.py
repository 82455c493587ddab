"""Names and ids, other columns, depots that are kept apart, and the places of a graph."""

import openpyxl
import pandas as pd
import pytest

import mtsp_gpu as mtsp
from tests.io.tabular.test_unused import csv

LINKS = "from,to,km,direction\n10,11,1,forward\n11,12,2,Two-way\n10,12,4,backward\n12,13,8,both\n"


@pytest.mark.parametrize(
    ("header", "first", "second", "names"),
    [
        ("Customer No", "17", "4", ("17", "4")),
        ("Lfd", "1", "2", ("1", "2")),
        ("Praxis", "Yard", "Ash", ("Yard", "Ash")),
        ("id,Naam", "7,Yard", "8,Ash", ("Yard", "Ash")),
        ("id,driver_name", "7,Ann", "8,Bo", ("7", "8")),
        ("id,shop_name", "7,Inn", "8,Inn", ("7", "8")),
        ("Nr", "0", "1", None),
        ("zip_code", "1011", "2022", None),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not used")
def test_which_column_names_the_rows(read, header, first, second, names):
    assert read(f"{header},x,y\n{first},0,0\n{second},3,4\n").names == names


def test_an_id_still_stands_for_its_row(read):
    text = "id,shop_name,x,y\nS1,Inn,0,0\nW1,Yard,3,4\nS2,Mill,5,5\n"
    assert read(text, depot="W1", pairs=[("S2", "Inn")]).pairs == ((2, 0),)
    assert read(text, fleet=pd.DataFrame({"name": ["Ann"], "depot": ["W1"]})).depot == 1


def test_other_columns_become_details(read):
    problem = read(csv(Street="|Elm 1|Elm 2|Oak 3|Oak 4", Phone="0031 1|0031 2|||"), depot=(0.5, 1))
    assert problem.details == {
        "Street": ("", "Elm 1", "Elm 2", "Oak 3", "Oak 4", ""),
        "Phone": ("0031 1", "0031 2", "", "", "", ""),
    }
    assert read(csv()).details is None


def test_depots_in_a_file_of_their_own(read, tmp_path):
    path = tmp_path / "depots.csv"
    path.write_text("name,x,y,opens\nNorth,0,9,06:00\nSouth,0,-9,07:00\n")
    with pytest.warns(mtsp.InputWarning, match="dealt in turn"):
        problem = read(csv(), depot=str(path), salesmen=3, rules="file", distance_unit="min")
    assert [problem.name(row) for row in problem.depots] == ["North", "South", "North"]
    assert problem.window[4:, 0].tolist() == [0, 360, 420]
    path.write_text("lat,lon\n50,8\n")
    with pytest.raises(mtsp.InputError, match="must both have lat and lon"):
        read(csv(), depot=path)


@pytest.mark.filterwarnings("ignore:.*only 'Orders' is read")
def test_one_workbook_holds_everything(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "day.xlsx"
    for title, text in (
        ("Depot", "name,x,y Yard,9,9"),
        ("Vans", "name,speed a,1 b,2"),
        ("Orders", "name,x,y Ash,0,1 Elm,2,3"),
    ):
        sheet = book.create_sheet(title)
        for line in text.split():
            sheet.append(line.split(","))
    book.save(path)
    problem = mtsp.read(path, depot=path, rules="file")
    assert (problem.names, problem.depot, problem.speed) == (("Ash", "Elm", "Yard"), 2, (1, 2))


@pytest.mark.parametrize(
    ("heading", "role"),
    [("capacity_pallets", "capacity"), ("cruise_speed", "speed"), ("home_depot_code", "depot")],
)
def test_a_fleets_heading_with_a_prefix_or_a_suffix(read, heading, role):
    fleet = pd.DataFrame({"driver full name": ["Ann"], heading: [3]})
    with pytest.warns(mtsp.InputWarning, match=f"{heading} is taken to be the {role}"):
        problem = read(csv(), fleet=fleet, demand=0.5 if role == "capacity" else None)
    assert (getattr(problem, role), problem.salesman_names) == (3, ("Ann",))


def test_a_graphs_directions_count_on_request(read):
    with pytest.warns(mtsp.InputWarning, match="direction .*--rules file"):
        assert read(LINKS, layout="graph").symmetric
    for asked in {"rules": "file"}, {"columns": {"direction": "direction"}}:
        matrix = read(LINKS, layout="graph", **asked).matrix
        assert matrix[:3, :3].tolist() == [[0, 1, 3], [6, 0, 2], [4, 2, 0]]


def test_a_link_may_say_where_its_ends_are(read):
    text = "from,to,from_x,from_y,to_x,to_y,km\na,b,0,0,3.5,4.5,7\n"
    assert read(text, layout="graph").matrix.tolist() == [[0, 7], [7, 0]]


def test_only_some_places_of_a_graph_are_stops(read, tmp_path):
    given = {"layout": "graph", "rules": "file"}
    problem = read(LINKS, visit=[13], **given)
    assert (problem.names, problem.matrix.tolist()) == (("10", "13"), [[0, 11], [12, 0]])
    (tmp_path / "picks.csv").write_text("location\n13\n10\n")
    problem = read(LINKS, visit=tmp_path / "picks.csv", depot=11, **given)
    assert (problem.names, problem.depot) == (("11", "13", "10"), 0)
    assert read("from,to,km\na,b,1\na,c,2\nb,d,9", visit="c").matrix.tolist() == [[0, 2], [2, 0]]
    with pytest.raises(mtsp.InputError, match="no link leads to a place named '99'"):
        read(LINKS, visit=["99"], **given)
    with pytest.raises(mtsp.InputError, match="is no graph"):
        read(csv(), visit=["A"])

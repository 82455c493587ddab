import numpy as np
import openpyxl
import pytest

import mtsp_gpu as mtsp
from tests.conftest import ROOT

AWKWARD = ROOT / "tests/data/awkward"
STOPS = "name,x (km),y (km)\nYard,0,0\nMill,3,0\nFarm,0,4\nInn,3,4\nQuay,1,1\nAsh,2,2\n"
LOADED = "name,x (km),y (km),demand (kg)\nYard,0,0,\nMill,3,0,2\nFarm,0,4,3\n"


@pytest.fixture
def with_fleet(read, tmp_path):
    def with_fleet(fleet, stops=STOPS, **keywords):
        (tmp_path / "fleet").write_text(fleet)
        return read(stops, fleet=tmp_path / "fleet", **keywords)

    return with_fleet


def awkward(stops, fleet, **keywords):
    return mtsp.read(AWKWARD / stops, fleet=AWKWARD / fleet, **keywords)


def test_a_fleet(with_fleet, caplog):
    fleet = "Driver,Start,End,Speed (km/h),Capacity,Max stops,Shift (h),Skills,Colour\n"
    fleet += "Ann,Yard,Home,60,5,,8,cold;tall,red\nBo,0,,15,,1,,tall,\n"
    stops = "name,x (km),y (km),service (min),demand,allowed,skills\n"
    stops += "Yard,0,0,,,,\nMill,30,0,10,2,,cold\nFarm,0,15,20,3,bo,tall\nHome,5,5,,,,\n"
    with caplog.at_level("INFO", "mtsp_gpu"):
        problem = with_fleet(fleet, stops)
    assert "not used: the fleet's Colour" in caplog.text
    assert problem.salesman_names == ("Ann", "Bo")
    assert (problem.depots, problem.end) == ((0, 0), (3, None))
    assert (problem.speed, problem.max_length) == ((1, 0.25), (480, None))
    assert (problem.capacity, problem.max_stops) == ((5, None), (None, 1))
    assert problem.allowed[:, 1:3].tolist() == [[True, False], [False, True]]


def test_salesmen_start_where_they_stand(with_fleet):
    fleet, stops = (
        "name,x (km),y (km),count\nRobot,9,8,2\n",
        "name,x (m),y (m)\na,0,0\nb,1,1\nc,2,0",
    )
    problem = with_fleet(fleet, stops)
    assert (problem.salesman_names, problem.stops.tolist()) == (("Robot 1", "Robot 2"), [0, 1, 2])
    assert problem.coords[list(problem.depots)].tolist() == [[9000, 8000], [9000, 8000]]
    assert with_fleet(fleet, stops, depot="a").size == 3


@pytest.mark.filterwarnings("ignore::mtsp_gpu.InputWarning")
@pytest.mark.parametrize(
    ("stops", "fleet", "keywords", "longest"),
    [
        ("stops.csv", "fleet_prefixed.csv", {}, 39.4293),
        ("stops.csv", "fleet_distance_and_time.csv", {}, 33.517),
        ("fleet_on_second_sheet.xlsx", "fleet_on_second_sheet.xlsx", {}, 16.7585),
        ("customers_only.csv", "depot_apart.csv", {"salesmen": 2}, 23.1517),
    ],
)
def test_awkward_fleets_give_the_optimum(stops, fleet, keywords, longest):
    solution = mtsp.solve(awkward(stops, fleet, **keywords), backend="numpy")
    assert solution.longest == pytest.approx(longest, abs=1e-4)


@pytest.mark.parametrize(
    ("fleet", "field", "value"),
    [
        ("name,max_kg\nVan,120\nBike,50", "capacity", (120, 50)),
        ("name,Max (t)\nVan,1.2\nBike,500 kg", "capacity", (1200, 500)),
        ("name,capacity_m3,payload (t)\nVan,9,2", "capacity", 2000),
        ("name,speed (km/h),shift (h)\na,30,4\nb,30,90min", "max_length", (4, 1.5)),
        ("name;speed (km/h);shift (h)\na;30;7,5 h\nb;30;unlimited", "max_length", (7.5, None)),
        ("name,speed (km/h),shift (h)\na,30,4\nb,30,0:30:00", "max_length", (4, 0.5)),
        ("name,speed (km/h),range (min)\na,30,40", "max_length", 40),
        ("name,speed (km/h)\na,30\nb,10 m/s", "speed", (30, 36)),
        ("name,speed\n,km/h\na,30\nb,15", "time_unit", "h"),
        ("name,max_length (m)\na,9000", "max_length", 9),
        ("name,speed (km/h),max_distance\na,30,6", "max_length", None),
        ("name,speed (km/h),range\na,30,6", "max_length", None),
        ("name,speed (km/h),max_km\na,30,6", "max_length", None),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(not used|counted in seconds)")
def test_a_column_s_unit_decides_what_it_is(with_fleet, fleet, field, value):
    assert getattr(with_fleet(fleet, LOADED), field) == pytest.approx(value)


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("battery (%)", ("80", "60")),
        ("battery_kwh", ("80", "60")),
        ("shift", ("early", "late")),
        ("shift", ("08:00-16:00", "09:00-17:00")),
        ("start", ("08:00", "09:00")),
        ("end", ("17", "18")),
        ("base", ("London", "Leeds")),
        ("speed", ("fast", "slow")),
        ("speed (kg)", ("1", "2")),
        ("quantity", ("few", "many")),
        ("skills", ("cold", "tall")),
        ("autonomia", ("90", "60")),
        ("Beginn", ("8 Uhr", "9 Uhr")),
        ("lat,lon", ("50,8", "51,8")),
    ],
)
def test_a_rule_that_is_not_used_is_named_in_a_warning(with_fleet, column, cells):
    with pytest.warns(mtsp.InputWarning, match=r"ignore it: the fleet's (\w+=)?" + column[:3]):
        problem = with_fleet(f"name,{column}\na,{cells[0]}\nb,{cells[1]}")
    assert problem == with_fleet("name\na\nb")


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        ("name,max_time\na,60", "with no speed, the fleet's max_time limits"),
        ("name,battery\na,60", "name its unit"),
        ("name,max_length (yd)\na,60", "'yd' is no known unit"),
        ("name,capacity\na,60", "the capacity, as no stop has a demand"),
    ],
)
def test_a_guess_is_named(with_fleet, fleet, message):
    with pytest.warns(mtsp.InputWarning, match=message):
        with_fleet(fleet)


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        ("name,speed\na,1\nb,2\nc,3O", "row 4, column speed: '3O' is not a number"),
        ("name,depot\na,Yard\nb,Yrad", "no row is named 'Yrad'"),
        ("name,count\na,-2", "-2 is not a count"),
        ("name,shift (h)\na,8", "give a speed too"),
        (STOPS, "lists the stops"),
    ],
)
def test_a_slip_is_an_error(with_fleet, fleet, message):
    with pytest.raises(mtsp.InputError, match=message):
        with_fleet(fleet)


@pytest.mark.parametrize(
    ("fleet", "salesmen"),
    [
        ("Number,Driver\n1,Ann\n2,Bo\n3,Cy", 3),
        ("Number,Driver\n7,Ann\n2,Bo", 2),
        ("Vehicle,Number\nVan,205\nBike,101", 2),
        ("Vehicle,Number\nVan,2\nBike,3", 5),
        ("Vehicle,Number\nVan,2\nBike,2", 4),
        ("name,max_stops\nVan,12\nBike,5\nTotal,17", 2),
        ("name,max_stops\nVan,12\nSubtotal,12\nBike,5\nGesamt:,", 2),
        ("name,max_stops\nVan,12\nBike,5\n,17", 2),
        ("name,max_stops\nVan,12\nBike,5\nTotal stops,17", 2),
    ],
)
def test_serial_numbers_and_totals_are_no_salesmen(with_fleet, fleet, salesmen):
    with pytest.warns(mtsp.InputWarning, match="Number is taken to|is a total"):
        assert with_fleet(fleet).salesmen == salesmen


def test_another_number_of_salesmen_than_the_fleet_has_is_refused(with_fleet):
    with pytest.raises(mtsp.InputError, match="lists 2 salesmen, and 3 are asked for"):
        with_fleet("name\nVan\nBike", salesmen=3)


def test_one_row_stands_for_any_whole_number_of_salesmen(with_fleet):
    assert with_fleet("name\nVan", salesmen=np.int64(2)).salesman_names == ("Van 1", "Van 2")


def test_an_unknown_unit_of_load_is_named_if_the_demand_has_a_unit(with_fleet):
    with pytest.warns(mtsp.InputWarning, match="'oz' is no known unit"):
        with_fleet("name,capacity (oz)\na,900", LOADED)
    assert with_fleet("name,capacity (crates)\na,9", LOADED.replace(" (kg)", "")).capacity == 9


def test_a_salesman_may_have_the_sum_of_the_others(with_fleet):
    assert with_fleet("name,max_stops\nVan,5\nBike,5\nTruck,10").salesmen == 3


def test_any_role_can_be_given_to_any_column_or_to_none(with_fleet):
    files = "rules_in_portuguese.csv", "fleet_in_portuguese.csv"
    with pytest.raises(mtsp.InputError, match=r"veiculo, capacidade_kg.*--fleet-column"):
        awkward(*files)
    chosen = {"name": "veiculo", "capacity": 2, "speed": "velocidade_kmh"}
    with pytest.warns(mtsp.InputWarning) as caught:
        problem = awkward(*files, fleet_columns=chosen, columns={"demand": "peso_kg"})
    assert "the fleet's autonomia_km" in str(caught[0].message)
    assert (problem.salesman_names, problem.capacity, problem.speed) == (("A", "B"), 8, 60)
    fleet = "name,speed,number,u,v\na,2,1,5,6\nb,3,2,7,8"
    problem = with_fleet(fleet, fleet_columns={"speed": None, "count": 3, "x": "u", "y": "v"})
    assert (problem.speed, problem.salesmen, problem.coords[-1].tolist()) == (None, 3, [7, 8])
    for chosen, message in [({"speed": "w"}, "no column 'w'"), ({"speed": 1}, "not a number")]:
        with pytest.raises(mtsp.InputError, match=message):
            with_fleet(fleet, fleet_columns=chosen | {"count": None})


def test_the_fleet_s_sheet_is_found_or_named(read, tmp_path):
    book = openpyxl.Workbook()
    sheets = {"Notes": [["Week 12"]], "Old": [["name"], ["a"]], "Drivers": [["name"], ["b"]]}
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "fleet.xlsx")
    with pytest.warns(mtsp.InputWarning, match="'Drivers' is taken to be the fleet"):
        assert read(STOPS, fleet=tmp_path / "fleet.xlsx").salesman_names == ("b",)
    assert read(STOPS, fleet=tmp_path / "fleet.xlsx", fleet_sheet="Old").salesman_names == ("a",)


def test_digits_stay_rows_where_no_heading_names_the_stops(with_fleet):
    stops = "Site_ID,x,y\n1,0,0\n2,4,1\n3,7,5\n4,1,1\n"
    with pytest.warns(mtsp.InputWarning, match="row 1 of the stops.* whose id is 2"):
        assert with_fleet("name,depot\nAnn,1", stops).depots == (1,)
    assert with_fleet("name,depot\nAnn,1", stops, columns={"name": "Site_ID"}).depots == (0,)
    assert with_fleet("name,depot\nAnn,1\nBo,4", stops).depots == (0, 3)


def test_ends_by_position_count_on_request(with_fleet):
    fleet = "name,start_x,start_y,end_x,end_y\nAnn,8,8,9,7\nBo,5,6,,\n"
    with pytest.warns(mtsp.InputWarning, match="end x=end_x, end y=end_y .rules="):
        assert with_fleet(fleet, "x,y\n0,0\n1,1").end is None
    problem = with_fleet(fleet, "name,x,y\na,0,0\nb,1,1", rules="file")
    assert (problem.depots, problem.end, problem.name(4)) == ((2, 3), (4, None), "end of Ann")
    assert problem.coords[4].tolist() == [9, 7]


def test_limits_under_further_headings_count_on_request(with_fleet):
    fleet = "name,speed (km/h),Max Working Time (h),MaxOrderCount\nAnn,30,8,4\nBo,30,6,4\n"
    with pytest.warns(mtsp.InputWarning, match="max_length=Max Working Time"):
        assert with_fleet(fleet).max_length is None
    problem = with_fleet(fleet, rules="file")
    assert (problem.max_length, problem.max_stops) == ((8, 6), 4)


def test_a_cost_in_kilometres_becomes_the_time_to_drive_them(with_fleet):
    fleet = "speed (km/h),fixed_cost,cost_per_km\n40,100,0.5\n50,200,0.5\n"
    assert with_fleet(fleet, rules="file", objective="minsum").fixed_cost == (5, 8)

"""Units, demands and fleets, from files."""

import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.batch.journal import fingerprint

STOPS = "name,x (km),y (km),service (min)\nYard,0,0,\nMill,30,0,10\nFarm,0,15,20\nHome,5,5,\n"


@pytest.mark.parametrize(
    ("keywords", "speed", "limit"),
    [
        ({"speed": "30km/h", "max_length": "2.5 h"}, 0.5, 150),
        ({"speed": ["10 m/s", "60mph"]}, (0.6, 1.609344), None),
        ({"speed": 2, "max_length": 90}, 2, 90),
    ],
)
def test_times_go_into_the_unit_of_the_service(read, keywords, speed, limit):
    problem = read(STOPS, **keywords)
    assert (problem.speed, problem.max_length) == (pytest.approx(speed), limit)
    assert (problem.units, problem.service[1]) == (("km", "min"), 10)


def test_other_units(read):
    places = "lat,lon\n50,8\n51,8\n"
    assert (read(places, speed="30kph").units, read(places, speed="30kph").speed) == (
        ("km", "h"),
        30,
    )
    assert read(places, max_length="500000 m").max_length == 500
    assert read("from,to,time (s)\na,b,5", service="2min").service[1] == 120
    with pytest.warns(mtsp.InputWarning, match="service has no unit, so it is taken to be in h"):
        read(places, speed="30km/h", service=5)
    for keywords, message in [
        ({"speed": "30 furlongs"}, "perhaps with a unit"),
        ({"speed": "30km"}, "a unit such as km/h"),
        ({"max_length": "8h"}, "give a speed too"),
        ({"max_length": "80km", "speed": "30km/h"}, "give it as a time"),
    ]:
        with pytest.raises(mtsp.InputError, match=message):
            read(places, **keywords)


@pytest.mark.filterwarnings("ignore:.*a capacity makes that count")
def test_a_demand_column_changes_nothing_without_a_capacity(read):
    table, bare = "x,y,demand\n0,0,\n1,1,4\n2,0,5", read("x,y\n0,0\n1,1\n2,0")
    assert fingerprint(read(table)) == fingerprint(bare) != fingerprint(read(table, capacity=9))
    assert read(table, capacity=9).demand.tolist() == [0, 4, 5]
    assert read(table.replace("4", "high")) == bare
    with pytest.raises(mtsp.InputError, match="row 3, column demand: 'high'"):
        read(table.replace("4", "high"), capacity=9)


def test_a_fleet(read, tmp_path):
    (tmp_path / "fleet").write_text(
        "Driver,Start,End,Speed (km/h),Capacity,Max stops,Shift (h),Skills,Colour\n"
        "Ann,Yard,Home,60,5,,8,cold;tall,red\nBo,0,,15,,1,,tall,\n"
    )
    stops = "name,x (km),y (km),service (min),demand,allowed,skills\n"
    stops += "Yard,0,0,,,,\nMill,30,0,10,2,,cold\nFarm,0,15,20,3,Bo,tall\nHome,5,5,,,,\n"
    with pytest.warns(mtsp.InputWarning, match="ignore it: the fleet's Colour$"):
        problem = read(stops, fleet=tmp_path / "fleet")
    assert (problem.salesman_names, problem.depots, problem.end) == (
        ("Ann", "Bo"),
        (0, 0),
        (3, None),
    )
    assert (problem.speed, problem.max_length) == ((1, 0.25), (480, None))
    assert (problem.capacity, problem.max_stops) == ((5, None), (None, 1))
    assert problem.allowed[:, 1:3].tolist() == [[True, False], [False, True]]


def test_salesmen_start_where_they_stand(read, tmp_path):
    (tmp_path / "fleet").write_text("name,x,y,count\nRobot,9,8,2\n")
    problem = read("name,x,y\na,0,0\nb,1,1\n", fleet=tmp_path / "fleet")
    assert (problem.salesman_names, problem.stops.tolist()) == (("Robot 1", "Robot 2"), [0, 1])
    assert problem.coords[list(problem.depots)].tolist() == [[9, 8], [9, 8]]

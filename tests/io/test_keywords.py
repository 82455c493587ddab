"""Units, demands and positions, from files."""

from datetime import timedelta

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.batch.journal import fingerprint
from mtsp_gpu.model import units
from mtsp_gpu.problem import PER_SALESMAN

STOPS = "name,x (km),y (km),service (min)\nYard,0,0,\nMill,30,0,10\nFarm,0,15,20\nHome,5,5,\n"


@pytest.mark.parametrize(
    ("keywords", "speed", "limit"),
    [
        ({"speed": "30km/h", "max_length": "2.5 h"}, 0.5, 150),
        ({"speed": ["10 m/s", "60mph"]}, (0.6, 1.609344), None),
        ({"speed": "60km/h", "max_length": ["1h", None, "30min"]}, 1, (60, None, 30)),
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


@pytest.mark.parametrize(
    ("text", "unit", "size"),
    [
        ("1mm", "m", 0.001),
        ("1 cm", "m", 0.01),
        ("1km", "m", 1000),
        ("5280 feet", "mi", 1),
        ("1ft", "m", 0.3048),
        ("1 mile", "m", 1609.344),
        ("1nmi", "m", 1852),
        ("1 hour", "s", 3600),
        ("1min", "s", 60),
        ("36kph", "m/s", 10),
        ("1mph", "km/h", 1.609344),
        ("1 knot", "km/h", 1.852),
        ("1mps", "km/h", 3.6),
        ("60 miles per hour", "ft/s", 88),
        ("1t", "kg", 1000),
        ("1kg", "g", 1000),
        ("1 lb", "g", 453.59237),
        ("1m3", "l", 1000),
    ],
)
def test_the_size_of_each_unit(text, unit, size):
    value, own = units.quantity("it", text)
    assert value * units.factor(own, unit) == pytest.approx(size, rel=1e-12)


def test_every_amount_of_a_salesman_has_a_dimension():
    assert set(PER_SALESMAN) - units.DIMENSIONS.keys() == {"depot", "end", "min_stops", "max_stops"}


def test_a_speed_with_no_unit_is_refused_or_named(read):
    for keywords in ({"speed": 30}, {"speed": 30, "time_unit": "min"}, {"speed": [1, 15]}):
        with pytest.raises(mtsp.InputError, match="speed needs a unit"):
            read(STOPS, **keywords)
    with pytest.warns(mtsp.InputWarning, match="0.5 km/min is 30 km/h"):
        assert read(STOPS, speed=0.5).speed == 0.5
    with pytest.warns(mtsp.InputWarning, match="taken to be in m/min"):
        read(STOPS.replace("km", "m"), speed=30)
    with pytest.warns(mtsp.InputWarning, match="taken to be per min"):
        read(STOPS.replace(" (km)", ""), speed=30, max_length="8h")
    assert read(STOPS, speed=30, time_unit="h").service[2] == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("keywords", "message", "limit"),
    [
        ({"max_length": 8}, "max_length has no unit, so it is taken to be in min", 8),
        ({"max_length": ["8h", 4]}, "entries of max_length have no unit", (480, 240)),
    ],
)
def test_a_limit_with_no_unit_is_named(read, keywords, message, limit):
    with pytest.warns(mtsp.InputWarning, match=message):
        assert read(STOPS, speed="30km/h", **keywords).max_length == limit


@pytest.mark.parametrize(
    ("table", "keywords", "message"),
    [
        ("x,y\n0,0\n1,1", {"max_length": "8h"}, "give a speed too"),
        ("x,y\n0,0\n1,1", {"max_length": "8kg"}, "no unit of length"),
        ("x,y\n0,0\n1,1", {"max_length": ["8h", "8km"]}, "mixes h and km"),
        ("x,y,demand (kg)\n0,0,0\n1,1,1", {"capacity": "2m3"}, "the demand in kg"),
        ("x,y,demand (kg)\n0,0,0\n1,1,1", {"capacity": "2h"}, "no unit of load"),
        ("lat,lon\n50,8\n51,8", {"distance_unit": "mi"}, "are in km"),
        ("from,to,time (s)\na,b,5", {"max_length": "5km"}, "holds times"),
        ("from,to,time (s)\na,b,5", {"speed": "5km/h"}, "holds times"),
    ],
)
def test_what_cannot_be_converted_is_refused(read, table, keywords, message):
    with pytest.raises(mtsp.InputError, match=message):
        read(table, **keywords)


def test_a_capacity_goes_into_the_unit_of_the_demand(read):
    assert read("x,y,demand (kg)\n0,0,0\n1,1,900", capacity="1.5t").capacity == 1500
    with pytest.warns(mtsp.InputWarning, match="demand has no unit"):
        assert read("x,y,demand\n0,0,0\n1,1,1", capacity="1.5t").capacity == 1.5


def test_the_time_unit_converts_and_never_relabels(read, tmp_path):
    solution = mtsp.solve(read("from,to,time (s)\na,b,90", service="1min", time_unit="min"))
    assert (solution.longest, solution.problem.units[1]) == (pytest.approx(4), "min")
    solution.save(tmp_path / "a.json")
    assert mtsp.read(tmp_path / "a.json") == solution.problem
    assert mtsp.solve(mtsp.read(tmp_path / "a.json", time_unit="s")).longest == pytest.approx(240)
    mtsp.solve(read(STOPS, speed="30km/h", max_length="9h")).save(tmp_path / "b.json")
    hours = mtsp.read(tmp_path / "b.json", time_unit="h")
    assert (hours.speed, hours.max_length, hours.service[2]) == pytest.approx((30, 9, 1 / 3))


def test_a_depot_may_be_a_position(read):
    problem = read("name,x,y,service\na,0,0,1\nb,1,1,2", depot=(0.5, 2))
    assert (problem.depot, problem.coords[2].tolist()) == (2, [0.5, 2])
    assert (problem.names[2], problem.service.tolist()) == ("depot", [1, 2, 0])
    with pytest.raises(mtsp.InputError, match="must be one of its rows"):
        read("from,to,km\na,b,5", depot=(0.5, 2))


def test_a_timedelta_is_converted_too(read):
    problem = read(
        STOPS,
        speed="30km/h",
        service=np.full(4, 30, "m8[m]"),
        max_length=[timedelta(hours=9), None],
    )
    assert (problem.service[1], problem.max_length) == (0.5, (9, None))


def test_each_axis_is_converted_from_its_own_unit(read):
    problem = read("x (km),y (km),z (m)\n0,0,0\n3,0,4000")
    assert (problem.distance(0, 1), problem.distance_unit) == (5, "km")
    with pytest.warns(mtsp.InputWarning, match="column x has no known unit"):
        assert read("x,y (m),z (cm)\n0,0,0\n3,0,400").distance(0, 1) == 5


def test_a_demand_s_cells_may_name_their_unit(read):
    problem = read("x;y;demand\n0;0;\n1;1;5 kg\n2;0;0,5 t", capacity="0.6t")
    assert (problem.demand.tolist(), problem.capacity) == ([0, 5, 500], 600)
    problem = read("x,y,demand (t)\n0,0,\n1,1,500 kg\n2,0,2", capacity=3)
    assert problem.demand.tolist() == [0, 0.5, 2]
    with pytest.raises(mtsp.InputError, match="demand mixes kg and l"):
        read("x,y,demand\n0,0,\n1,1,5 kg\n2,0,5 l", capacity=9)


def test_a_bare_matrix_beside_a_limit_in_time_holds_times(read):
    with pytest.warns(mtsp.InputWarning, match="matrix is taken to hold times in min"):
        problem = read("0,4,5\n4,0,2\n5,2,0", max_length="1h", service="2min")
    assert (problem.max_length, mtsp.solve(problem).longest) == (60, 15)


def test_an_aircraft_s_speed_may_go_by_the_stated_unit_of_time(read):
    with pytest.warns(mtsp.InputWarning, match="14 km/min is 840 km/h"):
        assert read(STOPS, speed=14, time_unit="min").speed == 14


def test_degrees_have_no_thousands_whatever_the_other_cells_say(read):
    problem = read("lat;lon;service (min)\n50.123;8.456;0\n50.234;8.567;1,5", speed="9km/h")
    assert (problem.coords[0].tolist(), problem.service[1]) == ([50.123, 8.456], 1.5)

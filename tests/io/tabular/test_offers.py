"""Windows, prizes and pairs in tables, and hours, reloads and costs in fleets."""

from datetime import datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mtsp_gpu as mtsp
from tests.io.tabular.test_unused import csv, table
from tests.io.test_awkward import AWKWARD

INF = np.inf
IN_MINUTES = {"distance_unit": "min", "rules": "file"}
WINDOWS = [[0, INF], [480, 720], [540, 630], [0, INF], [780, 1020]]


@pytest.mark.parametrize(
    ("columns", "clock"),
    [
        ({"opens": "|08:00|9:00||13:00", "closes": "|12:00|10:30||17:00"}, "00:00"),
        ({"TimeWindowEnd1": "|12pm|10:30am||5pm", "TimeWindowStart1": "|8am|9am||1pm"}, "00:00"),
        ({"Otwarte": "|08:00|9:00||13:00", "Zamkniete": "|12:00|10:30||17:00"}, "00:00"),
        ({"Lieferzeit": "|08:00-12:00|9:00 - 10:30|-|13:00-17:00"}, "00:00"),
        ({"opening_hours": "|8h-12h00|9h00-10h30||13h00-17h00"}, "00:00"),
        ({"ready_time": "|480|540||780", "due_date": "|720|630||1020"}, None),
        ({"tw_start_s": "|28800|32400||46800", "tw_end_s": "|43200|37800||61200"}, None),
        ({"start": "|480|540||780", "end": "|720|630||1020"}, None),
        ({"tw_min": "|480|540||780", "tw_max": "|720|630||1020"}, None),
        ({"from (h)": "|8|9||13", "until (h)": "|12|10.5||17"}, None),
        ({"time_windows": "[]|[[480, 720]]|[540, 630]||(780, 1020)"}, None),
        (
            {
                "earliest": "|2022-03-17T8:00:00|2022-03-17 09:00||2022-03-17T13:00",
                "latest": "|2022-03-17T12:00:00|2022-03-17 10:30||17:00",
            },
            "2022-03-17T00:00:00",
        ),
    ],
    ids=lambda own: str(own)[:20],
)
def test_windows_in_every_spelling(read, columns, clock):
    with pytest.warns(mtsp.InputWarning, match=f"{next(iter(columns))[:4]}.*--window file"):
        assert read(csv(**columns)) == read(csv())
    for problem in read(csv(**columns), **IN_MINUTES), mtsp.read(table(**columns), **IN_MINUTES):
        assert problem.window == pytest.approx(np.array(WINDOWS))
        assert (problem.clock, problem.details) == (clock, None)


def test_ways_to_ask_and_to_decline(read):
    text, unit = csv(a="|480|540||780", b="|720|630||1020"), {"distance_unit": "min"}
    assert read(text, columns={"opens": "a", "closes": "b"}, **unit).window.tolist() == WINDOWS
    frame = table(deadline="|12:00|||00:00")
    assert mtsp.Problem(frame, window="file", **unit).window[:, 1].tolist() == (
        [INF, 720, INF, INF, 1440]
    )
    assert mtsp.read(frame, window=None, **IN_MINUTES).window is None
    with pytest.warns(mtsp.InputWarning, match="ignore it: deadline"):
        assert mtsp.read(frame, columns={"closes": None}, **IN_MINUTES).window is None


@pytest.mark.parametrize(("size", "unit"), [(1, "h"), (60, "min"), (3600, "s")])
def test_bare_times_are_in_the_unit_that_makes_a_day(read, size, unit):
    text = csv(due=f"|{9 * size}|{23 * size}||")
    with pytest.warns(mtsp.InputWarning, match=f"window has no unit, so it is taken .* in {unit};"):
        problem = read(text, rules="file", speed="30km/h", distance_unit="km")
    assert (problem.time_unit, problem.window[2, 1]) == (unit, 23 * size)
    assert problem.speed == pytest.approx(30 / size)


@pytest.mark.parametrize(
    "columns",
    [
        {"window": "|08:00-12:00; 14:00-18:00|||"},
        {"open1": "|8:00|||", "close1": "|12:00|||", "open2": "|14:00|||", "close2": "|18:00|||"},
    ],
)
def test_a_second_window_is_named_as_left_out(read, columns):
    with pytest.warns(mtsp.InputWarning, match="a second window"):
        assert read(csv(**columns), **IN_MINUTES).window[1].tolist() == [480, 720]


def test_time_cells_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["x", "y", "von", "bis"])
    book.active.append([0, 0, time(0), datetime(1900, 1, 1)])
    book.active.append([3, 4, time(8, 30), time(9)])
    book.save(tmp_path / "day.xlsx")
    assert mtsp.read(tmp_path / "day.xlsx", **IN_MINUTES).window.tolist() == [[0, 1440], [510, 540]]


@pytest.mark.parametrize(("day", "clock"), [("0", "00:00"), ("44637", "2022-03-17T00:00:00")])
def test_time_cells_that_have_lost_their_format(read, day, clock):
    with pytest.warns(mtsp.InputWarning, match="a spreadsheet's times"):
        problem = read(csv(opens=f"|{day}.333333|||", closes=f"|{day}.75|||"), **IN_MINUTES)
    assert (problem.window[1].tolist(), problem.clock) == ([480, 1080], clock)
    assert read(csv(closes="|0.75|0.5||"), **IN_MINUTES).window[1, 1] == 0.75


@pytest.mark.parametrize(
    ("opens", "closes"),
    [("830", "1700"), ("0830", "1700"), ("8.30", "17.00"), ("1647505800", "1647536400")],
)
def test_numbers_that_can_only_be_on_the_clock(read, opens, closes):
    with pytest.warns(mtsp.InputWarning, match="column opens.* taken to"):
        problem = read(csv(opens=f"|{opens}|||", closes=f"|{closes}|||"), **IN_MINUTES)
    assert (problem.window[1].tolist(), bool(problem.clock)) == ([510, 1020], True)


@pytest.mark.parametrize("heading", ["time_to_serve", "amount_due", "late fee", "from"])
@pytest.mark.filterwarnings("ignore:.*not used")
def test_other_numbers_are_no_windows(read, heading):
    assert read(csv(**{heading: "0|5|9|20|7"}), **IN_MINUTES).window is None


def test_times_in_a_frame():
    opens = pd.to_datetime([None, "2022-03-17 08:00"]).tz_localize("Etc/GMT-1")
    frame = pd.DataFrame({"x": [0, 3], "y": [0, 4], "opens": opens})
    frame["closes"] = opens + pd.Timedelta("90min")
    problem = mtsp.read(frame, **IN_MINUTES)
    assert (problem.window[1].tolist(), problem.clock) == ([480, 570], "2022-03-17T00:00:00+01:00")


@pytest.mark.parametrize(
    ("columns", "given", "message"),
    [
        ({"due": "|8:00|9:O0|9:00|"}, IN_MINUTES, "row 4, column due: '9:O0' is not a time"),
        ({"due": "|8:00|9:00||"}, {"rules": "file"}, "window is a time.*give a speed"),
        ({"prize": "|1|-2|3|4"}, IN_MINUTES, "row 4, column prize: a prize cannot be -2"),
        ({"pair": "|a|a|b|b", "type": "|P|D|P|P"}, IN_MINUTES, "'b' needs a pickup and a deliv"),
        ({"after": "|B||Bx|A"}, IN_MINUTES, "row 5, column after: 'Bx' names no other row"),
        ({"with": "|C|||"}, {"columns": {"pair": "with"}}, "which of the two rows comes first"),
    ],
)
def test_bad_rules_are_refused(read, columns, given, message):
    with pytest.raises(mtsp.InputError, match=message):
        read(csv(**columns), **given)


@pytest.mark.parametrize(
    ("columns", "prizes"),
    [
        ({"Profit": "0|5||2.5|0"}, [5, INF, 2.5, 0]),
        ({"optional": "|yes|no|yes|"}, [1, INF, 1, INF]),
        ({"mandatory": "1|0|1|0|1"}, [1, INF, 1, INF]),
    ],
)
def test_prizes(read, columns, prizes):
    with pytest.warns(mtsp.InputWarning, match="--prize file"):
        assert read(csv(**columns)).prize is None
    assert read(csv(**columns), prize="file").prize[1:].tolist() == prizes


@pytest.mark.parametrize(
    "columns",
    [
        {"type": "|Drop-off|Pick up|Pick up|Drop-off", "order": "|7|8|7|8"},
        {"Art": "|Zustellung|Abholung|Abholung|Zustellung", "Auftrag": "|p|q|p|q"},
        {"request": "0|1|2|1|2", "demand": "0|-3|4|3|-4"},
        {"shipment": "|0|1|0|1", "kind": "|D|P|P|D"},
        {"after": "|C|||B"},
        {"deliver_to": "||D|A|"},
        {"partner": "|C|D|A|B", "qty": "0|-3|4|3|-4"},
        {"pickup": "|C|||", "delivery": "||D||"},
    ],
    ids=str,
)
def test_pairs_in_every_spelling(read, columns):
    with pytest.warns(mtsp.InputWarning, match="--pairs file"):
        assert read(csv(**columns)).pairs is None
    has_loads = columns.keys() & {"demand", "qty"}
    problem = read(csv(**columns), rules="file", capacity=9 if has_loads else None)
    assert sorted(problem.pairs) == [(2, 4), (3, 1)]
    assert not has_loads or problem.demand.tolist() == [0, 3, 4, 3, 4]


def test_a_key_alone_goes_by_the_order_of_the_rows(read):
    with pytest.warns(mtsp.InputWarning, match="in the order in which they are listed"):
        assert read(csv(k="|a|b|b|a"), columns={"pair": "k"}).pairs == ((1, 4), (2, 3))


def test_a_job_on_each_row(read):
    with pytest.warns(mtsp.InputWarning, match="no depot unless"):
        problem = mtsp.read(AWKWARD / "one_row_per_job.csv")
    assert (problem.depot, problem.pairs) == (None, ((0, 1), (2, 3), (4, 5)))
    vans = pd.DataFrame({"name": ["Van"], "x": [0], "y": [0]})
    assert mtsp.read(AWKWARD / "one_row_per_job.csv", fleet=vans).depot == 6
    assert problem.coords[:3].tolist() == [[4, 1], [-3, 6], [-6, -1]]
    text = (
        "order id,PickupLat,PickupLon,pickup_from,pickup_address,drop_off_lat,drop_off_lon,"
        "dropoff_until,dropoff_address,demand\nK7,50,8,08:00,Mill,51,9,17:00,Inn,3\n"
    )
    problem = read(text, rules="file", depot=(50.5, 8.5), speed="60km/h", capacity=4)
    assert (problem.names, problem.pairs) == (("Mill", "Inn", "depot"), ((0, 1),))
    assert problem.window.tolist() == [[8, INF], [0, 17], [0, INF]]
    assert problem.demand.tolist() == [3, 3, 0]
    assert problem.details == {"order id": ("K7", "K7", "")}


def test_a_destination_beside_a_plain_position_counts_on_request(read):
    text = "name,x,y,dest_x,dest_y\nYard,0,0,,\nA,1,2,3,4\n"
    with pytest.warns(mtsp.InputWarning, match="dest_x, dest_y .*--pairs file"):
        assert read(text).size == 2
    problem = read(text, pairs="file")
    assert (problem.names, problem.depot) == (("Yard", "A pickup", "A delivery"), 0)
    jobs = "job,x1,y1,x2,y2,note\nK7,1,2,3,4,ring\nK9,5,6,7,8,dog\n"
    assert read(jobs, pairs="file", depot=None).names[:2] == ("K7 pickup", "K7 delivery")
    columns = {"x": "a", "y": "b", "to_x": "c", "to_y": "d"}
    assert read(text.replace("x,y,dest_x,dest_y", "a,b,c,d"), columns=columns) == problem


@pytest.mark.parametrize(
    ("name", "longest"),
    [
        ("windows_start_end_time.csv", 27.4853),
        ("windows_time_cells_de.xlsx", 27.4853),
        ("pickup_delivery_rows.csv", 31.1807),
    ],
)
def test_awkward_files_have_their_rules(name, longest):
    problem = mtsp.read(
        AWKWARD / name, salesmen=2, capacity=99 if "pick" in name else None, **IN_MINUTES
    )
    assert mtsp.solve(problem, backend="numpy").longest == pytest.approx(longest, abs=1e-4)


@pytest.mark.parametrize(
    "fleet",
    [
        {"shift_start": ["08:00", "22:00"], "shift_end": ["16:00", "06:00"]},
        {"start": ["8am", "10pm"], "end": ["4pm", "6am"]},
        {"working hours": ["08:00-16:00", "22:00-06:00"]},
        {"available_from (h)": [8, 22], "available_to (h)": [16, 30]},
    ],
    ids=str,
)
def test_a_fleets_hours(read, fleet):
    fleet = pd.DataFrame({"name": ["Ann", "Bo"], **fleet})
    with pytest.warns(mtsp.InputWarning, match="the fleet's .*--hours file"):
        assert read(csv(), fleet=fleet).hours is None
    assert read(csv(), fleet=fleet, **IN_MINUTES).hours == ((480, 960), (1320, 1800))


def test_a_fleets_reloads_and_costs(read):
    fleet = pd.DataFrame({"capacity": [5, 9], "reload time (h)": [0.5, None]})
    fleet = fleet.assign(fixed_cost=[100, 50], cost_per_hour=50)
    text, given = csv(weight_kg="0|1|2|3|4"), {"objective": "minsum", **IN_MINUTES}
    problem = read(text, fleet=fleet, **given)
    assert (problem.reload, problem.fixed_cost) == ((30, None), (120, 60))
    assert problem.demand.tolist() == [0, 1, 2, 3, 4]
    with pytest.warns(mtsp.InputWarning, match="unit of a route's length"):
        assert read(text, fleet=fleet.iloc[:, :3], **given).fixed_cost == (100, 50)
    named = pd.DataFrame({"Fahrer": ["Ann"], "a": [480], "b": [600]})
    columns = {"name": "Fahrer", "opens": "a", "closes": "b"}
    assert read(csv(), fleet=named, fleet_columns=columns, distance_unit="s").hours == (480, 600)


def test_times_of_day_are_on_the_date_beside_them(read):
    text = "x,y,date,from,to\n0,0,,,\n1,0,17.03.2026,22:00,01:00\n2,0,18.03.2026,,09:00\n"
    problem = read(text, **IN_MINUTES)
    assert problem.clock == "2026-03-17T00:00:00"
    assert problem.window.tolist() == [[0, INF], [1320, 1500], [1440, 1980]]
    assert read(text, columns={"date": None}, **IN_MINUTES).clock == "00:00"
    assert read(text.replace("date", "order_date"), **IN_MINUTES).clock == "00:00"


@pytest.mark.parametrize(
    ("columns", "windows"),
    [
        ("not_before,not_after|,|08:00,12:00|,10:00", [[480, 720], [0, 600]]),
        ("deadline|EOD|10:30 AM|EOD", [[0, 630], [0, INF]]),
        ('tw||"[{""earliest"": 5, ""latest"": 9}]"|<Null>', [[5, 9], [0, INF]]),
    ],
)
def test_more_ways_to_state_a_window(read, columns, windows):
    lines = zip(("x,y", "0,0", "1,0", "2,0"), columns.split("|"), strict=True)
    assert read("\n".join(map(",".join, lines)), **IN_MINUTES).window[1:].tolist() == windows


def test_one_column_marks_depots_pickups_and_deliveries(read):
    text = "x,y,type,order\n1,0,drop,7\n0,0,depot,\n2,0,pickup,7\n3,0,drop,8\n4,0,drop,9"
    problem = read(text, rules="file")
    assert (problem.depot, problem.pairs) == (1, ((2, 0),))


@pytest.mark.parametrize(("duration", "unit"), [(0.25, "h"), (15, "min"), (900, "s")])
def test_a_duration_beside_the_clock_is_in_its_likeliest_unit(read, duration, unit):
    text = f"lat,lon,until,duration\n50,8,,\n50.1,8,12:00,{duration}"
    with pytest.warns(mtsp.InputWarning, match=f"service has no unit, .* in {unit}$"):
        problem = read(text, rules="file", speed="30km/h")
    assert (problem.time_unit, problem.service[1]) == (unit, duration)
    with pytest.warns(mtsp.InputWarning, match="ignore it: .*duration"):
        assert read(text, speed="30km/h").service is None

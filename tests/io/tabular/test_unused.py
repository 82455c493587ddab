"""Every column is either used or named, and any role can be given to any column or to none."""

import json
import logging
import re

import pandas as pd
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.cli import main

STOPS = {"name": list("YABCD"), "x": [0, 4, 7, 2, -3], "y": [0, 1, 5, 8, 6]}


def table(**columns):
    """Each further column is its cells, split by bars."""
    return pd.DataFrame(STOPS | {heading: own.split("|") for heading, own in columns.items()})


def csv(**columns):
    return table(**columns).to_csv(index=False)


def geojson(frame):
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [5, 50 + row]}}
        | {"properties": record}
        for row, record in enumerate(frame.drop(columns=["x", "y"]).to_dict("records"))
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    "columns",
    [
        {"ab": "8:00|08:30|9:00|9:15|10:00"},
        {"ab": "|04:00-05:00|||"},
        {"ab": "|2022-03-17T9:00:00|||"},
        {"ab": "|8am|9 PM||"},
        {"ab": "|8h30|9h||"},
        {"ab": "|8-12||13-17|"},
        {"ab": "|[480, 600]|||"},
        {"ab": "|5 min|||12 kg"},
        {"ab": "420|480|500|420|600", "bis": "1020|600|700|900|660"},
        {"ab": "8|8.5|9|7|10", "bis": "17.5|12|10.5|9|11"},
        {"Frist": "1020|600|720|915|660"},
        {"x2": "1|9|3|8|4", "y2": "7|2|6|1|3"},
        {"ab": "0|3|9|4|12"},
        {"ab": "|hoch|tief|hoch|hoch"},
        {"ab": "z|p|q|q|p"},
        {"ab": "1|3|-4|5|-5"},
        {"ab": "||A||C"},
        {"Dauer_min": "1|3|9|4|12"},
        {"masa (kg)": "1|3|9|4|12"},
    ],
    ids=str,
)
def test_cells_that_look_like_a_rule_are_a_warning(read, columns):
    with pytest.warns(mtsp.InputWarning) as seen:
        read(csv(**columns))
    named = re.sub(r"\w+=", "", str(seen[0].message).split("ignore it: ")[1])
    assert re.match(re.escape(", ".join(columns)) + r"( \(|;).*--", named)


def test_other_columns_are_named_without_a_warning(read, caplog, tmp_path, capsys):
    text = csv(Nr="0|1|2|3|4", PLZ="1011|2022|3033|4044|5055", Notiz="|ring|dog|gate|back")
    with caplog.at_level(logging.INFO, "mtsp_gpu"):
        read(text)
    assert caplog.messages[0].endswith("name=name; not used: Nr, PLZ, Notiz")
    for command in "solve", "batch":
        assert main([command, str(tmp_path / "stops"), "--backend", "numpy"]) == 0
        assert "not used: Nr, PLZ, Notiz" in capsys.readouterr().err


@pytest.mark.parametrize(
    "form",
    [
        lambda frame: frame,
        lambda frame: frame.to_json(orient="records"),
        lambda frame: frame.to_json(orient="records", lines=True),
        lambda frame: json.dumps({"stops": frame.to_dict("records")}),
        lambda frame: json.dumps(
            {"locations": frame[["x", "y"]].to_numpy().tolist()}
            | frame[["ab", "Notiz"]].to_dict("list")
        ),
        geojson,
    ],
)
def test_every_kind_of_table_names_them(read, caplog, form):
    content = form(table(ab="8:00|8:30|9:00|9:15|9:45", Notiz="a|b|c|d|e"))
    with caplog.at_level(logging.INFO, "mtsp_gpu"), pytest.warns(match=r"ignore it: \w*=?ab\b"):
        read(content) if isinstance(content, str) else mtsp.Problem(content)
    assert re.search("not used: (opens=)?ab, Notiz$", caplog.messages[0])


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("from,to,km,toll\na,b,1,x\n", "toll"),
        (",a,b,c,remark\na,0,1,2,\nb,1,0,3,shut\nc,2,3,0", "remark"),
        ("lat,lon,x,y\n50,8,0.5,1\n51,8,3.5,2", "x, y"),
        (geojson(table(max_x="a|b|c|d|e")), "max_x"),
        (
            '<gpx><wpt lat="5" lon="8"><sym>a</sym></wpt><wpt lat="6" lon="8"></wpt></gpx>',
            "sym",
        ),
    ],
    ids=range(5),
)
def test_nothing_is_dropped_unnamed(read, caplog, content, name):
    with caplog.at_level(logging.INFO, "mtsp_gpu"):
        read(content)
    assert caplog.messages[0].endswith(f"not used: {name}")


@pytest.mark.parametrize(
    "columns",
    [
        {"service": "|repair|survey|repair|repair"},
        {"z": "n|n|s|s|s"},
        {"demand": "low|high|low|low|low"},
        {"problem": "|leak|noise|smell|"},
        {"is_end": "a|b|c|d|e"},
        {"allowed": "Y|N|Y|Y|N"},
        {"allowed": "|lorry||van|"},
        {"allowed": "|3.5||7|"},
    ],
    ids=str,
)
def test_a_column_that_cannot_play_its_role_is_left_out(read, columns):
    with pytest.warns(mtsp.InputWarning, match="routes will ignore it") as seen:
        assert read(csv(**columns), salesmen=2) == read(csv(), salesmen=2)
    assert next(iter(columns)) in str(seen[0].message).split(": ", 1)[1]


def test_the_role_goes_to_a_column_that_can_play_it(read):
    with pytest.warns(mtsp.InputWarning, match="ignore it: service;"):
        problem = read(csv(service="|a|b|a|a", service_time="0|1|2|3|4"))
    assert problem.service.tolist() == [0, 1, 2, 3, 4]
    assert read(csv(lat="||||", lon="||||")) == read(csv())


def test_a_slip_in_a_column_is_still_an_error(read):
    with pytest.raises(mtsp.InputError, match="row 4, column service: '1O' is not a number"):
        read(csv(service="|5|1O|5|5"))
    with pytest.raises(mtsp.InputError, match="'repair' is not a number"):
        read(csv(job="|repair|a|b|c"), columns={"service": "job"})
    with pytest.raises(mtsp.InputError, match="'Anne', which is no salesman"):
        read(csv(allowed="|Anne|Bo||"), salesman_names=["Ann", "Bo"])


def test_both_positions_of_a_record_are_noticed(read):
    records = [{"a": {"x": 1, "y": k}, "b": {"x": 3.5, "y": k}} for k in (1, 2)]
    with pytest.warns(mtsp.InputWarning, match="ignore it: a.x, a.y "):
        read(json.dumps(records))


def test_a_last_column_with_no_heading_is_named_by_its_number(read):
    with pytest.warns(mtsp.InputWarning, match="ignore it: 4;"):
        assert read(csv(ab="8:00|8:30|9:00|9:15|9:45").replace(",ab", "")) == read(csv())


@pytest.mark.parametrize("below", ["5,,", "\nCount,,\n5,,"])
def test_a_count_below_the_names_is_no_stop(read, below):
    with pytest.warns(mtsp.InputWarning, match="not part of the table"):
        assert read(csv() + below) == read(csv())


def test_service_cells_may_name_their_unit(read):
    given = {"speed": "30km/h", "distance_unit": "km", "time_unit": "min"}
    problem = read(csv(service_min="|1h|0:05:00|2|30 s"), **given)
    assert problem.service.tolist() == [0, 60, 5, 2, 0.5]
    with pytest.warns(mtsp.InputWarning, match="a number alone is taken to be in min"):
        assert read(csv(service="|5 min|1h|2|"), **given).service.tolist() == [0, 5, 60, 2, 0]


def test_zeros_and_ones_are_salesmen_where_that_is_said_or_likely(read):
    only_second = [False, True]
    flags = csv(pinned="0|1|0|0|1")
    problem = read(flags, salesmen=2, columns={"allowed": "pinned"})
    assert problem.allowed[:, 1].tolist() == only_second
    with pytest.warns(mtsp.InputWarning) as seen:
        assert read(flags, salesmen=2).allowed is None
    assert "no and yes, not salesmen; to settle it" in str(seen[0].message)
    assert read(csv(pinned_to="0|1|0|0|1"), salesmen=2) == problem
    with pytest.warns(mtsp.InputWarning, match="taken to be salesmen, not no and yes"):
        assert read(csv(pinned="|1|0||"), salesmen=2).allowed[:, 1].tolist() == only_second


@pytest.mark.parametrize(
    ("role", "heading", "cells"),
    [
        ("z", "z", "0|1|5|3|4"),
        ("group", "cluster", "|a|a|b|b"),
        ("service", "service", "0|1|5|3|4"),
        ("demand", "demand", "0|1|5|3|4"),
        ("allowed", "pinned_to", "|1|||"),
        ("end", "is_end", "no|no|yes|no|no"),
        ("depot", "is_depot", "no|yes|no|no|no"),
    ],
)
def test_a_role_goes_to_any_column_or_to_none(read, role, heading, cells):
    given = {"salesmen": 2, "capacity": 99 if role == "demand" else None}
    plain, usual = read(csv(), salesmen=2), read(csv(**{heading: cells}), **given)
    assert usual != plain
    assert read(csv(Spalte=cells), columns={role: "spalte"}, **given) == usual
    assert read(csv(**{heading: cells}), columns={role: None}, salesmen=2) == plain


def test_guesses_without_a_heading_can_be_turned_off_too(read):
    assert read(csv(type="shop|depot|shop|shop|shop"), columns={"depot": None}).depot == 0
    assert read(csv(Art="shop|depot|shop|shop|shop"), columns={"depot": "Art"}).depot == 1
    assert read(csv().replace("name", ""), columns={"name": None}).names is None
    assert read("a,1.5,2\nb,3,4\nc,5,7\nd,1,1", columns={"name": None}).names is None
    assert read(csv(instance="1|1|2|2|2"), columns={"instance": None}).size == 5


def test_python_names_them_with_no_logging_set_up(read, caplog, tmp_path):
    read(csv())
    assert not caplog.messages
    (tmp_path / "fleet").write_text("name,skills,colour\nAnn,cold,red\nBo,,blue")
    read(csv(skills="|cold|||", Notiz="a|b|c|d|e"), fleet=tmp_path / "fleet")
    assert [own.levelno >= logging.lastResort.level for own in caplog.records] == [True]
    assert caplog.messages[0].endswith("not used: Notiz, the fleet's colour")

"""The flags for windows, hours, prizes, pairs and reloads, and for places."""

import json
from pathlib import Path

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.cli import inputs
from mtsp_gpu.cli.arguments import parser

DAY = "name,x,y,Zeit,Wert\nYard,0,0,,\nA,3,4,09:00-10:00,5\nB,6,8,,7\n"


@pytest.fixture
def problem(run):
    Path("day.csv").write_text(DAY)
    Path("yard.csv").write_text("name,x,y\nShed,1,1\n")
    Path("links.csv").write_text("from,to,km\n1,2,1\n2,3,2\n3,4,4\n")
    return lambda text: inputs.read_problem(parser().parse_args(["solve", *text.split()]))


@pytest.mark.filterwarnings("ignore:.*not used")
@pytest.mark.parametrize(
    ("flags", "name", "value"),
    [
        ("--hours 08:00-17:00", "hours", (480, 1020)),
        ("--hours 08:00-17:00", "clock", "00:00"),
        ("--hours 08:00-12:00,none", "hours", ((480, 720), (0, np.inf))),
        ("--hours 12:00,17:00", "hours", ((0, 720), (0, 1020))),
        ("--hours 8-17h --clock 2026-03-17", "clock", "2026-03-17T00:00:00"),
        ("--window 09:00-12:00", "window", [(540, 720)] * 3),
        *[
            (own, "window", [(0, np.inf), (540, 600), (0, np.inf)])
            for own in ("--window file", "--window Zeit", "--window-column 4", "--rules file")
        ],
        ("--rules file --window none", "window", None),
        ("--prize 1", "prize", [1, 1, 1]),
        ("--prize Wert", "prize", [np.inf, 5, 7]),
        ("--pairs B:A", "pairs", [(2, 1)]),
        ("--reload 0.25h --demand 1 --capacity 1", "reload", 15),
        ("--objective makespan", "objective", "makespan"),
        ("--depot yard.csv", "names", ("Yard", "A", "B", "Shed")),
    ],
)
def test_each_flag(problem, flags, name, value):
    assert np.array_equal(getattr(problem(f"day.csv --distance-unit min {flags}"), name), value)


def test_the_summary_says_which_rules_count(problem, capsys):
    with pytest.warns(mtsp.InputWarning, match="--window file"):
        problem("day.csv --prize Wert")
    assert "name=name; prize=Wert; not used: window=Zeit;" in capsys.readouterr().err


def test_a_depot_from_a_file_is_saved_with_the_routes(problem, run):
    assert run("solve cross.csv --depot yard.csv -o r.json")[0] == 0
    code, printed, _ = run("check cross.csv r.json")
    assert (code, "Shed > " in printed) == (0, True)


@pytest.mark.parametrize(
    ("table", "then", "route"),
    [
        ("id,shop_name,x,y S0,Yard,0,0 S2,Inn,6,8 S1,Mill,3,4", "S0 S1 S2", [2, 1]),
        ("Site_ID,x,y 0,0,0 2,3,4 1,6,8", "0 1 2", [1, 2]),
    ],
)
def test_routes_that_were_saved_under_a_releases_names(run, table, then, route):
    Path("day.csv").write_text(table.replace(" ", "\n"))
    visits = [f"0,{row},{name},{row}" for row, name in enumerate(then.split())]
    Path("r.csv").write_text("\n".join(["salesman,order,name,row", *visits]))
    assert json.loads(run("check day.csv r.csv --json")[1])["routes"] == [route]


def test_digits_that_are_names(problem):
    assert problem("links.csv --layout graph --visit 4,1 --depot 2").names == ("2", "4", "1")
    assert problem("links.csv --layout graph --depot 4").depot == 3
    assert problem("links.csv --layout graph --pairs 3:2").pairs == ((2, 1),)
    with pytest.warns(mtsp.InputWarning, match="the one named 1 is row 0"):
        assert problem("links.csv --layout graph --depot 1").depot == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--hours 08:00-17:00", "give a speed"),
        ("--hours late", "'late' is not a window"),
        ("--pairs A,B", "--pairs takes FIRST:SECOND"),
        ("--pairs file", "names no pairs"),
        ("--depot yard.csv -o yard.csv", "that is the input file"),
    ],
)
def test_bad_flags_are_refused(problem, run, flags, message):
    code, _, error = run(f"solve day.csv {flags}")
    assert (code, message in error) == (2, True)

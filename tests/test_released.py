"""What the releases offered and wrote. All of it must keep working; never edit those files."""

import inspect
import json
import pickle
import re
import shutil
from importlib import import_module
from pathlib import Path

import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.cli import main
from tests.conftest import ROOT

RELEASED = ROOT / "tests/data/released"
SECOND = RELEASED / "628bb6f"
INTERFACES = {
    "ae60294": json.loads((RELEASED / "interface.json").read_text()),
    "628bb6f": json.loads((SECOND / "interface.json").read_text()),
}


def offered_in(part):
    return [(release, name) for release, own in INTERFACES.items() for name in own[part]]


@pytest.mark.parametrize(("release", "name"), offered_in("api"))
def test_a_name_keeps_its_module_parameters_and_members(release, name):
    then, now = INTERFACES[release]["api"][name], getattr(mtsp, name)
    assert name in mtsp.__all__
    assert getattr(import_module(then["module"]), name) is now
    assert [member for member in then["members"] if not hasattr(now, member)] == []
    if not then["parameters"]:
        return
    found = {
        item.name: [item.kind.name, None if item.default is item.empty else repr(item.default)]
        for item in inspect.signature(now).parameters.values()
    }
    assert {key: found.get(key) for key in then["parameters"]} == then["parameters"]
    by_place = [key for key, (kind, _) in then["parameters"].items() if "POSITIONAL" in kind]
    assert list(found)[: len(by_place)] == by_place
    assert all(found[key][1] is not None for key in found.keys() - then["parameters"].keys())


@pytest.mark.parametrize(("release", "command"), offered_in("flags"))
def test_a_command_keeps_its_flags(release, command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    offered = re.findall(r"(?<![\w-])--?[a-z][\w-]*", capsys.readouterr().out)
    assert set(INTERFACES[release]["flags"][command]) <= set(offered)


@pytest.mark.parametrize(
    "name", ["plain", "globe", "limits", "matrix", "628bb6f/fleet", "628bb6f/forbidden"]
)
def test_a_solution_opens_whole(name, tmp_path):
    then = json.loads((RELEASED / f"{name}.json").read_text())
    mtsp.load(RELEASED / f"{name}.json").save(tmp_path / "again.json")
    now = json.loads((tmp_path / "again.json").read_text())
    assert then.pop("problem").items() <= now["problem"].items()
    assert then.items() <= now.items()


@pytest.mark.parametrize("name", ["plain.csv", "plain.tour", "628bb6f/fleet.csv"])
def test_saved_routes_pass_the_check(name, capsys):
    saved = (RELEASED / name).with_suffix(".json")
    assert main(["check", str(saved), str(RELEASED / name), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["routes"] == mtsp.load(saved).routes


@pytest.mark.parametrize("name", ["limits", "628bb6f/fleet"])
def test_a_pickle_opens_and_its_problem_solves(name, tmp_path):
    solution = pickle.loads((RELEASED / f"{name}.pickle").read_bytes())
    assert solution == mtsp.load(RELEASED / f"{name}.json")
    assert mtsp.solve(solution.problem).objective == pytest.approx(solution.objective)
    solution.save(tmp_path / "again.json")
    assert mtsp.load(tmp_path / "again.json") == solution


def test_a_pickled_stack_keeps_its_routes_and_lengths():
    stack = pickle.loads((SECOND / "stack.pickle").read_bytes())
    assert [solution.routes for solution in stack] == [
        [[4, 6, 5], [3, 1, 2]],
        [[6, 2, 5], [4, 1, 3]],
        [[4, 2, 3, 6, 5], [1]],
    ]
    lengths = [[2.23698158, 2.2593502], [1.83138092, 1.94581279], [1.6547993, 1.81107703]]
    for solution, row, expected in zip(stack, stack.lengths, lengths, strict=True):
        assert list(solution.lengths) == list(row) == pytest.approx(expected)
        assert mtsp.evaluate(solution.problem, solution.routes).lengths == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "days"),
    [("batch.jsonl", 4), ("628bb6f/batch.jsonl", 3), ("628bb6f/batch-ae60294.jsonl", 3)],
)
def test_a_batch_resumes(name, days, tmp_path, monkeypatch):
    shutil.copytree((RELEASED / name).parent, tmp_path / "work")
    monkeypatch.chdir(tmp_path / "work")
    results = Path(Path(name).name)
    then = results.read_text()
    assert main(["batch", "in", "-m", "2", "-o", str(results)]) == 0
    assert results.read_text().startswith(then)
    assert list(mtsp.load_batch(results)) == [f"in/day{day}.csv" for day in range(days)]
    assert results.read_text().count("\n") == days


def test_a_changed_input_still_stops_an_old_batch(tmp_path, monkeypatch, capsys):
    shutil.copytree(SECOND, tmp_path / "work")
    monkeypatch.chdir(tmp_path / "work")
    Path("in/day0.csv").write_text(Path("in/day0.csv").read_text().replace("50.0414", "50.0415"))
    assert main(["batch", "in", "-m", "2", "-o", "batch-ae60294.jsonl"]) == 2
    assert "its problem was different" in capsys.readouterr().err


def test_files_that_differ_only_in_their_names_resume_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("x,y,shop_name,city\n0,0,a,P\n1,1,b,Q\n")
    Path("b.csv").write_text("x,y\n0,0\n1,1\n")
    assert main(["batch", "a.csv", "-o", "results.jsonl", "--name-column", "city"]) == 0
    assert main(["batch", "b.csv", "-o", "results.jsonl"]) == 0
    then = Path("results.jsonl").read_text()
    assert main(["batch", "a.csv", "b.csv", "-o", "results.jsonl"]) == 0
    assert Path("results.jsonl").read_text() == then


def test_hours_and_priorities_stay_unused():
    with pytest.warns(mtsp.InputWarning, match="opens=opens, closes=closes .* priority"):
        problem = mtsp.read(SECOND / "in/day0.csv")
    assert problem == mtsp.Problem(problem.coords, metric="haversine", names=problem.names)

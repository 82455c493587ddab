"""What release 0.1.0 offered and wrote. All of it must keep working; never edit those files."""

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
INTERFACE = json.loads((RELEASED / "interface.json").read_text())


@pytest.mark.parametrize("name", INTERFACE["api"])
def test_a_name_keeps_its_module_parameters_and_members(name):
    then, now = INTERFACE["api"][name], getattr(mtsp, name)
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


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_a_command_keeps_its_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    offered = re.findall(r"(?<![\w-])--?[a-z][\w-]*", capsys.readouterr().out)
    assert set(INTERFACE["flags"][command]) <= set(offered)


@pytest.mark.parametrize("name", ["plain", "globe", "limits", "matrix"])
def test_a_solution_opens_whole(name, tmp_path):
    then = json.loads((RELEASED / f"{name}.json").read_text())
    mtsp.load(RELEASED / f"{name}.json").save(tmp_path / "again.json")
    now = json.loads((tmp_path / "again.json").read_text())
    assert then.pop("problem").items() <= now["problem"].items()
    assert then.items() <= now.items()


@pytest.mark.parametrize("name", ["plain.csv", "plain.tour"])
def test_saved_routes_pass_the_check(name, capsys):
    assert main(["check", str(RELEASED / "plain.json"), str(RELEASED / name), "--json"]) == 0
    assert (
        json.loads(capsys.readouterr().out)["routes"] == mtsp.load(RELEASED / "plain.json").routes
    )


def test_a_pickle_opens_and_its_problem_solves(tmp_path):
    solution = pickle.loads((RELEASED / "limits.pickle").read_bytes())
    assert solution == mtsp.load(RELEASED / "limits.json")
    assert mtsp.solve(solution.problem).objective == pytest.approx(solution.objective)
    solution.save(tmp_path / "again.json")
    assert mtsp.load(tmp_path / "again.json") == solution


def test_a_batch_resumes(tmp_path, monkeypatch):
    shutil.copytree(RELEASED, tmp_path / "work")
    monkeypatch.chdir(tmp_path / "work")
    then = Path("batch.jsonl").read_text()
    assert main(["batch", "in", "-m", "2", "-o", "batch.jsonl"]) == 0
    assert Path("batch.jsonl").read_text().startswith(then)
    assert list(mtsp.load_batch("batch.jsonl")) == [f"in/day{day}.csv" for day in range(4)]
    assert Path("batch.jsonl").read_text().count("\n") == 4

"""The docs' examples run, and their assertions hold."""

import re
import runpy
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.cli import main
from tests.conftest import ROOT


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/variants.md",
        "docs/api.md",
        "docs/recipes.md",
        "docs/questions.md",
        "docs/methods.md",
        "docs/batches.md",
        "docs/start-up.md",
    ],
)
@pytest.mark.slow
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    code = blocks((ROOT / page).read_text(), "python")
    assert code
    exec("\n".join(code), {})
    if page.endswith("recipes.md"):
        for command in re.findall(r"^mtsp-gpu (.*)", (ROOT / page).read_text(), re.MULTILINE):
            assert main(command.split()) == 0


@pytest.fixture
def hurried(tmp_path, monkeypatch):
    """Work beside a copy of the examples, and give every search a few generations on NumPy."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def briefly(search, *arguments, **options):
        brief = {"time_limit": None, "iterations": 2, "backend": "numpy"}
        return search(*arguments, **options | brief)

    for name in "solve", "solve_stack", "fewest_salesmen":
        monkeypatch.setattr(mtsp, name, partial(briefly, getattr(mtsp, name)))


@pytest.mark.slow
@pytest.mark.usefixtures("hurried")
def test_the_tutorial(capsys, monkeypatch):
    drawn = []  # Drawing has its own tests, and would take most of the time.
    monkeypatch.setattr(mtsp.Solution, "plot", lambda _, path: drawn.append(path))
    page, found = (ROOT / "docs/tutorial.md").read_text(), {}
    with pytest.warns(mtsp.InputWarning, match="not used"):
        exec("\n".join(blocks(page, "python")), found)
    assert drawn == [*re.findall(r"\(pictures/(.*)\)", page), "routes.html"]
    shops, vans, error = blocks(page, "text")
    assert Path("examples/shops.csv").read_text().startswith(shops.removesuffix("...\n"))
    assert Path("examples/vans.csv").read_text() == vans
    assert error in capsys.readouterr().out
    assert any(0 in route for route in found["solution"].routes)
    assert found["most"].feasible and found["most"].skipped

    (command,) = blocks(page, "sh")
    _, _, table, *flags = command.replace("-t 5 -o routes.html", "").split()
    assert main(["check", table, "routes.json", *flags]) == 0


@pytest.mark.slow
@pytest.mark.usefixtures("hurried")
def test_a_days_deliveries():
    found = runpy.run_path("examples/deliveries.py")
    day, ben = found["day"], found["new_plan"].shifts[1]
    assert len(day.pairs) == 2 and len(day.stops) - len(day.required) == 3
    assert ben[0] >= 9 * 60 > found["plan"].shifts[1][0]
    assert "Ring at the side door" in Path("deliveries.html").read_text()


@pytest.mark.slow
@pytest.mark.usefixtures("hurried")
def test_a_drone_survey():
    with pytest.warns(mtsp.InputWarning, match="heights from the column altitude"):
        found = runpy.run_path("examples/drone_survey.py")
    flights, swaths = found["flights"], found["swaths"]
    rows = [row for route in flights.routes for row in route]
    assert sorted(rows) == list(range(1, len(swaths)))
    assert [swaths[row] for row in rows[::2]] == [swaths[row] for row in rows[1::2]]
    assert max(flights.distances) <= found["BATTERY"]
    assert len(list(Path().glob("survey-*.waypoints"))) == len(flights.routes) == 3


@pytest.mark.slow
@pytest.mark.usefixtures("hurried")
def test_labelling_a_data_set():
    solutions = runpy.run_path("examples/label_data_set.py")["solutions"]
    with np.load("labels.npz") as labels:
        for solution, salesman, successor in zip(
            solutions, labels["salesman"], labels["successor"], strict=True
        ):
            for number, route in enumerate(solution.routes):
                assert set(salesman[route]) == {number}
                assert successor[route].tolist() == [*route[1:], 0]


def test_the_version_has_its_release_notes():
    assert f"\n## {mtsp.__version__}\n" in (ROOT / "docs/releases.md").read_text()


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)

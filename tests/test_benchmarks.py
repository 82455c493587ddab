import csv
import math
import subprocess

import pytest

import mtsp_gpu as mtsp
from benchmarks import papers, records, report
from benchmarks.report import Run
from benchmarks.rescoring import rescore
from tests.oracle import CROSS


def test_rescoring_catches_bad_routes():
    problem = mtsp.Problem(CROSS, 2, max_stops=2)
    assert rescore(problem, [[1, 2], [3, 4]]) == pytest.approx(34.14213562)
    assert rescore(problem, [[1, 2, 3], [4]]) == math.inf
    with pytest.raises(AssertionError):
        rescore(problem, [[1, 2], [3, 3]])


def test_a_suite_runs_on_a_data_folder(tmp_path):
    for folder in ("tsplib", "records"):
        (tmp_path / folder).mkdir()
    nodes = "".join(f"{number} {x} {y}\n" for number, (x, y) in enumerate(CROSS, 1))
    (tmp_path / "tsplib/cross.tsp").write_text(
        f"DIMENSION: 5\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{nodes}"
    )
    (tmp_path / "records/minmax.csv").write_text(
        "instance,m,record,proven_optimal\ncross,4,25,no\n"
    )
    run = Run("minmax", tmp_path / "out", tmp_path, backend="numpy")
    (run.out / "records").mkdir(parents=True)
    (run.out / "records/minmax-cross-4-9s-21.00.tour").touch()
    records.run("minmax", run)
    run.save()
    assert run.rows[0]["gap"] == -20
    assert {file.name for file in run.out.rglob("*.*")} == {
        "minmax.csv",
        "minmax.png",
        "minmax-cross-4-5s-20.00.tour",
    }


def test_every_saved_row_names_its_commit_and_processor(tmp_path):
    run = Run("any", tmp_path)
    run.add(gap=1)
    run.add(seconds=2)
    run.save()
    rows = list(csv.DictReader((tmp_path / "any.csv").read_text().splitlines()))
    assert [(row["commit"], row["processor"]) for row in rows] == 2 * [
        (report.commit(), report.processor())
    ]
    assert rows[0]["processor"]


def test_a_commit_is_marked_by_edited_code_and_not_by_new_results(tmp_path):
    def git(*arguments):
        author = "-c", "user.name=a", "-c", "user.email=a@example.org"
        return subprocess.check_output(["git", *author, *arguments], cwd=tmp_path, text=True)

    assert report.commit(tmp_path / "absent") == "unknown"
    git("init")
    git("commit", "--allow-empty", "-m", "Begin")
    head = git("rev-parse", "--short", "HEAD").strip()
    (tmp_path / "results.csv").touch()
    assert report.commit(tmp_path) == head
    (tmp_path / "solver.py").touch()
    assert report.commit(tmp_path) == f"{head}-edited"


def test_an_untimed_paper_has_both_versions_and_nothing_from_the_clock(tmp_path):
    run = Run("cga", tmp_path, only=["uniform20"], budget=0.02, backend="numpy", untimed=True)
    papers.shabanpour(run)
    (row,) = run.rows
    assert row["fitness"] < row["preset_fitness"]
    assert row["paper_over_baseline"] == pytest.approx(-3.265, abs=1e-3)
    assert not {"seconds", "default"} & row.keys()
    assert run.name == "cga-x0.02-untimed"

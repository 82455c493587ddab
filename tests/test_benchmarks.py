import csv
import math
import subprocess

import numpy as np
import pytest

import mtsp_gpu as mtsp
from benchmarks import papers, records, report, samples, sequences
from benchmarks.report import Run
from benchmarks.rescoring import collected, confirmed, rescore
from tests.oracle import CROSS


def test_rescoring_catches_bad_routes():
    problem = mtsp.Problem(CROSS, 2, max_stops=2)
    assert rescore(problem, [[1, 2], [3, 4]]) == pytest.approx(34.14213562)
    assert rescore(problem, [[1, 2, 3], [4]]) == math.inf
    with pytest.raises(AssertionError):
        rescore(problem, [[1, 2], [3, 3]])


LINE = [(0, 0), (1, 0), (2, 0), (3, 0)]
LOADS = {"demand": [0, 2, 2, 2], "capacity": 4}
WAIT = [None, (5, 6), None, None]


@pytest.mark.parametrize(
    ("keywords", "route", "expected"),
    [
        ({"service": 1, "speed": 2}, [1, 2, 3], 6),
        ({"service": 1, "max_length": 8.5}, [3, 1, 2], math.inf),
        ({"window": WAIT}, [1, 2, 3], 6),
        ({"window": WAIT, "objective": "makespan"}, [1, 2, 3], 10),
        ({"window": WAIT, "service": 1}, [3, 2, 1], math.inf),
        ({"hours": (2, 9), "objective": "makespan"}, [1, 2, 3], 8),
        ({"hours": (2, 9)}, [2, 1, 3], math.inf),
        ({"prize": [0, None, 1, 1]}, [1, 2], 4),
        ({"pairs": [(2, 1)]}, [1, 2, 3], math.inf),
        ({"pairs": [(1, 2)], "prize": 1}, [1, 3], math.inf),
        ({"pairs": [(1, 2)], "prize": 1}, [3], 6),
        ({"pairs": [(1, 2)], **LOADS, "capacity": 3}, [3, 1, 2], 8),
        ({"pairs": [(1, 2)], **LOADS, "capacity": 3}, [1, 2, 3], math.inf),
        ({"reload": 5, **LOADS}, [1, 0, 2, 3], 13),
        ({"reload": 5, **LOADS}, [1, 2, 3], math.inf),
    ],
)
def test_rescoring_knows_the_rules_of_order(keywords, route, expected):
    problem = mtsp.Problem(LINE, **keywords)
    assert rescore(problem, [route]) == expected
    ours = mtsp.evaluate(problem, [route])
    assert confirmed(problem, [route], ours.objective, feasible=ours.feasible) == expected
    with pytest.raises(AssertionError):
        confirmed(problem, [route], ours.objective, feasible=not ours.feasible)


def test_only_a_stop_with_a_prize_may_be_left_out():
    problem = mtsp.Problem(LINE, prize=[9, None, 2, 4])
    assert collected(problem, [[1, 3]]) == 4
    with pytest.raises(AssertionError):
        rescore(problem, [[2, 3]])


def test_a_samples_estimate_is_as_close_as_its_standard_error_says():
    rng, misses = np.random.default_rng(0), []
    for _ in range(300):
        control = rng.normal(6, 1, 400)
        short = 1 + 2 * control + rng.normal(0, 0.2, 400)
        long = 0.9 * short + rng.normal(0, 0.08, 400)
        first = samples.estimate(short[:60], control)
        second = samples.estimate(long[:15], short[:60], first)
        assert second.error < 0.1
        pairs = (first, short), (second, long)
        misses.append([(own.mean - values.mean()) / own.error for own, values in pairs])
    assert np.std(misses, axis=0) == pytest.approx([1, 1], abs=0.15)
    assert samples.estimate(np.array([1, 2, 3, math.inf]), control).mean == math.inf


def test_an_infeasible_answer_shows_in_its_row_and_in_the_summary(tmp_path, capsys):
    for folder in ("tsptw", "records"):
        (tmp_path / folder).mkdir()
    for name, closes in ("easy", 9), ("late", 2):
        windows = f"0 99\n0 {closes}\n0 {closes}\n"
        (tmp_path / "tsptw" / name).write_text(f"3\n0 2 2\n2 0 2\n2 2 0\n{windows}")
    (tmp_path / "records/tsptw.csv").write_text("instance,optimal_makespan\neasy,5\nlate,5\n")
    run = Run("tsptw", tmp_path, tmp_path, budget=0.02, backend="numpy")
    sequences.tsptw(run)
    assert [(row["feasible"], row.get("gap")) for row in run.rows] == [(True, 20), (False, None)]
    assert "2 runs, 1 of them infeasible; gap mean 20.0000" in capsys.readouterr().out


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

import math

import pytest

import mtsp_gpu as mtsp
from benchmarks import records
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

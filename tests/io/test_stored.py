import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.batch.journal import line_of
from mtsp_gpu.io.stored import dumps, to_document
from tests.io.writers.test_day import PLAN


def test_a_document_without_its_problem_keeps_the_times_that_need_one():
    solution = mtsp.evaluate(mtsp.Problem([(0, 0), (3, 4)], speed=2), [[1]])
    document = to_document(solution, with_problem=False)
    assert (document["distances"], document["arrivals"]) == ([10], [[2.5]])
    assert "problem" not in document


def test_a_line_of_a_batch_keeps_the_days_times(tmp_path):
    (tmp_path / "a.jsonl").write_text(line_of("a", PLAN, {}, None) + "\n")
    found = mtsp.load_batch(tmp_path / "a.jsonl")["a"]
    assert (found.waits, found.departures) == ([[0, 0, 20]], [[505, 530, 565]])
    assert (found.shifts, found.skipped, found.collected) == ([(490, 575)], [3], 7)
    assert to_document(found)["on_the_clock"]["shifts"] == [["08:10:00", "09:35:00"]]


@pytest.mark.parametrize(
    ("keywords", "version"),
    [
        ({"speed": 2, "details": {"note": ["", "ring"]}}, 1),
        ({"objective": "makespan"}, 2),
        ({"objective": "minsum", "fixed_cost": 3}, 2),
        ({"prize": 1}, 2),
        ({"demand": 1, "capacity": 1, "reload": 0}, 2),
    ],
)
def test_only_what_a_release_would_misread_has_version_2(keywords, version):
    solution = mtsp.evaluate(mtsp.Problem([(0, 0), (3, 4)], **keywords), [[1]])
    whole, bare = (to_document(solution, with_problem=own) for own in (True, False))
    assert (whole["version"], bare["version"]) == (version, version)
    assert "details" not in whole["problem"]


@pytest.mark.parametrize("change", [{"collected": 8}, {"skipped": []}, {"makespan": 500}])
def test_edited_results_are_refused(tmp_path, change):
    (tmp_path / "a.json").write_text(dumps(to_document(PLAN) | change))
    with pytest.raises(mtsp.InputError, match="not those of its routes"):
        mtsp.load(tmp_path / "a.json")


def test_a_failure_is_stored_with_its_problem(tmp_path):
    failed = mtsp.Solution(PLAN.problem, (), (), 0.0, "failed", "no time")
    failed.save(tmp_path / "a.json")
    assert mtsp.load(tmp_path / "a.json") == failed

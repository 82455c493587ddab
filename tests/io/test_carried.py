"""What a saved problem adds to today's file."""

import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.io.carried import carried_over
from mtsp_gpu.io.reading import Reading
from mtsp_gpu.io.source import Source

PLACES = [(0, 0), (1, 0), (2, 0)]


@pytest.fixture
def carried(tmp_path):
    def carried(saved, **today):
        (tmp_path / "saved.json").write_text("{}")
        return carried_over(Source(tmp_path / "saved.json"), saved, Reading(today, ""), {}, 2)

    return carried


def test_permissions_follow_their_stop_to_its_new_row(carried):
    saved = mtsp.Problem(PLACES, 2, names=list("hab"), allowed={"a": 1})
    today = {"coords": PLACES, "names": list("hba")}
    problem = mtsp.Problem(salesmen=2, **today | carried(saved, **today))
    assert problem.allowed.tolist() == [[True, True, False], [True, True, True]]


def test_a_saved_speed_applies_to_todays_matrix(carried):
    matrix = [[0, 1, 2], [1, 0, 1], [2, 1, 0]]
    saved = mtsp.Problem(matrix=matrix, salesmen=2, speed=[1, 2], distance_unit="s")
    assert "speed" in carried(saved, matrix=matrix, distance_unit="s")

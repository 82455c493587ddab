"""``fewest_salesmen`` with windows, hours, prizes, pairs and reloads."""

import pytest

import mtsp_gpu as mtsp
from tests.oracle import CROSS

OPTIONS = {"backend": "numpy", "iterations": 1, "settings": {"members": 2}}


@pytest.mark.parametrize(
    ("keywords", "fewest", "skipped"),
    [
        ({"hours": (100, 135)}, 2, 0),
        ({"demand": 1, "capacity": 1, "reload": 5}, 1, 0),
        ({"demand": 1, "capacity": 1, "reload": 5, "max_length": 45}, 2, 0),
        ({"demand": [0, 1, 0, 1, 0], "capacity": 1, "pairs": [(1, 2), (3, 4)]}, 1, 0),
        ({"pairs": [(1, 3), (2, 4)], "max_stops": 3}, 2, 0),
        ({"prize": [0, None, 1, None, 1], "max_stops": 1}, 2, 2),
        ({"prize": 1, "max_length": 5}, 1, 4),
    ],
)
def test_the_fewest_is_found_and_proven(keywords, fewest, skipped):
    found = mtsp.fewest_salesmen(mtsp.Problem(CROSS, **keywords), **OPTIONS)
    assert (len(found.routes), found.least_salesmen, found.status) == (fewest, fewest, "optimal")
    assert len(found.skipped) == skipped


def test_a_stop_that_no_number_can_reach_is_named():
    with pytest.raises(mtsp.InputError, match="nobody can reach stop 2 before it closes"):
        mtsp.fewest_salesmen(mtsp.Problem(CROSS, window=[None, None, (0, 9), None, None]))

"""Links that a huge length keeps routes off, in the exact method."""

import pytest

import mtsp_gpu as mtsp

HUGE = 1e9
MISLEADING = [
    {
        "salesmen": 2,
        "objective": "minmax",
        "matrix": [[0, 2, 9], [1, 0, HUGE], [1, 40, 0]],
        "service": [4, 1, 1],
        "allowed": [[False, True, True], [False, True, False]],
        "max_stops": 1,
        "hours": (0, 21.0),
        "window": [None, None, (19.0, None)],
        "max_length": [13.2, 4.0],
    },
    {
        "salesmen": 3,
        "objective": "minsum",
        "closed": False,
        "matrix": [
            [0, 20, 1, 0, 2, HUGE],
            [HUGE, 0, 0, 5, 5, HUGE],
            [1, 0, 0, HUGE, 9, 20],
            [0, 5, 5, 0, 1, 5],
            [2, 5, 9, HUGE, 0, HUGE],
            [0, 0, 20, 5, HUGE, 0],
        ],
        "service": [4, 1, 4, 1, 1, 1],
        "speed": 0.3,
        "min_stops": 0,
        "fixed_cost": [5, 1000000.0, 5],
        "window": [
            None,
            (19.42326103355078, 66.66666666666667),
            None,
            None,
            (12.666666666666668, None),
            (None, 17.666666666666668),
        ],
        "prize": [0.1, 0.2, 0.1, 0.3, None, 0.3],
    },
]
"""With the huge links in its model, HiGHS proves that the first has no routes, and that longer
routes are the best for the second."""


@pytest.mark.parametrize("keywords", MISLEADING)
def test_huge_links_do_not_mislead_the_proof(keywords):
    problem = mtsp.Problem(**keywords)
    found, best = mtsp.solve(problem, "exact"), mtsp.solve(problem)
    assert (found.status, best.status, found.collected) == ("optimal", "optimal", best.collected)
    assert found.objective == pytest.approx(best.objective)


def test_a_huge_link_is_taken_if_there_is_no_other_way():
    problem = mtsp.Problem(matrix=[[0, 1, 2], [1, 0, HUGE], [2, HUGE, 0]], pairs=[(1, 2)])
    found = mtsp.solve(problem, "exact")
    assert (found.status, found.objective) == ("optimal", HUGE + 3)


def test_nothing_is_proven_if_a_huge_link_might_lead_to_more_prize():
    problem = mtsp.Problem(matrix=[[0, 1, 2], [1, 0, HUGE], [2, HUGE, 0]], prize=[0, 2, 1])
    found = mtsp.solve(problem, "exact")
    assert (found.status, found.lower_bound) == ("feasible", 0)
    assert "were not tried" in found.message
    assert mtsp.solve(problem.replace(hours=(0, 100)), "exact").status == "optimal"

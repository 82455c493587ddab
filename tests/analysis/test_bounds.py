import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.analysis import bounds
from tests import oracle

OPTIONS = {"backend": "numpy", "iterations": 1, "settings": {"members": 2}}
PROBLEM = oracle.uniform(20, 2)


@pytest.mark.parametrize(
    "find",
    [
        lambda: mtsp.solve(PROBLEM, **OPTIONS),
        lambda: mtsp.solve_batch([PROBLEM], **OPTIONS)[0],
        lambda: mtsp.solve_stack([PROBLEM.coords], 2, **OPTIONS)[0],
        lambda: mtsp.solve(PROBLEM, "km-ga", iterations=1, backend="numpy"),
        lambda: mtsp.evaluate(PROBLEM, np.split(PROBLEM.stops, 2)),
    ],
    ids=["solve", "batch", "stack", "published", "evaluate"],
)
def test_a_bound_above_feasible_routes_is_dropped_with_a_warning(find, monkeypatch):
    monkeypatch.setattr(bounds, "_by_forest", lambda edges, *_: np.full(len(edges), 1e4))
    with pytest.warns(RuntimeWarning, match="a lower bound was above"):
        found = find()
    assert (found.status, found.lower_bound) == ("feasible", 0)


def test_a_bound_that_is_met_but_for_rounding_becomes_the_objective():
    found = bounds.verified(
        np.array([5 - 1e-12, 5 + 1e-12, 4.9999, 7]), np.array([5, 5, 5, np.inf])
    )
    assert found.tolist() == [5, 5, 4.9999, 7]

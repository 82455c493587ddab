"""Windows, hours, makespan, prizes, pairs and reloads: their checks, their scores, their faults."""

import numpy as np
import pytest

from mtsp_gpu.analysis.scoring import assess
from tests import oracle


def test_any_routes_are_scored_as_by_plain_loops():
    rng, kept = np.random.default_rng(0), []
    for seed in range(200):
        problem = oracle.day(seed)
        table = oracle.distances(problem)
        for routes in oracle.any_routes(problem, rng), oracle.any_routes(problem, rng):
            lengths, value, fine = oracle.scored(problem, routes)
            found = assess(problem, routes)
            finish = max(oracle.schedule(problem, table, *own)[0] for own in enumerate(routes))
            assert [*found.lengths, found.objective, found.finish] == pytest.approx(
                [*lengths, value, finish]
            ), seed
            assert bool(found.faults) != fine, seed
            kept.append(fine)
    assert sum(kept) > 40

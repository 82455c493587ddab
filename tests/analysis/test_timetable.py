"""Timetables against a salesman who is followed from place to place."""

import math

import numpy as np
import pytest

from mtsp_gpu.analysis.timetable import timetables
from tests import oracle


def followed(problem, salesman, route, leaving):
    """For each row of his path: when he arrives, how long he waits, when he leaves, how late he is.

    With no depot, he appears at his first stop at the time of ``leaving``.
    """
    table, path, found = oracle.distances(problem), problem.path(salesman, route), []
    hours = np.resize(problem.hours or (0, math.inf), (problem.salesmen, 2))[salesman]
    first, now = int(bool(problem.depots)), max(leaving, hours[0])
    for place, row in enumerate(path):
        is_visit = first <= place < first + len(route)
        has_window = problem.window is not None and (is_visit or row in problem.bases)
        opens, closes = problem.window[row] if has_window else (0, math.inf)
        if place:
            now += table[path[place - 1]][row] / oracle.own(problem.speed, salesman, 1)
        wait, dwell = max(opens - now, 0), oracle.dwell(problem, salesman, row) if is_visit else 0
        found.append((now, wait, now + wait + dwell, max(now + wait - closes, 0)))
        now += wait + dwell
    return np.array(found).T


def with_spread_windows(problem, rng):
    """Windows so far apart that leaving later does not remove every wait."""
    opens = rng.random((problem.size, 1)) * 300
    window = np.hstack([opens, opens + 20])
    window[list(problem.bases)] = 0, math.inf
    return problem.replace(window=window, hours=None, prize=1, min_stops=0)


def test_a_salesman_leaves_as_late_as_he_can_and_keeps_to_his_timetable():
    rng, waited, delayed = np.random.default_rng(0), 0, 0
    for seed in range(150):
        problem = oracle.day(seed, rules=[["window"], ["window", "hours", "reload"]][seed % 2])
        problem = problem if seed % 3 else with_spread_windows(problem, rng)
        routes, table = oracle.any_routes(problem, rng), oracle.distances(problem)
        for salesman, own in enumerate(timetables(problem, routes)):
            route = routes[salesman]
            length = oracle.length(problem, table, salesman, route)
            if not route or length == math.inf:
                continue
            earliest, planned, later = (
                followed(problem, salesman, route, leaving)
                for leaving in (0, own.shift[0], own.shift[0] + 1e-3)
            )
            assert [own.arrivals, own.waits, own.departures] == pytest.approx(planned[:3]), seed
            assert own.lengths[-1] == pytest.approx(length)
            # His finish and his lateness are those of leaving at once, and any later is worse.
            then, now, after = (
                [times[2, -1], times[3].sum()] for times in (earliest, planned, later)
            )
            assert now == pytest.approx(then, abs=1e-9), seed
            assert sum(after) > sum(now) + 1e-4, seed
            waited += own.waits.any()
            delayed += planned[2, 0] > earliest[2, 0]
    assert min(waited, delayed) > 10

"""What it takes to add a stop to a route."""

from collections.abc import Sequence

import numpy as np

from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Floats, Ints


def detours(problem: Problem, salesman: int, route: Sequence[int] | Ints, stop: int) -> Floats:
    """How much longer the route gets with the stop at each of its places, from first to last."""
    rows = np.asarray(route, int)
    into, out = problem.distance(rows, stop), problem.distance(stop, rows)
    starts, ends = problem.legs(salesman, np.append(rows[[0, -1]] if len(rows) else rows, stop))
    if not len(rows):
        travel = starts + ends
    elif problem.tours:
        travel = np.roll(into, 1) + out - problem.distance(np.roll(rows, 1), rows)
    else:
        between = into[:-1] + out[1:] - problem.distance(rows[:-1], rows[1:])
        travel = np.r_[starts[2] + out[0] - starts[0], between, into[-1] + ends[2] - ends[1]]
    return travel / problem.fleet.speed[salesman] + problem.service_times[stop]

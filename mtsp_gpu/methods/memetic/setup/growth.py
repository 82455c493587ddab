"""Farthest insertion with level routes, for problems too large to take one stop at a time.

As in ``search.starting.insertion``, a long route's edges cost more. Here a few stops go in at
once, each into another edge, and no table of all pairs is kept.
"""

from collections.abc import Callable

import numpy as np

from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Floats, Ints

_MOST_STOPS = 4000
"""The time grows with the square of the stops."""
_TOGETHER = 0.05
"""How many stops are tried at once, as a share of those that are placed."""


def grows_well(problem: Problem) -> bool:
    level = problem.objective == "minmax" or problem.max_length is not None
    fleet = problem.depot is not None and 1 < problem.salesmen <= problem.stop_count // 4
    return level and fleet and problem.groups is None and problem.stop_count <= _MOST_STOPS


def grown(problem: Problem, levelling: float, rng: np.random.Generator) -> list[Ints]:
    """A route for each salesman. Some may be empty, and limits on stops are not heeded."""
    heads = problem.salesmen
    rows = np.concatenate([problem.depots, problem.stops])
    measure = _measure(problem, rows)
    succ, route = np.arange(len(rows)), np.arange(len(rows))
    hop, length = np.zeros(len(rows), np.float32), np.zeros(heads)
    service = problem.service_times[rows].astype(np.float32)
    placed, waiting = np.arange(heads), np.arange(heads, len(rows))
    gap = measure(placed[: len(set(problem.depots))], waiting).min(axis=0)
    while len(waiting):
        count = int(len(placed) * _TOGETHER) + 1
        # Chance keeps the stops of one round from all lying in the same empty patch.
        urgency = gap * rng.uniform(0.9 if count == 1 else 0.3, 1, len(gap))
        tried = np.argsort(-urgency)[:count]
        stop = waiting[tried]
        into = measure(placed, stop)
        out = measure(stop, succ[placed]).T * ((succ[placed] >= heads) | problem.closed)[:, None]
        detour = np.maximum(into + out - hop[placed, None] + service[stop], 1e-20)
        after = length[route[placed], None].astype(np.float32) + detour / 2
        edge = (np.log(detour) + np.float32(levelling) * np.log(after)).argmin(axis=0)
        edge, won = np.unique(edge, return_index=True)
        tail, stop = placed[edge], stop[won]
        succ[stop], succ[tail], route[stop] = succ[tail], stop, route[tail]
        hop[stop], hop[tail] = out[edge, won], into[edge, won]
        np.add.at(length, route[stop], detour[edge, won])
        placed, waiting = np.append(placed, stop), np.delete(waiting, tried[won])
        gap = np.minimum(np.delete(gap, tried[won]), measure(stop, waiting).min(axis=0))

    routes, following = [], succ.tolist()
    for head in range(heads):
        nodes = [following[head]]
        while nodes[-1] != head:
            nodes.append(following[nodes[-1]])
        routes.append(rows[nodes[:-1]])
    return routes


def _measure(problem: Problem, rows: Ints) -> Callable[[Ints, Ints], Floats]:
    """From some nodes to others, in float32 and without rounding."""
    if problem.matrix is not None:
        matrix = problem.matrix
        return lambda a, b: np.minimum(matrix[rows[a, None], rows[b]], 1e30).astype(np.float32)
    axes = np.clip(problem.points[rows] - problem.points[rows[-1]], -1e15, 1e15).T.astype(
        np.float32
    )
    measure = problem.measure._replace(rounding="")
    return lambda a, b: measure.length(np, [axis[a, None] - axis[b] for axis in axes])

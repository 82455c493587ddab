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
_BEYOND = 1e3
"""Added to the logarithm of an edge's cost, where the stop would break a limit."""


def grows_well(problem: Problem) -> bool:
    level = problem.objective == "minmax" or problem.max_length is not None
    fleet = problem.depot is not None and 1 < problem.salesmen <= problem.stop_count // 4
    suits = fleet and problem.groups is None and problem.stop_count <= _MOST_STOPS
    return suits and (level or problem.allowed is not None)


def grown(problem: Problem, levelling: float, rng: np.random.Generator) -> list[Ints]:
    """A route for each salesman. Some may be empty, and some a little beyond their limits.

    Stops that only some may serve go in first, so that the routes grow round them.
    """
    heads, fleet = problem.salesmen, problem.fleet
    rows = np.concatenate([problem.depots, problem.stops])
    entered, is_entered = rows.copy(), np.ones(len(rows), bool)
    entered[:heads], is_entered[:heads] = np.maximum(fleet.end, 0), fleet.end >= 0
    measure = _measure(problem, rows, entered)
    succ, route = np.arange(len(rows)), np.arange(len(rows))
    hop, length, load = np.zeros(len(rows), np.float32), np.zeros(heads), np.zeros(heads)
    service, demand = problem.service_times[rows].astype(np.float32), problem.demands[rows]
    placed, waiting, pace = (
        np.arange(heads),
        np.arange(heads, len(rows)),
        (1 / fleet.speed).astype(np.float32),
    )
    barred = None if problem.allowed is None else ~problem.allowed[:, rows]
    priority = np.ones(len(rows)) if barred is None else 1e6 ** (barred.sum(axis=0) > 0)
    gap = measure(placed[: len(set(problem.depots))], waiting).min(axis=0)
    while len(waiting):
        count = int(len(placed) * _TOGETHER) + 1
        # Chance keeps the stops of one round from all lying in the same empty patch.
        urgency = gap * rng.uniform(0.9 if count == 1 else 0.3, 1, len(gap)) * priority[waiting]
        tried = np.argsort(-urgency)[:count]
        stop, own = waiting[tried], route[placed, None]
        into = measure(placed, stop)
        out = measure(stop, succ[placed]).T * is_entered[succ[placed], None]
        detour = np.maximum((into + out - hop[placed, None]) * pace[own] + service[stop], 1e-20)
        after = length[own].astype(np.float32) + detour / 2
        cost = np.log(detour) + np.float32(levelling) * np.log(after)
        if problem.mixed or problem.capacity is not None:
            full = np.bincount(route[placed], minlength=heads) > fleet.max_stops
            full = full[:, None] | (load[:, None] + demand[stop] > fleet.capacity[:, None])
            cost += _BEYOND * (full[own[:, 0]] | (length[own] + detour > fleet.max_length[own]))
        if barred is not None:
            cost += 10 * _BEYOND * barred[own, stop]
        edge, won = np.unique(cost.argmin(axis=0), return_index=True)
        tail, stop = placed[edge], stop[won]
        succ[stop], succ[tail], route[stop] = succ[tail], stop, route[tail]
        hop[stop], hop[tail] = out[edge, won], into[edge, won]
        np.add.at(length, route[stop], detour[edge, won])
        np.add.at(load, route[stop], demand[stop])
        placed, waiting = np.append(placed, stop), np.delete(waiting, tried[won])
        gap = np.minimum(np.delete(gap, tried[won]), measure(stop, waiting).min(axis=0))

    routes, following = [], succ.tolist()
    for head in range(heads):
        nodes = [following[head]]
        while nodes[-1] != head:
            nodes.append(following[nodes[-1]])
        routes.append(rows[nodes[:-1]])
    return routes


def _measure(problem: Problem, left: Ints, entered: Ints) -> Callable[[Ints, Ints], Floats]:
    """From some nodes to others, in float32 and without rounding."""
    if problem.matrix is not None:
        matrix = problem.matrix
        return lambda a, b: np.minimum(matrix[left[a, None], entered[b]], 1e30).astype(np.float32)
    axes = np.clip(problem.points - problem.points[left[-1]], -1e15, 1e15).T.astype(np.float32)
    measure = problem.measure._replace(rounding="")
    return lambda a, b: measure.length(
        np, [axis[left[a, None]] - axis[entered[b]] for axis in axes]
    )

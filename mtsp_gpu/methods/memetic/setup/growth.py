"""Farthest insertion with level routes, for problems too large to take one stop at a time.

As in ``search.starting.insertion``, a long route's edges cost more. Here a few stops go in at
once, each into another edge, and no table of all pairs is kept.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from mtsp_gpu.analysis.sums import GrowingRoutes
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import barred, cargoes, wants_level
from mtsp_gpu.rules.base import Rule
from mtsp_gpu.support.arrays import Array, Floats, Ints, Routes

_MOST_STOPS = 4000
"""The time grows with the square of the stops."""
_TOGETHER = 0.05
"""How many stops are tried at once, as a share of those that have been placed."""
_BEYOND = 1e3
"""Added to the logarithm of an edge's cost, where the stop would break a limit."""

_Measure: TypeAlias = Callable[[Ints, Ints], Floats]


def grows_well(problem: Problem) -> bool:
    fleet = problem.depot is not None and 1 < problem.salesmen <= problem.stop_count // 4
    suits = fleet and problem.stop_count <= _MOST_STOPS
    suits = suits and not any(rule.by_order for rule in problem.rules)
    return suits and (wants_level(problem) or barred(problem) is not None)


def grown(
    problem: Problem,
    levelling: float,
    rng: np.random.Generator,
    progress: Floats | None = None,
    kept: Routes | None = None,
) -> list[Ints]:
    """A route for each salesman. Some may be empty, and some a little beyond their limits.

    Stops that only some may serve go in first, so that the routes grow round them. If each
    row has a ``progress``, an edge is longer by as much as that falls along it. The routes grow
    from those that are ``kept``, which lack some stops, or else from nothing.
    """
    heads, fleet = problem.salesmen, problem.fleet
    rows = np.concatenate([problem.depots, problem.stops])
    entered, is_entered = rows.copy(), np.ones(len(rows), bool)
    entered[:heads], is_entered[:heads] = np.maximum(fleet.end, 0), fleet.end >= 0
    measure = _measure(problem, rows, entered)
    if progress is not None:
        measure = _forwards(measure, progress[rows], heads)
    kept = kept or [[]] * heads
    succ, route = _linked(problem, kept)
    placed, waiting = np.flatnonzero(route >= 0), np.flatnonzero(route < 0)
    given = len(placed) - heads
    hop = problem.distance(rows, entered[succ]) * is_entered[succ] * (succ != np.arange(len(rows)))
    hop, pace = hop.clip(0, 1e30).astype(np.float32), (1 / fleet.speed).astype(np.float32)
    service = problem.service_times[rows].astype(np.float32)
    work = hop[placed] * pace[route[placed]] + service[placed] * (placed >= heads)
    growing = GrowingRoutes(problem, kept, np.bincount(route[placed], work, heads))
    forbidden = barred(problem)
    priority = np.ones(len(rows)) if forbidden is None else 1e6 ** forbidden[:, rows].any(axis=0)
    # Level routes keep to limits on stops and length that all share, so those need no watching.
    rules = problem.rules if problem.mixed or cargoes(problem) else ()
    gap = measure(placed if given else placed[: len(set(problem.depots))], waiting).min(axis=0)
    while len(waiting):
        count = int((len(placed) - given) * _TOGETHER) + 1
        # Noise spreads one round's stops out. The farthest would all lie in the same empty patch.
        urgency = gap * rng.uniform(0.9 if count == 1 else 0.3, 1, len(gap)) * priority[waiting]
        tried = np.argsort(-urgency)[:count]
        stop, own = waiting[tried], route[placed, None]
        into = measure(placed, stop)
        out = measure(stop, succ[placed]).T * is_entered[succ[placed], None]
        detour = np.maximum((into + out - hop[placed, None]) * pace[own] + service[stop], 1e-20)
        after = growing.lengths[own].astype(np.float32) + detour / 2
        cost = np.log(detour) + np.float32(levelling) * np.log(after)
        if rules:
            cost += _penalties(rules, growing, own, rows[stop], detour)
        edge, won = np.unique(cost.argmin(axis=0), return_index=True)
        tail, stop = placed[edge], stop[won]
        succ[stop], succ[tail], route[stop] = succ[tail], stop, route[tail]
        hop[stop], hop[tail] = out[edge, won], into[edge, won]
        growing.add(route[stop], rows[stop], detour[edge, won])
        placed, waiting = np.append(placed, stop), np.delete(waiting, tried[won])
        gap = np.minimum(np.delete(gap, tried[won]), measure(stop, waiting).min(axis=0))

    routes, following = [], succ.tolist()
    for head in range(heads):
        nodes = [following[head]]
        while nodes[-1] != head:
            nodes.append(following[nodes[-1]])
        routes.append(rows[nodes[:-1]])
    return routes


def _linked(problem: Problem, routes: Routes) -> tuple[Ints, Ints]:
    """Each node's successor, and its route or -1. The salesmen's nodes come before the stops'."""
    heads, node = problem.salesmen, np.zeros(problem.size, int)
    node[problem.stops] = heads + np.arange(problem.stop_count)
    succ = np.arange(heads + problem.stop_count)
    route = np.full(len(succ), -1)
    for head, rows in enumerate(routes):
        nodes = np.append(head, node[rows])
        succ[nodes], route[nodes] = np.roll(nodes, -1), head
    return succ, route


def _penalties(
    rules: Sequence[Rule], growing: GrowingRoutes, own: Ints, stops: Ints, detour: Array
) -> Array:
    """What it costs if a stop breaks a rule in an edge. ``own`` is the salesman of each edge."""
    everyone, too_long = np.arange(len(growing.sizes))[:, None], False
    by_route, broken = (
        growing.sums(everyone, stops, finished=False),
        np.zeros((2, len(everyone), len(stops)), bool),
    )
    for rule in rules:
        if rule.limits_length:
            too_long = too_long | (rule.excess(growing.sums(own, stops, detour)) > 0)
        else:  # All the edges of a route give the same answer.
            broken[int(rule.hard)] |= rule.excess(by_route) > 0
    soft, hard = broken[:, own[:, 0]]
    return _BEYOND * ((soft | too_long) + 10 * hard)


def _forwards(measure: _Measure, progress: Floats, heads: int) -> _Measure:
    """The measure, plus the progress that an edge loses. A route starts first and ends last."""
    left, entered = np.tile(progress - progress.min(), (2, 1)).clip(0, 1e30).astype(np.float32)
    left[:heads], entered[:heads] = 0, entered.max()
    return lambda a, b: measure(a, b) + np.maximum(left[a, None] - entered[b], 0)


def _measure(problem: Problem, left: Ints, entered: Ints) -> _Measure:
    """A function that gives the distances from some nodes to others, in float32 and unrounded."""
    if problem.matrix is not None:
        matrix = problem.matrix
        return lambda a, b: np.minimum(matrix[left[a, None], entered[b]], 1e30).astype(np.float32)
    axes = np.clip(problem.points - problem.points[left[-1]], -1e15, 1e15).T.astype(np.float32)
    measure = problem.measure._replace(rounding="")
    return lambda a, b: measure.length(
        np, [axis[left[a, None]] - axis[entered[b]] for axis in axes]
    )

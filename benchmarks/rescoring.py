"""Score routes again, sharing no code with the solver."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise

from mtsp_gpu import Problem


def rescore(problem: Problem, routes: Sequence[Sequence[int]]) -> float:
    """The objective of routes that do not end at a stop, or infinity if a limit is broken."""
    fleet = problem.fleet
    visited = sorted([*problem.bases, *(row for route in routes for row in route)])
    if visited != list(range(problem.size)) or len(routes) != problem.salesmen:
        raise AssertionError("the routes do not visit every stop once")
    for salesman, route in enumerate(routes):
        if not fleet.min_stops[salesman] <= len(route) <= fleet.max_stops[salesman]:
            return math.inf
        if sum(problem.demands[row] for row in route) > fleet.capacity[salesman]:
            return math.inf
        if problem.allowed is not None and not problem.allowed[salesman, list(route)].all():
            return math.inf
    if problem.groups is not None:
        runs = [
            label for route in routes for label, _ in groupby(problem.groups[row] for row in route)
        ]
        if len(runs) != len(set(runs)):
            return math.inf

    def distance(a: int, b: int) -> float:
        if problem.matrix is not None:
            return float(problem.matrix[a, b])
        exact = math.dist(*problem.points[[a, b]])
        return {"euclidean": exact, "euc_2d": int(exact + 0.5), "ceil_2d": math.ceil(exact)}[
            problem.metric
        ]

    lengths = []
    for start, end, speed, route in zip(fleet.start, fleet.end, fleet.speed, routes, strict=True):
        path = [start, *route, end] if problem.depots and route else [*route, *route[:1]]
        lengths.append(math.fsum(distance(a, b) for a, b in pairwise(path)) / speed)
    return max(lengths) if problem.objective == "minmax" else math.fsum(lengths)

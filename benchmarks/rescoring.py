"""Score routes again, sharing no code with the solver."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise

from mtsp_gpu import Problem


def rescore(problem: Problem, routes: Sequence[Sequence[int]]) -> float:
    """The objective of closed routes with at most one depot, or infinity if a limit is broken."""
    depot = list(problem.depots[:1])
    if (
        sorted(depot + [row for route in routes for row in route]) != list(range(problem.size))
        or len(routes) != problem.salesmen
    ):
        raise AssertionError("the routes do not visit every stop once")
    if not all(
        problem.min_stops <= len(route) <= (problem.max_stops or math.inf) for route in routes
    ):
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

    tours = [depot + list(route) for route in routes]
    lengths = [math.fsum(distance(a, b) for a, b in pairwise(tour + tour[:1])) for tour in tours]
    return max(lengths) if problem.objective == "minmax" else math.fsum(lengths)

"""Score routes again, sharing no code with the solver."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

from mtsp_gpu import Problem

Routes = Sequence[Sequence[int]]
_ROUNDING = 1 + 1e-9


def rescore(problem: Problem, routes: Routes) -> float:
    """The objective of routes that do not end at a stop, or infinity if a limit is broken."""
    fleet = problem.fleet
    served = [[row for row in route if row not in problem.bases] for route in routes]
    visited = [row for stops in served for row in stops]
    required = {row for row in range(problem.size) if _prize(problem, row) is None}
    if len(visited) != len(set(visited)) or required - {*visited, *problem.bases}:
        raise AssertionError("the routes do not visit every stop once")
    if len(routes) != problem.salesmen:
        raise AssertionError("there is not one route for each salesman")
    if not (_keeps_groups(problem, served) and _keeps_pairs(problem, served)):
        return math.inf
    lengths, finishes = [], []
    for salesman, (route, stops) in enumerate(zip(routes, served, strict=True)):
        length, finish = _times(problem, salesman, route)
        if (
            not fleet.min_stops[salesman] <= len(stops) <= fleet.max_stops[salesman]
            or (problem.allowed is not None and not problem.allowed[salesman, stops].all())
            or _highest_load(problem, route) > fleet.capacity[salesman] * _ROUNDING
            or length > fleet.max_length[salesman] * _ROUNDING
            or finish == math.inf
        ):
            return math.inf
        lengths.append(length)
        finishes.append(finish)
    figures = {"minmax": max(lengths), "minsum": math.fsum(lengths), "makespan": max(finishes)}
    return figures[problem.objective]


def collected(problem: Problem, routes: Routes) -> float:
    """The prizes of the stops that are served."""
    return math.fsum(_prize(problem, row) or 0 for route in routes for row in route)


def _prize(problem: Problem, row: int) -> float | None:
    """None for a row that may not be left out."""
    if problem.prize is None or row in problem.bases or not math.isfinite(problem.prize[row]):
        return None
    return float(problem.prize[row])


def _keeps_groups(problem: Problem, served: Routes) -> bool:
    if problem.groups is None:
        return True
    runs = [label for stops in served for label, _ in groupby(problem.groups[row] for row in stops)]
    return len(runs) == len(set(runs))


def _keeps_pairs(problem: Problem, served: Routes) -> bool:
    owner = {row: salesman for salesman, stops in enumerate(served) for row in stops}
    place = {row: number for stops in served for number, row in enumerate(stops)}
    return all(
        owner.get(first) == owner.get(second) and place.get(first, 0) < place.get(second, 1)
        for first, second in problem.pairs or ()
    )


def _highest_load(problem: Problem, route: Sequence[int]) -> float:
    """Each trip leaves the depot with what its unpaired stops need. Pairs' loads stay on board."""
    if problem.demand is None:
        return 0
    change = dict[int, float]()
    for first, second in problem.pairs or ():
        change[first] = change.get(first, 0) + problem.demands[first]
        change[second] = change.get(second, 0) - problem.demands[first]
    load = highest = 0.0
    for is_reload, rows in groupby(route, lambda row: row in problem.bases):
        trip = [] if is_reload else list(rows)
        load += sum(problem.demands[row] for row in trip if row not in change)
        for row in trip:
            highest = max(highest, load)
            load += change.get(row, -problem.demands[row])
    return highest


def _distance(problem: Problem, a: int, b: int) -> float:
    if problem.matrix is not None:
        return float(problem.matrix[a, b])
    exact = math.dist(*problem.points[[a, b]])
    return {"euclidean": exact, "euc_2d": int(exact + 0.5), "ceil_2d": math.ceil(exact)}[
        problem.metric
    ]


def _times(problem: Problem, salesman: int, route: Sequence[int]) -> tuple[float, float]:
    """A route's length and when it finishes: never, if it is late or has a forbidden reload."""
    if not route:
        return 0, 0
    start, end = problem.fleet.start[salesman], problem.fleet.end[salesman]
    path = [start, *route, end] if problem.depots else [*route, route[0]]
    hours: Any = problem.hours or (0, math.inf)
    now, until = hours[salesman] if isinstance(hours[0], tuple) else hours
    reload = problem.reload[salesman] if isinstance(problem.reload, tuple) else problem.reload
    legs = [0, *(_distance(problem, a, b) for a, b in pairwise(path))]
    length = 0.0
    for step, (row, leg) in enumerate(zip(path, legs, strict=True)):
        travel = leg / problem.fleet.speed[salesman]
        opens, closes = (0, math.inf) if problem.window is None else problem.window[row]
        now = max(now + travel, opens)
        if now > closes * _ROUNDING:
            return length, math.inf
        if row not in problem.bases:
            stay = problem.service_times[row] if step else 0
        elif step in (0, len(path) - 1):
            stay = 0
        elif row == start and reload is not None:
            stay = reload
        else:
            return length, math.inf
        now, length = now + stay, length + travel + stay
    return float(length), (float(now) if now <= until * _ROUNDING else math.inf)


def confirmed(problem: Problem, routes: Routes, objective: float, *, feasible: bool) -> float:
    """What ``rescore`` gives, which must be what the solver has claimed."""
    value = rescore(problem, routes)
    if not math.isclose(value, objective if feasible else math.inf, rel_tol=1e-9):
        claim = objective if feasible else "infeasible"
        raise AssertionError(f"{problem}: the solver says {claim}, but its routes score {value}")
    return value

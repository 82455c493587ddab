"""Say why good routes look odd, where one stop or one rule is the cause."""

from collections.abc import Sequence

import numpy as np

from mtsp_gpu.analysis.bounds import FEE_ROUNDING
from mtsp_gpu.analysis.paths import needs_paths
from mtsp_gpu.analysis.scoring import Assessment
from mtsp_gpu.analysis.sums import GrowingRoutes
from mtsp_gpu.model import clock
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import in_sequence
from mtsp_gpu.rules.windows.spans import WINDOW
from mtsp_gpu.support.arrays import Routes

DECISIVE = 0.98
"""A stop decides its route if serving it alone takes this share of the length."""
_WORTH_SAYING = 0.99
"""The share of the objective that must be left, at most, for a saving to be mentioned."""
_MOST_TRIED = 8
"""For at most this many routes of one stop, it is tried whether their salesman could stay home."""
_VISIBLE = 1e-3
"""The user is told if rounding in the objective can hide this share of the total length."""
_PRIZE_UNPROVEN = "other routes might collect more prize, so there is no lower bound"


def remark(problem: Problem, found: Assessment, bound: float, *, richest: bool) -> str:
    """What to say of routes that meet every limit, or an empty string. ``richest`` is whether they
    are proven to collect the most prize."""
    routes, lengths = found.routes, found.lengths
    if found.fees * FEE_ROUNDING > _VISIBLE * sum(lengths) > 0:
        return (
            "the fixed costs are so large that rounding hides the lengths beside them, so these "
            "routes may not be the shortest; give smaller costs"
        )
    of_rules = "; ".join(filter(None, (rule.remark(problem) for rule in problem.rules)))
    if not richest:
        return "; ".join(filter(None, (_PRIZE_UNPROVEN, of_rules)))
    if of_rules or problem.stop_count < 2 or not max(lengths):
        return of_rules
    if problem.by_timetable:
        return (
            _late_window(problem, routes, found.finish) if bound >= DECISIVE * found.finish else ""
        )
    # Where a detour can be shorter than the direct way, only the bound shows that a stop is far.
    may_be_far = not needs_paths(problem) or bound >= DECISIVE * max(lengths)
    forced_out = "" if in_sequence(problem) else _forced_out(problem, routes, lengths)
    return forced_out or may_be_far * _far_stop(problem, routes, lengths)


def _late_window(problem: Problem, routes: Routes, makespan: float) -> str:
    """A remark if waiting for one stop to open, serving it and going home takes until the end."""
    stops = np.concatenate([np.array(route, int) for route in routes])
    salesman = np.repeat(np.arange(len(routes)), list(map(len, routes)))
    opens = problem.at_stops(WINDOW.table(problem)[:, 0])[stops]
    home = problem.legs(salesman, stops)[1] / problem.fleet.speed[salesman]
    over = opens + problem.service_times[stops] + home
    over = np.where((opens > 0) & (over <= makespan * (1 + 1e-9)), over, 0)
    # What is left must be small beside the time since it opened, since 0 may be long before.
    if not over.max() or makespan - over.max() > (1 - DECISIVE) * (makespan - opens[over.argmax()]):
        return ""
    stop, time = _called(problem, stops[over.argmax()]), clock.shown(problem, opens[over.argmax()])
    return f"the stop {stop} decides the makespan: it opens at {time}"


def _far_stop(problem: Problem, routes: Routes, lengths: Sequence[float]) -> str:
    if problem.by_total:
        return ""
    salesman = int(np.argmax(lengths))
    route = np.array(routes[salesman])
    speed = problem.fleet.speed[salesman]
    travel = np.add(*problem.legs(salesman, route)) / speed
    alone = problem.service_times[route] + travel
    # Where a direct link is the longer way, the stop alone says nothing about the route.
    alone = np.where(alone <= lengths[salesman] * (1 + 1e-9), alone, 0)
    if alone.max() < DECISIVE * lengths[salesman]:
        return ""
    figures = f"serving it alone takes {alone.max():.6g} of {lengths[salesman]:.6g}"
    if problem.depots and len(route) > 2 and travel.min() >= DECISIVE * lengths[salesman]:
        depot = problem.depots[salesman]
        nearest = problem.distance(depot, problem.stops).min()
        if (
            nearest * (1 + (problem.fleet.end[salesman] == depot)) / speed
            >= DECISIVE * lengths[salesman]
        ):
            return (
                f"the depot {_called(problem, depot)} decides the longest route: "
                f"it is at least {nearest:.6g} from every stop"
            )
    return (
        f"the stop {_called(problem, route[alone.argmax()])} decides the longest route: {figures}"
    )


def _forced_out(problem: Problem, routes: Routes, lengths: Sequence[float]) -> str:
    """A remark if it would pay to hand a salesman's only stop to another, or an empty string."""
    if problem.min_stops != 1 or not problem.depots:
        return ""
    by_longest = not problem.by_total
    objective = max(lengths) if by_longest else sum(lengths)
    lone = [
        salesman
        for salesman, route in enumerate(routes)
        if len(route) == 1 and (lengths[salesman] == objective or not by_longest)
    ]
    if by_longest and (len(lone) > 1 or not problem.types.any()):
        return ""
    for salesman in sorted(lone, key=lambda salesman: -lengths[salesman])[:_MOST_TRIED]:
        for after in _without(problem, routes, lengths, salesman):
            if (max(after) if by_longest else sum(after)) <= _WORTH_SAYING * objective:
                return (
                    f"{problem.called(salesman)} goes out only because min_stops=1, which "
                    f"decides the {'longest route' if by_longest else 'total'}; "
                    "min_stops=0 would let it idle"
                )
    return ""


def _without(
    problem: Problem, routes: Routes, lengths: Sequence[float], idle: int
) -> list[list[float]]:
    """The lengths if the salesman's stop were first or last on another route, for each that may
    take it and is among the cheapest."""
    (stop,), fleet, everyone = routes[idle], problem.fleet, np.arange(len(routes))
    first, last = np.array([(route[0], route[-1]) for route in routes]).T
    out, back = problem.legs(everyone, stop)
    before = out + problem.distance(stop, first) - problem.legs(everyone, first)[0]
    after = problem.distance(last, stop) + back - problem.legs(everyone, last)[1]
    detour = np.minimum(before, after) / fleet.speed + problem.service_times[stop]
    grown = np.array(lengths) + detour
    able, growing = np.isfinite(detour), GrowingRoutes(problem, routes, lengths)
    for rule in problem.rules:
        able &= rule.excess(growing.sums(everyone, stop, np.where(able, detour, 0))) == 0
    able[idle] = False
    options = []
    for key in (detour, grown) if able.any() else ():
        taker, changed = int(np.where(able, key, np.inf).argmin()), list(lengths)
        changed[idle], changed[taker] = 0.0, float(grown[taker])
        options.append(changed)
    return options


def _called(problem: Problem, row: int) -> str:
    return f"at row {row}" if problem.names is None else f"{problem.name(row)!r} (row {row})"

"""Bring earlier routes up to date: stops and salesmen may have moved, gone, or been added."""

from collections.abc import Sequence

import numpy as np

from mtsp_gpu.analysis.detours import InsertionPlaces, added_cost, beside_nearest
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.in_order import completed_in_order, tidied
from mtsp_gpu.analysis.scoring import unvisited
from mtsp_gpu.analysis.sums import GrowingRoutes
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import cargoes, in_sequence
from mtsp_gpu.support.arrays import Routes

_MOST_TRIED = 4_000_000
"""If new stops times edges is more than this, each new stop simply goes beside its nearest."""
_HARD = 10
"""A fault against a hard rule counts as this many against others."""


def rows_by_name(then: Sequence[str] | None, now: Sequence[str] | None) -> list[int | None] | None:
    """Where each earlier row is now. None if the rows are the same, or their names do not say."""
    if not then or not now or tuple(then) == tuple(now):
        return None
    rows = {name: row for row, name in enumerate(now)}
    found = [rows.get(name) for name in then]
    unique = len(rows) == len(now) and len(set(then)) == len(then)
    return found if unique and 2 * found.count(None) <= len(found) else None


def renumbered(routes: Routes, earlier: Problem | None, problem: Problem) -> Routes:
    """An earlier problem's routes in today's row numbers, matched by name, without the stops that
    are gone. Their reloads stay if today's salesmen may reload."""
    if earlier is None:
        return routes
    rows = rows_by_name(earlier.names, problem.names)
    if rows is None or not all(0 <= row < len(rows) for route in routes for row in route):
        today: dict[int, int | None] = {row: row for route in routes for row in route}
    else:
        bases = set(problem.bases)
        today = {old: new for old, new in enumerate(rows) if new not in bases}
    if earlier.reloads:  # Any depot will do, since ``completed`` gives each salesman his own.
        today |= dict.fromkeys(earlier.depots, problem.depots[0] if problem.reloads else None)
    return [[new for row in route if (new := today.get(row)) is not None] for route in routes]


def for_fleet(routes: Routes, then: Sequence[str] | None, problem: Problem) -> Routes:
    """A route for each of today's salesmen. ``then`` are the names of those who had the routes.

    Salesmen are matched by name where that is possible, and otherwise in order. A new salesman
    gets an empty route. Where there are too many routes, the empty ones go first, then the last.
    """
    now = problem.salesman_names
    by_name = dict(zip(then or (), routes, strict=False))
    if now and len(by_name) == len(routes) and len(set(now)) == len(now) and by_name.keys() & now:
        left = (route for name, route in by_name.items() if name not in now)
        return [by_name[name] if name in by_name else next(left, []) for name in now]
    kept = sorted(range(len(routes)), key=lambda number: not routes[number])[: problem.salesmen]
    return [routes[number] for number in sorted(kept)] + [
        [] for _ in range(problem.salesmen - len(kept))
    ]


def completed(geometry: Geometry, routes: Routes) -> Routes:
    """The routes with each missing stop inserted where it breaks the fewest rules, and among those
    places where it costs least."""
    problem = geometry.problem
    if in_sequence(problem):
        routes = [tidied(problem, *own) for own in enumerate(routes)]
        return completed_in_order(geometry, routes, unvisited(problem, routes))
    missing = np.array(sorted(unvisited(problem, routes)), int)
    if not len(missing):
        return routes
    if len(missing) * problem.size > _MOST_TRIED and len(missing) < problem.stop_count:
        return beside_nearest(geometry, routes, missing[:, None].tolist())
    edges = InsertionPlaces(problem, routes)
    lengths = np.bincount(edges.salesman, edges.span) / problem.fleet.speed
    growing = GrowingRoutes(
        problem, routes, lengths + [problem.service_times[own].sum() for own in routes]
    )
    for cargo in cargoes(problem):  # The largest go first, while there is room.
        missing = missing[np.argsort(-cargo.amount[missing], kind="stable")]
    for stop in missing.tolist():
        longer, who = edges.detours(stop), edges.salesman
        faults = np.zeros(len(who))
        for rule in problem.rules:
            own = growing.effect(rule, who, stop, longer)
            own = own + rule.misplaced(problem, edges.tail, edges.head, stop)
            faults += own * (_HARD if rule.hard else 1)
        cost = added_cost(problem, growing.lengths, who, longer, growing.sizes[who] == 0)
        edge = int(np.where(faults == faults.min(), cost, np.inf).argmin())
        growing.add(who[edge], stop, longer[edge])
        edges.insert(edge, stop)
    return edges.routes()

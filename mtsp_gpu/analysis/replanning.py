"""Bring earlier routes up to date: stops and salesmen may have moved, gone, or been added."""

from collections.abc import Sequence

import numpy as np

from mtsp_gpu.analysis.detours import Edges
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.scoring import unvisited
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Floats, Ints, Routes

_MOST_TRIED = 4_000_000
"""New stops times edges. Beyond this, each goes beside its nearest stop."""


def rows_by_name(then: Sequence[str] | None, now: Sequence[str] | None) -> list[int | None] | None:
    """Where each earlier row is now. None if the rows are the same, or their names do not say."""
    if not then or not now or tuple(then) == tuple(now):
        return None
    rows = {name: row for row, name in enumerate(now)}
    found = [rows.get(name) for name in then]
    unique = len(rows) == len(now) and len(set(then)) == len(then)
    return found if unique and 2 * found.count(None) <= len(found) else None


def renumbered(routes: Routes, then: Sequence[str] | None, problem: Problem) -> Routes:
    """Without the stops that are gone."""
    rows = rows_by_name(then, problem.names)
    if rows is None or not all(0 <= row < len(rows) for route in routes for row in route):
        return routes
    moved = ([rows[row] for row in route] for route in routes)
    bases = set(problem.bases)
    return [[row for row in route if row is not None and row not in bases] for route in moved]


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
    """With each stop that they lack where it breaks the fewest rules, and then costs least."""
    problem = geometry.problem
    missing = np.array(sorted(unvisited(problem, routes)), int)
    if not len(missing):
        return routes
    if len(missing) * problem.size > _MOST_TRIED and len(missing) < problem.stop_count:
        return _beside_nearest(geometry, routes, missing)
    edges, fleet = Edges(problem, routes), problem.fleet
    lengths = np.bincount(edges.salesman, edges.span) / fleet.speed
    lengths += [problem.service_times[route].sum() for route in routes]
    loads = np.array([problem.demands[route].sum() for route in routes])
    for stop in missing[np.argsort(-problem.demands[missing], kind="stable")].tolist():
        longer, who = edges.detours(stop), edges.salesman
        faults = _faults(edges, stop, lengths[who] + longer, loads[who] + problem.demands[stop])
        cost = longer
        if problem.objective == "minmax":
            cost = np.maximum(lengths[who] + longer - lengths.max(), 0) + longer / 2
        edge = int(np.where(faults == faults.min(), cost, np.inf).argmin())
        lengths[who[edge]] += longer[edge]
        loads[who[edge]] += problem.demands[stop]
        edges.insert(edge, stop)
    return edges.routes()


def _faults(edges: Edges, stop: int, length: Floats, load: Floats) -> Ints:
    problem, fleet, who = edges.problem, edges.problem.fleet, edges.salesman
    faults = (edges.sizes >= fleet.max_stops).astype(int) - (edges.sizes < fleet.min_stops)
    faults = faults[who] + (length > fleet.max_length[who]) + (load > fleet.capacity[who])
    if problem.allowed is not None:
        faults += 10 * ~problem.allowed[who, stop]
    if problem.groups is not None:
        group = np.append(problem.group_ids, -1)
        group[list(problem.bases)] = -1
        tail, head, own = group[edges.tail], group[edges.head], group[stop]
        splits = (tail == head) & (tail >= 0) & (edges.tail != edges.head)
        faults += 10 * ((tail != own) & (head != own)) * (1 + splits)
    return faults


def _beside_nearest(geometry: Geometry, routes: Routes, missing: Ints) -> Routes:
    placed, after = np.array([row for route in routes for row in route]), dict[int, list[int]]()
    nearest = placed[geometry.nearest(missing, placed, 1)[1][:, 0]]
    for stop, beside in zip(missing.tolist(), nearest.tolist(), strict=True):
        after.setdefault(beside, []).append(stop)
    return [[row for old in route for row in (old, *after.get(old, ()))] for route in routes]

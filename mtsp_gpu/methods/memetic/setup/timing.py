"""What windows mean for first routes, and for which stops count as neighbours."""

from __future__ import annotations

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import barred, cargoes
from mtsp_gpu.rules.windows import HOURS, WINDOW
from mtsp_gpu.support.arrays import Floats, Ints

_WAITING, _LATENESS = 0.2, 100.0
"""What a unit of each counts for beside a unit of travel."""
_COMPANIONS, _ROUNDS = 6, 3
"""A stop's likely time is averaged with those of so many neighbours, so many times."""
_CANDIDATES = 96
"""A stop's neighbours are chosen from so many of the nearest in space, and half as many in time."""


def _shifts(problem: Problem) -> tuple[Floats, Floats]:
    """When each salesman may leave, and by when he must have finished."""
    window, hours = WINDOW.with_extra_row(WINDOW.table(problem)), HOURS.table(problem)
    start, end = window[problem.fleet.start, 0], window[problem.fleet.end, 1]
    return np.maximum(start, hours[:, 0]), np.minimum(end, hours[:, 1])


def planned_times(problem: Problem, routes: list[Ints]) -> tuple[Ints, Floats]:
    """Each row's salesman, and the time in its window that is nearest to when he would pass it. A
    route is turned round if that suits the windows better."""
    salesman, time = np.zeros(problem.size, int), np.zeros(problem.size)
    (opens, closes), leaves = WINDOW.table(problem).T, _shifts(problem)[0]

    def passing(number: int, route: Ints) -> Floats:
        legs = np.append(
            problem.legs(number, route[:1])[0], problem.distance(route[:-1], route[1:])
        )
        return np.cumsum(legs / problem.fleet.speed[number] + problem.service_times[route])

    for number, route in enumerate(routes):
        ways = [(own, passing(number, own)) for own in (route, route[::-1])[: 1 + problem.timed]]
        # A route that is over long before its last window opens is drawn out to that time.
        stretch = (opens[route].max(initial=0) - leaves[number]) / max(
            ways[0][1].max(initial=0), 1e-200
        )
        ways = [(own, leaves[number] + times * max(stretch, 1)) for own, times in ways]
        route, times = min(
            ways, key=lambda way: abs(way[1].clip(opens[way[0]], closes[way[0]]) - way[1]).sum()
        )
        salesman[route], time[route] = number, times
    return salesman, np.clip(time, opens, closes)


def likely_times(geometry: Geometry) -> Floats:
    """A guess at when each row is served. Neighbours whose windows overlap tend to be served one
    after another, so the middle of each window is drawn towards those of its neighbours."""
    problem, near = geometry.problem, geometry.neighbours[:, :_COMPANIONS]
    window, time = WINDOW.table(problem)[problem.stops], np.zeros(problem.size)
    opens, closes = np.minimum(window, window[np.isfinite(window)].max()).T
    overlaps = (opens[near] <= closes[:, None]) & (closes[near] >= opens[:, None])
    middle = (opens + closes) / 2
    for _ in range(_ROUNDS):
        mean = (middle + (middle[near] * overlaps).sum(axis=1)) / (1 + overlaps.sum(axis=1))
        middle = np.clip(mean, opens, closes)
    time[problem.stops] = middle
    return time


def dispatched(problem: Problem, time: Floats) -> tuple[Ints, Floats]:
    """Give the stops, in order of their times, each to the salesman who can best go there next.

    The stops of a bundle follow its first to the same salesman.
    """
    fleet, (opens, closes), (ready, until) = (
        problem.fleet,
        WINDOW.table(problem).T,
        _shifts(problem),
    )
    salesman, begins, at = np.zeros(problem.size, int), np.zeros(problem.size), fleet.start.copy()
    limits = [(np.ones(problem.size), fleet.max_stops * 1.0)]
    limits += [(cargo.amount, cargo.room * 1.0) for cargo in cargoes(problem)]
    forbidden, owners, work = barred(problem), dict[int, int](), np.zeros(problem.salesmen)
    for stop in problem.stops[np.argsort(time[problem.stops], kind="stable")].tolist():
        travel = problem.distance(np.where(at == NOWHERE, stop, at), stop) / fleet.speed
        home = problem.distance(stop, np.where(fleet.end == NOWHERE, stop, fleet.end)) / fleet.speed
        begin = np.maximum(ready + travel, opens[stop])
        leaves = np.minimum(begin, closes[stop]) + problem.service_times[stop]
        late = np.maximum(begin - closes[stop], 0) + np.maximum(leaves + home - until, 0)
        cost = (
            travel
            + np.where(work > 0, _WAITING * (begin - ready - travel), home)
            + _LATENESS * late
        )
        if not problem.by_total:
            cost += _WAITING * work
        faults = sum(amount[stop] > room for amount, room in limits)
        faults = faults if forbidden is None else faults + 2 * forbidden[:, stop]
        best = int(np.where(faults == np.min(faults), cost, np.inf).argmin())
        best = owners.setdefault(int(problem.bundle_ids[stop]), best)
        salesman[stop], begins[stop], at[best], ready[best] = (
            best,
            min(begin[best], closes[stop]),
            stop,
            leaves[best],
        )
        work[best] += travel[best] + problem.service_times[stop] + 1e-200
        for amount, room in limits:
            room[best] -= amount[stop]
    return salesman, begins


def timely_neighbours(geometry: Geometry) -> Ints:
    """``Geometry.neighbours``, with the stops that could well come just before or after each one
    taking turns with the nearest. The measure is like that of Vidal et al. (2013)."""
    problem, near = geometry.problem, geometry.neighbours
    stops, own = problem.stops, np.arange(len(near))[:, None]
    (opens, closes), service = WINDOW.table(problem)[stops].T, problem.service_times[stops]
    by_time = np.argsort(opens + np.minimum(closes, opens.max()), kind="stable")
    shifts = np.arange(-_CANDIDATES // 4, _CANDIDATES // 4 + 1)
    in_time = by_time.take(np.argsort(by_time)[:, None] + shifts, mode="clip")
    others = np.sort(np.hstack([geometry.nearest(stops, stops, _CANDIDATES)[1], in_time]), axis=1)

    def apart(a: Ints, b: Ints) -> Floats:
        travel = problem.distance(stops[a], stops[b]) / problem.fleet.speed.mean()
        wait, late = (
            opens[b] - closes[a] - travel - service[a],
            opens[a] + service[a] + travel - closes[b],
        )
        return travel + np.maximum(wait, 0) * _WAITING + np.maximum(late, 0)

    measure = np.minimum(apart(own, others), apart(others, own))
    spatial = near[:, : 1 + near.shape[1] // 4]
    listed = (others[..., None] == spatial[:, None]).any(axis=2) | (
        np.diff(others, prepend=-1) == 0
    )
    timely = np.take_along_axis(others, np.argsort(np.where(listed, np.inf, measure), axis=1), 1)
    timely = timely[:, : near.shape[1] - spatial.shape[1]]
    turn = np.concatenate([np.arange(spatial.shape[1]) * 3.0, np.arange(timely.shape[1]) + 0.5])
    return np.hstack([spatial, timely])[:, np.argsort(turn)]

"""Check routes, and measure them in float64."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import chain, groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks
from mtsp_gpu.model.possible import TOLERANCE
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Floats, Ints, Routes


class Assessment(NamedTuple):
    """Routes that visit every stop once, with their lengths and the limits that they break."""

    routes: Routes
    lengths: list[float]
    objective: float
    faults: list[str]
    excess: float
    """How badly the limits are broken; 0 if they are met."""

    def beats(self, other: Assessment | None) -> bool:
        """Fewer broken limits, else a lower objective, else a lower total."""
        if other is None or self.excess != other.excess:
            return other is None or self.excess < other.excess
        if not math.isclose(self.objective, other.objective, rel_tol=1e-13):
            return self.objective < other.objective
        return math.fsum(self.lengths) < math.fsum(other.lengths) * (1 - 1e-13)


def assess(problem: Problem, routes: Iterable[Iterable[int]]) -> Assessment:
    """Raises ``InputError`` unless the routes visit every stop once."""
    checked, order = _checked(problem, routes)
    counts, fleet = np.array([len(route) for route in checked]), problem.fleet
    lengths = route_lengths(
        problem.distance,
        problem.service_times,
        order,
        counts,
        (fleet.start, fleet.end),
        fleet.speed,
        tours=problem.tours,
    ).tolist()
    objective = max(lengths) if problem.objective == "minmax" else math.fsum(lengths)
    faults = [
        *_broken_rules(problem, checked),
        *_broken_limits(problem, checked, lengths),
        *_broken_groups(problem, checked),
    ]
    texts, sizes = [text for text, _ in faults], [float(size) for _, size in faults]
    return Assessment(checked, lengths, objective, texts, sum(sizes))


def route_lengths(
    distance: Callable[[Ints, Ints], Floats],
    service: Floats | None,
    order: Ints,
    sizes: Ints,
    bases: tuple[Ints, Ints],
    speed: Floats | None,
    *,
    tours: bool,
) -> Floats:
    """Of routes that are given one after another. ``bases`` are their starts and their ends, where
    a row below 0 is none. ``tours`` return to their first stops."""
    busy = np.flatnonzero(sizes)
    last = np.cumsum(sizes)[busy] - 1
    first = last - sizes[busy] + 1
    start, end = (rows[busy] for rows in bases)
    before = np.roll(order, 1)
    before[first] = np.where(start < 0, order[first], start)
    steps = distance(before, order)
    closing = distance(order[last], np.where(end < 0, order[first if tours else last], end))
    if speed is not None:
        steps, closing = steps / np.repeat(speed, sizes), closing / speed[busy]
    lengths = np.zeros(len(sizes))
    steps = steps + (0 if service is None else service[order])
    lengths[busy] = np.add.reduceat(steps, first) + closing
    return lengths


def as_lists(routes: Any) -> Routes:
    try:
        lists = [route.tolist() if hasattr(route, "tolist") else list(route) for route in routes]
        return [
            route
            if set(map(type, route)) <= {int}
            else [checks.integer("a route's stop", row) for row in route]
            for route in lists
        ]
    except TypeError:
        raise InputError("routes must be a list of rows for each salesman") from None


def _checked(problem: Problem, routes: Any) -> tuple[Routes, Ints]:
    """The routes as lists, and one after another."""
    lists = as_lists(routes)
    order = np.array(list(chain.from_iterable(lists)))
    if len(lists) != problem.salesmen or not np.array_equal(np.sort(order), problem.stops):
        pending = unvisited(problem, lists)
        raise InputError(f"row {min(pending)} is not visited ({len(pending)} missing in all)")
    return lists, order


def unvisited(problem: Problem, routes: Routes) -> set[int]:
    """The stops that no route has. Raises ``InputError`` for any other fault in the lists."""
    if len(routes) != problem.salesmen:
        raise InputError(f"there are {len(routes)} routes for {problem.salesmen} salesmen")
    pending = set(problem.stops.tolist())
    for salesman, route in enumerate(routes):
        for row in route:
            if row in pending:
                pending.remove(row)
                continue
            if row in problem.bases:
                what = "a depot; leave depots" if row in problem.depots else "an end; leave ends"
                raise InputError(f"route {salesman} lists row {row}, {what} out")
            if 0 <= row < problem.size:
                raise InputError(f"row {row} is visited twice, the second time on route {salesman}")
            raise InputError(f"route {salesman} has row {row}; rows are 0 to {problem.size - 1}")
    return pending


def _broken_rules(problem: Problem, routes: Routes) -> Iterable[tuple[str, float]]:
    for salesman, route in enumerate(routes):
        if problem.allowed is not None:
            who = problem.called(salesman)
            for row in np.array(route, int)[~problem.allowed[salesman, route]].tolist():
                yield f"{who} is not allowed to serve stop {problem.name(row)}", 1
        if problem.forbids_links and problem.matrix is not None:
            for a, b in pairwise(problem.path(salesman, route)):
                if problem.matrix[a, b] == np.inf:
                    link = f"from {problem.name(a)} to {problem.name(b)}"
                    yield f"route {salesman} takes the forbidden link {link}", 1


def _broken_limits(
    problem: Problem, routes: Routes, lengths: list[float]
) -> Iterable[tuple[str, float]]:
    fleet = problem.fleet
    limits = zip(fleet.min_stops, fleet.max_stops, fleet.max_length, fleet.capacity, strict=True)
    for salesman, (least, most, longest, capacity) in enumerate(limits):
        route, length = routes[salesman], lengths[salesman]
        if len(route) < least:
            yield f"route {salesman} has {len(route)} stops, min_stops={least}", least - len(route)
        if len(route) > most:
            yield f"route {salesman} has {len(route)} stops, max_stops={most}", len(route) - most
        if longest * (1 + TOLERANCE) < length < math.inf:
            yield (
                f"route {salesman} is {length:.11g} long, max_length={longest:.11g}",
                1 - longest / length,
            )
        load = problem.demands[route].sum() if capacity < math.inf else 0
        if load > capacity * (1 + TOLERANCE):
            yield (
                f"route {salesman} has a load of {load:.11g}, capacity={capacity:.11g}",
                1 - capacity / load,
            )


def _broken_groups(problem: Problem, routes: Routes) -> Iterable[tuple[str, float]]:
    if problem.groups is None:
        return
    seen: set[int] = set()
    for route in routes:
        runs = [group for group, _ in groupby(problem.group_ids[route].tolist())]
        if problem.tours and len(runs) > 1 and runs[0] == runs[-1]:
            runs.pop()  # A tour with no depot has no start, so a run may wrap round its list.
        for group in runs:
            if group in seen:
                yield f"group {problem.groups[group]!r} is not visited in one run", 1
            seen.add(group)

"""Check routes, and measure them in float64."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import chain, groupby
from typing import Any, NamedTuple

import numpy as np

from mtsp_gpu.analysis.bounds import TOLERANCE
from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks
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
    counts, depots = (
        np.array([len(route) for route in checked]),
        problem.depots or (-1,) * len(checked),
    )
    lengths = route_lengths(
        problem.distance,
        problem.service_times,
        order,
        counts,
        np.array(depots),
        closed=problem.closed,
    ).tolist()
    objective = max(lengths) if problem.objective == "minmax" else math.fsum(lengths)
    faults = [*_broken_limits(problem, checked, lengths), *_broken_groups(problem, checked)]
    texts, sizes = [text for text, _ in faults], [size for _, size in faults]
    return Assessment(checked, lengths, objective, texts, sum(sizes))


def route_lengths(
    distance: Callable[[Ints, Ints], Floats],
    service: Floats | None,
    order: Ints,
    sizes: Ints,
    depots: Ints,
    *,
    closed: bool,
) -> Floats:
    """Of routes that are given one after another. A depot below 0 is none."""
    busy = np.flatnonzero(sizes)
    last = np.cumsum(sizes)[busy] - 1
    first = last - sizes[busy] + 1
    home = np.where(depots[busy] < 0, order[first], depots[busy])
    before = np.roll(order, 1)
    before[first] = home
    steps = distance(before, order) + (0 if service is None else service[order])
    lengths = np.zeros(len(sizes))
    lengths[busy] = np.add.reduceat(steps, first) + distance(order[last], home) * closed
    return lengths


def _checked(problem: Problem, routes: Any) -> tuple[Routes, Ints]:
    """The routes as lists, and one after another."""
    try:
        lists = [route.tolist() if hasattr(route, "tolist") else list(route) for route in routes]
        lists = [
            route
            if set(map(type, route)) <= {int}
            else [checks.integer("a route's stop", row) for row in route]
            for route in lists
        ]
    except TypeError:
        raise InputError("routes must be a list of rows for each salesman") from None
    if len(lists) != problem.salesmen:
        raise InputError(f"there are {len(lists)} routes for {problem.salesmen} salesmen")
    order = np.array(list(chain.from_iterable(lists)))
    if not np.array_equal(np.sort(order), problem.stops):
        raise InputError(_misvisited(problem, lists))
    return lists, order


def _misvisited(problem: Problem, routes: Routes) -> str:
    """The first way in which the routes fail to visit each stop once."""
    pending = set(problem.stops.tolist())
    for salesman, route in enumerate(routes):
        for row in route:
            if row in pending:
                pending.remove(row)
            elif row in problem.depots:
                return f"route {salesman} lists row {row}, a depot; leave depots out"
            elif 0 <= row < problem.size:
                return f"row {row} is visited twice, the second time on route {salesman}"
            else:
                return f"route {salesman} has row {row}; rows are 0 to {problem.size - 1}"
    return f"row {min(pending)} is not visited ({len(pending)} missing in all)"


def _broken_limits(
    problem: Problem, routes: Routes, lengths: list[float]
) -> Iterable[tuple[str, float]]:
    least, most, longest = problem.min_stops, problem.max_stops, problem.max_length
    for salesman, (route, length) in enumerate(zip(routes, lengths, strict=True)):
        if len(route) < least:
            yield f"route {salesman} has {len(route)} stops, min_stops={least}", least - len(route)
        if most is not None and len(route) > most:
            yield f"route {salesman} has {len(route)} stops, max_stops={most}", len(route) - most
        if longest is not None and length > longest * (1 + TOLERANCE):
            yield (
                f"route {salesman} is {length:.11g} long, max_length={longest:.11g}",
                1 - longest / length,
            )


def _broken_groups(problem: Problem, routes: Routes) -> Iterable[tuple[str, float]]:
    if problem.groups is None:
        return
    seen: set[int] = set()
    for route in routes:
        runs = [group for group, _ in groupby(problem.group_ids[route].tolist())]
        if problem.closed and not problem.depots and len(runs) > 1 and runs[0] == runs[-1]:
            runs.pop()  # A tour with no depot has no start, so a run may wrap round its list.
        for group in runs:
            if group in seen:
                yield f"group {problem.groups[group]!r} is not visited in one run", 1
            seen.add(group)

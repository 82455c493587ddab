"""Routes, checked and scored in float64."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, groupby
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from mtsp_gpu import checks
from mtsp_gpu.arrays import Ints, Routes
from mtsp_gpu.bounds import TOLERANCE, lower_bound
from mtsp_gpu.errors import InputError
from mtsp_gpu.geometry import Geometry
from mtsp_gpu.problem import Problem
from mtsp_gpu.remarks import remark

STATUSES = ("optimal", "feasible", "interrupted", "infeasible", "failed")


@dataclass(frozen=True, repr=False)
class Solution:
    """An answer to a problem, and how it was found. Immutable.

    Attributes:
        lengths: Of each route, service included.
        lower_bound: No routes that meet the limits have a lower objective.
        status: ``"optimal"`` if the objective meets the bound; ``"feasible"`` if every limit is
            met; ``"interrupted"`` if they are met and the search was stopped early;
            ``"infeasible"`` if these routes break a limit; ``"failed"`` if there are no routes.
        message: Why, for the last two. Otherwise empty, or what the user should know, such as that
            one stop decides the longest route.
        history: ``(seconds, objective)`` for each improvement.
        solve_time: Seconds, without ``compile_time``, which includes importing the backend.
        minimises: The problem's ``objective``, for results that are stored without their problem.
    """

    problem: Problem | None
    _routes: tuple[tuple[int, ...], ...]
    lengths: tuple[float, ...]
    lower_bound: float
    status: str
    message: str = ""
    history: tuple[tuple[float, float], ...] = field(default=(), compare=False)
    method: str | None = None
    backend: str | None = None
    device: str | None = None
    seed: int | None = None
    iterations: int = 0
    solve_time: float = field(default=0.0, compare=False)
    compile_time: float = field(default=0.0, compare=False)
    minimises: str = "minmax"

    @property
    def routes(self) -> Routes:
        """For each salesman, his stops' rows in visiting order. The lists are copies."""
        return [list(route) for route in self._routes]

    @property
    def longest(self) -> float:
        return max(self.lengths, default=math.inf)

    @property
    def total(self) -> float:
        return math.fsum(self.lengths) if self.lengths else math.inf

    @property
    def objective(self) -> float:
        """The longest route or the total, as the problem asks."""
        return self.longest if self.minimises == "minmax" else self.total

    @property
    def gap(self) -> float:
        """The share of the objective that lies above the bound: the most that could be saved."""
        if not self.feasible:
            return math.inf
        return max(0.0, 1 - self.lower_bound / self.objective) if self.objective else 0.0

    @property
    def feasible(self) -> bool:
        """Whether there are routes and they meet every limit."""
        return self.status not in ("infeasible", "failed")

    def save(self, path: str | PathLike[str]) -> None:
        """Write the solution in the format of the extension: .json, .csv, .geojson or .tour."""
        from mtsp_gpu.io.writers import save

        save(self, path)

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """Draw routes, balance and convergence to a .png, .svg, .pdf or .html file.

        Returns the matplotlib figure, or None for a page.
        """
        from mtsp_gpu.plot import plot

        return plot(self, path)

    def __repr__(self) -> str:
        if not self.lengths:
            return f"<Solution: {self.status}: {self.message}>"
        return (
            f"<Solution: {self.status}, {len(self.lengths)} routes, longest {self.longest:.6g}, "
            f"total {self.total:.6g}, gap {self.gap:.1%}>"
        )


class Assessment(NamedTuple):
    """Routes that visit every stop once, with their lengths and the limits that they break."""

    routes: Routes
    lengths: list[float]
    objective: float
    faults: list[str]
    excess: float
    """How badly the limits are broken; 0 if they are met."""
    miscount: int
    """The part of that which is counted: stops beyond their limits, and broken groups."""

    def beats(self, other: Assessment | None) -> bool:
        """Fewer broken limits, else a lower objective, else a lower total."""
        if other is None or self.excess != other.excess:
            return other is None or self.excess < other.excess
        if not math.isclose(self.objective, other.objective, rel_tol=1e-13):
            return self.objective < other.objective
        return math.fsum(self.lengths) < math.fsum(other.lengths) * (1 - 1e-13)

    def solution(self, problem: Problem, bound: float, **details: Any) -> Solution:
        """``details`` are further fields of the solution."""
        status = "optimal" if self.objective <= bound * (1 + TOLERANCE) else "feasible"
        if self.faults:
            more = f"; and {len(self.faults) - 3} more" if len(self.faults) > 3 else ""
            status, details["message"] = "infeasible", "; ".join(self.faults[:3]) + more
        else:
            details["message"] = remark(problem, self.routes, self.lengths)
            bound = self.objective if status == "optimal" else bound
        routes = tuple(map(tuple, self.routes))
        return Solution(
            problem,
            routes,
            tuple(self.lengths),
            bound,
            status,
            minimises=problem.objective,
            **details,
        )


def evaluate(problem: Problem, routes: Iterable[Iterable[int]] | Solution) -> Solution:
    """Check and score anybody's routes: a list of stops per salesman, depots left out.

    Routes that miss or repeat a stop raise ``InputError``. Routes that break a limit are scored,
    and come back with the status ``"infeasible"`` and a message.
    """
    return assess(problem, routes).solution(problem, lower_bound(Geometry(problem)))


def assess(problem: Problem, routes: Iterable[Iterable[int]] | Solution) -> Assessment:
    """``evaluate`` without the lower bound."""
    checked, order = _checked(problem, routes.routes if isinstance(routes, Solution) else routes)
    lengths = _lengths(problem, order, np.array([len(route) for route in checked]))
    objective = max(lengths) if problem.objective == "minmax" else math.fsum(lengths)
    faults = [*_broken_limits(problem, checked, lengths), *_broken_groups(problem, checked)]
    texts, sizes = [text for text, _ in faults], [size for _, size in faults]
    miscount = sum(size for size in sizes if isinstance(size, int))
    return Assessment(checked, lengths, objective, texts, sum(sizes), miscount)


def _lengths(problem: Problem, order: Ints, sizes: Ints) -> list[float]:
    """Of routes that are given one after another."""
    busy = np.flatnonzero(sizes)
    last = np.cumsum(sizes)[busy] - 1
    first = last - sizes[busy] + 1
    home = np.array(problem.depots)[busy] if problem.depots else order[first]
    before = np.roll(order, 1)
    before[first] = home
    steps = problem.distance(before, order) + problem.service_times[order]
    lengths = np.zeros(len(sizes))
    lengths[busy] = (
        np.add.reduceat(steps, first) + problem.distance(order[last], home) * problem.closed
    )
    return list(lengths.tolist())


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

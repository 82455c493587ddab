"""An answer, and how it was found."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mtsp_gpu.analysis.bounds import lower_bounds, verified
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.remarks import remark
from mtsp_gpu.analysis.scoring import Assessment, assess
from mtsp_gpu.analysis.timetable import timetables
from mtsp_gpu.errors import InputError
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules.prize import are_richest, collected
from mtsp_gpu.support.arrays import Routes

STATUSES = ("optimal", "feasible", "interrupted", "infeasible", "failed")


@dataclass(frozen=True, repr=False)
class Solution:
    """Routes for a problem, their figures, and how they were found. It cannot be changed.

    ``solve``, ``evaluate`` and ``load`` return one.

    Attributes:
        problem: What was solved. It is None for a result of ``load_batch``.
        lengths: The length of each route, service included. With a speed, these are times.
        lower_bound: No routes that meet the limits, and collect as much, have a lower objective.
        status: ``"optimal"`` if it is proven that no routes are better; ``"feasible"`` if every
            limit is met; ``"interrupted"`` if they are met and the search was stopped early;
            ``"infeasible"`` if these routes break a limit; ``"failed"`` if there are no routes.
        message: Why the status is infeasible or failed. Otherwise it is empty, or explains the
            routes: for example, that one far stop decides the longest route.
        history: ``(seconds, objective)`` for each improvement.
        solve_time: The seconds that the search took, without ``compile_time``.
        compile_time: The seconds of compiling that did not count against the time limit. With
            ``backend="auto"``, a ``time_limit`` and no ``iterations``, every second counts.
        backends: The name of each backend that searched, and for how many seconds. ``backend`` is
            the last of them.
        advice: Why a later run would do better, if it would.
        minimises: The problem's ``objective``, for results that are stored without their problem.
        fixed_cost: What the salesmen who go out add to a min-sum objective.
        collected: The sum of the prizes of the stops that are served.
        least_salesmen: From ``fewest_salesmen``: it is proven that fewer cannot meet the limits.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (3, 0), (3, 4), (0, -6)], salesmen=2)
        >>> solution = mtsp.evaluate(problem, [[1, 2], [3]])
        >>> solution.lengths, solution.longest, solution.total
        ((12.0, 12.0), 12.0, 24.0)
        >>> solution.arrivals
        [[3.0, 7.0], [6.0]]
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
    backends: tuple[tuple[str, float], ...] = field(default=(), compare=False)
    advice: str = field(default="", compare=False)
    least_salesmen: int | None = None
    _timetable: dict[str, Any] | None = field(default=None, compare=False)
    """What a result that is stored without its problem says of distances and times."""
    fixed_cost: float = 0.0
    collected: float = 0.0
    _skipped: tuple[int, ...] = ()
    _makespan: float | None = None
    """None where nobody can have to wait."""

    @property
    def routes(self) -> Routes:
        """For each salesman, his stops' rows in visiting order, and his depot's row wherever he
        reloads. The lists are copies."""
        return [list(route) for route in self._routes]

    @property
    def skipped(self) -> list[int]:
        """The rows of the stops that are left out."""
        return list(self._skipped)

    @property
    def distances(self) -> tuple[float, ...]:
        """What each route travels. With a speed, ``lengths`` are the routes' times."""
        if self.problem is None:
            return tuple(self._stored("distances"))
        return tuple(float(own.legs.sum()) for own in timetables(self.problem, self.routes))

    @property
    def arrivals(self) -> list[list[float]]:
        """When each row of ``routes`` is reached. Without windows or hours, all leave at 0."""
        return self._times("arrivals")

    @property
    def waits(self) -> list[list[float]]:
        """How long the salesman waits at each row of ``routes`` for its window to open."""
        return self._times("waits")

    @property
    def departures(self) -> list[list[float]]:
        """When each row of ``routes`` is left."""
        return self._times("departures")

    @property
    def shifts(self) -> list[tuple[float, float] | None]:
        """When each salesman sets out and when he finishes, or None if he is idle. He leaves no
        earlier than he needs to."""
        if self.problem is None:
            return [own and tuple(own) for own in self._stored("shifts")]
        return [own.shift for own in timetables(self.problem, self.routes)]

    def _times(self, name: str) -> list[list[float]]:
        if self.problem is None:
            return [list(own) for own in self._stored(name)]
        return [
            getattr(own, name)[own.stops].tolist() for own in timetables(self.problem, self.routes)
        ]

    def _stored(self, name: str) -> Any:
        if self._routes and name not in (self._timetable or ()):
            raise InputError(f"{name} need the problem; use evaluate(problem, solution)")
        return self._timetable[name] if self._timetable else ()

    @property
    def longest(self) -> float:
        """The length of the longest route."""
        return max(self.lengths, default=math.inf)

    @property
    def makespan(self) -> float:
        """When the last salesman finishes, waiting included."""
        return self.longest if self._makespan is None else self._makespan

    @property
    def total(self) -> float:
        """The sum of the routes' lengths."""
        return math.fsum(self.lengths) if self.lengths else math.inf

    @property
    def objective(self) -> float:
        """The longest route, the makespan, or the total with any fixed costs, as was asked."""
        if self.minimises == "minsum":
            return self.total + self.fixed_cost
        return self.makespan if self.minimises == "makespan" else self.longest

    @property
    def gap(self) -> float:
        """The share of the objective that lies above the bound: the most that could be saved."""
        if not self.feasible:
            return math.inf
        if not self.objective:  # Only a prize that might still be collected leaves 0 unproven.
            return float(bool(self._skipped) and self.status != "optimal")
        return max(0.0, 1 - self.lower_bound / self.objective)

    @property
    def feasible(self) -> bool:
        """Whether there are routes and they meet every limit."""
        return self.status not in ("infeasible", "failed")

    def save(self, path: str | PathLike[str]) -> None:
        """Write the solution to a file, in the format that its extension names.

        Args:
            path: It ends in .json, .csv, .xlsx, .gpx, .geojson, .waypoints or .tour, or in one of
                the extensions of ``plot``. Only .json holds everything, and ``load`` reads it.

        Raises:
            InputError: The extension is not known, the format does not suit the problem, or the
                file cannot be written.
        """
        from mtsp_gpu.io.writers import PICTURES, save

        if Path(path).suffix.lower() in PICTURES:
            self.plot(path)
        else:
            save(self, path)

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """Draw the routes, their lengths, their times and the progress of the search.

        Args:
            path: A .png, .svg or .pdf file for a picture, or an .html file for a page that drivers
                can work from. With no path, nothing is written.

        Returns:
            The matplotlib figure, or None for a page.

        Raises:
            InputError: The extension is not known, or the file cannot be written.
        """
        from mtsp_gpu.plot import plot

        return plot(self, path)

    def __repr__(self) -> str:
        if not self.lengths:
            return f"<Solution: {self.status}: {self.message}>"
        left_out = f"{len(self._skipped)} stops left out, " * bool(self._skipped)
        makespan = f"makespan {self.makespan:.6g}, " * (self.minimises == "makespan")
        # With no bound, a gap of 100 % would read as a verdict on the routes.
        gap = f", gap {self.gap:.1%}" * (self.gap < 1)
        return (
            f"<Solution: {self.status}, {len(self.lengths)} routes, {left_out}{makespan}"
            f"longest {self.longest:.6g}, total {self.total:.6g}{gap}>"
        )


def solution_of(
    problem: Problem,
    found: Assessment,
    bound: float,
    *,
    richest: bool = True,
    remarkable: bool = True,
    **details: Any,
) -> Solution:
    """``details`` are further fields of the solution. A batch knows which routes need no remark.

    The bound holds only for the ``richest`` routes: those proven to collect the most.
    """
    bound = bound if richest else 0.0
    if problem.prize is not None:
        served = np.fromiter(chain.from_iterable(found.routes), int)
        details["_skipped"] = tuple(np.setdiff1d(problem.stops, served).tolist())
        details["collected"] = collected(problem, served)
    if found.faults:
        more = f"; and {len(found.faults) - 3} more" if len(found.faults) > 3 else ""
        status, message = "infeasible", "; ".join(found.faults[:3]) + more
    else:
        # This is the sum that ``Solution.objective`` gives, so that the gap of an optimum is 0.
        objective = math.fsum(found.lengths) + found.fees if problem.by_total else found.objective
        bound = float(verified(bound, objective, found.fees, sum(found.lengths)))
        status = "optimal" if bound == objective and richest else "feasible"
        message = remark(problem, found, bound, richest=richest) if remarkable else ""
    return Solution(
        problem,
        tuple(map(tuple, found.routes)),
        tuple(found.lengths),
        bound,
        status,
        message,
        minimises=problem.objective,
        fixed_cost=found.fees,
        _makespan=found.finish if problem.timed else None,
        **details,
    )


def evaluate(problem: Problem, routes: Iterable[Iterable[int]] | Solution) -> Solution:
    """Check and score routes, whoever made them.

    Args:
        problem: The problem whose rules the routes should keep.
        routes: A solution, or a list of rows for each salesman. Leave the depot out, except where
            he goes back to reload.

    Returns:
        A solution with these routes. If they break a limit, its status is ``"infeasible"`` and its
            ``message`` says which.

    Raises:
        InputError: The routes repeat a stop, or miss one that has no prize.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (3, 0), (3, 4), (0, -6)], salesmen=2)
        >>> mtsp.evaluate(problem, [[1, 2], [3]]).longest
        12.0
        >>> mtsp.evaluate(problem.replace(max_length=12), [[2], [1, 3]]).status
        'infeasible'
    """
    found, bounds = assess(problem, routes_in(routes)), lower_bounds(Geometry(problem))
    richest = are_richest(found.forgone, bounds.forgone[0])
    return solution_of(problem, found, float(bounds.objective[0]), richest=bool(richest))


def routes_in(given: Iterable[Iterable[int]] | Solution) -> Iterable[Iterable[int]]:
    return given.routes if isinstance(given, Solution) else given

"""An answer, and how it was found."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from mtsp_gpu.analysis.bounds import lower_bound, verified
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.remarks import remark
from mtsp_gpu.analysis.scoring import Assessment, assess
from mtsp_gpu.analysis.timetable import timetables
from mtsp_gpu.errors import InputError
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Routes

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
        solve_time: Seconds, without ``compile_time``, which is the time for which the clock
            stood still. It never does for ``backend="auto"`` without ``iterations``.
        backends: The name of each that searched, and for how many seconds. ``backend`` is the last.
        advice: Empty, or when a later run would do better.
        minimises: The problem's ``objective``, for results that are stored without their problem.
        fixed_cost: What the salesmen who go out add to a min-sum objective.
        least_salesmen: From ``fewest_salesmen``: it is proven that fewer cannot meet the limits.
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
    """What a result that is stored without its problem says of distances and arrivals."""
    fixed_cost: float = 0.0

    @property
    def routes(self) -> Routes:
        """For each salesman, his stops' rows in visiting order. The lists are copies."""
        return [list(route) for route in self._routes]

    @property
    def distances(self) -> tuple[float, ...]:
        """What each route travels. With a speed, ``lengths`` are the routes' times."""
        if self.problem is None:
            return tuple(self._stored("distances"))
        return tuple(float(own.legs.sum()) for own in timetables(self.problem, self.routes))

    @property
    def arrivals(self) -> list[list[float]]:
        """When each stop of ``routes`` is reached, from the start of its route."""
        if self.problem is None:
            return [list(own) for own in self._stored("arrivals")]
        return [own.arrivals[own.stops].tolist() for own in timetables(self.problem, self.routes)]

    def _stored(self, name: str) -> Any:
        if self._routes and not self._timetable:
            raise InputError(f"{name} need the problem; use evaluate(problem, solution)")
        return self._timetable[name] if self._timetable else ()

    @property
    def longest(self) -> float:
        return max(self.lengths, default=math.inf)

    @property
    def total(self) -> float:
        return math.fsum(self.lengths) if self.lengths else math.inf

    @property
    def objective(self) -> float:
        """The longest route, or the total with any fixed costs, as the problem asks."""
        return self.longest if self.minimises == "minmax" else self.total + self.fixed_cost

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
        """Write the solution in the format of the extension: .json, .csv, .xlsx, .gpx, .geojson or
        .tour; or draw it, for one of ``plot``'s."""
        from mtsp_gpu.io.writers import PICTURES, save

        if Path(path).suffix.lower() in PICTURES:
            self.plot(path)
        else:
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


def solution_of(
    problem: Problem, found: Assessment, bound: float, *, remarkable: bool = True, **details: Any
) -> Solution:
    """``details`` are further fields of the solution. A batch knows which routes need no remark."""
    if found.faults:
        more = f"; and {len(found.faults) - 3} more" if len(found.faults) > 3 else ""
        status, message = "infeasible", "; ".join(found.faults[:3]) + more
    else:
        # This is the sum that ``Solution.objective`` gives, so that the gap of an optimum is 0.
        by_total = problem.objective == "minsum"
        objective = math.fsum(found.lengths) + found.fees if by_total else found.objective
        bound = float(verified(bound, objective, found.fees))
        status = "optimal" if bound == objective else "feasible"
        message = remark(problem, found, bound) if remarkable else ""
    return Solution(
        problem,
        tuple(map(tuple, found.routes)),
        tuple(found.lengths),
        bound,
        status,
        message,
        minimises=problem.objective,
        fixed_cost=found.fees,
        **details,
    )


def evaluate(problem: Problem, routes: Iterable[Iterable[int]] | Solution) -> Solution:
    """Check and score anybody's routes: a list of stops per salesman, depots left out.

    Routes that miss or repeat a stop raise ``InputError``. Routes that break a limit are scored,
    and come back with the status ``"infeasible"`` and a message.
    """
    return solution_of(problem, assess(problem, routes_in(routes)), lower_bound(Geometry(problem)))


def routes_in(given: Iterable[Iterable[int]] | Solution) -> Iterable[Iterable[int]]:
    return given.routes if isinstance(given, Solution) else given

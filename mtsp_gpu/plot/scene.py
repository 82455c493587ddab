"""What the figure and the page both draw: points in the plane, colours and titles."""

from __future__ import annotations

import colorsys
import math
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.timetable import Timetable, timetables
from mtsp_gpu.io.writers.totals import about_fixed_costs, about_prizes, counted
from mtsp_gpu.io.writers.wording import Wording
from mtsp_gpu.model import clock
from mtsp_gpu.model.figures import rounded
from mtsp_gpu.model.units import SECONDS
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.support.arrays import Floats
from mtsp_gpu.support.text import one_line

_STEPS = (
    *(unit * own for unit in (1, 60) for own in (1, 2, 5, 10, 15, 30)),
    *(3600 * own for own in (1, 2, 3, 4, 6, 12, 24)),
)
"""The seconds between the marks of a timeline that fall on round times."""


@dataclass(frozen=True)
class Scene:
    """A solution whose rows have been given positions in the plane."""

    problem: Problem
    solution: Solution
    points: Floats
    axes: tuple[str, str] | None
    """The axes' labels. None if the points were placed to match a matrix, and mean nothing."""
    aspect: float
    """How much longer a unit of y is drawn than a unit of x."""

    @classmethod
    def of(cls, problem: Problem, solution: Solution) -> Scene:
        if problem.coords is None:
            return cls(problem, solution, Geometry(problem).chart, None, 1.0)
        degrees = problem.degrees
        if degrees is None:
            unit = f" ({problem.units[0]})" * bool(problem.units[0] and problem.matrix is None)
            return cls(problem, solution, problem.coords[:, :2], (f"x{unit}", f"y{unit}"), 1.0)
        # The map's edge goes in the widest band with no stops, wherever the date line is.
        lat, around = degrees[:, 0], np.sort(degrees[:, 1] % 360)
        west = around[(np.diff(around, append=around[0] + 360).argmax() + 1) % len(around)]
        lon = (degrees[:, 1] % 360 - west) % 360 + (west + 180) % 360 - 180
        aspect = 1 / max(float(np.cos(np.radians(lat.mean()))), 0.2)
        return cls(
            problem, solution, np.column_stack([lon, lat]), ("longitude", "latitude"), aspect
        )

    @property
    def on_earth(self) -> bool:
        return self.axes == ("longitude", "latitude")

    def labelled(self, quantity: str) -> str:
        """The quantity's name, followed by the unit of the routes' lengths."""
        return f"{quantity} ({self.problem.units[1]})" if self.problem.units[1] else quantity

    @cached_property
    def tables(self) -> list[Timetable]:
        return timetables(self.problem, self.solution.routes)

    @cached_property
    def words(self) -> Wording:
        return Wording(self.problem, self.solution, self.tables)

    @cached_property
    def has_timeline(self) -> bool:
        """Whether there is more to a route's times than its length says."""
        is_wanted = self.problem.timed or self.problem.reloads
        return is_wanted and any(self.solution.lengths) and self.solution.total < math.inf

    @cached_property
    def period(self) -> tuple[float, float]:
        """The times at the timeline's ends: a little before the first leaves, and after the last
        finishes."""
        times = [time for own in self.tables for time in own.shift or ()]
        margin = (max(times) - min(times)) / 50 or 1
        return max(min(times) - margin, 0), max(times) + margin

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """About so many round times on the timeline, with their labels, or none if there is no
        timeline. None is so near an end that its label would stick out."""
        if not self.has_timeline:
            return []
        first, last = self.period
        least, size = (last - first) / most, SECONDS.get(self.words.unit)
        steps = [own / size for own in _STEPS if least <= own / size < 4 * least] if size else []
        base = _STEPS[-1] / size if size and least * size > _STEPS[-1] else 1
        power = base * 10 ** math.floor(math.log10(least / base))
        step = (
            steps[0] if steps else next(power * k for k in (1, 2, 5, 10, 20) if power * k >= least)
        )
        zero, offset = clock.moment(self.problem, 0), 0.0
        if size and isinstance(zero, datetime):
            offset = (zero.hour * 3600 + zero.minute * 60 + zero.second) / size
        counts = range(math.ceil((first + offset) / step), math.floor((last + offset) / step) + 1)
        times, edge = (count * step - offset for count in counts), (last - first) / 25
        return [(own, self.words.when(own)) for own in times if first + edge <= own <= last - edge]

    @property
    def colours(self) -> list[str]:
        """Hues a golden angle apart, so that any number of neighbours can be told apart."""
        shades = (
            colorsys.hls_to_rgb((0.58 + 0.381966 * i) % 1, (0.42, 0.52, 0.33)[i // 5 % 3], 0.7)
            for i in range(self.problem.salesmen)
        )
        return ["#" + bytes(round(255 * part) for part in shade).hex() for shade in shades]

    @property
    def title(self) -> str:
        problem, solution = self.problem, self.solution
        fleet = "1 salesman" if problem.salesmen == 1 else f"{problem.salesmen} salesmen"
        longest, total = (
            rounded(own, problem.units[1]) for own in (solution.longest, solution.total)
        )
        title = f"{counted(len(problem.stops), 'stop')}, {fleet}: longest {longest}, total {total}"
        title += about_fixed_costs(problem, solution, rounded)
        if problem.timed:
            title += f", last finish {self.words.dated(solution.makespan)}"
        if problem.prize is not None:
            title += f"; {about_prizes(problem, solution)}"
        return title + ("" if solution.feasible else " (breaks a limit)")

    def name(self, row: int) -> str:
        return one_line(self.problem.name(row))

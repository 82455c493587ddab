"""What the figure and the page both draw: points in the plane, colours and titles."""

from __future__ import annotations

import colorsys
from dataclasses import dataclass

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.io.writers.totals import about_fixed_costs
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.support.arrays import Floats, Routes
from mtsp_gpu.support.text import amount, one_line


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
        degrees = METRICS[problem.metric].degrees(problem.coords)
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

    @property
    def paths(self) -> Routes:
        return [
            self.problem.path(salesman, route)
            for salesman, route in enumerate(self.solution.routes)
        ]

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
            amount(own, problem.units[1]) for own in (solution.longest, solution.total)
        )
        title = f"{len(problem.stops):,} stops, {fleet}: longest {longest}, total {total}"
        title += about_fixed_costs(problem, solution)
        return title + ("" if solution.feasible else " (breaks a limit)")

    def name(self, row: int) -> str:
        return one_line(self.problem.name(row))

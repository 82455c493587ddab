"""Where a method hands in its routes."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

from mtsp_gpu.analysis.bounds import lower_bounds, seconds_needed
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.scoring import Assessment, assess
from mtsp_gpu.analysis.taming import tamed
from mtsp_gpu.methods.context import LEEWAY, Context
from mtsp_gpu.model.possible import TOLERANCE
from mtsp_gpu.problem import Problem

NOT_SEARCHED = "these routes were not searched: time_limit is too short"


def has_time_for_bound(problem: Problem, context: Context) -> bool:
    """Routes come first: the bound stays 0 if it would take half of the time that is left."""
    return seconds_needed(problem) < max(context.seconds_left / 2, LEEWAY / 2)


class Incumbent:
    """A problem, its bound, and the best routes so far, in float64."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.best: Assessment | None = None
        self.history: list[tuple[float, float]] = []
        self.bound = 0.0
        self.remark = ""
        """What the user should know about how the routes were found."""
        self.final = False
        """Whether it is proven that nothing, not even the tie-break, can be improved."""
        self.impossible = False
        """Whether it is proven that no routes meet the limits."""

    @cached_property
    def geometry(self) -> Geometry:
        """What the search goes by."""
        return tamed(Geometry(self.problem))

    def find_bound(self, context: Context) -> None:
        """Raises ``InputError`` if the bound shows that ``max_length`` cannot be met."""
        if has_time_for_bound(self.problem, context):
            self.bound = lower_bounds(self.geometry, strict=True)[0]

    def offer(self, routes: Iterable[Iterable[int]], seconds: float) -> Assessment:
        """Check and score the routes, and keep them if they are the best yet."""
        candidate = assess(self.problem, routes)
        if candidate.beats(self.best):
            self.best = candidate
            if not candidate.faults and (
                not self.history or candidate.objective < self.history[-1][1]
            ):
                self.history.append((seconds, candidate.objective))
        return candidate

    @property
    def proven(self) -> bool:
        best = self.best
        return bool(best and not best.faults and best.objective <= self.bound * (1 + TOLERANCE))

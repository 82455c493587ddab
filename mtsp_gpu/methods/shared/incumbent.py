"""Where a method hands in its routes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

from mtsp_gpu.analysis.bounds import lower_bounds, meets, seconds_needed
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.scoring import ONLY, Assessment, assessment, checked_routes
from mtsp_gpu.analysis.taming import tamed
from mtsp_gpu.errors import LimitsError
from mtsp_gpu.methods.context import LEEWAY, Context
from mtsp_gpu.methods.shared.best_routes import BestRoutes
from mtsp_gpu.problem import Problem, arrays_of

NOT_SEARCHED = "these routes were not searched: time_limit is too short"


def has_time_for_bound(problem: Problem, context: Context) -> bool:
    """Routes come first: the bound stays 0 if it would take half of the time that is left."""
    return seconds_needed(problem) < max(context.seconds_left / 2, LEEWAY / 2)


class Incumbent:
    """One problem while it is being solved. Its routes and its bound are held in ``kept``."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.kept = problem, BestRoutes(arrays_of([problem]))
        self.remark = ""
        """What the user should know about how the routes were found."""
        self.final = False
        """Whether it is proven that nothing, not even the tie-break, can be improved."""
        self.impossible = False
        """Whether it is proven that no routes meet the limits."""

    @cached_property
    def geometry(self) -> Geometry:
        """The geometry that the search uses. Its matrix may differ from the problem's."""
        return tamed(Geometry(self.problem))

    @property
    def best(self) -> Assessment | None:
        return None if self.kept.lacking[0] else assessment(self.problem, self.kept.scores, 0)

    @property
    def objective(self) -> float | None:
        """The objective of the best routes, or None unless they keep every rule."""
        return float(self.kept.scores.objective[0]) if self.feasible else None

    @property
    def feasible(self) -> bool:
        return not self.kept.scores.excess[0]

    @property
    def bound(self) -> float:
        return float(self.kept.bound[0])

    @property
    def proven(self) -> bool:
        scores = self.kept.scores
        return bool(meets(self.kept.attained[0], self.bound, scores.fees[0], scores.total[0]))

    def raise_bound(self, bound: float) -> None:
        self.kept.bound[0] = max(self.bound, bound)

    def find_bound(self, context: Context) -> None:
        if has_time_for_bound(self.problem, context):
            self.kept.note_bounds(ONLY, lower_bounds(self.geometry))
            self.check_limits()

    def check_limits(self) -> None:
        """Raises ``LimitsError`` if the bounds have shown that the limits cannot be met."""
        if self.kept.refusals:
            raise LimitsError(self.kept.refusals[0])

    def offer(self, routes: Iterable[Iterable[int]], seconds: float) -> Assessment:
        """Check and score the routes, and keep them if they are the best yet."""
        scores = self.kept.offer_routes(0, checked_routes(self.problem, routes), seconds)
        return assessment(self.problem, scores, 0)

    def rounds(
        self, context: Context, most: Callable[[], int] = lambda: 1, until: float = 1.0
    ) -> Iterator[range]:
        """Yield ranges of at most ``most()`` iterations, until the share ``until`` of the budget is
        spent or the routes are proven optimal."""
        last = 0.0
        while context.fraction < until and context.seconds_left > last / 2 and not self.proven:
            end = math.inf if context.iterations is None else math.ceil(until * context.iterations)
            began, span = context.seconds, range(context.done, int(min(context.done + most(), end)))
            yield span
            context.done, last = span.stop, context.seconds - began
            context.report(self.objective)

"""How many identical salesmen it takes to meet the limits.

Short probes find a number that is enough. One fewer is then tried for as long as that succeeds,
and the time that is left goes to the objective.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mtsp_gpu.analysis.bounds import lower_bounds
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.replanning import renumbered
from mtsp_gpu.analysis.scoring import as_lists
from mtsp_gpu.errors import InputError, LimitsError
from mtsp_gpu.methods.context import Progress
from mtsp_gpu.model import checks
from mtsp_gpu.model.description import TOLERANCE
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import RULES, cargoes, in_sequence
from mtsp_gpu.rules.possible import together, with_advice
from mtsp_gpu.settings import Settings
from mtsp_gpu.solution import Solution, routes_in
from mtsp_gpu.solve import IMPOSSIBLE, Options, check_problem, listening, solve_with
from mtsp_gpu.support.arrays import Routes

_PROBE, _ATTEMPT = 0.08, 0.55
"""The shares of the time left that a probe gets, and a try with one salesman fewer."""


def fewest_salesmen(
    problem: Problem,
    method: str = "memetic",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    backend: str = "auto",
    initial: Solution | Iterable[Iterable[int]] | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
) -> Solution:
    """Find routes for as few salesmen as can meet the limits.

    The salesmen must be alike, and the problem's own number of them is ignored. Only the stops that
    must be served decide the number: those with a prize get the room that is left.

    The arguments are those of ``solve``. ``time_limit`` is for all the numbers of salesmen that are
    tried, and ``iterations`` is for each.

    Returns:
        A solution whose ``problem`` has the number that was found. Its ``least_salesmen`` is the
            same number if it is proven that fewer cannot do, and is lower otherwise.

    Raises:
        InputError: An argument is wrong, the salesmen differ, or no number of them is enough.
        BackendError: The backend that was named is not installed, or has no device.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (3, 0), (3, 4), (0, -6)], max_length=12)
        >>> solution = mtsp.fewest_salesmen(problem)
        >>> len(solution.routes), solution.least_salesmen
        (2, 2)
    """
    check_problem("fewest_salesmen", problem)
    options = Options.of(method, settings, time_limit, iterations, seed, backend)
    with listening(progress, options) as listener:
        return fewest_with(problem, options, initial, listener)


def by_counting(problem: Problem) -> int:
    """The fewest salesmen that have room for the required stops and what they carry."""
    if problem.types.any():
        raise InputError("the fewest salesmen can be found only if they are all alike")
    least, group = 1, together(problem)
    loads = [(cargo.amount[problem.required], cargo.room[0]) for cargo in cargoes(problem)]
    for amounts, room in [(None, problem.fleet.max_stops[0]), *loads]:
        shares = np.bincount(group, amounts) / ((room or 1) * (1 + TOLERANCE))
        least = max(least, math.ceil(shares.sum()), int(np.count_nonzero(shares > 0.5)))
    return least


def fewest_with(
    problem: Problem,
    options: Options,
    initial: Any = None,
    listener: Callable[[Progress], object] | None = None,
    began: float | None = None,
) -> Solution:
    """``fewest_salesmen``, with its options checked already."""
    if options.time_limit is None and options.iterations is None and options.method == "memetic":
        options = replace(options, time_limit=min(max(problem.stop_count / 30, 3.0), 240.0))
    search = _Search(problem, options, listener, began)
    if initial is not None:
        search.begin_from(initial)
    search.find_enough()
    while search.goes_on and search.best and search.enough > search.least:
        if not search.attempt(search.enough - 1, _ATTEMPT, search.best.routes):
            break
    return search.conclude()


class _Search:
    def __init__(
        self,
        problem: Problem,
        options: Options,
        listener: Callable[[Progress], object] | None,
        began: float | None,
    ) -> None:
        self.problem, self.options, self.listener = problem, options, listener
        self.began, self.compile_time = time.perf_counter() if began is None else began, 0.0
        self.min_stops = int(problem.fleet.min_stops[0])
        self.least = by_counting(problem)
        """It is proven that fewer are not enough."""
        self.most = problem.stop_count // max(self.min_stops, 1)
        self.most = min(self.most, problem.group_count, problem.bundle_count, checks.MOST_SALESMEN)
        self.enough, self.interrupted = self.most + 1, False
        self.best: Solution | None = None
        self.last: Solution | None = None
        if self.least > self.most:
            self._with(self.least, self.min_stops)  # This raises an error that says why.
        if in_sequence(problem) or any(rule.limits_length for rule in problem.rules):
            bounds = lower_bounds(Geometry(self._with(self.most, 0)))
            if bounds.refusals:
                raise LimitsError(bounds.refusals[0])
            self.least = max(self.least, int(bounds.routes[0]))

    def _with(self, salesmen: int, min_stops: int) -> Problem:
        problem, names = self.problem, self.problem.salesman_names or ()
        # The user has been warned of these already, and they may list another number of salesmen.
        left_out = {own.name: None for r in RULES if r.left_out(problem) for own in r.keywords}
        return problem.replace(
            **left_out,
            salesmen=salesmen,
            min_stops=min_stops,
            depot=problem.depots[0] if problem.depots else None,
            end=None if problem.end is None else problem.fleet.end[0],
            allowed=None,
            salesman_names=names[:salesmen] if salesmen <= len(names) else None,
        )

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began - self.compile_time

    @property
    def goes_on(self) -> bool:
        return not self.interrupted and self.seconds < (self.options.time_limit or math.inf)

    def _solve(self, problem: Problem, share: float, initial: Any, *, probe: bool) -> Solution:
        """Solve with a share of the time left. A probe stops once its routes meet the limits."""
        limit, found = self.options.time_limit, False

        def listen(progress: Progress) -> None:
            nonlocal found
            if self.listener:
                fraction = min(self.seconds / limit, 1) if limit else progress.fraction
                self.listener(Progress(progress.stage, fraction, self.seconds, progress.best))
            if probe and progress.best is not None and not found:
                found = True
                raise KeyboardInterrupt

        options = replace(
            self.options, time_limit=limit and max(limit - self.seconds, 1e-3) * share
        )
        solution = solve_with(problem, options, initial, listen)
        self.compile_time += solution.compile_time
        self.interrupted |= solution.status == "interrupted" and not found
        return solution

    def begin_from(self, initial: Any) -> None:
        routes = [route for route in as_lists(routes_in(initial)) if route]
        routes = renumbered(routes, getattr(initial, "problem", None), self.problem)
        self.attempt(min(max(len(routes), self.least), self.most), _PROBE, routes)

    def attempt(self, salesmen: int, share: float, routes: Routes | None = None) -> bool:
        """Whether routes are found for this many salesmen. The search begins from those of
        ``routes`` that have the most stops."""
        # If salesmen may idle, a proof for this number holds for all below it.
        may_idle = self.min_stops <= 1
        if routes is not None:
            routes = (sorted(routes, key=len, reverse=True) + [[]] * salesmen)[:salesmen]
        try:
            problem = self._with(salesmen, 0 if may_idle else self.min_stops)
            self.last = found = self._solve(problem, share, routes, probe=True)
            impossible = found.message.startswith(IMPOSSIBLE)
        except LimitsError:
            found, impossible = None, True
        if impossible and (may_idle or salesmen == self.least):
            self.least = salesmen + 1
        if found is None or not found.feasible:
            return False
        self.best, self.enough = found, max(sum(map(bool, found.routes)), 1)
        return True

    def find_enough(self) -> None:
        """Raise the number of salesmen in growing steps until it is enough, and then bisect."""
        failed, step = self.least - 1, 1.0
        while not self.interrupted and failed + 1 < self.enough and (self.goes_on or not self.best):
            salesmen = min(failed + int(step), self.most)
            if self.best:
                salesmen = (failed + self.enough) // 2
            if not self.attempt(salesmen, _PROBE):
                # With a min_stops, more salesmen need not do better, so none is skipped.
                failed, step = salesmen, 1 if self.min_stops > 1 else max(step * 1.6, failed / 16)

    def conclude(self) -> Solution:
        if self.best is None:
            if self.last is None:
                why = "no number of salesmen can meet the limits"
                raise LimitsError(with_advice(self.problem, why))
            return self.last
        routes, count = [route for route in self.best.routes if route], self.enough
        problem = self._with(count, self.min_stops if routes else 0)
        if self.interrupted:
            self.options = replace(self.options, iterations=0)
        solution = self._solve(problem, 1.0, routes, probe=False)
        fleet = "1 salesman is" if count == 1 else f"{count} salesmen are"
        verdict = f"{fleet} the fewest: it is proven that fewer cannot meet the limits"
        if self.least < count:
            verdict = f"{fleet} the fewest found; as few as {self.least} might meet the limits"
        if solution.skipped:
            verdict += "; no salesman is added for stops that have a prize"
        return replace(
            solution,
            status="interrupted" if self.interrupted else solution.status,
            message="; ".join(filter(None, (verdict, solution.message))),
            least_salesmen=min(self.least, count),
            solve_time=self.seconds,
            compile_time=self.compile_time,
        )

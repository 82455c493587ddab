"""Solve one problem."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from cpu_fallback import NumpyBackend
from mtsp_gpu.analysis.replanning import completed, for_fleet, renumbered
from mtsp_gpu.analysis.scoring import ONLY, as_lists
from mtsp_gpu.backends import BACKENDS, Backend, select
from mtsp_gpu.errors import InputError
from mtsp_gpu.methods import METHODS, check_fit, tiny
from mtsp_gpu.methods.context import Context, Progress
from mtsp_gpu.methods.shared.best_routes import histories
from mtsp_gpu.methods.shared.incumbent import NOT_SEARCHED, Incumbent
from mtsp_gpu.model import checks
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules.possible import with_advice
from mtsp_gpu.settings import Settings
from mtsp_gpu.solution import Solution, routes_in, solution_of

IMPOSSIBLE = "no routes can meet the limits"
_SMALL_STOPS = 30
_SMALL_SECONDS = 5.0
"""With no more stops and seconds than these, NumPy finds the optimum before JAX has compiled."""
_NEAR_MISS = 4
"""Once no routes can meet the limits, this many generations go to finding some that come close."""


@dataclass(frozen=True)
class Options:
    """The arguments of ``solve`` that say how to solve, after they have been checked."""

    method: str
    settings: Settings
    time_limit: float | None
    iterations: int | None
    seed: int
    backend: str

    @classmethod
    def of(
        cls, method: Any, settings: Any, time_limit: Any, iterations: Any, seed: Any, backend: Any
    ) -> Options:
        method = checks.choice("method", method, METHODS)
        if time_limit is not None and checks.amount("time_limit", time_limit) == 0:
            raise InputError("time_limit must be more than 0 seconds")
        return cls(
            method,
            METHODS[method].settings.of(settings),
            None if time_limit is None else float(time_limit),
            None if iterations is None else checks.integer("iterations", iterations, 0),
            checks.integer("seed", seed, 0),
            checks.choice("backend", backend, BACKENDS),
        )

    @property
    def tiered(self) -> bool:
        """Whether to begin on NumPy and go by the clock on the wall. A count of iterations, which
        is also a published method's default budget, must always give the same routes."""
        by_time = self.time_limit is not None or self.method == "memetic"
        return self.backend == "auto" and self.iterations is None and by_time

    @property
    def near_miss_iterations(self) -> int:
        """For routes that come near the limits, once it is proven that none can meet them."""
        return min(self.iterations or _NEAR_MISS, _NEAR_MISS)

    def start(
        self,
        *,
        small_job: bool,
        listener: Callable[[Progress], object] | None = None,
        began: float | None = None,
        backend: Backend | None = None,
    ) -> Context:
        """Load the backend and start the clock; or, for a tiered search, go on from ``began``."""
        context = Context(
            self.time_limit,
            self.iterations,
            self.seed,
            listener,
            tiered=self.tiered,
            began=began if self.tiered else None,
        )
        # HiGHS does all the work of the exact method, on the CPU.
        context.small_job = small_job or self.method == "exact"
        with context.compiling():
            context.backend = backend or select(
                self.backend, small_job=context.small_job or self.tiered
            )
        return context

    def load_method(self, context: Context) -> Callable[..., Any]:
        """Import the method. Like compiling, that counts as start-up."""
        with context.compiling():
            return METHODS[self.method].load()

    def details(self, context: Context) -> dict[str, Any]:
        """The fields of a solution that say how it was made."""
        return {
            "method": self.method,
            "backend": context.searching.name,
            "device": context.searching.device,
            "seed": self.seed,
            "iterations": context.done,
            "solve_time": context.seconds,
            "compile_time": context.compile_time,
            "backends": context.spells(),
            "advice": context.advice,
        }

    def conclude(
        self, incumbent: Incumbent, context: Context, *, interrupted: bool = False
    ) -> Solution:
        """The best routes as a solution."""
        if (best := incumbent.best) is None:
            raise KeyboardInterrupt  # Stopped before there was anything to return.
        (history,) = histories(incumbent.kept.improvements, 1)
        details: dict[str, Any] = self.details(context) | {"history": tuple(history)}
        if self.method == "exact" or incumbent.final:
            details["device"] = "cpu"
        solution = solution_of(
            incumbent.problem, best, incumbent.bound, richest=incumbent.kept.richest[0], **details
        )
        return explained(
            solution, incumbent.remark, impossible=incumbent.impossible, interrupted=interrupted
        )


def explained(solution: Solution, remark: str, *, impossible: bool, interrupted: bool) -> Solution:
    """The solution, with what the search knows of how it ended."""
    if not solution.feasible:
        verdict = IMPOSSIBLE if impossible else "found no routes within the limits"
        why = "; ".join(filter(None, (f"{verdict}: {solution.message}", remark)))
        # Routes that there was no time to search say nothing against the limits.
        if solution.problem and (impossible or NOT_SEARCHED not in remark):
            why = with_advice(solution.problem, why)
        return replace(solution, message=why)
    if interrupted:
        return replace(solution, status="interrupted")
    if remark and solution.status != "optimal":
        return replace(solution, message="; ".join(filter(None, (remark, solution.message))))
    return solution


def solve(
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
    """Find a route for each salesman. Ctrl-C stops the search, and returns the best routes so far.

    Args:
        problem: What to solve.
        method: ``"memetic"``, ``"exact"``, or a published one: ``"fa-ga"``, ``"km-ga"``,
            ``"mcbga"``, ``"cga"``, ``"grouping-ga"`` or ``"na"``.
        time_limit: Seconds on the wall from this call. With a named backend or ``iterations``,
            imports and compiling are not counted. With neither limit, the budget suits the problem.
        iterations: Generations. The same number and seed give the same routes on the same device.
        seed: For the random numbers.
        backend: ``"auto"``, ``"jax"``, ``"cupy"`` or ``"numpy"``.
        initial: Routes to start from. Stops that they lack are inserted, and the answer is never
            worse than that. There may be more or fewer routes than salesmen. A solution's stops and
            salesmen are matched by name, where both problems have names.
        progress: True for a bar on standard error, or a function that is given each ``Progress``.
        settings: The method's settings object, or a dict of the fields to change.

    Returns:
        The best routes that were found. Check ``feasible``: if the search found no routes that meet
            the limits, it returns the nearest, and ``message`` says what they break.

    Raises:
        InputError: An argument is wrong, the method does not take this problem, or a lower bound
            shows that no routes can meet the limits.
        BackendError: The backend that was named is not installed, or has no device.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (3, 0), (3, 4), (0, -6)], salesmen=2)
        >>> solution = mtsp.solve(problem, time_limit=5)
        >>> solution.status, solution.longest
        ('optimal', 12.0)
        >>> sorted(sorted(route) for route in solution.routes)
        [[1, 2], [3]]
    """
    check_problem("solve", problem)
    options = Options.of(method, settings, time_limit, iterations, seed, backend)
    with listening(progress, options) as listener:
        return solve_with(problem, options, initial, listener)


def check_problem(function: str, problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"{function} needs a Problem, from Problem(...) or read(...); "
            f"got {type(problem).__name__}"
        )


def solve_with(
    problem: Problem,
    options: Options,
    initial: Any = None,
    listener: Callable[[Progress], object] | None = None,
    began: float | None = None,
) -> Solution:
    """``solve``, with its options checked already."""
    check_fit(options.method, problem)
    small_job = problem.stop_count <= _SMALL_STOPS and (options.time_limit or 0) <= _SMALL_SECONDS
    incumbent = Incumbent(problem)
    by_table = options.method == "memetic" and bool(
        tiny.suits(incumbent.kept.arrays, options.time_limit, options.iterations)
    )
    context = options.start(small_job=small_job or by_table, listener=listener, began=began)
    if initial is not None:
        routes, earlier = as_lists(routes_in(initial)), getattr(initial, "problem", None)
        routes = renumbered(routes, earlier, problem)
        routes = for_fleet(routes, earlier and earlier.salesman_names, problem)
        incumbent.offer(completed(incumbent.geometry, routes), context.seconds)
    try:
        if by_table:
            _settle(incumbent, context)
        if incumbent.impossible:
            context.backend, context.iterations = NumpyBackend(), options.near_miss_iterations
        if not incumbent.final:
            run = options.load_method(context)
            if options.method != "memetic":  # That finds its own, with its neighbour lists.
                incumbent.find_bound(context)
            run(incumbent, options.settings, context)
    except KeyboardInterrupt:
        return options.conclude(incumbent, context, interrupted=True)
    return options.conclude(incumbent, context)


def _settle(incumbent: Incumbent, context: Context) -> None:
    """Give the incumbent the optimum and its proof, or the proof that there is none."""
    solved, visits, impossible = tiny.settle(NumpyBackend(), incumbent.kept.arrays, ONLY, context)
    incumbent.final, incumbent.impossible = len(solved) == 1, len(impossible) == 1
    if incumbent.final:
        incumbent.kept.offer_optimal(ONLY, visits, context.seconds)


def _is_watched() -> bool:
    """Whether anyone could see a progress bar. This avoids the time that importing one takes."""
    forced = os.environ.keys() & {"FORCE_COLOR", "TTY_COMPATIBLE"} or "ipykernel" in sys.modules
    return bool(forced or (sys.stderr and sys.stderr.isatty()))


@contextmanager
def listening(progress: Any, options: Options) -> Iterator[Callable[[Progress], object] | None]:
    """The function that the ``progress`` argument stands for."""
    if progress is True and not _is_watched():
        yield None
    elif progress is True:
        from mtsp_gpu.support.progress_bar import ProgressBar

        with ProgressBar(options.time_limit if options.tiered else None) as bar:
            yield bar
    elif progress in (None, False) or callable(progress):
        yield progress or None
    else:
        raise InputError(f"progress must be True, False or a function; got {progress!r}")

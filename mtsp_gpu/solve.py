"""Solve one problem."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from mtsp_gpu.backends import BACKENDS, select
from mtsp_gpu.errors import InputError
from mtsp_gpu.methods import METHODS, check_fit, tiny
from mtsp_gpu.methods.context import Context, Progress
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.model import checks
from mtsp_gpu.problem import Problem
from mtsp_gpu.settings import Settings
from mtsp_gpu.solution import Solution, routes_in, solution_of

_SMALL_STOPS = 30
_SMALL_SECONDS = 5.0
"""Up to both, NumPy has found the optimum before JAX has compiled."""


@dataclass(frozen=True)
class Options:
    """How to solve, checked."""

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

    def start(
        self, *, small_job: bool, listener: Callable[[Progress], object] | None = None
    ) -> Context:
        """Load the backend and start the clock."""
        context = Context(self.time_limit, self.iterations, self.seed, listener)
        with context.compiling():
            # HiGHS does all the work of the exact method, on the CPU.
            context.backend = select(self.backend, small_job=small_job or self.method == "exact")
        return context

    def load_method(self, context: Context) -> Callable[..., Any]:
        """Importing is start-up, like compiling, and is not charged to the time limit."""
        with context.compiling():
            import_module("scipy.spatial")
            import_module("scipy.sparse.csgraph")
            return METHODS[self.method].load()

    def conclude(
        self, incumbent: Incumbent, context: Context, *, interrupted: bool = False
    ) -> Solution:
        """The best routes as a solution."""
        if incumbent.best is None:
            raise KeyboardInterrupt  # Stopped before there was anything to return.
        solution = solution_of(
            incumbent.problem,
            incumbent.best,
            incumbent.bound,
            history=tuple(incumbent.history),
            method=self.method,
            backend=context.backend.name,
            device="cpu" if self.method == "exact" or incumbent.final else context.backend.device,
            seed=self.seed,
            iterations=context.done,
            solve_time=context.seconds,
            compile_time=context.compile_time,
        )
        if not solution.feasible:
            verdict = (
                "no routes can meet the limits"
                if incumbent.impossible
                else "found no routes within the limits"
            )
            return replace(solution, message=f"{verdict}: {solution.message}")
        if incumbent.remark:
            solution = replace(
                solution, message="; ".join(filter(None, (incumbent.remark, solution.message)))
            )
        return replace(solution, status="interrupted") if interrupted else solution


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
    """Find routes. Ctrl-C returns the best so far.

    Args:
        problem: What to solve.
        method: ``"memetic"``, ``"exact"``, or a published one: ``"fa-ga"``, ``"km-ga"``,
            ``"mcbga"``, ``"cga"``, ``"grouping-ga"`` or ``"na"``.
        time_limit: Seconds, not counting imports and compiling. With neither limit, the budget
            suits the size of the problem.
        iterations: Generations. The same number and seed give the same routes on the same device.
        seed: For the random numbers.
        backend: ``"auto"``, ``"jax"``, ``"cupy"`` or ``"numpy"``.
        initial: Routes to start from. The answer is never worse.
        progress: True for a bar on standard error, or a function that is given each ``Progress``.
        settings: The method's settings object, or a dict of the fields to change.
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve needs a Problem, from Problem(...) or read(...); got {type(problem).__name__}"
        )
    options = Options.of(method, settings, time_limit, iterations, seed, backend)
    with listening(progress) as listener:
        return solve_with(problem, options, initial, listener)


def solve_with(
    problem: Problem,
    options: Options,
    initial: Any = None,
    listener: Callable[[Progress], object] | None = None,
) -> Solution:
    """``solve``, with its options checked already."""
    check_fit(options.method, problem)
    small_job = len(problem.stops) <= _SMALL_STOPS and (options.time_limit or 0) <= _SMALL_SECONDS
    by_table = options.method == "memetic" and tiny.is_tiny(problem)
    context, incumbent = (
        options.start(small_job=small_job or by_table, listener=listener),
        Incumbent(problem),
    )
    if initial is not None:
        incumbent.offer(routes_in(initial), context.seconds)
    try:
        if by_table:
            tiny.settle(incumbent, context.seconds)
        if not incumbent.final:
            run = options.load_method(context)
            incumbent.find_bound(context)
            run(incumbent, options.settings, context)
    except KeyboardInterrupt:
        return options.conclude(incumbent, context, interrupted=True)
    return options.conclude(incumbent, context)


@contextmanager
def listening(progress: Any) -> Iterator[Callable[[Progress], object] | None]:
    """The function that the ``progress`` argument stands for."""
    if progress is True:
        from mtsp_gpu.support.progress_bar import ProgressBar

        with ProgressBar() as bar:
            yield bar
    elif progress in (None, False) or callable(progress):
        yield progress or None
    else:
        raise InputError(f"progress must be True, False or a function; got {progress!r}")

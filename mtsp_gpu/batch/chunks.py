"""Cut a batch into chunks of one kind, share the time out, and solve a chunk as one program."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

from mtsp_gpu.errors import BackendError, InputError
from mtsp_gpu.methods import tiny
from mtsp_gpu.methods.memetic.plan import batch_room
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.methods.shared.kind import kind_of
from mtsp_gpu.problem import Problem
from mtsp_gpu.settings import MemeticSettings
from mtsp_gpu.solution import Solution
from mtsp_gpu.solve import Options, solve_with

_WINDOW = 2048
_WINDOW_NUMBERS = 20_000_000
"""Problems are read ahead, to be sorted by kind, until there are this many or they hold
this much."""
_CHUNK_SECONDS = 3.0
"""Results appear, and a crash loses work, in steps of about this long."""
_FEWEST_TOGETHER = 16
"""Enough problems to fill the workers, even if their chunk then takes longer."""
_MOST_STOPS_BY_TABLE = 9
"""Past this, the exact tables take longer than a problem's share of a large batch."""


class Chunk(NamedTuple):
    """Problems that are solved together."""

    indices: list[int]
    problems: list[Any]
    weight: float
    """Its claim on the time, where the average problem has 1."""


class Result(NamedTuple):
    """What became of a chunk."""

    solutions: list[Solution]
    compile_time: float
    interrupted: bool = False


class Clock:
    """Gives each chunk its share of the time that is left, so that time saved goes to the rest."""

    def __init__(self, time_limit: float | None, problems: int | None, workers: int = 1) -> None:
        self.time_limit, self.workers = time_limit, workers
        self._weight_left, self._began = float(problems or 0), time.perf_counter()
        self.seconds_each = (time_limit or 0) * workers / max(problems or 0, 1)

    def share(self, options: Options, chunk: Chunk) -> Options:
        """The options for a chunk that is about to begin."""
        if self.time_limit is None:
            return options
        left = self.time_limit - (time.perf_counter() - self._began)
        # With several workers, the chunks that are running will use some of what is left.
        rivals = self._weight_left + chunk.weight * (self.workers - 1) / 2
        fraction = min(chunk.weight * self.workers / max(rivals, chunk.weight), 1.0)
        self._weight_left -= chunk.weight
        return replace(options, time_limit=max(left * fraction, 1e-6))

    def excuse(self, compile_time: float) -> None:
        self._began += compile_time / self.workers


def chunks_of(problems: Iterable[Any], options: Options, clock: Clock) -> Iterator[Chunk]:
    for window in _windows(problems):
        sizes = {
            index: len(item.stops) if isinstance(item, Problem) else 1
            for index, item in window.items()
        }
        mean, buckets = sum(sizes.values()) / len(sizes), defaultdict(list)
        for index, problem in window.items():
            searched = _is_searched(problem, options)
            buckets[kind_of(problem) if searched else None].append(index)
        for kind, indices in buckets.items():
            most = batch_room(kind.form) if kind else 1
            if clock.seconds_each:
                most = min(most, max(int(_CHUNK_SECONDS / clock.seconds_each), _FEWEST_TOGETHER))
            pieces = max(math.ceil(len(indices) / most), min(len(indices), clock.workers))
            for piece in range(pieces):
                own = indices[piece * len(indices) // pieces : (piece + 1) * len(indices) // pieces]
                yield Chunk(
                    own, [window[index] for index in own], sum(sizes[index] for index in own) / mean
                )


def _windows(problems: Iterable[Any]) -> Iterator[dict[int, Any]]:
    window, numbers = {}, 0
    for index, problem in zip(count(), problems):
        window[index] = problem
        if isinstance(problem, Problem):
            numbers += 10 * problem.size if problem.matrix is None else problem.matrix.size
        if len(window) == _WINDOW or numbers > _WINDOW_NUMBERS:
            yield window
            window, numbers = {}, 0
    if window:
        yield window


def _is_searched(problem: Any, options: Options) -> bool:
    """Whether the problem goes into an array program with others."""
    if not isinstance(problem, Problem) or options.method != "memetic":
        return False
    return len(problem.stops) > _MOST_STOPS_BY_TABLE or not tiny.is_tiny(problem)


def failure(problem: Any, options: Options, message: str) -> Solution:
    problem = problem if isinstance(problem, Problem) else None
    return Solution(
        problem, (), (), 0.0, "failed", message, method=options.method, seed=options.seed
    )


def solve_chunk(problems: list[Any], options: Options) -> Result:
    """Whatever goes wrong with one problem is that problem's result."""
    first = problems[0]
    try:
        if _is_searched(first, options):
            return _search(problems, options)
        if not isinstance(first, Problem):
            raise InputError(f"expected a Problem; got {type(first).__name__}")
        solution = solve_with(first, options)
        return Result([solution], solution.compile_time, solution.status == "interrupted")
    except BackendError:
        raise
    except Exception as error:
        if len(problems) == 1:
            message = (
                str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            )
            return Result([failure(first, options, message)], 0.0)
    # Halves need less memory, and keep a fault from spreading.
    halved = replace(options, time_limit=options.time_limit and options.time_limit / 2)
    a, b = (
        solve_chunk(part, halved)
        for part in (problems[: len(problems) // 2], problems[len(problems) // 2 :])
    )
    return Result(
        a.solutions + b.solutions, a.compile_time + b.compile_time, a.interrupted or b.interrupted
    )


def _search(problems: list[Problem], options: Options) -> Result:
    from mtsp_gpu.methods.memetic.method import run_together

    context, interrupted = options.start(small_job=False), False
    options.load_method(context)
    incumbents, refusals = [Incumbent(problem) for problem in problems], {}
    for index, incumbent in enumerate(incumbents):
        try:
            incumbent.find_bound(context)
        except InputError as error:
            refusals[index] = failure(incumbent.problem, options, str(error))
    try:
        possible = [
            incumbent for index, incumbent in enumerate(incumbents) if index not in refusals
        ]
        run_together(
            possible,
            MemeticSettings.of(options.settings),
            context,
            batch_room(kind_of(problems[0]).form),
        )
    except KeyboardInterrupt:
        interrupted = True
    solutions = [
        refusals.get(index) or options.conclude(incumbent, context, interrupted=interrupted)
        for index, incumbent in enumerate(incumbents)
    ]
    return Result(solutions, context.compile_time, interrupted)

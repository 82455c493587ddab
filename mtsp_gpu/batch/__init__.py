"""Solve many problems in one call."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from concurrent.futures import Executor
from functools import partial
from typing import Any

from mtsp_gpu.batch.answers import failure
from mtsp_gpu.batch.chunks import chunks_of
from mtsp_gpu.batch.running import results
from mtsp_gpu.errors import InputError
from mtsp_gpu.methods.context import Progress
from mtsp_gpu.model import checks
from mtsp_gpu.problem import Problem
from mtsp_gpu.settings import Settings
from mtsp_gpu.solution import Solution
from mtsp_gpu.solve import Options, listening

_HANDLING = 5e-5
"""The seconds that it takes to build a ``Solution``."""


def solve_batch(
    problems: Iterable[Problem],
    method: str = "memetic",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    backend: str = "auto",
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
) -> list[Solution]:
    """Solve many problems together, which is faster than one by one. They may differ in every way.

    The arguments that are not listed here are those of ``solve``.

    Args:
        problems: Any iterable.
        time_limit: Seconds for the whole batch, counted as in ``solve``.
        iterations: For each problem. Its routes then do not depend on the rest of the batch.
        executor: Runs the chunks elsewhere: a Dask ``Client``, a process pool, or any other
            ``concurrent.futures.Executor``.
        workers: How many chunks the executor runs at once, if it is not one of those.

    Returns:
        A solution for each problem, in order. A problem that cannot be solved gets the status
            ``"failed"`` and a message. After Ctrl-C, so does every problem that had not been begun.

    Raises:
        InputError: An argument is wrong. A problem that cannot be solved raises nothing.
        BackendError: The backend that was named is not installed, or has no device.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problems = [mtsp.Problem([(0, 0), (x, 0), (0, 1)], salesmen=2) for x in (2, 3, 4)]
        >>> [solution.longest for solution in mtsp.solve_batch(problems)]
        [4.0, 6.0, 8.0]
    """
    found, began = dict[int, Solution](), time.perf_counter()
    options = Options.of(method, settings, time_limit, iterations, seed, backend)
    listed = list(_iterable(problems))
    with listening(progress, options) as listener:
        try:
            for index, solution in stream(listed, len(listed), options, executor, workers, began):
                found[index] = solution
                if listener:
                    listener(
                        Progress(
                            "searching", len(found) / len(listed), time.perf_counter() - began, None
                        )
                    )
        except KeyboardInterrupt:
            pass
    return [
        found.get(index) or failure(problem, options, "interrupted before it was begun")
        for index, problem in enumerate(listed)
    ]


def solve_stream(
    problems: Iterable[Problem],
    method: str = "memetic",
    *,
    time_limit: float | None = None,
    count: int | None = None,
    iterations: int | None = None,
    seed: int = 0,
    backend: str = "auto",
    executor: Executor | None = None,
    workers: int | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
) -> Iterator[tuple[int, Solution]]:
    """Solve many problems as ``solve_batch`` does, but hand over each solution when it is ready.

    Only a few thousand problems are read ahead, so memory does not grow with the batch. To share
    out a ``time_limit`` among the problems of a generator, give their ``count``.

    Returns:
        An iterator of ``(index, solution)``, in the order in which they finish.

    Raises:
        InputError: An argument is wrong. A problem that cannot be solved raises nothing.
        BackendError: The backend that was named is not installed, or has no device.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problems = (mtsp.Problem([(0, 0), (x, 0), (0, 1)], salesmen=2) for x in (2, 3, 4))
        >>> sorted((index, solution.longest) for index, solution in mtsp.solve_stream(problems))
        [(0, 4.0), (1, 6.0), (2, 8.0)]
    """
    options = Options.of(method, settings, time_limit, iterations, seed, backend)
    if count is not None:
        count = checks.integer("count", count, 0)
    elif isinstance(problems, Sized):
        count = len(problems)
    elif time_limit is not None:
        raise InputError("to share time_limit among problems that have no len(), give their count")
    return stream(_iterable(problems), count, options, executor, workers)


def _iterable(problems: Any) -> Iterable[Problem]:
    if not isinstance(problems, Iterable) or isinstance(problems, str):
        raise InputError(f"a batch needs an iterable of problems; got {type(problems).__name__}")
    return problems


def stream(
    problems: Iterable[Any],
    count: int | None,
    options: Options,
    executor: Executor | None,
    workers: int | None,
    began: float | None = None,
    handling: float = _HANDLING,
) -> Iterator[tuple[int, Solution]]:
    """``solve_stream``, with its options checked already.

    ``began`` is when the clock started, and ``handling`` the seconds that the caller will spend on
    each solution.
    """
    cut = partial(chunks_of, problems, options)
    for chunk, result in results(cut, count, options, executor, workers, began, handling):
        yield from zip(chunk.indices, result.solutions(), strict=True)

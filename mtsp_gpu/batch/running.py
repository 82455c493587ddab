"""The one way from chunks to their results, here or on an executor."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor

from mtsp_gpu.batch.answers import Result
from mtsp_gpu.batch.chunks import Chunk, Clock
from mtsp_gpu.batch.local import solve_chunks
from mtsp_gpu.batch.remote import Dispatcher, workers_of
from mtsp_gpu.model import checks
from mtsp_gpu.solve import Options


def results(
    cut: Callable[[Clock], Iterator[Chunk]],
    count: int | None,
    options: Options,
    executor: Executor | None,
    workers: int | None,
    began: float | None = None,
    handling: float = 0.0,
) -> Iterator[tuple[Chunk, Result]]:
    """``began`` is when the clock started, and ``handling`` what the caller spends on a result."""
    began = began if options.tiered else None
    if executor is None:
        clock = Clock(options.time_limit, count, began=began)
        return solve_chunks(cut(clock), options, clock, handling)
    workers = workers_of(executor) if workers is None else checks.integer("workers", workers, 1)
    clock = Clock(options.time_limit, count, workers, began)
    return Dispatcher(executor, options, clock).run(cut(clock))

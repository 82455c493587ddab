"""Run chunks on an executor, so that each problem gets exactly one result."""

from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from itertools import islice
from typing import Any

from mtsp_gpu.batch.chunks import Chunk, Clock, Result, failure, solve_chunk
from mtsp_gpu.errors import BackendError, InputError
from mtsp_gpu.solution import Solution
from mtsp_gpu.solve import Options

_ATTEMPTS = 3


def workers_of(executor: Any) -> int:
    """``Executor`` has no way to ask, so this looks where Dask and the standard pools keep it."""
    if not hasattr(executor, "submit"):
        raise InputError(
            f"executor must be a concurrent.futures.Executor; got {type(executor).__name__}"
        )
    if hasattr(executor, "_client"):
        return max(len(executor._client.nthreads()), 1)
    return int(getattr(executor, "_max_workers", 1))


def farm_out(
    executor: Executor, workers: int, chunks: Iterator[Chunk], options: Options, clock: Clock
) -> Iterator[tuple[int, Solution]]:
    """Keep each worker busy with one chunk. A lost chunk is sent again, and if the executor itself
    has broken, the rest is solved here."""
    running: dict[Future[Result], tuple[Chunk, Options, int]] = {}

    def send(chunk: Chunk, own: Options, attempt: int) -> None:
        try:
            future = executor.submit(solve_chunk, chunk.problems, own)
        except BrokenExecutor:
            future = Future()
            future.set_result(solve_chunk(chunk.problems, own))
        running[future] = chunk, own, attempt

    try:
        while True:
            for chunk in islice(chunks, workers - len(running)):
                send(chunk, clock.share(options, chunk), 1)
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                chunk, own, attempt = running.pop(future)
                try:
                    result = future.result()
                except BackendError:
                    raise
                except Exception as error:
                    if attempt < _ATTEMPTS:
                        send(chunk, own, attempt + 1)
                        continue
                    message = (
                        f"the executor lost it {attempt} times: {type(error).__name__}: {error}"
                    )
                    result = Result(
                        [failure(problem, options, message) for problem in chunk.problems], 0.0
                    )
                clock.excuse(result.compile_time)
                yield from zip(chunk.indices, result.solutions, strict=True)
    finally:
        for future in running:
            future.cancel()

"""Solve chunks in this process. While one is searched, the host prepares the next and hands over
the last."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from mtsp_gpu.backends import Backend, select
from mtsp_gpu.batch.answers import Result, failure
from mtsp_gpu.batch.chunks import Chunk, Clock, Contents, Share
from mtsp_gpu.batch.together import needs_search, solve_together
from mtsp_gpu.errors import BackendError, InputError
from mtsp_gpu.problem import Problem
from mtsp_gpu.solve import Options, solve_with
from mtsp_gpu.support.threads import finished, in_background, result_of

_WINDING_UP = 0.7
"""The seconds that a search is given to stop after Ctrl-C."""


def solve_chunk(
    load: Contents,
    share: Share,
    cancelled: threading.Event | None = None,
    backend: Backend | None = None,
) -> Result:
    """Whatever goes wrong with one problem is that problem's result."""
    options = share.options
    if share.refusal:
        return failed(load, options, share.refusal)
    try:
        if load.kind:
            return solve_together(load, share, cancelled, backend)
        if not isinstance(problem := load.problem(0), Problem):
            raise InputError(f"expected a Problem; got {type(problem).__name__}")
        solution = solve_with(problem, options)
        return Result.of([solution], solution.compile_time, solution.status == "interrupted")
    except BackendError:
        raise
    except Exception as error:
        if len(load) == 1:
            message = (
                str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            )
            return failed(load, options, message)
    # Halves need less memory, and keep a fault from spreading.
    halved = Share(replace(options, time_limit=options.time_limit and options.time_limit / 2))
    halves = np.split(np.arange(len(load)), [len(load) // 2])
    return Result.joined(
        [(half, solve_chunk(load.part(half), halved, cancelled, backend)) for half in halves]
    )


def failed(load: Contents, options: Options, message: str) -> Result:
    def known(place: int) -> Problem | None:
        with suppress(InputError):
            return load.problem(place)
        return None

    return Result.of([failure(known(place), options, message) for place in range(len(load))])


def solve_chunks(
    chunks: Iterator[Chunk], options: Options, clock: Clock, handling: float
) -> Iterator[tuple[Chunk, Result]]:
    """Raises ``KeyboardInterrupt`` once an interrupted chunk's result has been given."""
    cancelled, backend = threading.Event(), None
    running: tuple[Chunk, Future[Result]] | None = None
    ended: list[tuple[Chunk, Result]] = []
    if options.backend != "auto":
        # A missing backend is the caller's error, not each problem's.
        backend = clock.excusing(partial(select, options.backend))
    try:
        for chunk in chain(chunks, [None]):
            if chunk and chunk.load.kind:
                searches = True
                # This builds the chunk's arrays. An error will recur when the chunk is solved, and
                # is dealt with there.
                with suppress(Exception):
                    searches = needs_search(chunk.load, options)
                if searches and backend is None and not options.tiered:
                    # The caller may have chosen a device for this thread, so it is selected here.
                    backend = clock.excusing(select)
            if running:
                ended, running = [(running[0], result_of(running[1]))], None
                clock.excuse(ended[0][1].compile_time)
            if chunk and chunk.load.kind:
                share = clock.share(options, chunk, handling)
                running = (
                    chunk,
                    in_background(partial(solve_chunk, chunk.load, share, cancelled, backend)),
                )
            while ended:
                yield ended.pop()
            if chunk and not chunk.load.kind:
                result = solve_chunk(chunk.load, clock.share(options, chunk))
                clock.excuse(result.compile_time)
                yield chunk, result
                if result.interrupted:
                    raise KeyboardInterrupt
    except KeyboardInterrupt:
        cancelled.set()
        yield from ended
        if running and finished(running[1], _WINDING_UP) and not running[1].exception():
            yield running[0], running[1].result()
        raise
    finally:
        cancelled.set()

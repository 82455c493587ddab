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

from mtsp_gpu.backends import Backend, select
from mtsp_gpu.batch.answers import Result, Searched, failure
from mtsp_gpu.batch.chunks import Chunk, Clock, Contents, Share
from mtsp_gpu.errors import BackendError, InputError
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic.method import by_default, search
from mtsp_gpu.methods.shared.best_routes import BestRoutes
from mtsp_gpu.problem import Problem
from mtsp_gpu.settings import MemeticSettings
from mtsp_gpu.solve import Options, solve_with
from mtsp_gpu.support.threads import finished, in_background, result_of

_STOPS_A_SECOND = 1000
"""With no limit."""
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
            return _search(load, share, cancelled, backend)
        if not isinstance(problem := load.problem(0), Problem):
            raise InputError(f"expected a Problem; got {type(problem).__name__}")
        solution = solve_with(problem, options)
        return Result([[solution]], solution.compile_time, solution.status == "interrupted")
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
    a, b = (
        solve_chunk(load.part(span), halved, cancelled, backend)
        for span in (slice(len(load) // 2), slice(len(load) // 2, None))
    )
    return Result(
        a.parts + b.parts, a.compile_time + b.compile_time, a.interrupted or b.interrupted
    )


def failed(load: Contents, options: Options, message: str) -> Result:
    def known(place: int) -> Problem | None:
        with suppress(InputError):
            return load.problem(place)
        return None

    return Result([[failure(known(place), options, message) for place in range(len(load))]])


def _search(
    load: Contents, share: Share, cancelled: threading.Event | None, backend: Backend | None
) -> Result:
    options, interrupted = share.options, False
    context = options.start(small_job=False, backend=backend)
    context.cancelled = cancelled or context.cancelled
    stack, best = load.stack, BestRoutes(load.stack.arrays)
    _lend(context, share, float(stack.arrays.stops.sum()))
    try:
        search(stack, best, MemeticSettings.of(options.settings), context, alone=False)
    except KeyboardInterrupt:
        interrupted = True
    details, unlike = options.details(context), stack.kind.form.unlike
    found = Searched.of(best, options, details, unlike=unlike, interrupted=interrupted)
    return Result([found], context.compile_time, interrupted)


def _lend(context: Context, share: Share, stops: float) -> None:
    """The later chunks bear their part of the wait for faster programs, since they gain by it."""
    if context.time_limit is None:
        by_default(context, stops / _STOPS_A_SECOND, stops / _STOPS_A_SECOND / share.size)
    else:
        part = share.spare_seconds / (share.spare_seconds + context.time_limit)
        context.extensions, context.spare_seconds = (part, 0.0), share.spare_seconds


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
                with suppress(Exception):  # It will show again, and be dealt with, in the search.
                    _ = chunk.load.stack
                if backend is None and not options.tiered:  # In this thread, whose device counts.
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

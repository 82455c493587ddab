"""Solve a chunk of one kind by the default method: by exact tables where they suit, and otherwise
by one search."""

from __future__ import annotations

import threading
from dataclasses import replace

import numpy as np

from cpu_fallback import NumpyBackend
from mtsp_gpu.analysis.scoring import Visits
from mtsp_gpu.backends import Backend
from mtsp_gpu.batch.answers import Result, Searched
from mtsp_gpu.batch.chunks import Contents, Share
from mtsp_gpu.methods import tiny
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic.method import by_default, search
from mtsp_gpu.methods.shared.best_routes import BestRoutes
from mtsp_gpu.settings import MemeticSettings
from mtsp_gpu.solve import Options
from mtsp_gpu.support.arrays import Ints

_STOPS_A_SECOND = 1000
"""The default budget of a search, where the user has set no limit."""


def needs_search(load: Contents, options: Options) -> bool:
    """False if the tables are expected to answer the whole chunk."""
    return not np.all(tiny.suits(load.stack.arrays, options.time_limit, options.iterations))


def solve_together(
    load: Contents, share: Share, cancelled: threading.Event | None, backend: Backend | None
) -> Result:
    options, arrays = share.options, load.stack.arrays
    suited = np.flatnonzero(tiny.suits(arrays, options.time_limit, options.iterations))
    if not len(suited):
        return _search(load, share, cancelled, backend)
    context = options.start(small_job=True, backend=backend)
    context.cancelled = cancelled or context.cancelled
    if context.backend.compiles:  # The tables would be done long before their programs were.
        context.backend = NumpyBackend()
    solved, visits, impossible = tiny.settle(context.backend, arrays, suited, context)
    rest = np.setdiff1d(np.arange(len(load)), np.concatenate([solved, impossible]))

    def in_time(options: Options, fraction: float) -> Share:
        """A share with that fraction of the chunk's remaining time."""
        seconds = options.time_limit and max(context.seconds_left * fraction, 1e-6)
        return share._replace(options=replace(options, time_limit=seconds))

    pieces: list[tuple[Ints, Result]] = []
    if len(solved):
        pieces.append((solved, _proven(load.part(solved), visits, options, context)))
    if len(impossible):
        briefly = replace(options, iterations=options.near_miss_iterations)
        own = in_time(briefly, len(impossible) / (len(impossible) + len(rest)))
        near = _search(load.part(impossible), own, cancelled, NumpyBackend(), impossible=True)
        pieces.append((impossible, near))
    if len(rest):
        pieces.append((rest, _search(load.part(rest), in_time(options, 1), cancelled, backend)))
    return Result.joined(pieces)


def _proven(load: Contents, visits: Visits, options: Options, context: Context) -> Result:
    """The result for optimal routes, which may be padded for a larger chunk."""
    arrays = load.stack.arrays
    best = BestRoutes(arrays)
    visits = Visits(visits.order[:, : arrays.most_visits], visits.sizes[:, : arrays.salesmen.max()])
    best.offer_optimal(np.arange(len(load)), visits, context.seconds)
    # No bound on single stops was worked out, so any instance may have one that decides it.
    best.searched[:], best.farthest = True, best.bound
    found = Searched.of(best, options, options.details(context), unlike=load.stack.kind.form.unlike)
    return Result.of(found, context.compile_time)


def _search(
    load: Contents,
    share: Share,
    cancelled: threading.Event | None,
    backend: Backend | None,
    *,
    impossible: bool = False,
) -> Result:
    options, interrupted = share.options, False
    context = options.start(small_job=False, backend=backend)
    context.cancelled = cancelled or context.cancelled
    stack, best = load.stack, BestRoutes(load.stack.arrays)
    _set_budget(context, share, float(stack.arrays.stops.sum()))
    try:
        search(stack, best, MemeticSettings.of(options.settings), context, alone=False)
    except KeyboardInterrupt:
        interrupted = True
    details, unlike = options.details(context), stack.kind.form.unlike
    found = Searched.of(
        best, options, details, unlike=unlike, interrupted=interrupted, impossible=impossible
    )
    return Result.of(found, context.compile_time, interrupted)


def _set_budget(context: Context, share: Share, stops: float) -> None:
    """A chunk that waits for faster programs may take time from the later chunks, which will gain
    by those programs too."""
    if context.time_limit is None:
        by_default(context, stops / _STOPS_A_SECOND, stops / _STOPS_A_SECOND / share.size)
    else:
        part = share.spare_seconds / (share.spare_seconds + context.time_limit)
        context.extensions, context.spare_seconds = (part, 0.0), share.spare_seconds

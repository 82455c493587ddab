"""The default method, for one problem or for a stack of one kind."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

from mtsp_gpu.analysis import held_karp
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.methods.context import LEEWAY, Context
from mtsp_gpu.methods.memetic import regions
from mtsp_gpu.methods.memetic.engines import Engines
from mtsp_gpu.methods.memetic.evolution import Evolution
from mtsp_gpu.methods.memetic.setup import sparse
from mtsp_gpu.methods.memetic.setup.base import fill_in, hasty
from mtsp_gpu.methods.memetic.setup.dense import Dense
from mtsp_gpu.methods.memetic.workers import Workers
from mtsp_gpu.methods.shared.best_routes import BestRoutes
from mtsp_gpu.methods.shared.incumbent import NOT_SEARCHED, Incumbent
from mtsp_gpu.methods.shared.kind import kind_of
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.problem import Problem
from mtsp_gpu.settings import MemeticSettings
from mtsp_gpu.support.pace import slowness

_FOR_BOUND = 0.07
"""The most of a time limit that goes to the lower bound."""
_STEPS_PER_ITERATION, _FEWEST_STEPS = 2, 40
"""With a budget of iterations, the bound's ascent gets this many steps for each. It is skipped if
that comes to fewer than ``_FEWEST_STEPS``."""
_WORTH_WAITING = 8.0
"""With no limit, a search of this many seconds waits for the compiler, on NumPy. A shorter one
gets twice its time there instead."""


def run(incumbent: Incumbent, settings: MemeticSettings, context: Context) -> None:
    problem = incumbent.problem
    by_default(context, min(max(problem.stop_count / 100, 1.0), 120.0))
    if sparse.seconds_needed(problem, context) > max(context.seconds_left, LEEWAY):
        incumbent.offer(hasty(problem, context.seed), context.seconds)
        incumbent.remark = NOT_SEARCHED
        return
    if regions.suits(problem, context):
        batch = partial(search, settings=settings, context=context, alone=False, with_bounds=False)
        regions.run(incumbent, context, batch)
        return
    kind = kind_of(problem)
    form = replace(kind.form, directed=not incumbent.geometry.problem.symmetric)
    stack = Stack.numbered(incumbent.kept.arrays, kind._replace(form=form))
    kept = _kept_for_bound(problem, context)
    try:
        with context.keeping(kept):
            search(
                stack, incumbent.kept, settings, context, alone=True, geometry=incumbent.geometry
            )
    finally:
        incumbent.check_limits()
    if not incumbent.kept.searched[0] and context.iterations != 0:
        incumbent.remark = NOT_SEARCHED
    else:
        _close_the_gap(incumbent, context, kept)


def _kept_for_bound(problem: Problem, context: Context) -> float:
    """The seconds to keep for the bound's ascent; 0 if they would allow only a few steps."""
    if context.time_limit is None or problem.stop_count > held_karp.MOST_STOPS:
        return 0.0
    needed = held_karp.seconds_needed(problem.stop_count) * slowness()
    kept = min(_FOR_BOUND * context.time_limit, 2 * needed)
    return kept if kept > needed / 4 else 0.0


def _close_the_gap(incumbent: Incumbent, context: Context, kept: float) -> None:
    best, began, stops = incumbent.best, context.seconds, incumbent.problem.stop_count
    # A last generation that ran over must not cost a small problem its bound.
    left = max(context.seconds_left, LEEWAY)
    seconds = math.inf if context.time_limit is None else min(kept, left)
    steps = math.inf if context.iterations is None else _STEPS_PER_ITERATION * context.iterations
    if not best or best.faults or incumbent.proven or stops > held_karp.MOST_STOPS:
        return
    if seconds > kept / 2 > 0 or (context.time_limit is None and steps >= _FEWEST_STEPS):

        def spent(done: int) -> float:
            return max((context.seconds - began) / seconds, done / steps if steps else 1)

        bound = held_karp.closer_bound(incumbent.geometry, best.routes, best.objective, spent)
        incumbent.raise_bound(bound)


def by_default(context: Context, seconds: float, whole_job: float = 0.0) -> None:
    """Set this time limit if the user gave no budget. It is meant for the fastest backend, so it
    grows while the search waits on NumPy."""
    if context.time_limit is None and context.iterations is None:
        waits = max(seconds, whole_job) >= _WORTH_WAITING
        context.time_limit = context.seconds + seconds
        context.extensions, context.spare_seconds = (
            (1.0, 1.0 if waits else 0.5),
            60.0 if waits else 3.0,
        )


def search(
    stack: Stack,
    best: BestRoutes,
    settings: MemeticSettings,
    context: Context,
    *,
    alone: bool,
    geometry: Geometry | None = None,
    with_bounds: bool = True,
) -> None:
    """However this ends, every instance has routes or a refusal in ``best``.

    ``geometry`` is that of the only instance, if the caller has it already.
    """
    try:
        engines = Engines(stack, settings, context, alone=alone)
        with Workers(context) as workers:
            parts = stack, best, engines, workers
            set_up = (
                Dense(*parts) if engines.job.dense else sparse.Sparse(*parts, geometry, with_bounds)
            )
            context.faster()
            if alone and context.tiered:
                context.report(None)
            if len(ready := set_up.survey()):
                Evolution(set_up, ready, settings).run()
    finally:
        fill_in(stack, best, context.seconds)

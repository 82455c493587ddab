"""The default method, for one problem or for a stack of one kind."""

from __future__ import annotations

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.errors import LimitsError
from mtsp_gpu.methods.context import LEEWAY, Context
from mtsp_gpu.methods.memetic.engines import Engines
from mtsp_gpu.methods.memetic.evolution import Evolution
from mtsp_gpu.methods.memetic.setup import sparse
from mtsp_gpu.methods.memetic.setup.dense import Dense
from mtsp_gpu.methods.memetic.setup.ground import fill_in
from mtsp_gpu.methods.memetic.setup.starts import Starts
from mtsp_gpu.methods.memetic.workers import Workers
from mtsp_gpu.methods.shared.incumbent import NOT_SEARCHED, Incumbent
from mtsp_gpu.methods.shared.ledger import Ledger, visits_of
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.settings import MemeticSettings

_WORTH_WAITING = 8.0
"""With no limit, a search of this many seconds waits for the compiler, on NumPy. A shorter one
gets twice its time there instead."""


def run(incumbent: Incumbent, settings: MemeticSettings, context: Context) -> None:
    problem = incumbent.problem
    by_default(context, min(max(problem.stop_count / 100, 1.0), 120.0))
    if sparse.seconds_needed(problem) > max(context.seconds_left, LEEWAY):
        routes = Starts(Geometry(problem), np.random.default_rng(context.seed), 1).hasty()
        incumbent.offer(routes, context.seconds)
        incumbent.remark = NOT_SEARCHED
        return
    ledger = Ledger(Stack.of([problem]))
    if incumbent.best:
        ledger.offer_visits(
            np.zeros(1, int), visits_of(ledger.stack, 0, incumbent.best.routes), context.seconds
        )
    try:
        search(ledger, settings, context, alone=True)
    finally:
        if not ledger.refusals:
            incumbent.bound = max(incumbent.bound, float(ledger.bound[0]))
            incumbent.offer(ledger.routes(0), context.seconds)
            incumbent.history = ledger.histories()[0]
    if ledger.refusals:
        raise LimitsError(ledger.refusals[0])
    if not ledger.searched[0] and context.iterations != 0:
        incumbent.remark = NOT_SEARCHED


def by_default(context: Context, seconds: float, whole_job: float = 0.0) -> None:
    """The budget, if the user gave none. It is meant for the fastest backend."""
    if context.time_limit is None and context.iterations is None:
        waits = max(seconds, whole_job) >= _WORTH_WAITING
        context.time_limit = context.seconds + seconds
        context.refunds, context.spare_seconds = (
            (1.0, 1.0 if waits else 0.5),
            60.0 if waits else 2.0,
        )


def search(ledger: Ledger, settings: MemeticSettings, context: Context, *, alone: bool) -> None:
    """However this ends, every instance has routes or a refusal."""
    try:
        engines = Engines(ledger.stack, settings, context, alone=alone)
        with Workers(context) as workers:
            ground = (Dense if engines.job.dense else sparse.Sparse)(ledger, engines, workers)
            context.faster()
            if alone and context.tiered:
                context.report(None)
            if len(ready := ground.survey()):
                Evolution(ground, ready, settings).run()
    finally:
        fill_in(ledger, context.seconds)

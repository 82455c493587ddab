"""``method="exact"``: solve the mixed-integer model, to proof if there is time."""

import numpy as np

from mtsp_gpu.analysis.scoring import Assessment
from mtsp_gpu.errors import InputError
from mtsp_gpu.ilp import highs
from mtsp_gpu.ilp.routing import RoutingModel, layers_of
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic.setup.starts import Starts
from mtsp_gpu.methods.shared.incumbent import NOT_SEARCHED, Incumbent
from mtsp_gpu.settings import ExactSettings
from mtsp_gpu.support.pace import slowness

_DEFAULT_SECONDS = 60.0
_SECONDS_PER_ARC = 1.2e-4
"""To build the model and hand it to HiGHS."""


def run(incumbent: Incumbent, settings: ExactSettings, context: Context) -> None:
    """Min-max takes two runs: for the longest route, then for the total under that limit."""
    problem = incumbent.problem
    stops, layers = len(problem.stops), len(layers_of(problem))
    if layers * stops**2 > settings.max_arcs:
        raise InputError(
            f'this problem is too large for method="exact": {layers} x {stops} x {stops} stops is '
            f"{layers * stops**2:,} arcs, and the limit is {settings.max_arcs:,}; "
            "use the default method"
        )
    if context.time_limit is None:
        context.time_limit = _DEFAULT_SECONDS
    # Something to return, should the solver find nothing in time.
    start = next(iter(Starts(incumbent.geometry, np.random.default_rng(context.seed), 1)))
    reference = incumbent.offer([route.tolist() for route in start], context.seconds).objective
    needed = layers * stops**2 * _SECONDS_PER_ARC * (1.3 if problem.tours else 1)
    if not context.has_time_for(needed):
        seconds = needed * slowness()
        incumbent.remark = f"{NOT_SEARCHED}; the model takes about {seconds:.1f} s to set up"
        return
    model = RoutingModel(problem, incumbent.bound or (reference if reference < np.inf else 0))

    def optimise() -> tuple[highs.Verdict, Assessment | None]:
        context.report(incumbent.objective)
        verdict = highs.run(model.model, context.seconds_left, context.seed)
        found = incumbent.offer(model.routes(), context.seconds) if verdict.has_values else None
        context.done += 1
        if verdict.interrupted:
            raise KeyboardInterrupt
        return verdict, found

    if problem.objective == "minmax":
        model.minimise_longest(incumbent.bound)
    else:
        model.minimise_total()
    verdict, found = optimise()
    if not incumbent.feasible:
        incumbent.impossible = verdict.proven and found is None
    elif not verdict.proven:
        incumbent.raise_bound(verdict.bound / model.scale)
    elif found and not found.faults:
        incumbent.raise_bound(found.objective)
        ties = problem.objective == "minmax" and problem.salesmen > 1
        if ties and context.has_time_for(needed / 2):
            model.limit_lengths(found.objective * (1 + 1e-12))
            model.minimise_total()
            optimise()

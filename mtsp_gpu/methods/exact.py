"""``method="exact"``: solve the mixed-integer model, to proof if there is time."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from cpu_fallback import NumpyBackend
from mtsp_gpu.analysis.replanning import completed
from mtsp_gpu.analysis.scoring import Assessment
from mtsp_gpu.errors import InputError
from mtsp_gpu.ilp import highs
from mtsp_gpu.ilp.routing import RoutingModel, layers_of
from mtsp_gpu.methods import huge_links
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic import method as memetic
from mtsp_gpu.methods.memetic.setup.starts import Starts
from mtsp_gpu.methods.shared.incumbent import NOT_SEARCHED, Incumbent
from mtsp_gpu.rules import fees, in_sequence
from mtsp_gpu.rules.prize import PRIZE
from mtsp_gpu.settings import ExactSettings, MemeticSettings
from mtsp_gpu.support.arrays import Routes
from mtsp_gpu.support.pace import slowness

_DEFAULT_SECONDS = 60.0
_SECONDS_PER_ARC = 1.2e-4
"""The time that it takes to build the model and hand it to HiGHS."""
_HUGE = 1e3
"""Beside fixed costs of this many times the lengths, HiGHS cannot be trusted to see the lengths."""
_RESOLUTION = 1e-7
"""HiGHS tells two objectives apart if they differ by this share."""
_FOR_PRIZES = 0.75
"""The share of the time that a run for the most prize may take."""
_FEW_STOPS, _GENERATIONS, _FOR_SEARCH = 10, 8, 0.15
"""With more stops, the first routes may get this many generations, in this share of the time."""

_Outcome: TypeAlias = tuple[highs.Verdict, Assessment | None]


def run(incumbent: Incumbent, settings: ExactSettings, context: Context) -> None:
    solve = partial(_solve, settings=settings, context=context)
    huge = huge_links.least_huge(incumbent.problem) if in_sequence(incumbent.problem) else np.inf
    if huge == np.inf or not huge_links.solve_without(incumbent, huge, solve, context):
        solve(incumbent)


def _solve(incumbent: Incumbent, settings: ExactSettings, context: Context) -> None:
    """Min-max takes two runs: one for the longest route, and one for the total under that limit.
    So do huge fixed costs: the second run finds the shortest routes that cost no more. With prizes,
    a run for the most prize comes before all those."""
    problem = incumbent.problem
    stops, layers = len(problem.stops), len(layers_of(problem)) * (1 + problem.reloads)
    if layers * stops**2 > settings.max_arcs:
        raise InputError(
            f'this problem is too large for method="exact": {layers} x {stops} x {stops} stops is '
            f"{layers * stops**2:,} arcs, and the limit is {settings.max_arcs:,}; "
            "use the default method"
        )
    if context.time_limit is None:
        context.time_limit = _DEFAULT_SECONDS
    first = incumbent.offer(_first_routes(incumbent, context.seed), context.seconds)
    needed = layers * stops**2 * _SECONDS_PER_ARC * (1.3 if problem.tours else 1)
    if not context.has_time_for(needed):
        seconds = needed * slowness()
        incumbent.remark = f"{NOT_SEARCHED}; the model takes about {seconds:.1f} s to set up"
        return
    if in_sequence(problem) and stops > _FEW_STOPS:
        _search_briefly(incumbent, context)
        first = incumbent.best or first
    fee, length = fees(problem), incumbent.bound or first.objective
    # Scaled to suit huge fixed costs or late hours, the lengths would be below HiGHS' tolerances.
    if fee.any() or in_sequence(problem):
        length = sum(first.lengths)
    model = RoutingModel(problem, length if length < np.inf else 0)

    def optimise(share: float = 1.0) -> _Outcome:
        context.report(incumbent.objective)
        verdict = highs.run(model.model, context.seconds_left * share, context.seed)
        found = incumbent.offer(model.routes(), context.seconds) if verdict.has_values else None
        context.done += 1
        if verdict.interrupted:
            raise KeyboardInterrupt
        return verdict, found

    if problem.prize is not None and not _collect_most(incumbent, model, optimise):
        return
    highest = float(fee.max())
    while True:
        if not problem.by_total:
            model.minimise_longest(incumbent.bound if incumbent.kept.richest[0] else 0)
        else:
            model.minimise_total(highest)
        verdict, found = optimise()
        best = incumbent.objective
        if not (verdict.proven and best and best * _HUGE < highest):
            break
        # A cost that nobody pays hid the others. A far lower one still keeps its salesman at home.
        highest = 2 * best

    if not incumbent.feasible:
        incumbent.impossible = verdict.proven and found is None
    elif not verdict.proven:
        incumbent.raise_bound(verdict.bound / model.objective_scale - _RESOLUTION * highest)
    elif found and not found.faults and found.fees > _HUGE * sum(found.lengths) > 0:
        incumbent.raise_bound(found.objective - _RESOLUTION * highest)
        model.minimise_lengths_within(found.objective)
        verdict, shortest = optimise()
        # The first run proved the fixed costs to be the lowest, unless two of them nearly tie.
        distinct = (np.diff(np.unique([0, *fee])) > _RESOLUTION * highest).all()
        if verdict.proven and distinct and shortest and not shortest.faults:
            incumbent.raise_bound(found.fees + sum(shortest.lengths))
    elif found and not found.faults:
        incumbent.raise_bound(found.objective)
        ties = not problem.by_total and (problem.salesmen > 1 or model.by_finish)
        if ties and context.has_time_for(needed / 2):
            model.keep_longest(found.objective)
            model.minimise_total()
            optimise()


def _first_routes(incumbent: Incumbent, seed: int) -> Routes:
    """These are returned if the solver finds none in time."""
    if in_sequence(incumbent.problem):
        return completed(incumbent.geometry, [[] for _ in range(incumbent.problem.salesmen)])
    start = next(iter(Starts(incumbent.geometry, np.random.default_rng(seed), 1)))
    return [route.tolist() for route in start]


def _search_briefly(incumbent: Incumbent, context: Context) -> None:
    """Where the order of the stops matters, HiGHS may take minutes to find routes that keep the
    rules, or that collect much."""
    brief = Context(context.seconds_left * _FOR_SEARCH, _GENERATIONS, context.seed)
    brief.backend, brief.cancelled = NumpyBackend(), context.cancelled
    memetic.run(incumbent, MemeticSettings(), brief)
    incumbent.remark = ""


def _collect_most(
    incumbent: Incumbent, model: RoutingModel, optimise: Callable[[float], _Outcome]
) -> bool:
    """Find the most prize, and hold the model to it. False if there is no use in going on."""
    kept, prizes = incumbent.kept, PRIZE.table(incumbent.problem)
    highest = float(prizes[prizes < np.inf].max())
    while highest and not (incumbent.feasible and kept.richest[0]):
        model.minimise_forgone(highest)
        verdict, found = optimise(_FOR_PRIZES)
        if not incumbent.feasible or found is None:
            incumbent.impossible = verdict.proven and not incumbent.feasible and found is None
            return False
        forgone = float(kept.scores.forgone[0])
        if not verdict.proven or found.faults or kept.richest[0]:
            break
        if forgone * _HUGE < highest:  # A prize that is collected anyway hid the others.
            highest = 2 * forgone
        elif prizes[prizes > 0].min() > _RESOLUTION * max(forgone, highest):
            # The bound so far was for routes that forgo less, and there are none.
            kept.least_forgone[0], kept.bound[0] = forgone, 0
        else:
            incumbent.remark = "the prizes differ too much in size to prove that these are the most"
            break
    model.limit_forgone(float(kept.scores.forgone[0]) if incumbent.feasible else 0.0)
    return True

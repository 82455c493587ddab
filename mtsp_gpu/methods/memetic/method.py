"""The loop over generations, for one problem or for many of one kind."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from itertools import islice

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.methods.context import LEEWAY, Context
from mtsp_gpu.methods.memetic.plan import Plan, plan_for
from mtsp_gpu.methods.memetic.pool import Pool
from mtsp_gpu.methods.memetic.population import Population
from mtsp_gpu.methods.memetic.schedule import FULL_EFFORT, Moment, Schedule
from mtsp_gpu.methods.memetic.starts import Starts
from mtsp_gpu.methods.shared.encoding import Encoding, stack
from mtsp_gpu.methods.shared.incumbent import NOT_SEARCHED, Incumbent
from mtsp_gpu.methods.shared.kind import kind_of
from mtsp_gpu.problem import Problem
from mtsp_gpu.search.programs import breed, improve
from mtsp_gpu.settings import MemeticSettings
from mtsp_gpu.support.arrays import Ints

_TRIALS_PER_SECOND = {True: 200_000, False: 20_000}
"""Per worker, by whether the backend compiles. Rough, and used only to size the population."""
_EFFORT_PER_ITERATION = 25
"""Trials per stop in a generation of the usual dozen members."""
_SETUP_SECONDS_PER_STOP = 5e-5
_SETUP_SECONDS_PER_CELL = 9e-8
_TOUR_SECONDS_PER_STOP = 1e-5
"""What neighbour lists and first routes take on the host, and what each greedy tour does."""
_USUAL_TOURS, _MOST_TOURS, _MOST_STARTS = 4, 16, 64
"""Made on the host, one after another. Past these numbers, annealing makes variety sooner."""
_REPORT_EVERY = 4
"""Generations. Scoring on the host takes time from the workers."""


def run(incumbent: Incumbent, settings: MemeticSettings, context: Context) -> None:
    run_together([incumbent], settings, context, room=1)


def run_together(
    incumbents: Sequence[Incumbent], settings: MemeticSettings, context: Context, room: int
) -> None:
    """Search problems side by side, in programs with ``room`` for that many.

    They are all of one kind.
    """
    if not incumbents:
        return
    stops = sum(len(incumbent.problem.stops) for incumbent in incumbents)
    if context.time_limit is None and context.iterations is None:
        context.time_limit = default_seconds(stops, len(incumbents))
    if sum(_set_up_seconds(own.problem) for own in incumbents) > max(context.seconds_left, LEEWAY):
        for incumbent in incumbents:
            starts = Starts(Geometry(incumbent.problem), np.random.default_rng(context.seed), 1)
            incumbent.offer(starts.hasty(), context.seconds)
            incumbent.remark = NOT_SEARCHED
        return

    plan = plan_for(kind_of(incumbents[0].problem), context.backend, settings, alone=room == 1)
    schedule = _schedule(incumbents, settings, context, plan, alone=room == 1)
    encodings = [Encoding(incumbent.geometry) for incumbent in incumbents]
    tours = _USUAL_TOURS
    if context.iterations is None:  # Greedy tours may take a twentieth of the time.
        tours = int(context.seconds_left / 20 / (stops * _TOUR_SECONDS_PER_STOP))
    succ = [
        _starts(*pair, schedule.members, min(max(tours, 1), _MOST_TOURS), settings, context)
        for pair in zip(incumbents, encodings, strict=True)
    ]
    population = Population(incumbents, encodings, np.array(succ))
    try:
        with Pool(context, plan.recipe, plan.width, stack(encodings, room)) as pool:
            _evolve(population, schedule, pool, context, alone=room == 1)
    finally:
        population.report(context.seconds)
    if not population.searched and context.iterations != 0:
        for incumbent in incumbents:
            incumbent.remark = NOT_SEARCHED


def _set_up_seconds(problem: Problem) -> float:
    cells = 0 if problem.matrix is None else problem.matrix.size
    return (
        len(problem.stops) + problem.salesmen
    ) * _SETUP_SECONDS_PER_STOP + cells * _SETUP_SECONDS_PER_CELL


def default_seconds(stops: int, problems: int) -> float:
    """A second per hundred stops, within reason."""
    return min(max(stops / 100, 1.0), 120.0) if problems == 1 else stops / 1000


def _schedule(
    incumbents: Sequence[Incumbent],
    settings: MemeticSettings,
    context: Context,
    plan: Plan,
    *,
    alone: bool,
) -> Schedule:
    backend = context.backend
    step = plan.width * backend.workers
    if not (backend.compiles or backend.on_gpu):
        step = max(step // 8, 1)  # NumPy runs a narrower shard in less time, down to about this.
    if context.iterations is None:
        stops = sum(len(incumbent.problem.stops) for incumbent in incumbents)
        effort = int(
            context.seconds_left * backend.workers * _TRIALS_PER_SECOND[backend.compiles] / stops
        )
    else:  # Past the full effort the population stops growing, so the time stays proportional.
        effort = min(context.iterations * _EFFORT_PER_ITERATION, FULL_EFFORT)
    if not alone:
        step = 1 if context.iterations is not None else -(-step // len(incumbents))
    return Schedule(max(effort, 1), step, kind_of(incumbents[0].problem), settings)


def _starts(
    incumbent: Incumbent,
    encoding: Encoding,
    members: int,
    tours: int,
    settings: MemeticSettings,
    context: Context,
) -> Ints:
    """The first members. Past a few dozen, or a share of the time, they are copies."""
    made: list[Ints] = []
    starts = Starts(incumbent.geometry, np.random.default_rng(context.seed), tours)
    began = context.seconds
    for routes in islice(starts, min(members, _MOST_STARTS) if settings.varied_starts else 1):
        if not made:
            incumbent.offer([route.tolist() for route in routes], context.seconds)
        made.append(encoding.links(routes))
        if context.iterations is None and context.seconds - began > context.seconds_left / 10:
            break
    return np.array(made)[np.arange(members) % len(made)]


def _evolve(
    population: Population, schedule: Schedule, pool: Pool, context: Context, *, alone: bool
) -> None:
    """A problem that is ``alone`` has its records reported as they are found.

    It has too few shards to hide the wait between generations, so each begins before the last has
    ended, with parameters and mates from the one before that.
    """
    rng, stage = np.random.default_rng(context.seed), schedule.stages[0]
    # Whatever the set-up took of a time limit, every stage gets its share of the rest.
    setup = context.fraction if context.iterations is None else 0.0
    if context.fraction < 1:
        example = population.shard(schedule.at(0), rng)
        pool.prepare((improve, example), *[(breed, example, example.succ)] * schedule.breeds)
    under_way: deque[Moment] = deque()
    ended, spent = context.seconds, 0.0
    while under_way or _goes_on(population, context, spent):
        moment = schedule.at((context.fraction - setup) / (1 - setup))
        # The host can replace members only while they are not away.
        settled = moment.stage == stage and context.done > 1 and not population.near.any()
        overlaps = alone and settled and _goes_on(population, context, spent, len(under_way))
        if len(under_way) <= overlaps:
            if moment.stage != stage:
                population.select(moment)
                if schedule.breeds:
                    population.recall()
            stage, shard = moment.stage, population.shard(moment, rng)
            if schedule.breeds and context.done % (stage.crossings + 1):
                pool.start(breed, shard, population.mates(rng))
            else:
                pool.start(improve, shard)
            under_way.append(moment)
            context.done += 1
            continue
        outcome = pool.finish()
        if outcome is None:
            return
        population.absorb(under_way.popleft(), outcome, context.seconds)
        if not under_way:
            population.watch_bounds(context.seconds)
        ended, spent = context.seconds, context.seconds - ended
        if alone:
            if (context.done - len(under_way)) % _REPORT_EVERY == 1:
                population.report(context.seconds)
            best = population.incumbents[0].best
            context.report(best.objective if best and not best.faults else None)


def _goes_on(population: Population, context: Context, spent: float, waiting: int = 0) -> bool:
    """Whether to begin a generation, if one takes ``spent`` seconds and some come before it.

    The last may be cut short, but not before a quarter of it is done.
    """
    in_time = context.seconds_left > spent * (2 * waiting + 1 / 4)
    return in_time and context.fraction < 1 and len(population.active) > 0

"""The loop over generations.

On each new engine, a first cold generation both improves the starts and shows how fast the engine
is. The schedule is then drawn up for that speed and the time that is left.
"""

from __future__ import annotations

import numpy as np

from mtsp_gpu.methods.memetic.engines import Engine
from mtsp_gpu.methods.memetic.membership import Membership
from mtsp_gpu.methods.memetic.schedule import DESCENT, FULL_EFFORT, Moment, Schedule
from mtsp_gpu.methods.memetic.setup.base import SetUp
from mtsp_gpu.search.programs import breed
from mtsp_gpu.search.state.steering import Orders
from mtsp_gpu.settings import MemeticSettings
from mtsp_gpu.support.arrays import Ints
from mtsp_gpu.support.pace import slowness

_EFFORT_PER_ITERATION = 25
"""Trials per stop in a generation of the usual dozen members."""
_EFFORT_PER_WIDE_GENERATION = 15
"""The most trials per stop that one generation on a GPU counts for. Many members do not make up for
few generations, so a short run must start cool however many trials it makes."""
_REPORT_EVERY = 0.025
"""The share of the budget between two reports. Scoring on the host takes time from the workers."""
_EAGER_NODES, _EAGER_SECONDS = 1000, 4.0
"""On NumPy, breeding is cheap beside annealing, so even a short run has many members. Together they
have ``_EAGER_NODES`` nodes for each second of the budget, up to ``_EAGER_SECONDS``."""
_FEWEST_GENERATIONS, _FEWEST_STEPS = 28, 2
"""NumPy's generations are shortened until the schedule gets enough of them."""
_PROBING = (0, 0.1, 0.015, 0.015)
"""Up to four generations are timed. Each runs only if those before it took at most this share of
the time that is left."""
_shard_seconds: dict[object, float] = {}
"""The seconds that a shard of a batch last took on each compiled engine, with all workers busy."""


class Evolution:
    def __init__(self, set_up: SetUp, ready: Ints, settings: MemeticSettings) -> None:
        self._settings, self._stack = settings, set_up.stack
        self._engines, self._context = set_up.engines, set_up.context
        self._alone = set_up.engines.job.alone
        self._membership = Membership(set_up, ready, varied=settings.varied_starts)
        self._population, self._aims = self._membership.population, self._membership.aims
        self._regrows = bool(set_up.growers)
        self._reported = -1.0
        self._spent = 0.0
        """The seconds that the last generation took."""

    def run(self) -> None:
        try:
            if len(self._membership.ready) and self._context.fraction < 1:
                self._membership.open(self._engines.current())
            while self._goes_on():
                try:
                    self._on(self._engines.current())
                except Exception as error:
                    self._context.done -= self._population.under_way  # They will be run again.
                    self._population.drop()
                    self._engines.narrow(error)
        finally:
            self._membership.close()

    def _on(self, engine: Engine) -> None:
        """Search until the budget is spent, or a better engine is ready."""
        context, step = self._context, self._step(engine)
        if context.iterations is not None:
            # Past the full effort the population stops growing, so the time stays proportional.
            effort: float = min(context.iterations * _EFFORT_PER_ITERATION, FULL_EFFORT)
            schedule = self._schedule(effort, step)
        else:
            pace = self._pace(engine, self._settings.members or step)
            if pace is None or not self._goes_on():
                return
            recipe, stops = (
                engine.plan.recipe,
                self._stack.arrays.stops[self._population.active].mean(),
            )
            trials = max(recipe.steps, 1) * recipe.ruins.number * recipe.ruins.size
            effort = max(context.seconds_expected / pace * trials / stops, 1)
            if engine.backend.on_gpu and self._alone:
                generations = context.seconds_expected / (pace * step)
                effort = min(effort, max(generations * _EFFORT_PER_WIDE_GENERATION, 1))
            schedule = self._schedule(effort, step)
            self._spent = pace * schedule.members
            if not engine.fixed_width:
                share = min(context.seconds_expected / _FEWEST_GENERATIONS / self._spent, 1)
                engine, self._spent = _shortened(engine, share), self._spent * share
        self._membership.grow(engine, schedule.members)
        self._follow(schedule)

    def _schedule(self, effort: float, step: int) -> Schedule:
        return Schedule(effort, step, self._stack.kind, self._settings, regrows=self._regrows)

    def _step(self, engine: Engine) -> int:
        """How many members each instance can have before more would cost more time."""
        context, backend, width = self._context, engine.backend, engine.plan.width
        if context.iterations is not None:
            if not self._alone:
                return 1
            # The usual width, so that a shortage of memory does not change the routes.
            width = self._engines.job.plan(on_gpu=backend.on_gpu, compiles=backend.compiles).width
        # NumPy runs a narrower shard in less time, down to about an eighth.
        step = width * backend.workers if engine.fixed_width else max(width // 8, 1)
        if not engine.fixed_width and context.iterations is None:
            nodes = min(context.seconds_expected / slowness(), _EAGER_SECONDS) * _EAGER_NODES
            step = max(step, min(round(nodes / engine.form.size), width // 2))
        return -(-step // len(self._population.active))

    def _pace(self, engine: Engine, members: int) -> float | None:
        """The seconds that a generation takes for each member that every instance has."""
        context, population = self._context, self._population
        key = engine.backend.device, engine.backend.name, engine.plan
        if engine.fixed_width and not self._alone and key in _shard_seconds:
            return _shard_seconds[key] * len(population.active) / engine.plan.width
        probe = engine if engine.fixed_width else _shortened(engine, min(context.seconds_left, 0.5))
        self._membership.grow(probe, members)
        if not len(population.active):
            return None
        self._spent, times = 0.0, list[float]()
        cooled = DESCENT._replace(temperature=DESCENT.temperature / 4)
        # A short generation is timed a few times, since the first of them meets cold caches.
        for share in _PROBING if engine.fixed_width else _PROBING[::2]:
            if sum(times) > max(context.seconds_left, 0) * share:
                break
            began = context.seconds
            self._begin(DESCENT, cooled, breeding=False)
            if not self._end() or self._engines.outdone:
                return None
            times.append(context.seconds - began)
        if engine.fixed_width and population.shards >= engine.backend.workers:
            _shard_seconds[key] = min(times) / population.shards
        shortened = max(probe.plan.recipe.steps, 1) / max(engine.plan.recipe.steps, 1)
        return min(times) / members / shortened

    def _follow(self, schedule: Schedule) -> None:
        """Run generations until the budget is spent, or a better engine is ready."""
        context, population = self._context, self._population
        before, began, ended = schedule.at(0), context.seconds, context.seconds
        while population.under_way or self._may_begin():
            if not population.engine.fixed_width:
                context.give_way()
            first, last = self._span(schedule, began, population.under_way)
            reseats = first.stage != before.stage or first.laps > before.laps
            if not population.under_way or (not reseats and self._may_overlap()):
                if not self._begin_next(schedule, before, first, last):
                    return
                before = first._replace(laps=max(first.laps, before.laps))
            elif self._end():
                ended, self._spent = context.seconds, context.seconds - ended
            else:
                return

    def _may_begin(self) -> bool:
        return self._goes_on(self._population.under_way) and not self._engines.outdone

    def _may_overlap(self) -> bool:
        """Whether to begin a generation while one is under way, with mates from the one before.

        A problem that is alone has too few shards to hide the wait between generations otherwise.
        """
        population = self._population
        pays = self._alone and population.engine.backend.workers > 1
        return pays and population.under_way == 1 and not self._aims.changed and self._may_begin()

    def _begin_next(self, schedule: Schedule, before: Moment, first: Moment, last: Moment) -> bool:
        """Seat the members anew if need be, and begin. False if every instance is done.

        ``before`` is where the generation before this one began.
        """
        population = self._population
        if first.stage != before.stage:
            self._membership.select(first, recall=schedule.breeds)
        elif first.laps > before.laps:
            self._membership.race(regrow=first.laps <= schedule.regrowing_laps)
        self._membership.follow_aims()
        if not len(population.active):
            return False
        able = schedule.breeds and population.size > 1 and population.engine.has(breed)
        self._begin(
            first, last, breeding=able and self._context.done % (first.stage.crossings + 1) > 0
        )
        return True

    def _span(self, schedule: Schedule, began: float, waiting: int) -> tuple[Moment, Moment]:
        """Where the next generation will begin and end. The last one ends with the schedule."""
        context = self._context
        if context.iterations is not None:
            start, length = context.fraction, 1 / context.iterations
        else:  # Every stage gets its share of the time that was left when the schedule began.
            whole = max(context.seconds - began + context.seconds_expected, 1e-9)
            length = self._spent / whole
            start = min((context.seconds - began) / whole + waiting * length / 2, 1)
        return schedule.at(start), schedule.at(start + length if start + 1.5 * length < 1 else 1)

    def _begin(self, first: Moment, last: Moment, *, breeding: bool) -> None:
        rng = np.random.default_rng([self._context.seed, self._context.done])
        orders = Orders(
            rng.integers(2**32, size=1, dtype=np.uint32),
            rng.integers(1, max(self._population.size, 2), size=1, dtype=np.int32),
            np.array([first.temperature, last.temperature], np.float32),
            np.array([last.smoothing, last.floor], np.float32),
            np.array([last.imbalance], np.float32),
            np.array([first.firm]),
            np.array(first.stage.reaction, np.float32),
            np.array(first.stage.adaptation(self._population.engine.plan.recipe.steps), np.float32),
            np.array([last.overload], np.float32),
        )
        self._population.start(orders, breeding=breeding)
        self._context.done += 1

    def _end(self) -> bool:
        """Wait for the oldest generation and score its new records. False if it was cut short."""
        context, slow = self._context, not self._population.engine.fixed_width
        whole = self._population.finish(lambda: slow and self._engines.outdone)
        due = self._alone and context.fraction >= self._reported + _REPORT_EVERY
        self._reported = context.fraction if due else self._reported
        self._membership.watch(everyone=due)
        self._aims.count_down(self._population.active)
        self._membership.tell()
        return whole

    def _goes_on(self, waiting: int = 0) -> bool:
        """Whether there is time to begin a generation, when ``waiting`` others must end first.

        The last generation may be cut short, but it begins only if a quarter of it can be done.
        """
        context = self._context
        context.faster()
        in_time = context.seconds_left > self._spent * (2 * waiting + 1 / 4)
        return (
            in_time and context.fraction < 1 and not self._aims.done[self._population.active].all()
        )


def _shortened(engine: Engine, share: float) -> Engine:
    recipe = engine.plan.recipe
    steps = min(max(round(recipe.steps * share), _FEWEST_STEPS), recipe.steps)
    return engine._replace(plan=engine.plan._replace(recipe=recipe._replace(steps=steps)))

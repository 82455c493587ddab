"""The loop over generations.

On each new engine, a first cold generation both improves the starts and shows how fast the engine
is. The schedule is then drawn up for that speed and the time that is left.
"""

from __future__ import annotations

import math
from collections import deque
from operator import itemgetter

import numpy as np

from mtsp_gpu.methods.memetic.aims import Aims
from mtsp_gpu.methods.memetic.engines import Engine
from mtsp_gpu.methods.memetic.population import Population, newcomers
from mtsp_gpu.methods.memetic.schedule import DESCENT, FULL_EFFORT, Moment, Schedule
from mtsp_gpu.methods.memetic.setup.ground import Ground
from mtsp_gpu.methods.shared.stack import resized
from mtsp_gpu.search.programs import Members, breed
from mtsp_gpu.search.state.select import NEVER
from mtsp_gpu.search.state.steering import Orders
from mtsp_gpu.settings import MemeticSettings
from mtsp_gpu.support.arrays import Array, Int, Ints, map_arrays
from mtsp_gpu.support.pace import slowness

_EFFORT_PER_ITERATION = 25
"""Trials per stop in a generation of the usual dozen members."""
_MOST_STARTS = 64
"""Past this many, annealing makes variety sooner."""
_REPORT_EVERY = 0.025
"""Of the budget. Scoring on the host takes time from the workers."""
_EAGER_NODES, _EAGER_SECONDS = 1000, 4.0
"""On NumPy, breeding is cheap beside annealing, so even a short run has many members: this many
nodes in all for each of its first seconds."""
_FEWEST_GENERATIONS, _FEWEST_STEPS = 28, 2
"""NumPy's generations are shortened until the schedule gets enough of them."""
_PROBING = (0, 0.1, 0.015, 0.015)
"""For each generation that is timed, the share of the time that the earlier may have taken."""
_shard_seconds: dict[object, float] = {}
"""What a shard of a batch last took on each rigid engine, with all the workers busy."""


class Evolution:
    def __init__(self, ground: Ground, settings: MemeticSettings) -> None:
        self.ground, self.settings = ground, settings
        self.ledger, self.engines, self.context = ground.ledger, ground.engines, ground.context
        self.alone = self.engines.job.alone
        self.population = Population(ground.workers, ground.encode, alone=self.alone)
        self._given = bool(np.isfinite(self.ledger.best.excess).any())
        """Whether the user gave routes to start from."""
        self._started = 1
        """How many starts each instance has had."""
        self._reported = -1.0
        self._spent = 0.0
        """What the last generation took."""

    def run(self, ready: Ints) -> None:
        context, ledger, population = self.context, self.ledger, self.population
        began = context.seconds
        succ = self.ground.starts(ready, range(1), math.inf)
        ready = ready[: len(succ)]
        if not len(ready):
            return
        cost, limited = np.zeros((1, 1)), np.isfinite(ledger.stack.max_length).any()
        if self.alone:
            succ, cost = self._better_of_two(ready, succ, context.seconds - began)
        elif limited:  # Whether a start is within its limit decides what its search aims at.
            ledger.offer(ready, succ[:, 0], context.seconds)
        self.aims = Aims(ledger, self.ground.lie.scale(ledger.stack.kind.form))
        try:
            if context.fraction < 1:
                self._seat(self.engines.current(), ready, newcomers(succ), cost)
            while self._goes_on():
                try:
                    self._on(self.engines.current())
                except Exception as error:
                    population.drop()
                    self.engines.narrow(error)
        finally:
            population.drop()
            if population.shards:
                self._watch(everyone=True)
            if len(left := np.flatnonzero(np.isinf(ledger.best.excess[ready]))):
                ledger.offer(ready[left], succ[left, 0], context.seconds)

    def _better_of_two(self, only: Ints, succ: Array, seconds: float) -> tuple[Array, Array]:
        """With few members, much depends on the start. Gives one or two, and their ranks.

        ``seconds`` is what the first took.
        """
        context, ledger = self.context, self.ledger
        found = [ledger.offer(only, succ[:, 0], context.seconds)]
        self._tell()
        context.give_way()
        quick = context.iterations is not None or seconds < context.seconds_left / 12
        if self.settings.varied_starts and context.fraction < 1 and quick:
            succ = np.concatenate([succ, self._more_starts(only, 1)], axis=1)
            found += [ledger.offer(only, own, context.seconds) for own in succ.swapaxes(0, 1)[1:]]
        level = not ledger.stack.by_total[0] or np.isfinite(ledger.stack.max_length[0])
        cost = [level * own.lengths.max() + 2 * own.total / ledger.stack.salesmen for own in found]
        return succ, np.transpose(cost).argsort(axis=1).argsort(axis=1)

    def _on(self, engine: Engine) -> None:
        """Search until the budget is spent, or a better engine is ready."""
        context, population = self.context, self.population
        backend = engine.backend
        # The usual width, so that a shortage of memory does not change the number of members.
        step = self.engines.job.plan(on_gpu=backend.on_gpu, compiles=backend.compiles).width
        step = (engine.plan.width if context.iterations is None else step) * backend.workers
        if not engine.rigid:
            step = max(
                step // 8, 1
            )  # NumPy runs a narrower shard in less time, down to about this.
            if context.iterations is None:
                nodes = min(context.seconds_left / slowness(), _EAGER_SECONDS) * _EAGER_NODES
                step = max(step, min(round(nodes / engine.form.size), engine.plan.width // 2))
        step = -(-step // len(population.active))
        pace: float | None = None
        if context.iterations is not None:
            # Past the full effort the population stops growing, so the time stays proportional.
            effort: float = min(context.iterations * _EFFORT_PER_ITERATION, FULL_EFFORT)
            step = step if self.alone else 1
        else:
            pace = self._pace(engine, self.settings.members or step)
            if pace is None or not self._goes_on():
                return
            recipe = engine.plan.recipe
            trials = max(recipe.steps, 1) * recipe.ruins.number * recipe.ruins.size
            effort = (
                context.seconds_left
                / pace
                * trials
                / self.ledger.stack.stops[population.active].mean()
            )
        schedule = Schedule(max(effort, 1), step, self.ledger.stack.kind, self.settings)
        if pace:
            self._spent = pace * schedule.members
            if not engine.rigid:
                share = min(context.seconds_left / _FEWEST_GENERATIONS / self._spent, 1)
                engine, self._spent = _shortened(engine, share), self._spent * share
        self._grow(engine, schedule.members)
        self._follow(schedule)

    def _pace(self, engine: Engine, members: int) -> float | None:
        """The seconds that a generation takes for each member that every instance has."""
        population, count = self.population, len(self.population.active)
        key = engine.backend.device, engine.backend.name, engine.plan
        if engine.rigid and not self.alone and key in _shard_seconds:
            return _shard_seconds[key] * count / engine.plan.width
        trial = engine if engine.rigid else _shortened(engine, min(self.context.seconds_left, 0.5))
        self._grow(trial, members)
        self._spent, times = 0.0, list[float]()
        # A short generation is timed a few times, since the first of them meets cold caches.
        for share in _PROBING if engine.rigid else _PROBING[::2]:
            if sum(times) > self.context.seconds_left * share:
                break
            began = self.context.seconds
            self._begin(
                DESCENT, DESCENT._replace(temperature=DESCENT.temperature / 4), breeding=False
            )
            if not self._end():
                return None
            if self.engines.outdone:
                return None
            times.append(self.context.seconds - began)
        seconds = min(times, default=math.inf)
        if engine.rigid and population.shards >= engine.backend.workers:
            _shard_seconds[key] = seconds / population.shards
        return (
            seconds / members * max(engine.plan.recipe.steps, 1) / max(trial.plan.recipe.steps, 1)
        )

    def _grow(self, engine: Engine, size: int) -> None:
        """Seat so many members: the best that there are, new starts, and then copies."""
        population = self.population
        if (
            population.size == size
            and population.engine == engine
            and not (self._given or self.aims.changed)
        ):
            return
        if population.size > size:  # Those that go take their records with them.
            self._watch(everyone=True)
        active, members, cost = population.active, population.collect(), population.report[3]
        wanted = min(size, _MOST_STARTS) - population.size if self.settings.varied_starts else 0
        succ = self._more_starts(active, wanted)
        members = _chosen(members, np.argsort(cost, axis=1, kind="stable"))
        members = map_arrays(
            lambda *parts: np.concatenate(parts, axis=1),
            members,
            newcomers(resized(succ, members.succ.shape[2])),
        )
        members = map_arrays(
            itemgetter((slice(None), np.arange(size) % members.succ.shape[1])), members
        )
        if self._given:
            self._recall(members, active, np.full(len(active), size - 1))
        self._seat(engine, active, members, np.arange(size))

    def _more_starts(self, active: Ints, count: int) -> Int[Array, "instance start node"]:
        """As many of them as a tenth of the time allows."""
        context = self.context
        until = (
            context.seconds + context.seconds_left / 10 if context.iterations is None else math.inf
        )
        succ = self.ground.starts(active, range(self._started, self._started + count), until)
        self._started += succ.shape[1]
        return succ

    def _follow(self, schedule: Schedule) -> None:
        """A problem that is alone has too few shards to hide the wait between generations, so each
        begins before the last has ended, with mates from the one before that."""
        context, population, stage = self.context, self.population, schedule.stages[0]
        # Whatever has gone of a time limit, every stage gets its share of the rest.
        began, under_way = context.seconds, deque[Moment]()
        may_overlap = self.alone and population.engine.backend.workers > 1

        def fraction(generations_on: float) -> float:
            if context.iterations is not None:
                return min(
                    context.fraction + max(generations_on - len(under_way), 0) / context.iterations,
                    1,
                )
            ahead = generations_on * self._spent
            return min(
                (context.seconds - began + ahead)
                / max(context.seconds - began + context.seconds_left, 1e-9),
                1,
            )

        ended = context.seconds
        while under_way or (self._goes_on() and not self.engines.outdone):
            waiting = len(under_way)
            if not population.engine.rigid:
                context.give_way()
            first, last = schedule.at(fraction(waiting / 2)), schedule.at(fraction(waiting / 2 + 1))
            if fraction(waiting / 2 + 1.5) == 1:
                last = schedule.at(1)
            settled = first.stage == stage and not self.aims.changed and not self.engines.outdone
            if waiting <= (may_overlap and settled and self._goes_on(waiting)):
                if first.stage != stage:
                    self._select(first, recall=schedule.breeds)
                elif self.aims.changed:
                    self._seat(
                        population.engine,
                        population.active,
                        population.collect(),
                        population.report[3],
                    )
                if not len(population.active):
                    return
                stage = first.stage
                breeding = schedule.breeds and population.size > 1 and population.engine.has(breed)
                self._begin(
                    first, last, breeding=breeding and context.done % (stage.crossings + 1) > 0
                )
                under_way.append(first)
                continue
            try:
                whole = self._end()
            except Exception:
                context.done -= len(under_way)
                raise
            if not whole:
                return
            under_way.popleft()
            ended, self._spent = context.seconds, context.seconds - ended

    def _begin(self, first: Moment, last: Moment, *, breeding: bool) -> None:
        rng = np.random.default_rng([self.context.seed, self.context.done])
        orders = Orders(
            rng.integers(2**32, size=1, dtype=np.uint32),
            rng.integers(1, max(self.population.size, 2), size=1, dtype=np.int32),
            np.array([first.temperature, last.temperature], np.float32),
            np.array([last.smoothing, last.floor], np.float32),
            np.array([last.imbalance], np.float32),
            np.array([first.firm]),
            np.array(first.stage.reaction, np.float32),
        )
        self.population.start(orders, breeding=breeding)
        self.context.done += 1

    def _end(self) -> bool:
        """Take in the oldest generation. False if it was cut short."""
        slow = not self.population.engine.rigid
        whole = self.population.finish(lambda: slow and self.engines.outdone)
        due = self.alone and self.context.fraction >= self._reported + _REPORT_EVERY
        self._reported = self.context.fraction if due else self._reported
        self._watch(everyone=due)
        self.aims.count_down(self.population.active)
        self._tell()
        return whole

    def _watch(self, *, everyone: bool) -> None:
        self.ledger.searched[self.population.active[self.population.ran]] = True
        self.aims.watch(self.population, self.context.seconds, everyone=everyone)

    def _tell(self) -> None:
        best = self.ledger.best
        self.context.report(float(best.objective[0]) if self.alone and not best.excess[0] else None)

    def _select(self, moment: Moment, *, recall: bool) -> None:
        """Keep the cheapest members that the stage has room for, and fill up with copies."""
        population = self.population
        if population.size == moment.members == 1 and not self.aims.changed:
            return
        self._watch(everyone=True)
        cost = population.report[3]
        rank = np.arange(moment.members) % min(moment.stage.lines, population.size)
        chosen = np.argsort(cost, axis=1, kind="stable")[:, rank]
        members = _chosen(population.collect(), chosen)
        cost = np.take_along_axis(cost, chosen, 1)
        if recall:
            self._recall(members, population.active, cost.argmax(axis=1))
        self._seat(population.engine, population.active, members, cost)

    def _recall(self, members: Members, active: Ints, place: Ints) -> None:
        """Put the best routes so far in place of one member of each instance."""
        members.succ[np.arange(len(active)), place] = resized(
            self.ledger.links(active), members.succ.shape[2]
        )

    def _seat(self, engine: Engine, active: Ints, members: Members, cost: Array) -> None:
        """Under the present aims, and without the instances that are done."""
        aims, kept = self.aims, ~self.aims.done[active]
        if len(again := np.flatnonzero(aims.restart[active])):
            members.succ[again] = resized(self.ledger.links(active[again]), members.succ.shape[2])[
                :, None
            ]
        for part in members.record.score:
            part[aims.outdated[active]] = NEVER
        cost = np.broadcast_to(cost, members.succ.shape[:2])[kept]
        self.population.seat(
            engine, active[kept], map_arrays(itemgetter(kept), members), aims.aim(), cost
        )

    def _goes_on(self, waiting: int = 0) -> bool:
        """Whether to begin a generation, if some come before it.

        The last may be cut short, but not before a quarter of it is done.
        """
        context = self.context
        context.faster()
        in_time = context.seconds_left > self._spent * (2 * waiting + 1 / 4)
        return in_time and context.fraction < 1 and not self.aims.done[self.population.active].all()


def _chosen(members: Members, numbers: Int[Array, "instance member"]) -> Members:
    chosen: Members = map_arrays(itemgetter((np.arange(len(numbers))[:, None], numbers)), members)
    return chosen


def _shortened(engine: Engine, share: float) -> Engine:
    recipe = engine.plan.recipe
    steps = min(max(round(recipe.steps * share), _FEWEST_STEPS), recipe.steps)
    return engine._replace(plan=engine.plan._replace(recipe=recipe._replace(steps=steps)))

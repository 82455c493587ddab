"""Who is in the population: the starts that join it, the members that go on, and their seating."""

from __future__ import annotations

import math
from collections.abc import Iterable
from operator import itemgetter

import numpy as np

from mtsp_gpu.analysis.scoring import Scores, Visits
from mtsp_gpu.methods.memetic import racing
from mtsp_gpu.methods.memetic.aims import Aims
from mtsp_gpu.methods.memetic.engines import Engine
from mtsp_gpu.methods.memetic.population import Population, newcomers
from mtsp_gpu.methods.memetic.schedule import Moment
from mtsp_gpu.methods.memetic.setup.base import SetUp
from mtsp_gpu.methods.shared.links import linked, walk
from mtsp_gpu.methods.shared.stack import resized
from mtsp_gpu.search.programs import Members
from mtsp_gpu.search.state.select import NEVER
from mtsp_gpu.support.arrays import Array, Int, Ints, map_arrays

_MOST_STARTS = 64
"""The most starts that are made. Further members are copies, which annealing soon makes differ."""
_FOR_STARTS, _FOR_REGROWING = 0.1, 0.03
"""The shares of the time left that the host may spend on each, at one time."""


class Membership:
    """Building it makes the first starts, for as many of the ``ready`` instances as time allows."""

    def __init__(self, set_up: SetUp, ready: Ints, *, varied: bool) -> None:
        self._set_up, self._varied, self._started = set_up, varied, 0
        self._stack, self._kept, self._context = stack, kept, context = (
            set_up.stack,
            set_up.best,
            set_up.context,
        )
        self._given = not kept.lacking.all()
        """Whether the user gave routes to start from."""
        alone, began = set_up.engines.job.alone, context.seconds
        self.population = Population(set_up.workers, set_up.encode, alone=alone)
        self._first, self._rank = self._starts(ready, 1), np.zeros((1, 1), int)
        self.ready = ready[: len(self._first)]
        if alone and len(self.ready):
            self._add_second(context.seconds - began)
        elif stack.limited.any():
            self._offer_first()  # Whether a start is within its limit decides the aim.
        self.aims = Aims(stack, kept, set_up.neighbourhoods.scale(stack.kind.form) * stack.speed)

    def _starts(self, active: Ints, count: int) -> Int[Array, "instance start node"]:
        """``count`` more starts for each instance, or as many as there is time for."""
        numbers = range(self._started, self._started + count)
        succ = self._set_up.starts(active, numbers, self._until(_FOR_STARTS))
        self._started += succ.shape[1]
        return succ

    def _until(self, share: float) -> float:
        """When that share of the time left will be over. A count of iterations sets no such end."""
        context = self._context
        if context.iterations is not None:
            return math.inf
        return context.seconds + context.seconds_left * share

    def _add_second(self, seconds: float) -> None:
        """Make a second start if there is time, and rank the two: with few members, much depends on
        the start. ``seconds`` is what the first one took."""
        context, arrays = self._context, self._stack.arrays
        found = [self._offer(self.ready, self._first[:, 0])]
        self.tell()
        context.give_way()
        quick = context.iterations is not None or seconds < context.seconds_left / 12
        if self._varied and context.fraction < 1 and quick:
            more = self._starts(self.ready, 1)
            found += [self._offer(self.ready, own) for own in more.swapaxes(0, 1)]
            self._first = np.concatenate([self._first, more], axis=1)
        level = not arrays.by_total[0] or self._stack.limited[0]
        cost = [
            (own.lengths.max() if level else 0) + 2 * own.total / arrays.salesmen for own in found
        ]
        self._rank = np.transpose(cost).argsort(axis=1).argsort(axis=1)

    def _offer(self, index: Ints, links: Int[Array, "instance node"]) -> Scores:
        return self._kept.offer(index, walk(self._stack, index, links), self._context.seconds)

    def _offer_first(self) -> None:
        """Offer the first start as the best routes of each instance that has none yet."""
        if len(left := np.flatnonzero(self._kept.lacking[self.ready])):
            self._offer(self.ready[left], self._first[left, 0])

    def open(self, engine: Engine) -> None:
        self._seat(engine, self.ready, newcomers(self._first), self._rank)

    def close(self) -> None:
        """Offer every instance's best record to the keeper of the best routes."""
        self.population.drop()
        if self.population.shards:
            self.watch(everyone=True)
        self._offer_first()

    def watch(self, *, everyone: bool) -> None:
        self._kept.searched[self.population.active[self.population.ran]] = True
        self.aims.watch(self.population, self._context.seconds, everyone=everyone)

    def tell(self) -> None:
        best, alone = self._kept.scores, self._set_up.engines.job.alone
        self._context.report(float(best.objective[0]) if alone and not best.excess[0] else None)

    def grow(self, engine: Engine, size: int) -> None:
        """Make the population ``size`` members: the best present ones, new starts, then copies."""
        population, active = self.population, self.population.active
        seated = population.size == size and population.engine == engine
        if seated and not (self._given or self.aims.changed):
            return
        if population.size > size:  # Save the records of the members that are about to be dropped.
            self.watch(everyone=True)
        old = _chosen(population.collect(), np.argsort(population.report[3], axis=1, kind="stable"))
        succ = self._starts(active, (min(size, _MOST_STARTS) - population.size) * self._varied)
        new = newcomers(resized(succ, old.succ.shape[2]))
        both = map_arrays(lambda *parts: np.concatenate(parts, axis=1), old, new)
        members = _chosen(both, np.arange(size)[None] % both.succ.shape[1])
        if self._given:
            self._recall(members, active, np.full(len(active), size - 1))
        self._seat(engine, active, members, np.arange(size))

    def select(self, moment: Moment, *, recall: bool) -> None:
        """Keep the cheapest members that the stage has room for, and fill up with copies."""
        population = self.population
        if population.size == moment.members == 1:
            self.follow_aims()
            return
        self.watch(everyone=True)
        rank = np.arange(moment.members) % min(moment.stage.lines, population.size)
        chosen = np.argsort(population.report[3], axis=1, kind="stable")[:, rank]
        members = _chosen(population.collect(), chosen)
        cost = np.take_along_axis(population.report[3], chosen, 1)
        if recall:
            self._recall(members, population.active, cost.argmax(axis=1))
        self._seat(population.engine, population.active, members, cost)

    def race(self, *, regrow: bool) -> None:
        """Replace the members that lag by copies of the leaders' records."""
        population = self.population
        places = np.flatnonzero(np.isin(population.active, list(self._set_up.growers)))
        leaders, laggards = racing.leaders_and_laggards(population.report[:, places])
        if not laggards.size:
            return
        self.watch(everyone=True)
        each, chosen = places[:, None], np.indices(population.report.shape[1:])[1]
        chosen[each, laggards] = leaders
        members = _chosen(population.collect(), chosen)
        members.succ[each, laggards] = members.record.succ[each, laggards]
        if regrow:
            count = min(round(laggards.shape[1] * racing.REGROWN), _MOST_STARTS)
            self._regrow(
                members,
                (
                    seat
                    for own in laggards.T[:count]
                    for seat in zip(places.tolist(), own, strict=True)
                ),
            )
        cost = np.take_along_axis(population.report[3], chosen, 1)
        self._seat(population.engine, population.active, members, cost)

    def _regrow(self, members: Members, seats: Iterable[tuple[int, int]]) -> None:
        """Give the members in these seats another division of the stops, while there is time."""
        stack, growers, until = self._stack, self._set_up.growers, self._until(_FOR_REGROWING)
        for seat in seats:
            if self._context.seconds > until:
                return
            index = self.population.active[[seat[0]]]
            starts = growers[index.item()]
            routes = walk(stack, index, members.succ[seat][None]).routes(0, starts.problem.salesmen)
            links = linked(stack, index, Visits.of(stack.arrays, starts.regrown(routes)))
            members.succ[seat] = resized(links, members.succ.shape[2])[0]
            members.record.succ[seat] = members.succ[seat]
            for part in members.record.score:
                part[seat] = NEVER

    def follow_aims(self) -> None:
        if self.aims.changed:
            population = self.population
            self._seat(
                population.engine, population.active, population.collect(), population.report[3]
            )

    def _best(self, index: Ints, members: Members) -> Int[Array, "instance node"]:
        self._offer_first()
        return resized(linked(self._stack, index, self._kept.visits(index)), members.succ.shape[2])

    def _recall(self, members: Members, active: Ints, place: Ints) -> None:
        """Put the best routes so far in place of one member of each instance."""
        members.succ[np.arange(len(active)), place] = self._best(active, members)

    def _seat(self, engine: Engine, active: Ints, members: Members, cost: Array) -> None:
        """Put the members on the device with the present aims, leaving out finished instances."""
        aims, kept = self.aims, ~self.aims.done[active]
        if len(again := np.flatnonzero(aims.restart[active])):
            members.succ[again] = self._best(active[again], members)[:, None]
        for part in members.record.score:
            part[aims.outdated[active]] = NEVER
        cost = np.broadcast_to(cost, members.succ.shape[:2])[kept]
        members = map_arrays(itemgetter(kept), members)
        self.population.seat(engine, active[kept], members, aims.aim(), cost)


def _chosen(members: Members, numbers: Int[Array, "instance member"]) -> Members:
    chosen: Members = map_arrays(
        itemgetter((np.arange(len(members.succ))[:, None], numbers)), members
    )
    return chosen

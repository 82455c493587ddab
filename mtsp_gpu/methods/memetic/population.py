"""The members of every instance, kept on the host between rounds.

Every instance draws the same random numbers, and nothing here looks across instances, so what
becomes of one does not depend on the others.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cpu_fallback import map_arrays
from mtsp_gpu.arrays import Ints
from mtsp_gpu.methods.context import Incumbent
from mtsp_gpu.methods.encoding import Encoding
from mtsp_gpu.methods.memetic.plan import E
from mtsp_gpu.methods.memetic.schedule import Moment
from mtsp_gpu.search.pricing import Score, Tariff
from mtsp_gpu.search.programs import Outcome, Pack
from mtsp_gpu.search.select import NEVER

_TOTAL_WEIGHT = 0.05
"""In min-max, what a unit of length costs on a route that is well below the longest."""
_NEAR = 1.002
"""Within this factor of the bound, the search aims at the bound itself."""
_STEEP = 1000.0
"""What a unit of length beyond the bound then costs."""
_ROUNDING = 1 + 2e-6
_POLISH_ROUNDS = 10
"""Given to the total, once the longest route is proven."""
_FINES = (0.1, 1e6)
"""The range of the fine for breaking a limit, which rises while it is broken and falls otherwise."""


class Population:
    """Arrays with the axes instance x member, and each instance's best routes so far."""

    def __init__(self, incumbents: Sequence[Incumbent], encodings: Sequence[Encoding], succ: Ints) -> None:
        self.incumbents, self.encodings, self.succ = incumbents, encodings, succ
        self.cost = np.zeros(succ.shape[:2], np.float32)
        problems = [incumbent.problem for incumbent in incumbents]
        scale = np.array([encoding.scale for encoding in encodings])
        self.unit = np.array([encoding.unit for encoding in encodings])
        self.bound = np.array([incumbent.bound for incumbent in incumbents]) * scale * _ROUNDING
        self.minmax = np.array([problem.objective == "minmax" for problem in problems])
        limits = [np.inf if problem.max_length is None else problem.max_length for problem in problems]
        self.max_length = np.minimum(np.array(limits) * scale * _ROUNDING, NEVER)
        self.fine = np.full(len(succ), E("F0",10.))
        self.softness, self.imbalance, self.mean_length = np.ones((3, len(succ)))
        self.salesmen = np.array([problem.salesmen for problem in problems])
        self.capped = np.zeros(len(succ), bool)
        """Whether min-max has become min-sum with the bound as the limit on length."""
        self.polished = np.zeros(len(succ), int)
        known = [incumbent.best for incumbent in incumbents if incumbent.best]
        self.record = np.array([own.links(best.routes) for own, best in zip(encodings, known, strict=True)])
        excess, objective, total = np.transpose([(best.excess, best.objective, sum(best.lengths)) for best in known])
        self.score = Score(*np.minimum([excess, objective * scale, total * scale], NEVER).astype(np.float32))
        self.succ[:, 0] = self.record
        self.unreported = np.zeros(len(succ), bool)

    @property
    def active(self) -> Ints:
        """The instances that still need work."""
        return np.flatnonzero(self.polished < _POLISH_ROUNDS)

    def resize(self, members: int) -> None:
        """Keep the cheapest members, and copy them if more are wanted."""
        if members != self.succ.shape[1]:
            chosen = np.argsort(self.cost, axis=1, kind="stable")[:, np.arange(members) % self.succ.shape[1]]
            self.succ, self.cost = np.take_along_axis(self.succ, chosen[..., None], 1), np.take_along_axis(self.cost, chosen, 1)

    def recall(self, instances: Any) -> None:
        """Put the best routes so far, which may be the user's, in place of the dearest member."""
        self.succ[instances, self.cost[instances].argmax(axis=1)] = self.record[instances]

    def pack(self, moment: Moment, rng: np.random.Generator) -> Pack:
        """Every member of the active instances, with its tariff."""
        active, members = self.active, self.succ.shape[1]
        balanced = self.minmax & ~self.capped
        temperature = np.where(self.polished > 0, 0.3 * 0.7**self.polished, moment.temperature)
        widest = E("CAP",.005) * self.mean_length**2 * min(1, moment.imbalance / .06) ** E("CE",2.)
        self.softness = np.maximum(np.minimum(self.softness * np.clip(moment.imbalance / self.imbalance, 1 / E("DN",2.), E("UP",4.)), widest), moment.softness)
        tariff = Tariff(
            balanced,
            np.where(balanced, E("WT",_TOTAL_WEIGHT), 1),
            np.where(balanced, self.softness * self.unit, NEVER),
            np.where(self.capped, np.minimum(self.bound, self.max_length), self.max_length),
            np.where(balanced, 0, np.where(self.capped, _STEEP, self.fine)),
            (self.fine if self.encodings[0].form.counted else _FINES[1]) * self.unit,
            temperature * self.unit,
        )
        instance = np.repeat(active, members).astype(np.int32)
        tariff = map_arrays(lambda a: (a if a.dtype == bool else a.astype(np.float32))[instance], tariff)
        key = np.tile(rng.integers(2**32, size=members, dtype=np.uint32), len(active))
        return Pack(instance, self.succ[active].reshape(len(instance), -1), key, tariff)

    def mates(self, rng: np.random.Generator) -> Ints:
        """For each member of ``pack``, the next in a random ring of its instance's members."""
        ring = rng.permutation(self.succ.shape[1])
        return self.succ[self.active][:, np.roll(ring, 1)[np.argsort(ring)]].reshape(-1, self.succ.shape[2])

    def absorb(self, outcome: Outcome) -> None:
        """Take in a round's results, which cover only the first members if time ran out."""
        members, done = self.succ.shape[1], len(outcome.cost)
        active = self.active[: -(-done // members)]
        index = np.minimum(np.arange(len(active) * members), done - 1).reshape(-1, members)
        self.succ[active], self.cost[active] = outcome.succ[index], outcome.cost[index]
        breaking = (outcome.violation[index] > 0).mean(axis=1) > E("FB",.5)
        self.fine[active] = np.clip(self.fine[active] * np.where(breaking, E("FU",1.5), E("FD",.9)), *_FINES)

        scores = outcome.record.score
        mean = np.maximum(scores.total[index] / self.salesmen[active, None], 1e-20)
        self.imbalance[active] = np.maximum(np.median(scores.objective[index] / mean, axis=1) - 1, 1e-9)
        self.mean_length[active] = mean.min(axis=1) / self.unit[active]
        best = np.take_along_axis(index, np.lexsort([part[index] for part in scores[::-1]], axis=1)[:, :1], 1)[:, 0]
        better = Score(*(part[best] for part in scores)).beats(Score(*(part[active] for part in self.score)))
        winners, best = active[better], best[better]
        self.record[winners], self.unreported[winners] = outcome.record.succ[best], True
        for kept, part in zip(self.score, scores, strict=True):
            kept[winners] = part[best]

    def report(self, seconds: float, instances: Any = slice(None)) -> None:
        """Hand new records over, to be checked and scored in float64."""
        for index in np.arange(len(self.succ))[instances][self.unreported[instances]]:
            self.incumbents[index].offer(self.encodings[index].routes(self.record[index]), seconds)
        self.unreported[instances] = False

    def watch_bounds(self, seconds: float) -> None:
        """Aim at a bound that is near, and count down the polish once it is met."""
        feasible = self.score.violation == 0
        near = np.flatnonzero(self.capped | (feasible & (self.score.objective <= self.bound * _NEAR)))
        self.report(seconds, near)
        for index in near:
            if self.minmax[index] and not self.capped[index]:
                self.capped[index], self.score.violation[index] = True, NEVER
                self.succ[index] = self.record[index]
            if self.incumbents[index].proven:
                self.polished[index] += 1 if self.minmax[index] else _POLISH_ROUNDS

"""The members of every instance, kept on the host between rounds.

Every instance draws the same random numbers, and nothing here looks across instances, so what
becomes of one does not depend on the others.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cpu_fallback import map_arrays
from mtsp_gpu.arrays import Array, Bool, Ints
from mtsp_gpu.bounds import TOLERANCE
from mtsp_gpu.methods.context import Incumbent
from mtsp_gpu.methods.encoding import Encoding
from mtsp_gpu.methods.memetic.schedule import Moment
from mtsp_gpu.methods.memetic.steering import ROUNDING, Steering
from mtsp_gpu.methods.memetic.trimming import trimmed
from mtsp_gpu.search.pricing import Score
from mtsp_gpu.search.programs import Outcome, Pack
from mtsp_gpu.search.select import NEVER

_NEAR = 1.005
"""Within this factor of the bound, the search aims at the bound itself."""
_MET = ROUNDING**2
"""Within this factor, the bound is met as far as float32 can tell."""
_POLISH = 0.2 * 0.7 ** np.arange(10)
"""The temperatures of the rounds that the total gets once the longest route is proven."""


class Population:
    """Arrays with the axes instance x member, and each instance's best routes so far."""

    def __init__(
        self, incumbents: Sequence[Incumbent], encodings: Sequence[Encoding], succ: Ints
    ) -> None:
        self.incumbents, self.encodings, self.succ = incumbents, encodings, succ
        self.cost = np.zeros(succ.shape[:2], np.float32)
        scale = np.array([encoding.scale for encoding in encodings])
        self.bound = np.array([incumbent.bound for incumbent in incumbents]) * scale * ROUNDING
        self.polished = np.zeros(len(succ), int)

        known = [incumbent.best for incumbent in incumbents if incumbent.best]
        self.record = np.array(
            [own.links(best.routes) for own, best in zip(encodings, known, strict=True)]
        )
        excess, objective, total = np.transpose(
            [(best.excess, best.objective, sum(best.lengths)) for best in known]
        )
        self.score = Score(
            *np.minimum([excess, objective * scale, total * scale], NEVER).astype(np.float32)
        )
        self.unreported = np.zeros(len(succ), bool)
        self.steering = Steering(encodings, total * scale)
        self.recall()

    @property
    def active(self) -> Ints:
        """The instances that still need work."""
        return np.flatnonzero(self.polished <= len(_POLISH))

    @property
    def near(self) -> Bool[Array, "instance"]:
        """Whether each instance has come close to its bound."""
        close = (self.score.violation == 0) & (self.score.objective <= self.bound * _NEAR)
        return close | self.steering.capped

    def select(self, moment: Moment) -> None:
        """Keep the cheapest members that the stage has room for, and fill up with copies."""
        rank = np.arange(moment.members) % moment.stage.lines
        chosen = np.argsort(self.cost, axis=1, kind="stable")[:, rank]
        self.succ = np.take_along_axis(self.succ, chosen[..., None], 1)
        self.cost = np.take_along_axis(self.cost, chosen, 1)

    def recall(self) -> None:
        """Put the best routes so far, which may be the user's, in place of the dearest member."""
        self.succ[np.arange(len(self.succ)), self.cost.argmax(axis=1)] = self.record

    def pack(self, moment: Moment, rng: np.random.Generator) -> Pack:
        """Every member of the active instances, with its tariff."""
        active, members = self.active, self.succ.shape[1]
        temperature = np.append(moment.temperature, _POLISH).take(self.polished, mode="clip")
        instance = np.repeat(active, members).astype(np.int32)
        tariff = map_arrays(lambda part: part[instance], self.steering.tariff(moment, temperature))
        key = np.tile(rng.integers(2**32, size=members, dtype=np.uint32), len(active))
        return Pack(instance, self.succ[active].reshape(len(instance), -1), key, tariff)

    def mates(self, rng: np.random.Generator) -> Ints:
        """For each member of ``pack``, the next in a random ring of its instance's members."""
        ring = rng.permutation(self.succ.shape[1])
        return self.succ[self.active][:, np.roll(ring, 1)[np.argsort(ring)]].reshape(
            -1, self.succ.shape[2]
        )

    def absorb(self, moment: Moment, outcome: Outcome) -> None:
        """Take in a round's results, which cover only the first members if time ran out."""
        members, done = self.succ.shape[1], len(outcome.cost)
        active = self.active[: -(-done // members)]
        index = np.minimum(np.arange(len(active) * members), done - 1).reshape(-1, members)
        self.succ[active], self.cost[active] = outcome.succ[index], outcome.cost[index]
        scores = map_arrays(lambda part: part[index], outcome.record.score)
        self.steering.observe(moment, active, scores, outcome.violation[index])

        best = index[np.arange(len(active)), np.lexsort(scores[::-1], axis=1)[:, 0]]
        found = map_arrays(lambda part: part[best], outcome.record.score)
        better = found.beats(map_arrays(lambda part: part[active], self.score))
        winners = active[better]
        self.record[winners], self.unreported[winners] = outcome.record.succ[best[better]], True
        for kept, part in zip(self.score, found, strict=True):
            kept[winners] = part[better]

    def report(self, seconds: float, only: Bool[Array, "instance"] = True) -> None:
        """Hand new records over, to be checked and scored in float64."""
        for index in np.flatnonzero(self.unreported & only).tolist():
            incumbent = self.incumbents[index]
            found = incumbent.offer(self.encodings[index].routes(self.record[index]), seconds)
            if self.steering.capped[index] and _all_but_meets(found.objective, incumbent.bound):
                incumbent.offer(trimmed(incumbent.problem, found, incumbent.bound), seconds)
            self.unreported[index] = False

    def watch_bounds(self, seconds: float) -> None:
        """Aim at a bound that is near, and count down the polish once it is met."""
        near = self.near
        self.report(seconds, near)
        for index in np.flatnonzero(near).tolist():
            if self.steering.balanced[index]:
                self.steering.cap(index, self.bound[index])
                # Scores now mean something else, so the next one replaces this.
                self.succ[index], self.score.violation[index] = self.record[index], NEVER
            incumbent = self.incumbents[index]
            best = incumbent.best
            if best and not best.faults and best.objective <= incumbent.bound * _MET:
                self.polished[index] += 1 if self.steering.capped[index] else len(_POLISH) + 1


def _all_but_meets(objective: float, bound: float) -> bool:
    return bound * (1 + TOLERANCE) < objective <= bound * _MET

"""The members of every instance, kept on the host between rounds.

Every instance draws the same random numbers, and nothing here looks across instances, so what
becomes of one does not depend on the others.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mtsp_gpu.analysis.bounds import TOLERANCE
from mtsp_gpu.analysis.scoring import Assessment, assess
from mtsp_gpu.methods.memetic.schedule import Moment
from mtsp_gpu.methods.memetic.steering import ROUNDING, Steering
from mtsp_gpu.methods.memetic.trimming import trimmed
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.search.programs import Outcome, Shard
from mtsp_gpu.search.state.cost import Score
from mtsp_gpu.search.state.select import NEVER
from mtsp_gpu.support.arrays import Array, Bool, Ints, map_arrays

_NEAR = 1.005
"""Within this factor of the bound, the search aims at the bound itself."""
_MET = ROUNDING**2
"""Within this factor, the bound is met as far as float32 can tell."""
_DOUBTFUL = 1.001
"""Float32 misjudges no length by more than this factor."""
_POLISH = 0.2 * 0.7 ** np.arange(10)
"""The temperatures of the rounds that the total gets once the longest route is proven."""


class Population:
    """Arrays with the axes instance x member, and each instance's best routes so far."""

    def __init__(
        self, incumbents: Sequence[Incumbent], encodings: Sequence[Encoding], succ: Ints
    ) -> None:
        self.incumbents, self.encodings, self.succ = incumbents, encodings, succ
        self.cost = np.zeros(succ.shape[:2], np.float32)
        self.scale = np.array([encoding.scale for encoding in encodings])
        self.least_longest = (
            np.array([own.least_longest for own in incumbents]) * self.scale * ROUNDING
        )
        self.bound = np.array([own.bound for own in incumbents]) * self.scale * ROUNDING
        self.polished = np.zeros(len(succ), int)
        self.searched = False
        self.unreported = np.zeros(len(succ), bool)
        self.limited = np.array([own.problem.max_length is not None for own in incumbents])

        known = [self._best(index) for index in range(len(succ))]
        total = np.array([sum(best.lengths) for best in known]) * self.scale
        self.steering = Steering(encodings, total, np.array([not best.faults for best in known]))
        self.record, self.score = succ[:, 0].copy(), Score(*np.zeros((3, len(succ)), np.float32))
        for index, best in enumerate(known):
            self._take_as_record(index, best)
        self.recall()

    def _best(self, index: int) -> Assessment:
        """The incumbent's routes, measured as the search measures."""
        incumbent, problem = self.incumbents[index], self.encodings[index].problem
        assert incumbent.best
        return (
            incumbent.best
            if problem is incumbent.problem
            else assess(problem, incumbent.best.routes)
        )

    def _take_as_record(self, index: int, best: Assessment) -> None:
        longest, total = (
            max(best.lengths) * self.scale[index],
            sum(best.lengths) * self.scale[index],
        )
        balanced = self.steering.balanced[index]
        score = (best.miscount, longest, total) if balanced else (best.excess, total, total)
        self.record[index] = self.encodings[index].links(best.routes)
        for kept, part in zip(self.score, score, strict=True):
            kept[index] = min(part, NEVER)

    @property
    def active(self) -> Ints:
        """The instances that still need work."""
        return np.flatnonzero(self.polished <= len(_POLISH))

    @property
    def near(self) -> Bool[Array, "instance"]:
        """Whether each instance has come close to its bound."""
        close = (self.score.violation == 0) & (self.score.objective <= self.least_longest * _NEAR)
        met = self.score.objective <= self.bound * _NEAR
        return (
            np.where(self.steering.balanced, close, met & (self.score.violation == 0))
            | self.steering.capped
        )

    def select(self, moment: Moment) -> None:
        """Keep the cheapest members that the stage has room for, and fill up with copies."""
        rank = np.arange(moment.members) % moment.stage.lines
        chosen = np.argsort(self.cost, axis=1, kind="stable")[:, rank]
        self.succ = np.take_along_axis(self.succ, chosen[..., None], 1)
        self.cost = np.take_along_axis(self.cost, chosen, 1)

    def recall(self) -> None:
        """Put the best routes so far, which may be the user's, in place of the dearest member."""
        self.succ[np.arange(len(self.succ)), self.cost.argmax(axis=1)] = self.record

    def shard(self, moment: Moment, rng: np.random.Generator) -> Shard:
        """Every member of the active instances, with its parameters."""
        active, members = self.active, self.succ.shape[1]
        temperature = np.append(moment.temperature, _POLISH).take(self.polished, mode="clip")
        instance = np.repeat(active, members).astype(np.int32)
        params = map_arrays(lambda part: part[instance], self.steering.params(moment, temperature))
        key = np.tile(rng.integers(2**32, size=members, dtype=np.uint32), len(active))
        return Shard(instance, self.succ[active].reshape(len(instance), -1), key, params)

    def mates(self, rng: np.random.Generator) -> Ints:
        """For each member of ``shard``, the next in a random ring of its instance's members."""
        ring = rng.permutation(self.succ.shape[1])
        return self.succ[self.active][:, np.roll(ring, 1)[np.argsort(ring)]].reshape(
            -1, self.succ.shape[2]
        )

    def absorb(self, moment: Moment, outcome: Outcome, seconds: float) -> None:
        """Take in a round's results, which cover only the first members if time ran out."""
        self.searched = True
        members, done = self.succ.shape[1], len(outcome.cost)
        active = self.active[: -(-done // members)]
        index = np.minimum(np.arange(len(active) * members), done - 1).reshape(-1, members)
        self.succ[active], self.cost[active] = outcome.succ[index], outcome.cost[index]
        scores = map_arrays(lambda part: part[index], outcome.record.score)
        self.steering.observe(moment, active, scores, outcome.violation[index])
        # A generation begun before its instance turned to the total has scored the longest.
        summed = ~self.steering.balanced[active, None]
        scores = scores._replace(objective=np.where(summed, scores.total, scores.objective))

        chosen = np.arange(len(active)), np.lexsort(scores[::-1], axis=1)[:, 0]
        best, found = index[chosen], map_arrays(lambda part: part[chosen], scores)
        better = found.beats(map_arrays(lambda part: part[active], self.score))
        winners = active[better]
        self.record[winners], self.unreported[winners] = outcome.record.succ[best[better]], True
        for kept, part in zip(self.score, found, strict=True):
            kept[winners] = part[better]
        for winner in winners[self.limited[winners] & self.steering.by_total[winners]].tolist():
            self._hold_to_limit(winner, seconds)

    def _hold_to_limit(self, index: int, seconds: float) -> None:
        """Float64 decides whether a min-sum record is within ``max_length``.

        One that only seems to be must not stand, or it would keep out those that are.
        """
        steering, score = self.steering, self.score
        seeking = steering.balanced[index]
        if score.violation[index] or (
            seeking and score.objective[index] > steering.max_length[index]
        ):
            return
        found = self._hand_over(index, seconds)
        if seeking and not found.faults:
            steering.balanced[index] = False
            self._take_as_record(index, self._best(index))
        elif found.faults and not seeking:
            if max(found.lengths) * self.scale[index] < steering.max_length[index] * _DOUBTFUL:
                steering.tighten(index)
            self._take_as_record(index, self._best(index))

    def report(self, seconds: float, only: Bool[Array, "instance"] = True) -> None:
        """Hand new records over, to be checked and scored in float64."""
        for index in np.flatnonzero(self.unreported & only).tolist():
            self._hand_over(index, seconds)

    def _hand_over(self, index: int, seconds: float) -> Assessment:
        incumbent = self.incumbents[index]
        found = incumbent.offer(self.encodings[index].routes(self.record[index]), seconds)
        longest = self.steering.capped[index] and not self.steering.by_total[index]
        if longest and _all_but_meets(found.objective, incumbent.bound):
            incumbent.offer(trimmed(incumbent.problem, found, incumbent.bound), seconds)
        self.unreported[index] = False
        return found

    def watch_bounds(self, seconds: float) -> None:
        """Aim at a bound that is near, and count down the polish once it is met."""
        near = self.near
        self.report(seconds, near)
        for index in np.flatnonzero(near).tolist():
            if self.steering.balanced[index]:
                self.steering.cap(
                    index, np.inf if self.steering.by_total[index] else self.bound[index]
                )
                # Scores now mean something else, so the next one replaces this.
                self.succ[index], self.score.violation[index] = self.record[index], NEVER
            incumbent = self.incumbents[index]
            best = incumbent.best
            if best and not best.faults and best.objective <= incumbent.bound * _MET:
                self.polished[index] += 1 if self.steering.capped[index] else len(_POLISH) + 1


def _all_but_meets(objective: float, bound: float) -> bool:
    return bound * (1 + TOLERANCE) < objective <= bound * _MET

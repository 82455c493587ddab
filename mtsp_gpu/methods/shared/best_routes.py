"""The one keeper of the best routes so far, for a stack of problems or for a stack of one."""

from __future__ import annotations

from operator import itemgetter

import numpy as np

from mtsp_gpu.analysis.bounds import Bounds
from mtsp_gpu.analysis.scoring import Scores, Visits, score
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.rules.prize import are_richest
from mtsp_gpu.support.arrays import Array, Bool, Floats, Ints, Routes, map_arrays


class BestRoutes:
    """Each instance's best routes, its lower bounds, and how it got there."""

    def __init__(self, arrays: ProblemArrays) -> None:
        self.arrays, count = arrays, len(arrays)
        sizes = np.zeros((count, arrays.salesmen.max()), np.int32)
        visits = Visits(np.full((count, arrays.most_visits), -1, np.int32), sizes)
        excess, objective, total = np.full((3, count), np.inf)
        self.scores = Scores(visits, sizes * 0.0, excess, objective, total, *np.zeros((3, count)))
        """An instance with no routes yet has an infinite excess."""
        self.bound, self.least_longest, self.farthest = np.zeros((3, count))
        """The ``objective``, ``longest`` and ``farthest`` of ``Bounds``, or 0 where not known."""
        self.least_forgone = np.zeros(count)
        """No routes forgo less. The ``bound`` holds only for those that forgo no more."""
        self.searched = np.zeros(count, bool)
        self.refusals: dict[int, str] = {}
        """Why no routes can meet an instance's limits."""
        self.improvements: list[tuple[float, Ints, Floats]] = []
        """For each improvement: its time, the instances that improved, and their new objectives."""

    @property
    def lacking(self) -> Bool[Array, "instance"]:
        """Which instances have no routes yet."""
        return np.isinf(self.scores.excess)

    @property
    def attained(self) -> Floats:
        """Each objective, or infinity if the routes break a rule or the bound does not hold for
        them."""
        comparable = (self.scores.excess == 0) & self.richest
        return np.where(comparable, self.scores.objective, np.inf)

    @property
    def richest(self) -> Bool[Array, "instance"]:
        """Where it is proven that no routes collect more prize."""
        return are_richest(self.scores.forgone, self.least_forgone)

    def note_bounds(self, index: Ints, bounds: Bounds) -> None:
        self.bound[index] = np.maximum(self.bound[index], bounds.objective)
        self.least_longest[index], self.farthest[index] = bounds.longest, bounds.farthest
        self.least_forgone[index] = np.maximum(self.least_forgone[index], bounds.forgone)
        self.refusals |= bounds.refusals

    def offer(self, index: Ints, visits: Visits, seconds: float) -> Scores:
        """Score the routes, and keep those that are better. No instance may be named twice."""
        found, old = score(self.arrays, index, visits), map_arrays(itemgetter(index), self.scores)
        better = found.beats(old)
        changed = (found.objective < old.objective) | (found.forgone < old.forgone)
        lower = better & (found.excess == 0) & (changed | (old.excess > 0))

        def keep(kept: Array, new: Array) -> None:
            kept[index[better]] = new[better]

        map_arrays(keep, self.scores, found)
        if lower.any():
            self.improvements.append((seconds, index[lower], found.objective[lower]))
        return found

    def offer_optimal(self, index: Ints, visits: Visits, seconds: float) -> None:
        """Take routes that are proven to collect the most, and to be the best of those that do."""
        found = self.offer(index, visits, seconds)
        self.bound[index], self.least_forgone[index] = found.objective, found.forgone

    def offer_routes(self, instance: int, routes: Routes, seconds: float) -> Scores:
        return self.offer(np.array([instance]), Visits.of(self.arrays, routes), seconds)

    def visits(self, index: Ints) -> Visits:
        return Visits(*(part[index] for part in self.scores.visits))

    def routes(self, instance: int) -> Routes:
        return self.scores.visits.routes(instance, self.arrays.salesmen[instance])


def histories(
    improvements: list[tuple[float, Ints, Floats]], count: int
) -> list[list[tuple[float, float]]]:
    """For each of so many instances, the seconds and the objective of each improvement."""
    found: list[list[tuple[float, float]]] = [[] for _ in range(count)]
    for seconds, index, objectives in improvements:
        for instance, objective in zip(index.tolist(), objectives.tolist(), strict=True):
            found[instance].append((seconds, objective))
    return found

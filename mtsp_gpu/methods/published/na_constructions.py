"""The six ways of Na (2006, chapter II) to build ``k`` tours with no depot."""

from collections.abc import Callable

import numpy as np

from cpu_fallback import NumpyBackend
from mtsp_gpu.clustering import points_of
from mtsp_gpu.clustering.centres import kmeans, spread
from mtsp_gpu.methods.shared.giant_tour import fit
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Floats, Ints

_MOST_OFFSETS = 300
"""How many of a long tour's stops are tried as the place of its first cut."""


class Constructions:
    """A method for each construction. ``giant_tour`` gives a locally optimal tour of every stop."""

    def __init__(
        self, problem: Problem, giant_tour: Callable[[], Ints], rng: np.random.Generator
    ) -> None:
        self.problem, self.count, self.giant_tour, self.rng = (
            problem,
            problem.salesmen,
            giant_tour,
            rng,
        )
        service = problem.service_times
        self.distance = (
            problem.distance(problem.stops[:, None], problem.stops)
            + (service[:, None] + service) / 2
        )

    def build(self, name: str) -> list[Ints]:
        """The named construction's tours, with stops moved only if the limits on them demand it."""
        tours = getattr(self, name.replace("-", "_"))()
        order, problem = np.concatenate(tours).astype(int), self.problem
        cuts = np.cumsum([len(tour) for tour in tours])[:-1]
        return np.split(order, fit(cuts, len(order), *problem.sizes))

    def closest_pairs(self) -> list[Ints]:
        """Algorithm 1: grow the tours from the ``k`` closest pairs."""
        free, seeds = self.distance + np.diag(np.full(len(self.distance), np.inf)), []
        nearest = free.argmin(axis=1)
        for _ in range(min(self.count, len(free) - self.count)):
            first = int(free[np.arange(len(free)), nearest].argmin())
            pair = [first, int(nearest[first])]
            free[pair] = free[:, pair] = np.inf
            outdated = np.isin(nearest, pair)
            nearest[outdated] = free[outdated].argmin(axis=1)
            seeds.append(pair)
        left = np.setdiff1d(np.arange(len(free)), np.ravel(seeds))
        return self._grown(seeds + [[stop] for stop in left[: self.count - len(seeds)].tolist()])

    def farthest(self) -> list[Ints]:
        """Algorithm 2: grow the tours from ``k`` stops far from each other."""
        return self._grown([[centre] for centre in self._spread()[0].tolist()])

    def k_center(self) -> list[Ints]:
        """Algorithm 3."""
        return self._routed(self._spread()[1])

    def k_means(self) -> list[Ints]:
        """Algorithm 4."""
        return self._routed(
            kmeans(NumpyBackend(), points_of(self.problem), self.count, self.rng, farthest=True)
        )

    def k_dividing(self) -> list[Ints]:
        """Algorithm 5: cut the tour into equal lengths, from the start that gives the best
        tours."""
        tour = self.giant_tour()
        twice, reach, offsets = self._unrolled(tour)
        cuts = np.searchsorted(
            reach, reach[offsets, None] + reach[len(tour)] * np.arange(self.count + 1) / self.count
        )
        cuts[:, 0], cuts[:, -1] = offsets, offsets + len(tour)
        best = cuts[self._closed(twice, reach, cuts[:, :-1], cuts[:, 1:]).max(axis=1).argmin()]
        return np.split(twice[best[0] : best[-1]], best[1:-1] - best[0])

    def two_edges(self) -> list[Ints]:
        """Algorithm 6: split the longest tour as evenly as two cuts can, until there are ``k``."""
        tours = [self.giant_tour()]
        while len(tours) < self.count:
            lengths = [
                self.distance[tour, np.roll(tour, -1)].sum() if len(tour) > 1 else -1
                for tour in tours
            ]
            tour = tours.pop(int(np.argmax(lengths)))
            twice, reach, offsets = self._unrolled(tour)
            first, middle = offsets[:, None], offsets[:, None] + np.arange(1, len(tour))
            longer = np.maximum(
                self._closed(twice, reach, first, middle),
                self._closed(twice, reach, middle, first + len(tour)),
            )
            row, column = divmod(int(longer.argmin()), longer.shape[1])
            tours += np.split(twice[offsets[row] : offsets[row] + len(tour)], [column + 1])
        return tours

    def _spread(self) -> tuple[Ints, Ints]:
        return spread(
            lambda stop: self.distance[stop].copy(),
            int(self.rng.integers(len(self.distance))),
            self.count,
        )

    def _routed(self, labels: Ints) -> list[Ints]:
        tour = self.giant_tour()
        return [tour[labels[tour] == label] for label in range(self.count)]

    def _grown(self, seeds: list[list[int]]) -> list[Ints]:
        """Give each other stop to the tour that is shortest with it, in its cheapest place."""
        distance, tours = self.distance, [np.array(seed) for seed in seeds]
        succ, owner = np.arange(len(distance)), np.full(len(distance), -1)
        for number, tour in enumerate(tours):
            succ[tour], owner[tour] = np.roll(tour, -1), number
        lengths = np.array([distance[tour, succ[tour]].sum() for tour in tours])
        for stop in self.rng.permutation(np.flatnonzero(owner < 0)):
            tail = np.flatnonzero(owner >= 0)
            longer = (
                lengths[owner[tail]]
                + distance[stop, tail]
                + distance[stop, succ[tail]]
                - distance[tail, succ[tail]]
            )
            best = tail[longer.argmin()]
            succ[stop], succ[best], owner[stop], lengths[owner[best]] = (
                succ[best],
                stop,
                owner[best],
                longer.min(),
            )
        for number, seed in enumerate(seeds):
            walk = seed[:1]
            while succ[walk[-1]] != walk[0]:
                walk.append(succ[walk[-1]])
            tours[number] = np.array(walk)
        return tours

    def _unrolled(self, tour: Ints) -> tuple[Ints, Floats, Ints]:
        """The tour twice over, the length up to each place, and the places to start from."""
        twice = np.concatenate([tour, tour, tour[:1]])
        reach = np.concatenate([[0], np.cumsum(self.distance[twice[:-1], twice[1:]])])
        return twice, reach, np.arange(0, len(tour), -(-len(tour) // _MOST_OFFSETS))

    def _closed(self, twice: Ints, reach: Floats, first: Ints, end: Ints) -> Floats:
        """The length of the tour that closes the piece ``first:end``."""
        last = np.clip(end - 1, first, len(twice) - 1)
        return reach[last] - reach[first] + self.distance[twice[last], twice[first]]

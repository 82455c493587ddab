"""Varied first routes. A plan says who visits which stops; a greedy tour gives their order."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle
from typing import TypeAlias

import numpy as np

from cpu_fallback import NumpyBackend
from mtsp_gpu.analysis.bounds import lower_bounds
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.backends import Backend
from mtsp_gpu.clustering.centres import kmeans
from mtsp_gpu.clustering.factor import factors
from mtsp_gpu.methods.memetic.setup.dissolving import dissolved
from mtsp_gpu.methods.memetic.setup.growth import grown, grows_well
from mtsp_gpu.methods.memetic.setup.matching import matched
from mtsp_gpu.methods.memetic.setup.packing import Packing
from mtsp_gpu.methods.memetic.setup.savings import by_savings
from mtsp_gpu.methods.shared.giant_tour import fit, greedy_tour, hops, split
from mtsp_gpu.rules import barred, cargoes, fees, wants_level
from mtsp_gpu.rules.stop_limits import limits_stops
from mtsp_gpu.search.starting.sectors import bearings, cuts_by_work
from mtsp_gpu.support.arrays import Floats, Ints, Routes

_SAMPLE = 120
"""Clusters are found on this many stops, or four per salesman; the rest follow the nearest."""
_MOST_CLUSTERS = 32
"""With more salesmen, clustering takes too long, and a cut tour stands in."""
_FEW = 50
_SHORT_ROUTE = 20
"""A route with fewer stops is left as it is, since the search's first round improves it sooner."""
_LEVELLINGS = (12.0, 4.0)
"""How strongly the first two starts, which are grown, favour level routes. The first is nearly
level, and the second has a shorter total."""
_LEVELLINGS_ANEW = (4.0, 12.0, 30.0)
"""The same for routes that are grown anew, of which one is drawn each time."""
_SHAPES = (0.6, 1.7)
"""The range of the savings' parameter, which makes routes round or long."""
_NOISE = 0.3
"""How far the edges of every greedy tour but the first are stretched at random."""

Plan: TypeAlias = tuple[Ints, Ints]
"""An order of the stops, and where to cut it."""
Planner: TypeAlias = Callable[[Ints, int], Plan]
"""A function that makes a plan from a tour and a number of routes."""


class Starts:
    """An endless supply of routes for one problem, from at most ``tours`` greedy tours."""

    def __init__(
        self,
        geometry: Geometry,
        rng: np.random.Generator,
        tours: int,
        device: Callable[[], Backend] = NumpyBackend,
        *,
        growing: bool = True,
    ) -> None:
        self.growing = growing and grows_well(geometry.problem)
        self.device = device
        """Gives the backend for factor analysis."""
        self.geometry, self.problem, self.rng, self.tours = geometry, geometry.problem, rng, tours
        problem = self.problem
        self.busy = min(problem.salesmen, problem.group_count)
        self.made = 0
        self.cargoes, self.level = cargoes(problem), wants_level(problem)
        self.needs_fitting = problem.mixed or bool(self.cargoes)
        """Whether each piece must be fitted to its salesman."""
        self.needs_packing = self.needs_fitting or problem.end is not None
        """Whether stops may have to be moved between the pieces afterwards."""
        self.fewer_tours = problem.tours and bool(fees(problem).any())
        """Whether the starts must vary the number of tours. With no depot the search cannot add or
        remove one, although a fixed cost may make fewer better."""
        self.service = problem.service_times * problem.fleet.speed.mean()
        """Each row's service, as the distance that could be travelled in that time."""

    def __iter__(self) -> Iterator[list[Ints]]:
        tours = cycle(
            greedy_tour(self.geometry, self.rng, _NOISE if number else 0)
            for number in range(self.tours)
        )
        problem, level = self.problem, self.level
        # Where some stops are barred to some salesmen, every start is grown, since the other ways
        # of planning take no account of who may serve what.
        levellings = _LEVELLINGS[: self.tours] if barred(problem) is None else cycle(_LEVELLINGS)
        for levelling in levellings if self.growing else ():
            yield self._from_ordered(grown(problem, levelling * level, self.rng), assigned=True)
        while self.cargoes and not level and problem.bases:
            shape = self.rng.uniform(*_SHAPES) if self.made else 1.0
            yield self._from_ordered(
                by_savings(self.geometry, self.cargoes[0], shape), assigned=False
            )
        for routes in cycle(self._numbers_of_tours()) if self.fewer_tours else ():
            tour = next(tours)
            yield self._routes(tour, *self._split_tour(tour, routes))
        for plan in cycle(self._plans()):
            tour = next(tours)
            yield self._routes(tour, *plan(tour, self.busy))

    def regrown(self, routes: Routes) -> list[Ints]:
        """The routes, with a few of them dissolved and grown anew. It needs ``growing``."""
        problem, rng = self.problem, self.rng
        levelling = rng.choice(_LEVELLINGS_ANEW) * self.level
        pieces = grown(problem, levelling, rng, kept=dissolved(problem, routes, rng))
        return self._from_ordered(pieces, assigned=True)

    def hasty(self) -> list[list[int]]:
        """Routes in next to no time: a tour along strips of the chart, cut into equal pieces."""
        stops = self.problem.stops
        x, y = self.geometry.chart[stops].T
        strip = np.argsort(np.argsort(x)) // int(np.sqrt(3 * len(stops)))
        tour = stops[np.lexsort((np.where(strip % 2, -y, y), strip))]
        return [
            route.tolist()
            for route in self._routes(tour, tour, np.arange(1, self.busy) * len(tour) // self.busy)
        ]

    def cut_from(self, tours: list[Ints]) -> list[list[int]]:
        """Routes that follow the order of one good tour, or of one for each salesman."""
        problem, tour = self.problem, np.concatenate([self._entered(0, own) for own in tours])
        cuts = split(problem, tour, self.busy)
        if len(set(problem.depots)) > 1 and not problem.by_total:
            tour, cuts = self._even_pieces(tour, self.busy)
        return [route.tolist() for route in self._routes(tour, tour, cuts)]

    def _numbers_of_tours(self) -> list[int]:
        """The numbers of tours to try: the fewest possible, the most, and then those between."""
        working = int(np.count_nonzero(self.problem.fleet.min_stops))
        fewest = min(max(int(lower_bounds(self.geometry).routes[0]), working), self.busy)
        return list(dict.fromkeys([fewest, self.busy, *range(fewest, self.busy)]))

    def _plans(self) -> list[Planner]:
        """The ways to plan, the most promising first, since a small population uses only a few."""
        problem, cut, sectors = self.problem, self._split_tour, self._sectors
        if self.busy == 1:
            return [cut]
        if len(set(problem.depots)) > _MOST_CLUSTERS and not problem.by_total:
            return [self._even_pieces]
        kmeans, factor = (self._kmeans, self._factor) if self.busy <= _MOST_CLUSTERS else (cut, cut)
        plans: list[Planner] = [kmeans, cut, factor, cut]
        if len(set(problem.depots)) == 1:
            plans = [sectors, cut, sectors, kmeans, sectors, cut, sectors, factor]
        if self.level:
            return plans
        if self.needs_fitting:
            return [*plans, cut]
        if problem.max_stops is None:
            return [partial(self._few_long_routes, cut), cut]
        return [partial(self._few_long_routes, plan) for plan in plans]

    def _split_tour(self, tour: Ints, routes: int) -> Plan:
        """The tour, cut optimally, from its cheapest place to leave the depot or a random one."""
        out, back = self.problem.legs(0, tour)
        opening = back + np.roll(out, -1) - hops(self.problem, tour)
        first = opening.argmin() + 1 if self.rng.random() < 0.5 else self.rng.integers(len(tour))
        order = np.roll(tour, -first)
        return order, split(self.problem, order, routes)

    def _even_pieces(self, tour: Ints, routes: int) -> Plan:
        """Pieces with equal work. With many depots each piece is near one, so legs are ignored."""
        order = np.roll(tour, self.rng.integers(len(tour)))
        return order, cuts_by_work(hops(self.problem, order) + self.service[order], np.ones(routes))

    def _few_long_routes(self, plan: Planner, tour: Ints, routes: int) -> Plan:
        """A plan in the usual shape of a min-sum optimum. There are as few long routes as the limit
        on stops allows, or one more, and the other salesmen serve only their ``min_stops``."""
        problem, (least, most) = self.problem, self.problem.sizes
        long = 1
        if problem.max_stops is not None:
            needed = (len(tour) - routes * least) / max(most - least, 1)
            long = min(max(math.ceil(needed), 1) + (self.rng.random() < 0.25), routes)
        if problem.depots:
            ease = self.geometry.nearest(tour, np.unique(problem.depots), 1)[0][:, 0]
        else:
            ease = -np.minimum(hops(problem, tour), np.roll(hops(problem, tour), 1))
        for_short = np.argsort(ease, kind="stable")[: (routes - long) * least]
        order, cuts = plan(np.delete(tour, for_short), long)
        short_cuts = np.arange(1, routes - long + 1) * least
        return np.concatenate([tour[for_short], order]), np.concatenate(
            [short_cuts, cuts + len(for_short)]
        )

    def _sectors(self, tour: Ints, routes: int) -> Plan:
        """Wedges round the depot, each with about the same share of the tour."""
        problem, chart = self.problem, self.geometry.chart
        x, y = (chart[tour] - chart[problem.depots[0]]).T
        angle = bearings(np, x, y)
        order = np.argsort(angle, kind="stable")
        gaps = np.diff(angle[order], append=angle[order[0]] + 2 * np.pi)
        # Start from the side with no stops, if the depot has one.
        first = gaps.argmax() + 1 if gaps.max() > np.pi / 2 else self.rng.integers(len(tour))
        order = np.roll(order, -first)
        work = (hops(problem, tour) + self.service[tour])[order]
        return tour[order], cuts_by_work(work, self.rng.uniform(0.9, 1.1, routes))

    def _kmeans(self, tour: Ints, routes: int) -> Plan:
        sample = self._sample(tour, routes)
        labels = kmeans(NumpyBackend(), self.geometry.chart[sample], routes, self.rng)
        return self._clusters(tour, routes, sample, labels)

    def _factor(self, tour: Ints, routes: int) -> Plan:
        sample = self._sample(tour, routes)
        loadings = factors(self.device(), self.problem, sample, routes).loadings
        return self._clusters(tour, routes, sample, abs(loadings).argmax(axis=1))

    def _sample(self, tour: Ints, routes: int) -> Ints:
        return self.rng.permutation(tour)[: max(_SAMPLE, 4 * routes)]

    def _clusters(self, tour: Ints, routes: int, sample: Ints, labels: Ints) -> Plan:
        labels = labels[self.geometry.nearest(tour, sample, 1)[1][:, 0]]
        sizes = np.bincount(labels, minlength=routes)
        return tour[np.argsort(labels, kind="stable")], np.cumsum(sizes)[:-1]

    def _from_ordered(self, pieces: list[Ints], *, assigned: bool) -> list[Ints]:
        """Like ``_routes``, for pieces that are in a good order already. ``assigned`` says that
        each has its salesman too."""
        problem, order = self.problem, np.concatenate(pieces)
        cuts = np.cumsum(list(map(len, pieces)))[:-1]
        if not self.needs_packing or problem.groups is not None:
            return self._routes(order, order, cuts)
        pieces = pieces + [order[:0]] * (problem.salesmen - len(pieces))
        if not assigned and problem.types.any():
            pieces = [pieces[k] for k in matched(self.geometry, pieces, self.rng)]
        return self._finished(order, pieces)

    def _routes(self, tour: Ints, order: Ints, cuts: Ints) -> list[Ints]:
        """The plan's pieces, within the limits where groups allow, in the tour's order."""
        problem, group = self.problem, self.problem.group_ids
        piece_of: Ints = np.arange(problem.salesmen)
        if self.needs_fitting:
            piece_of, cuts = self._fitted(order, cuts)
        else:
            cuts = fit(cuts, len(order), *problem.sizes)
        if problem.groups is not None:
            order, tour = self._gathered(order), self._gathered(tour)
            bounds = np.flatnonzero(np.diff(group[order], prepend=-1, append=-1))
            filled = int(len(cuts) < len(bounds) - 1)
            cuts = bounds[fit(np.searchsorted(bounds, cuts), len(bounds) - 1, filled, len(order))]
        pieces = np.split(order, cuts) + [order[:0]] * (problem.salesmen - 1 - len(cuts))
        if problem.types.any() and not problem.mixed:
            piece_of = matched(self.geometry, pieces, self.rng)
        return self._finished(tour, [pieces[k] for k in piece_of])

    def _fitted(self, order: Ints, cuts: Ints) -> tuple[Ints, Ints]:
        """Each salesman's piece, and the cuts moved to suit their speeds and limits."""
        problem, fleet = self.problem, self.problem.fleet
        cuts = np.pad(cuts, (0, problem.salesmen - 1 - len(cuts)), constant_values=len(order))
        piece_of: Ints = np.arange(problem.salesmen)
        if problem.mixed:
            piece_of = matched(self.geometry, np.split(order, cuts), self.rng)
        own = np.argsort(piece_of)
        shares = np.cumsum(np.diff(cuts, prepend=0, append=len(order)) * fleet.speed[own])
        cuts = np.round(shares[:-1] / shares[-1] * len(order)).astype(int)
        for cargo in self.cargoes:
            load = np.append(0, np.cumsum(cargo.amount[order] + 1e-100))
            wanted = fit(load[cuts], load[-1], 0, np.minimum(cargo.room[own], load[-1]))
            cuts = np.round(np.interp(wanted, load, np.arange(len(load)))).astype(int)
        least = fleet.min_stops[own]
        if problem.tours and not self.fewer_tours:  # A tour that begins empty stays so.
            wanted = np.maximum(least, np.minimum(fleet.max_stops[own], 1))
            least = wanted if wanted.sum() <= len(order) else least
        return piece_of, fit(cuts, len(order), least, fleet.max_stops[own])

    def _finished(self, tour: Ints, pieces: list[Ints]) -> list[Ints]:
        """Move stops between the pieces to suit permissions and limits, and put each piece in the
        tour's order."""
        problem, rank = self.problem, np.zeros(self.problem.size, int)
        rank[tour] = np.arange(len(tour))
        pieces = [piece[np.argsort(rank[piece])] for piece in pieces]
        if self.needs_packing or (problem.groups is not None and limits_stops(problem)):
            packing = Packing(problem, pieces)
            packing.permit(self.geometry)
            # The search can trade single stops itself, so it needs only one start within limits.
            if problem.groups is not None or problem.tours or not self.made or len(tour) < _FEW:
                packing.trade(self.rng)
            pieces = [piece[np.argsort(rank[piece])] for piece in packing.pieces()]
        self.made += 1
        return [self._entered(salesman, piece) for salesman, piece in enumerate(pieces)]

    def _gathered(self, order: Ints) -> Ints:
        """Each group brought together where its first stop is."""
        _, first, group = np.unique(
            self.problem.group_ids[order], return_index=True, return_inverse=True
        )
        return order[np.argsort(first[group], kind="stable")]

    def _entered(self, salesman: int, piece: Ints) -> Ints:
        """The cyclic piece, opened where its salesman can best enter and leave it."""
        problem = self.problem
        if len(piece) < _SHORT_ROUTE:
            return piece
        following = np.concatenate([piece[1:], piece[:1]])
        cost: Floats = problem.legs(salesman, following)[0] + problem.legs(salesman, piece)[1]
        cost -= problem.distance(piece, following)
        between_groups = problem.group_ids[piece] != problem.group_ids[following]
        first = int(np.where(between_groups | ~between_groups.any(), cost, np.inf).argmin()) + 1
        return np.concatenate([piece[first:], piece[:first]])

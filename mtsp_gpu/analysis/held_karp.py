"""A closer lower bound, by the ascent of Held and Karp (1971).

``k`` routes are a forest of ``k`` paths, and ``2k`` legs to their depots. In those, each stop is
entered once and left once. Putting a price on entering and on leaving each stop changes no routes'
total. It does change the lightest forest, and the ascent seeks the prices that make that heaviest.

For the longest route, only the stops beyond some radius are kept, which makes every route travel
outwards. The ascent tries a few edges per stop; the bound is then taken over all of them.
``crossings.py`` adds what follows from limits on loads and on stops.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mtsp_gpu.analysis import crossings
from mtsp_gpu.analysis.bounds import least_start, lower_bounds, shared_times
from mtsp_gpu.analysis.crossings import Crossings, Rebates
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.paths import base_paths, needs_paths, spanning_tree
from mtsp_gpu.analysis.scoring import ONLY
from mtsp_gpu.problem import arrays_of
from mtsp_gpu.support.arrays import Array, Float, Floats, Int, Ints, Routes

MOST_STOPS = 6000
"""Going over all the edges takes time with the square of the stops."""
_LEFT_OUT = (
    0, 0.01, 0.025, 0.045, 0.07, 0.1, 0.14, 0.19, 0.25, 0.33, 0.43, 0.55, 0.67, 0.8, 0.9, 0.96,
)  # fmt: skip
"""The shares of the stops that the radii leave out."""
_USUAL_GAIN = 1.11
"""The factor by which the ascent usually raises a forest's weight. It helps to choose the
radius."""
_NEAR = 7
_STEPS = 260
"""After this many steps of an ascent, little more is gained."""
_RATE = (0.024, 0.00024)
"""By what share of the bound the first step and the last aim to raise it."""
_MOMENTUM = 0.85
_FULL_TREES = (0.55, 1.0)
"""After these shares of an ascent, the tree is found over all the edges and not only a few."""
_RATE_WITH_LIMITS, _FULL_TREES_WITH_LIMITS = (0.07, 0.0003), (0.35, 0.7, 1.0)
"""With rebates, the bound has farther to rise, and more of the long edges come into play."""
_STEP_SECONDS, _STEP_SECONDS_PER_STOP, _PAIR_SECONDS = 4e-4, 1.2e-6, 2.5e-8


def seconds_needed(stops: int) -> float:
    """The time that a full ascent takes on the reference machine."""
    return _STEPS * (_STEP_SECONDS + stops * _STEP_SECONDS_PER_STOP) + 3 * stops**2 * _PAIR_SECONDS


class StopPairs(NamedTuple):
    """Pairs of kept stops, with the lengths there and back."""

    one: Ints
    other: Ints
    there: Floats
    back: Floats


class Forest(NamedTuple):
    bound: float
    excess: Float[Array, "2 stop"]
    """How often each stop is left, and entered, too many times."""
    edges: Int[Array, "2 edge"]
    """With the legs, whose starts and ends all have the number after the last stop's."""


@dataclass
class Ring:
    """The stops beyond some radius, and what is known of routes through them."""

    geometry: Geometry
    kept: Ints
    """The stops, by their numbers in the geometry."""
    out: Floats
    """The shortest way from a start to each."""
    home: Floats
    least_routes: int = 1
    """The limits force this many routes to reach these stops."""

    def __post_init__(self) -> None:
        problem = self.geometry.problem
        self.rows, fleet = problem.stops[self.kept], problem.fleet
        self.detour = None
        """Each stop's distance to the nearest that is left out, or to a depot if salesmen reload.
        It is set only where a detour by those could be shorter than the direct way."""
        others = np.delete(problem.stops, self.kept)
        others = np.union1d(others, fleet.start) if problem.reloads else others
        if needs_paths(problem) and len(others):
            self.detour = self.geometry.nearest(self.rows, others, 1)[0][:, 0]
        everyone = len(self.kept) == problem.stop_count
        most = min(problem.salesmen, len(self.kept))
        fewest = min(
            max(int(np.count_nonzero(fleet.min_stops)) * everyone, self.least_routes), most
        )
        self.busy = np.arange(fewest, most + 1)
        """The numbers of routes that could reach these stops."""
        speeds, service = np.sort(fleet.speed)[::-1], problem.service_times[self.rows].sum()
        # With that many routes, the objective is at least their distance times this, plus that.
        self.factor, self.plus = np.full(len(self.busy), 1 / speeds[0]), np.array(service)
        if not problem.by_total:
            distance = np.array([len(self.kept) * self.geometry.spacing])
            worth = speeds[shared_times(speeds[None], distance, service[None]).argmax()]
            self.factor = 1 / np.cumsum(np.maximum(speeds, worth))[self.busy - 1]
            self.plus = worth * service * self.factor

    def length(self, a: Ints | int, b: Ints) -> Floats:
        direct = self.geometry.problem.distance(self.rows[a], self.rows[b])
        return (
            direct if self.detour is None else np.minimum(direct, self.detour[a] + self.detour[b])
        )

    def edges(self, one: Ints, other: Ints) -> StopPairs:
        pairs = np.unique(np.minimum(one, other) * len(self.kept) + np.maximum(one, other))
        one, other = np.divmod(pairs, len(self.kept))
        return StopPairs(one, other, self.length(one, other), self.length(other, one))

    def near_edges(self, order: Ints) -> StopPairs:
        """The edges to each stop's neighbours, and those along ``order``, which connect the
        graph."""
        number = np.full(self.geometry.problem.stop_count, -1)
        number[self.kept] = np.arange(len(self.kept))
        near, chain = number[self.geometry.neighbours[self.kept, 1 : _NEAR + 1]], number[order]
        one, chain = np.nonzero(near >= 0)[0], chain[chain >= 0]
        return self.edges(np.append(one, chain[:-1]), np.append(near[near >= 0], chain[1:]))

    def crossings(self) -> Crossings | None:
        """None unless a limit on stops or on loads forces several routes to reach these stops."""
        problem = self.geometry.problem
        if problem.reloads or len(self.kept) > crossings.MOST_STOPS:
            return None
        arrays, none = arrays_of([problem]), np.zeros((1, len(self.kept)))
        shares = np.vstack(
            [none + rule.shares(arrays, ONLY, self.rows[None]) for rule in problem.rules]
        )
        shares = shares[shares.sum(axis=1) > 1 + 1e-6]
        return Crossings(shares, self.out + self.home, self.length) if len(shares) else None

    def value(
        self, prices: Floats, tail: Ints, head: Ints, weight: Floats, more: float = 0.0
    ) -> Forest:
        """What a lightest spanning tree gives, if ``more`` is added to the total."""
        leaving, entering, count = *prices, len(self.kept)
        light, out, home = weight.argsort(), self.out + entering, self.home + leaving
        first, last = out.argsort()[: self.busy[-1]], home.argsort()[: self.busy[-1]]
        totals = np.append(0, weight[light].cumsum())[count - self.busy] - prices.sum() + more
        totals += (out[first] + home[last]).cumsum()[self.busy - 1]
        values = totals * self.factor + self.plus
        busy = self.busy[least := values.argmin()]
        used = light[: count - busy]
        bases = np.full(busy, count)
        edges = np.hstack([[tail[used], head[used]], [last[:busy], bases], [bases, first[:busy]]])
        excess = np.stack([np.bincount(own, minlength=count)[:count] for own in edges]) - 1.0
        if self.geometry.problem.symmetric:  # An edge counts as half of each way.
            excess = excess.mean(axis=0)
        return Forest(float(values[least]), np.broadcast_to(excess, prices.shape), edges)

    def sparse_tree(self, prices: Floats, edges: StopPairs) -> tuple[Ints, Ints, Floats]:
        (leaving, entering), (one, other, there, back) = prices, edges
        weight = there + leaving[one] + entering[other]
        if self.geometry.problem.symmetric:
            tree = spanning_tree(len(self.kept), one, other, weight, stable=False)
            return one[tree], other[tree], weight[tree]
        back = back + leaving[other] + entering[one]
        tree = spanning_tree(len(self.kept), one, other, np.minimum(weight, back), stable=False)
        turned, one, other = (back < weight)[tree], one[tree], other[tree]
        return (
            np.where(turned, other, one),
            np.where(turned, one, other),
            np.minimum(weight, back)[tree],
        )

    def whole_tree(self, prices: Floats, dearer: Array = None) -> tuple[Ints, Ints, Floats]:
        """The lightest spanning tree over all the edges, by Prim's algorithm. ``dearer`` is a
        symmetric table of what is added to them."""
        (leaving, entering), count = prices, len(self.kept)
        waiting, stop = np.arange(1, count), 0
        best, tail, head = np.full(count - 1, np.inf), waiting * 0, waiting * 0
        for left in range(count - 1, 0, -1):
            own = waiting[:left]
            ways: list[tuple[Floats, Array, Array]] = [
                (self.length(stop, own) + leaving[stop] + entering[own], stop, own)
            ]
            if not self.geometry.problem.symmetric:
                ways.append(
                    (self.length(own, np.array(stop)) + leaving[own] + entering[stop], own, stop)
                )
            for length, a, b in ways:
                weight = length if dearer is None else length + dearer[stop, own]
                better = weight < best[:left]
                for table, values in (best, weight), (tail, a), (head, b):
                    np.copyto(table[:left], values, where=better)
            # The nearest goes behind those that are still waiting, and takes its edge along.
            nearest, last = best[:left].argmin(), left - 1
            for table in waiting, best, tail, head:
                table[nearest], table[last] = table[last], table[nearest]
            stop = waiting[last]
        return tail, head, best


def closer_bound(
    geometry: Geometry, routes: Routes, objective: float, spent: Callable[[int], float]
) -> float:
    """A lower bound on the objective of routes that collect every prize within reach.

    ``routes`` are the best known. ``spent`` is given a number of steps, and says what share of the
    budget those steps and the time so far have used.
    """
    problem = geometry.problem
    visits, quick = np.concatenate([np.array(own, int) for own in routes]), lower_bounds(geometry)
    order = np.searchsorted(problem.stops, visits[np.isin(visits, problem.stops)])
    wanted = np.flatnonzero(quick.wanted[0])
    if not np.isin(wanted, order).all():
        return 0.0
    out, home = base_paths(geometry)
    outwards = wanted[np.argsort((out + home)[wanted], kind="stable")]
    rings = list[tuple[float, Ring, StopPairs]]()
    by_radius = not problem.by_total and problem.salesmen > 1 and problem.bases
    for share in _LEFT_OUT if by_radius else (0,):
        kept = np.sort(outwards[int(share * len(outwards)) :])
        if len(kept) > 1 and not (rings and spent(0) > 0.3):
            forced = max(int(quick.routes[0]), 1) if len(kept) == len(wanted) else 1
            ring = Ring(geometry, kept, out[kept], home[kept], forced)
            edges, prices = ring.near_edges(order), np.zeros((2, len(kept)))
            tail, head, weight = ring.sparse_tree(prices, edges)
            rings.append((ring.value(prices, tail, head, weight * _USUAL_GAIN).bound, ring, edges))
            if rings[-1][0] < 0.88 * max(each[0] for each in rings):
                break
    # The ascent bounds lengths. The objective also has the fees, or the time before anyone leaves.
    best, paid = 0.0, quick.fees[0]
    if problem.objective == "makespan" and len(wanted):
        paid = least_start(arrays_of([problem]), ONLY)[0]
    for turn, (_, ring, edges) in enumerate(sorted(rings, key=lambda each: -each[0])[:3]):
        if spent(turn * _STEPS) > 0.55:
            break
        best = max(best, _ascent(ring, edges, objective - paid, spent, turn * _STEPS))
    return _rounded_up(geometry, best * (1 - 1e-10)) + float(paid)


def _ascent(
    ring: Ring, edges: StopPairs, objective: float, spent: Callable[[int], float], first: int
) -> float:
    """Raise the bound by steps that shrink as the budget runs out. The bound is taken from a tree
    over all the edges, whose edges then join those that the later steps try."""
    prices = direction = np.zeros((2, len(ring.kept)))
    began, bound, step, limits = spent(first), 0.0, first, ring.crossings()
    rates, trees = (_RATE_WITH_LIMITS, _FULL_TREES_WITH_LIMITS) if limits else (_RATE, _FULL_TREES)
    chosen: tuple[Floats, Rebates | None] = prices, None
    for until in trees:
        best = -math.inf
        while (
            progress := max((step - first) / _STEPS, (spent(step) - began) / (0.85 - began))
        ) < until:
            forest = _by_some_edges(ring, edges, prices, limits)
            if forest.bound > best:
                best, chosen = forest.bound, (prices, limits.rebates if limits else None)
            if not (forest.excess.any() or limits) or forest.bound >= objective:
                break
            direction = (1 - _MOMENTUM) * forest.excess + _MOMENTUM * direction
            squared, room = (direction**2).sum() + 1e-9, best
            if limits:
                squared = max(squared + limits.turn(forest.edges, _MOMENTUM), 1.0)
                room = min(objective, 3 * abs(best))
            stride = rates[0] * (rates[1] / rates[0]) ** progress * room / ring.factor[-1] / squared
            prices = prices + stride * direction
            if limits:
                limits.move(stride)
            step += 1
        found, tail, head = _by_all_edges(ring, *chosen)
        bound = max(bound, found)
        edges = ring.edges(np.append(edges.one, tail), np.append(edges.other, head))
        if spent(step) > 0.9:
            break
    return bound


def _by_some_edges(
    ring: Ring, edges: StopPairs, prices: Floats, limits: Crossings | None
) -> Forest:
    if limits is None:
        return ring.value(prices, *ring.sparse_tree(prices, edges))
    prices, dearer = prices - limits.rebates.at_stops, limits.paid_back(edges.one, edges.other)
    edges = edges._replace(there=edges.there + dearer, back=edges.back + dearer)
    return ring.value(prices, *ring.sparse_tree(prices, edges), limits.rebates.constant)


def _by_all_edges(ring: Ring, prices: Floats, rebates: Rebates | None) -> tuple[float, Ints, Ints]:
    """A true bound, and the edges of its tree."""
    prices = prices - rebates.at_stops if rebates else prices
    tail, head, weight = ring.whole_tree(prices, rebates.paid_back() if rebates else None)
    return (
        ring.value(prices, tail, head, weight, rebates.constant if rebates else 0).bound,
        tail,
        head,
    )


def _rounded_up(geometry: Geometry, bound: float) -> float:
    """The bound, rounded up if every length is a whole number."""
    problem = geometry.problem
    whole = problem.measure.rounding if problem.matrix is None else not (problem.matrix % 1).any()
    fractions = problem.speed is not None or (problem.service_times % 1).any() or problem.reloads
    return float(math.ceil(bound)) if whole and not fractions else bound

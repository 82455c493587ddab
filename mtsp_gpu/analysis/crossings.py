"""What limits on loads and on stops add to the ascent in ``held_karp.py``.

If the stops of a set fill ``k`` routes, then at least ``2k`` edges cross its border: these are the
rounded capacity inequalities. So each crossing may be made cheaper by a rebate, if ``2k`` rebates
are added to the total (Fisher, 1994). The sets are found as the ascent goes, where its recent
forests have too few crossings.

Stops are numbered from 0, and the next number stands for every start and end.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mtsp_gpu.model.description import TOLERANCE
from mtsp_gpu.support.arrays import Array, Float, Floats, Int, Ints

MOST_STOPS = 2500
"""The final tree needs a table of the rebates of all the edges."""
_MOST_SETS, _MOST_NEW = 200, 40
_EVERY, _REMEMBERED = 10, 20
"""New sets are sought after so many steps, in the mean of so many forests."""
_CENTRES, _RADII = 23, 12
"""Each time, sets are tried round this many stops, and beyond this many radii from the depot."""
_PACE = 0.015
"""How fast a rebate moves, beside a stop's price. Nested sets move together, so it is slow."""


class Rebates(NamedTuple):
    """Some sets of stops, and what is taken off an edge for each of their borders that it crosses.

    An edge gets the rebates of all the sets that hold either of its ends, and then pays back those
    of the sets that hold both, twice.
    """

    inside: Float[Array, "stop set"]
    """1 for a set's stops, and otherwise 0. The last row is that of the starts and ends."""
    needed: Float[Array, "set"]
    """The fewest crossings."""
    amount: Float[Array, "set"]

    @property
    def at_stops(self) -> Floats:
        return self.inside[:-1] @ self.amount

    @property
    def constant(self) -> float:
        """What is added to the total, once ``at_stops`` is taken off the stops' two prices."""
        return float(self.amount @ (self.needed - 2 * self.inside.sum(axis=0)))

    def paid_back(self) -> Float[Array, "stop stop"]:
        return (self.inside * (2 * self.amount)) @ self.inside.T


class Crossings:
    """The rebates while the ascent moves them."""

    def __init__(
        self,
        shares: Float[Array, "limit stop"],
        trips: Floats,
        length: Callable[[Ints, Ints], Floats],
    ) -> None:
        """``shares`` is how much of a route each stop takes up, and ``trips`` its round trip."""
        self._shares, self._trips, self._length = shares / (1 + 2 * TOLERANCE), trips, length
        self.rebates = Rebates(np.zeros((len(trips) + 1, 0)), np.zeros(0), np.zeros(0))
        self._direction, self._steps = np.zeros(0), 0
        self._forests = deque[Ints](maxlen=_REMEMBERED)
        self._rng = np.random.default_rng(0)
        self._edges: Ints | None = None
        """The first ends of the edges for which ``_holds`` says which sets hold both ends."""

    def paid_back(self, one: Ints, other: Ints) -> Floats:
        """For some edges, in float32. That is enough to steer by."""
        if self._edges is not one:
            inside = self.rebates.inside.astype(np.float32)
            self._edges, self._holds = one, inside[one] * inside[other]
        return self._holds @ (2 * self.rebates.amount).astype(np.float32)

    def turn(self, forest: Int[Array, "2 edge"], momentum: float) -> float:
        """Take a direction from a forest with its legs. Gives the squared length of that."""
        self._forests.append(forest)
        inside = self.rebates.inside > 0
        lack = self.rebates.needed - np.count_nonzero(inside[forest[0]] != inside[forest[1]], 0)
        direction = momentum * self._direction + (1 - momentum) * lack
        self._direction = np.where(self.rebates.amount > 0, direction, np.maximum(direction, 0))
        return _PACE * float(self._direction @ self._direction)

    def move(self, step: float) -> None:
        amount = np.maximum(self.rebates.amount + step * _PACE * self._direction, 0)
        self.rebates, self._steps = self.rebates._replace(amount=amount), self._steps + 1
        if self._steps % _EVERY == 0:
            new = self._lacking_sets()
            room = min(_MOST_SETS - len(new.amount), np.count_nonzero(amount))
            kept = np.argsort(-amount)[:room]
            both = zip(self.rebates, new, strict=True)
            self.rebates = Rebates(*(np.concatenate([a[..., kept], b], axis=-1) for a, b in both))
            self._direction, self._edges = np.append(self._direction[kept], new.amount), None

    def _lacking_sets(self) -> Rebates:
        """The sets that most lack crossings, among the first so many stops of some orders."""
        order, count = self._orders(), len(self._trips)
        rank = np.full((len(order), count + 1), count)
        np.put_along_axis(rank, order, np.arange(count), 1)
        needed = 2 * np.ceil(self._shares[:, order].cumsum(axis=2).max(axis=0)).clip(1)
        lack = (needed - self._crossings(rank)) / np.sqrt(needed)
        # Each order offers its best set in each band of sizes.
        radii, sizes = np.linspace(0, count, _RADII + 1), np.array([0, 1 / 9, 1 / 3, 1]) * count
        offers = [
            [rows, low + lack[rows, low:high].argmax(axis=1)]
            for rows, ends in ((np.arange(1), radii), (np.arange(1, len(order)), sizes))
            for low, high in pairwise(np.unique(ends.round().astype(int)))
        ]
        row, last = np.concatenate(offers, axis=1)
        best = np.argsort(-lack[row, last])[: min(_MOST_NEW, (lack[row, last] > 0.05).sum())]
        row, last = row[best], last[best]
        return Rebates((last >= rank[row].T) * 1.0, needed[row, last], np.zeros(len(row)))

    def _orders(self) -> Int[Array, "order stop"]:
        """The stops from the farthest inwards, and then by their distance from each of some random
        stops. Those orders lean outwards, to take in what lies behind the stop."""
        stops = np.arange(len(self._trips))
        centres = self._rng.choice(stops, (_CENTRES, 1))
        keys = self._length(centres, stops) - self._rng.random(centres.shape) * self._trips / 2
        return np.vstack([-self._trips, keys]).argsort(axis=1)

    def _crossings(self, rank: Int[Array, "order stop"]) -> Float[Array, "order last"]:
        """How many edges of the recent forests, on average, leave the stops up to each rank."""
        width = rank.shape[1]
        tail, head = np.concatenate(self._forests, axis=1)
        edges = np.minimum(tail, head) * width + np.maximum(tail, head)
        edges, times = np.unique(edges, return_counts=True)
        ends = rank[:, edges // width], rank[:, edges % width]
        first, weight = np.arange(len(rank))[:, None] * width, np.tile(times, len(rank))
        begin, end = (
            np.bincount((own(*ends) + first).ravel(), weight, rank.size)
            for own in (np.minimum, np.maximum)
        )
        return (begin - end).reshape(rank.shape).cumsum(axis=1)[:, :-1] / len(self._forests)

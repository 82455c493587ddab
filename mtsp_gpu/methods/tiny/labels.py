"""The routes through every set of stops, where a rule can prefer a longer route to a shorter one.

A longer way through the same stops may be over sooner, or have reloaded later. So each state (the
set served and its last stop) keeps several *labels*: every way to reach it that no other beats both
in length and in each rule's gauge (Desrosiers, Dumas and Soumis, 1986). All the labels with one
number of stops, of all the instances, are one set of flat arrays. How many there are depends on the
figures, so this runs on the host.
"""

from __future__ import annotations

from functools import cache, partial
from operator import itemgetter
from typing import Literal, NamedTuple

import numpy as np

from mtsp_gpu.analysis.scoring import Visits
from mtsp_gpu.methods.tiny.sets import StopSets
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.model.keywords import RELOAD, SERVICE, SPEED
from mtsp_gpu.rules.base import Advance, RouteSums
from mtsp_gpu.support.arrays import Array, Bool, Float, Floats, Int, Ints, map_arrays

_MOST_PER_STATE = 32
"""An instance is given up once it has more labels than this for each of its states."""
_START, _END = -2, -1
"""The places that are not stops. A reload is at the start."""


class _Labels(NamedTuple):
    instance: Ints
    served: Ints
    first: Ints
    """The first stop of a tour with no depot. It is 0 for other routes."""
    last: Ints
    parent: Ints
    """The label with one stop fewer that this came from."""
    reloaded: Bool[Array, "label"]
    """Whether there is a reload before the last stop."""
    length: Floats
    distance: Floats
    gauges: tuple[Floats, ...]

    def take(self, which: Ints) -> _Labels:
        return map_arrays(itemgetter(which), self)


class _Routes(NamedTuple):
    """Finished routes that keep the rules."""

    entry: Ints
    """Where each belongs in a flattened (set, instance) table."""
    label: Ints
    figure: Floats
    cost: Floats


class _Labelling:
    """The labels of one salesman. Those of all sizes are numbered in one sequence."""

    def __init__(self, sets: StopSets, salesman: int) -> None:
        self.sets, arrays, index = sets, sets.arrays, sets.index
        self.rows = rows = np.vstack([sets.stops, sets.start[:, salesman], sets.end[:, salesman]])
        """The row of each (place, instance)."""
        real = np.maximum(rows, 0)
        nowhere = (rows[:, None] == NOWHERE) | (rows == NOWHERE)
        self.hop = np.where(nowhere, 0, sets.distance(real[:, None], real))
        self.service = arrays.at(SERVICE, index, sets.stops.T).T
        self.own = cache(partial(sets.own, salesman))
        self.total = cache(partial(sets.total, salesman))
        gauges = (rule.gauge(arrays, index, salesman, sets.sums) for rule in sets.rules)
        self.gauges = list(filter(None, gauges))
        self.reloads = bool(np.isfinite(self.own(RELOAD)).any())
        self.complete = np.ones(len(index), bool)

        layers, numbered = [self._at_start()], 0
        room = np.full(len(index), _MOST_PER_STATE * _states(sets))
        for size in range(1, len(sets.stops) + 1):
            grown = self._extended(layers[-1], numbered, size)
            numbered += len(layers[-1].last)
            room -= np.bincount(grown.instance, minlength=len(index))
            self.complete = room >= 0
            layers.append(grown.take(np.flatnonzero(self.complete[grown.instance])))
        labels: _Labels = map_arrays(lambda *own: np.concatenate(own), *layers)
        self.last, self.parent, self.reloaded = labels.last, labels.parent, labels.reloaded
        self.routes = self._finished(labels)

    def _at_start(self) -> _Labels:
        """An idle salesman breaks no rule, so these stay even if their gauges are infinite."""
        instance = np.arange(len(self.sets.index))
        none, start, zero = instance * 0, instance * 0 + _START, np.zeros(len(instance))
        gauges = (zero,) * len(self.gauges)
        labels = _Labels(instance, none, none, start, none - 1, none > 0, zero, zero, gauges)
        return self._moved(labels, "start", start)

    def _moved(
        self, labels: _Labels, kind: Literal["start", "stop", "reload", "end"], place: Array
    ) -> _Labels:
        instance, served = labels.instance, labels.served
        leg = self.hop[labels.last, place, instance]
        dwell: Array = 0.0
        if kind == "stop":
            served, dwell = served | 1 << place, self.service[place, instance]
        if kind == "reload":
            dwell = self.own(RELOAD)[instance]
        travel = leg / self.own(SPEED)[instance]
        # A tour ends at its first stop, but that stop's rules do not hold a second time.
        row = self.rows[_END if kind == "end" else place, instance]
        step = Advance(kind, instance, row, served, travel, dwell, labels.length + travel)
        gauges = zip(self.gauges, labels.gauges, strict=True)
        return labels._replace(
            served=served,
            last=place,
            length=step.length + dwell,
            distance=labels.distance + leg,
            gauges=tuple(gauge.after(before, step) for gauge, before in gauges),
        )

    def _extended(self, labels: _Labels, numbered: int, size: int) -> _Labels:
        """The labels with one stop more. The given ones are numbered from ``numbered``."""
        sets, count = self.sets, len(labels.last)
        allowed = ~sets.holds[labels.served]
        if sets.may_follow is not None and size == 1:
            allowed &= sets.may_follow[0].diagonal()
        elif sets.may_follow is not None:
            allowed &= sets.may_follow[labels.served, labels.last, :, labels.instance]
        labels = labels._replace(parent=numbered + np.arange(count), reloaded=np.zeros(count, bool))
        if self.reloads and size > 1:
            back = self._moved(labels, "reload", np.full(count, _START))
            back = back._replace(reloaded=~back.reloaded)
            labels = map_arrays(lambda *own: np.concatenate(own), labels, back)
            allowed = np.vstack([allowed, allowed])
        which, stop = np.nonzero(allowed & _sound(labels)[:, None])
        grown = self._moved(labels.take(which), "stop", stop)
        if sets.tours and size == 1:
            grown = grown._replace(first=stop)
        grown = self._unbeaten(grown)
        return grown.take(np.flatnonzero(sets.cost(self._sums(grown, finished=False)) < np.inf))

    def _unbeaten(self, labels: _Labels) -> _Labels:
        count, stops = len(self.sets.holds), len(self.sets.stops)
        state = (labels.instance * count + labels.served) * stops + labels.last
        state = state * stops + labels.first if self.sets.tours else state
        figures = [labels.length, *labels.gauges]
        # Only the time for reloads can make the shorter of two labels the one that travels more.
        if self.reloads and any(rule.limits_length for rule in self.sets.rules):
            figures.append(labels.distance)
        return labels.take(pareto_fronts(state, figures))

    def _sums(self, labels: _Labels, *, finished: bool) -> RouteSums:
        return RouteSums(
            np.bitwise_count(labels.served).astype(int),
            labels.length,
            lambda: labels.distance,
            lambda keyword: self.own(keyword)[labels.instance],
            lambda keyword: self.total(keyword)[labels.served, labels.instance],
            finished,
        )

    def _finished(self, labels: _Labels) -> _Routes:
        sets, busy = self.sets, labels.served > 0
        ended = self._moved(labels, "end", labels.first if sets.tours else labels.first + _END)
        fine = _sound(ended)
        if sets.may_end is not None:
            fine &= sets.may_end[labels.last * busy, labels.served, labels.instance]
        length, distance = (np.where(busy, own, 0) for own in (ended.length, ended.distance))
        ended = ended._replace(length=length, distance=distance)
        cost = sets.cost(self._sums(ended, finished=True))
        figure, by_finish = length, busy & sets.arrays.by_finish[sets.index][labels.instance]
        for gauge, value in zip(self.gauges, ended.gauges, strict=True):
            figure = np.where(by_finish & gauge.is_time, value, figure)
        kept = np.flatnonzero((fine | ~busy) & (cost < np.inf))
        entry = labels.served * len(sets.index) + labels.instance
        return _Routes(entry[kept], kept, figure[kept], cost[kept])

    def lowest(self, values: Floats) -> Float[Array, "set instance"]:
        """For each set, the lowest of its routes' values."""
        table = np.full((len(self.sets.holds), len(self.sets.index)), np.inf)
        np.minimum.at(table.reshape(-1), self.routes.entry, values)
        return table

    def traced(self, shares: Ints, chosen: Ints) -> Int[Array, "instance place"]:
        """The rows of the cheapest route through each instance's set, with -1 between them."""
        routes, lowest = self.routes, self.lowest(self.routes.cost).ravel()
        cheapest = routes.cost == lowest[routes.entry]
        best = np.zeros(len(lowest), int)
        best[routes.entry[cheapest]] = routes.label[cheapest]
        label, backwards = best[shares * len(self.sets.index) + chosen], []
        for _ in self.sets.stops:
            busy = self.parent[label] >= 0
            backwards.append(np.where(busy, self.rows[self.last[label], chosen], -1))
            backwards.append(np.where(self.reloaded[label], self.rows[_START, chosen], -1))
            label = np.where(busy, self.parent[label], label)
        return np.column_stack(backwards[::-1])


class LabelTable:
    """``tables.py`` describes its methods."""

    def __init__(self, sets: StopSets) -> None:
        self.sets = sets
        self._of = {salesman: _Labelling(sets, salesman) for salesman in set(sets.types)}
        self.complete = np.all([own.complete for own in self._of.values()], axis=0)

    def figures(self) -> list[Float[Array, "set instance"]]:
        tables = {salesman: own.lowest(own.routes.figure) for salesman, own in self._of.items()}
        return [tables[salesman] for salesman in self.sets.types]

    def costs(self) -> list[Float[Array, "set instance"]]:
        tables = {salesman: own.lowest(own.routes.cost) for salesman, own in self._of.items()}
        return [tables[salesman] for salesman in self.sets.types]

    def limit(self, highest: Floats) -> None:
        for own in self._of.values():
            within = own.routes.figure <= highest[own.routes.entry % len(highest)]
            own.routes = map_arrays(itemgetter(within), own.routes)

    def visits(self, shares: Int[Array, "salesman instance"], chosen: Ints) -> Visits:
        arrays, owners = self.sets.arrays, zip(self.sets.types, shares, strict=True)
        rows = np.stack([self._of[own].traced(share, chosen) for own, share in owners], axis=1)
        sizes = np.zeros((len(chosen), arrays.salesmen.max()), int)
        sizes[:, : len(shares)] = (rows >= 0).sum(axis=2)
        order = np.full((len(chosen), arrays.most_visits), -1, np.int32)
        order[np.arange(order.shape[1]) < sizes.sum(axis=1, keepdims=True)] = rows[rows >= 0]
        return Visits(order, sizes)


def _states(sets: StopSets) -> int:
    """How many states an instance has, at most."""
    return len(sets.holds) * len(sets.stops) ** (2 if sets.tours else 1)


def _sound(labels: _Labels) -> Bool[Array, "label"]:
    """Which labels have taken no forbidden step, and keep the rules that have gauges."""
    return sum(labels.gauges, labels.length) < np.inf


def pareto_fronts(state: Ints, figures: list[Floats]) -> Ints:
    """The entries with finite figures that no other of their state is as low as in every figure.
    Of equal entries, one is kept.

    The lowest sum of a state is such an entry. Each round takes those, and drops what they cover.
    """
    score = sum(figures[1:], figures[0])
    left, kept = np.flatnonzero(score < np.inf), [np.zeros(0, int)]
    lowest, winner = np.empty(state.max(initial=0) + 1), np.empty(state.max(initial=0) + 1, int)
    while len(left):
        own, sums = state[left], score[left]
        lowest[own] = np.inf
        np.minimum.at(lowest, own, sums)
        wins = np.flatnonzero(sums == lowest[own])
        winner[own[wins]] = left[wins]
        rival = winner[own]
        kept.append(left[rival == left])
        left = left[np.any([figure[left] < figure[rival] for figure in figures], axis=0)]
    return np.concatenate(kept)

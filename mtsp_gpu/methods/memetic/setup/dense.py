"""Set small instances up with array programs, as many at a time as a program holds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from mtsp_gpu.analysis.bounds import Measured, bounds_of
from mtsp_gpu.analysis.geometry import Geometry, spacings
from mtsp_gpu.analysis.taming import tamed
from mtsp_gpu.clustering.factor import factor_labels
from mtsp_gpu.methods.memetic.engines import Engine
from mtsp_gpu.methods.memetic.setup.base import SetUp
from mtsp_gpu.search.starting import shares
from mtsp_gpu.search.starting.insertion import FREE, InsertionRequest, insert
from mtsp_gpu.search.starting.survey import Places, Survey, survey
from mtsp_gpu.search.state.random import fold
from mtsp_gpu.support.arrays import Array, Int, Ints, map_arrays
from mtsp_gpu.support.threads import result_of

_U, _S, _P = shares.UNSHARED, shares.SECTORS, shares.PIECES
_M, _D, _F = shares.MEANS, shares.MEANS_AT_DEPOTS, shares.FACTORS
_WAYS = np.array(
    [
        [_U, _S, _P, _U, _S, _M, _S, _F],  # One depot.
        [_U, _D, _U, _U, _D, _U, _U, _U],  # Several.
        [_U, _M, _P, _U, _P, _M, _P, _F],  # None.
        [_U] * 8,  # Only the total counts.
    ]
)
"""How the stops are shared out, by the number of the start. The most promising ways come first,
for searches that have few members."""
_LEVELLING = np.array([10, 14, 6, 5, 3, 14, 3, 8], np.float32)
_NOISE = 0.5
_MOST_FACTORS = 32
_EAGER_CELLS = 2**18
"""The numbers that NumPy handles at a time, so that they stay in its cache."""


class Dense(SetUp):
    def survey(self) -> Ints:
        stack, context = self.stack, self.context
        if stack.kind.form.measure is None:
            self._tame()
        # The survey stops once it has used half of the time, to leave the rest for first routes.
        began, done = context.seconds, []
        waves = self._in_waves(np.arange(len(stack)), self._survey, 1, stack.size)
        for index, found in waves:
            done.append(self._note(index, found))
            if context.seconds - max(began, self._moved_at) > context.seconds_left:
                break
        return np.concatenate([np.zeros(0, int), *done])

    def _tame(self) -> None:
        """Shorten the huge numbers that stand for missing links. Only matrices whose largest entry
        is longer than a lower bound on a whole tour need to be looked at."""
        stack = self.stack
        nearest = np.where(stack.arrays.places > 0, stack.arrays.places, np.inf).min(axis=2)
        tour = np.where(np.isfinite(nearest), nearest, 0).sum(axis=1)
        for instance in np.flatnonzero(stack.arrays.places.max(axis=(1, 2)) > tour).tolist():
            self.search_instead(instance, tamed(Geometry(stack.arrays.problem(instance))))

    def _in_waves(
        self, index: Ints, task: Callable[[Engine, Ints, int], Any], seats: int, depth: int
    ) -> Iterator[tuple[Ints, Any]]:
        """Run the task on a few instances at a time, and yield them with their results.

        Each instance takes ``seats`` of a program's seats, and ``depth`` numbers for each node.
        """
        begin, self._moved_at, last = 0, -math.inf, None
        while begin < len(index):
            self.context.give_way()
            engine = self.engines.current()
            if last and engine.backend is not last.backend:
                self._moved_at = self.context.seconds
            if self.context.seconds_left <= 0:
                return
            last, backend = engine, engine.backend
            if engine.fixed_width:
                width = max(min(engine.plan.width // seats, engine.room), 1)
            else:
                width = max(_EAGER_CELLS // engine.form.size // depth // seats, 1)
            end = min(
                begin + width * backend.workers * (8 if engine.fixed_width else 1), len(index)
            )
            parts = [index[first : min(first + width, end)] for first in range(begin, end, width)]
            results = [
                self.workers.submit(backend, turn, partial(task, engine, part))
                for turn, part in enumerate(parts)
            ]
            try:
                found = [result_of(result) for result in results]
            except Exception as error:
                self.engines.narrow(error)
                continue
            yield index[begin:end], map_arrays(lambda *arrays: np.concatenate(arrays), *found)
            begin = end

    def _survey(self, engine: Engine, index: Ints, device: int) -> Survey:
        stack, form, count = self.stack, engine.form, len(index)
        index = engine.filled(index)
        rows = np.pad(stack.rows[index], ((0, 0), (0, form.size - stack.size)))
        axes, matrix = np.zeros((len(index), 1, form.size)), np.zeros((len(index), 1, 1))
        if form.measure is None:
            matrix = stack.arrays.places[index[:, None, None], rows[:, :, None], rows[:, None]]
        else:
            axes = stack.arrays.places[
                index[:, None, None], rows[:, None], np.arange(form.axes)[:, None]
            ]
        places = Places(axes, matrix, stack.heads[index], stack.count[index])
        with engine.backend.float64():
            found = engine.backend.to_host(engine.run(survey, device, places))
        return Survey(
            *(part[:count, : stack.size] if part.ndim > 1 else part[:count] for part in found)
        )

    def _note(self, index: Ints, found: Survey) -> Ints:
        stack, stops = self.stack, self.stack.arrays.stops[index]
        self.neighbourhoods.near[index] = np.minimum(
            found.near, np.full(found.near.shape[1:], stack.size - 1, np.uint8)
        )
        self.neighbourhoods.spacing[index] = spacings(found.closest, stops, found.extent)

        has_depot = stack.arrays.start[index, :1] >= 0
        measured = Measured(
            stack.rows[index],
            stack.is_stop[index],
            np.where(np.arange(found.edges.shape[1]) < stops[:, None] - 1, found.edges, np.inf),
            np.where(has_depot, found.legs, 0) * (1 if stack.kind.form.open else 2),
            np.where(has_depot, found.trips, 0),
        )
        self.best.note_bounds(index, bounds_of(stack.arrays, index, measured))
        return index[~np.isin(index, list(self.best.refusals))]

    def _planned_starts(
        self, index: Ints, numbers: range, until: float
    ) -> Int[Array, "instance start node"]:
        made: list[Ints] = []
        while numbers and not (numbers.start and self.context.seconds > until):
            # With few instances, several starts of each are made at once, to fill the seats.
            engine = self.engines.current()
            at_once = (
                (engine.plan.width if engine.fixed_width else 8) // len(index)
                if numbers.start
                else 1
            )
            now, numbers = numbers[: max(at_once, 1)], numbers[max(at_once, 1) :]
            task = partial(self._starts, np.array(now, np.int32))
            parts = [found for _, found in self._in_waves(index, task, len(now), 16)]
            links = np.concatenate([np.zeros((0, len(now), self.stack.size), np.int32), *parts])
            if len(links) < len(index):
                return links if now.start == 0 else self._joined(index, made)
            made.append(links)
        return self._joined(index, made)

    def _joined(self, index: Ints, made: list[Ints]) -> Ints:
        return np.concatenate([np.zeros((len(index), 0, self.stack.size), np.int32), *made], axis=1)

    def _starts(self, numbers: Ints, engine: Engine, index: Ints, device: int) -> Ints:
        stack, backend, form = self.stack, engine.backend, engine.form
        taken = len(index) * len(numbers)
        seats = engine.plan.width if engine.fixed_width else taken
        seat = np.minimum(np.arange(seats, dtype=np.int32), taken - 1)
        instance, number = seat // len(numbers), numbers[seat % len(numbers)]
        own = index[instance]
        arrays = stack.arrays
        level = ~arrays.by_total[own] | stack.limited[own]
        layout = np.where(arrays.start[own, 0] >= 0, arrays.rows[own] - arrays.stops[own] > 1, 2)
        way = _WAYS[np.where(stack.kind.total_only, 3, layout), number % _WAYS.shape[1]]
        way = np.where(
            (way == _F) & (stack.arrays.salesmen[own] > _MOST_FACTORS), _P, way
        ) * engine.has(shares.share)
        key = fold(np.full(1, self.context.seed % 2**32, np.uint32), number)
        request = InsertionRequest(
            instance,
            key,
            np.where(number > 0, _NOISE, 0).astype(np.float32),
            _LEVELLING[number % len(_LEVELLING)] * (level & (way == _U)),
            np.ones(len(seat), bool),
        )
        instances = backend.to_device(self.encode(engine.filled(index), form))
        label = np.full((len(seat), form.size), FREE, np.int32)
        if (way != _U).any():
            alone = request._replace(levelling=request.noise * 0, limited=~request.limited)
            tour = engine.run(insert, device, instances, alone, label * 0)
            label = engine.run(shares.share, device, instances, request, way.astype(np.int32), tour)
        if len(by_factors := np.flatnonzero(way[:taken] == _F)):
            label = backend.to_host(label).copy()
            label[by_factors, : stack.size] = self._factor_labels(own[by_factors])
        succ = backend.to_host(engine.run(insert, device, instances, request, label).succ)
        return succ[:taken, : stack.size].reshape(len(index), len(numbers), -1)

    def _factor_labels(self, index: Ints) -> Ints:
        stack, backend = self.stack, self.context.gpu()
        size = stack.kind.form.size if backend.on_gpu or self.context.iterations else stack.size
        count, padding = len(index), ((0, 0), (0, size - stack.size))
        if backend.on_gpu:  # So that a few programs serve every number of instances.
            index = np.resize(index, 4 ** math.ceil(math.log(count, 4) - 1e-9))
        rows = np.pad(stack.rows[index], padding) + index[:, None] * stack.arrays.places.shape[1]
        pairs = np.broadcast_arrays(rows[:, :, None], rows[:, None])
        distance = stack.arrays.distance(*(part.ravel() for part in pairs)).reshape(-1, size, size)
        arguments = (
            distance + distance.swapaxes(1, 2),
            np.pad(stack.is_stop[index], padding),
            stack.arrays.salesmen[index],
        )
        most = min(8 if stack.arrays.salesmen[index].max() <= 8 else _MOST_FACTORS, size)
        with backend.float64():
            labels = backend.to_host(backend.compile(factor_labels, most, *arguments)(*arguments))
        return labels[:count, : stack.size]

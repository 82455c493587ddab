"""Check the instances of a stack and cut them into chunks, with no object per instance.

Instances with the same fleet, depots and limits on stops share a *pattern*: one ``Problem``, which
checks all that once. An instance is built only if its own numbers may be wrong.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mtsp_gpu.batch.chunks import Chunk, Clock
from mtsp_gpu.batch.stacked.inputs import Arguments
from mtsp_gpu.errors import InputError
from mtsp_gpu.methods.shared.kind import Kind, kind_of
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import cargoes, rules_in
from mtsp_gpu.rules.possible import check_fleet
from mtsp_gpu.solve import Options
from mtsp_gpu.support.arrays import Array, Ints

_WINDOW_NUMBERS = 2**23
"""How many coordinates or distances are read at a time."""


@dataclass(frozen=True)
class ArrayChunk:
    """A chunk's instances, all of which have passed their checks."""

    instances: Arguments
    kind: Kind | None
    patterns: list[Problem]
    which: Ints
    """The number of each instance's pattern."""

    def __len__(self) -> int:
        return len(self.which)

    def problem(self, place: int) -> Problem:
        return self.instances.problem(place)

    def part(self, places: Ints) -> ArrayChunk:
        used, which = np.unique(self.which[places], return_inverse=True)
        return ArrayChunk(
            self.instances.only(places), self.kind, [self.patterns[k] for k in used], which
        )

    @cached_property
    def stack(self) -> Stack:
        assert self.kind
        given, pattern = self.instances, self.patterns[0]
        if pattern.matrix is not None:
            places = given.numbers("matrix").copy()
            places[:, np.arange(pattern.size), np.arange(pattern.size)] = 0
        else:
            coords, metric = given.numbers("coords"), METRICS[pattern.metric]
            if coords.shape[1] < pattern.size:
                coords = np.concatenate([coords, metric.centroid(coords)[:, None]], axis=1)
            places = metric.points(coords)
        return Stack.numbered(given.arrays(self.patterns, self.which, places), self.kind)


def chunks_of(
    given: Arguments, options: Options, refuse: Callable[[int, str], None], clock: Clock
) -> Iterator[Chunk]:
    """``refuse`` is told of each instance that is wrong, and why."""
    numbers = max(values[:1].size for values in given.own.values())
    height = max(_WINDOW_NUMBERS // max(numbers, 64 * 16), 1)
    for first in range(0, len(given), height):
        window = given.only(slice(first, first + height))
        patterns, which = _patterns(window)
        sound = _numbers_in_range(window) & np.array([own is not None for own in patterns])[which]
        if sound.any() and set(window.free) - {"coords", "matrix"}:
            sound[sound] = _surely_fit(window.only(np.flatnonzero(sound)), patterns, which[sound])
        for place in np.flatnonzero(~sound).tolist():
            try:
                check_fleet(window.problem(place))
                sound[place] = patterns[which[place]] is not None
            except InputError as error:
                refuse(first + place, str(error))
        clock.forget(int((~sound).sum()))
        for kind, places in _by_kind(window, patterns, which, np.flatnonzero(sound)).items():
            every = ArrayChunk(
                window, kind if options.method == "memetic" else None, patterns, which
            )
            for span in clock.spans(len(places), every.kind):
                yield Chunk(first + places[span], every.part(places[span]), len(places[span]))


def _patterns(window: Arguments) -> tuple[list[Any], Ints]:
    """The patterns, with None for one that is wrong, and the number of each instance's pattern."""
    keys = [window.keys(name) for name in window.own if name != "names" or _by_name(window)]
    columns = [
        np.unique(own, axis=0, return_inverse=True)[1].reshape(-1)
        for own in keys
        if own is not None
    ]
    table = np.column_stack([np.zeros(len(window), int), *columns])
    _, examples, which = np.unique(table, axis=0, return_index=True, return_inverse=True)
    patterns: list[Problem | None] = []
    for place in examples.tolist():
        try:
            pattern = window.pattern(place)
            check_fleet(pattern)
            patterns.append(pattern)
        except InputError:
            if not columns:  # All the instances share the fault, so it is the caller's.
                raise
            patterns.append(None)
    return patterns, which.reshape(-1)


def _by_name(window: Arguments) -> bool:
    """Whether rows may be given by name."""
    given = [
        (window.shared | window.own).get(name) for name in ("depot", "end", "allowed", "pairs")
    ]
    return any(own is not None and np.asarray(own).dtype.kind in "UO" for own in given)


def _numbers_in_range(window: Arguments) -> Array:
    """False where the numbers may be wrong. Such an instance is then built, to be sure."""
    sound = np.ones(len(window), bool)
    for name in window.free:
        sound &= window.in_range(name).reshape(len(window), -1).all(axis=1)
    return sound


def _surely_fit(window: Arguments, patterns: list[Any], which: Ints) -> Array:
    """False where the instances' own numbers may be too much for their fleets."""
    used, which = np.unique(which, return_inverse=True)
    patterns = [patterns[number] for number in used]
    # The checks that need several rules together are too involved to be made on arrays.
    involved = [bool(cargoes(own)) and (own.mixed or own.groups is not None) for own in patterns]
    arrays, doubtful = window.arrays(patterns, which), np.array(involved)[which]
    for rule in rules_in(arrays):
        doubtful |= rule.doubtful(arrays)
    return ~doubtful


def _by_kind(window: Arguments, patterns: list[Any], which: Ints, places: Ints) -> dict[Kind, Ints]:
    """The instances of each kind. An instance has its pattern's kind, except that its own numbers
    say whether its matrix is directed and whether it has service."""
    traits = which[places] * 4
    if "matrix" in window.own:
        matrix = window.own["matrix"][places]
        traits += ((matrix != matrix.swapaxes(1, 2)) & ~np.eye(matrix.shape[1], dtype=bool)).any(
            axis=(1, 2)
        )
    if "service" in window.own:
        traits += 2 * window.own["service"][places].any(axis=1)
    found = defaultdict(list)
    for trait in np.unique(traits).tolist():
        kind = kind_of(patterns[trait // 4])
        form = replace(
            kind.form, directed=bool(trait & 1), serviced=kind.form.serviced or bool(trait & 2)
        )
        found[kind._replace(form=form)].append(places[traits == trait])
    return {kind: np.sort(np.concatenate(parts)) for kind, parts in found.items()}

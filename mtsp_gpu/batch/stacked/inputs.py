"""The arguments of ``solve_stack``, checked and cut into chunks with no object per instance.

Instances with the same fleet, depots and limits on stops share a *pattern*: one ``Problem``, which
checks all that once. Only an instance that turns out to be wrong is built, for the message.
"""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from mtsp_gpu.batch.chunks import Chunk, Clock
from mtsp_gpu.errors import InputError, InputWarning
from mtsp_gpu.methods.shared.kind import Kind, kind_of
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.model import checks
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.problem import DECLARED, KEYWORDS, PER_SALESMAN, Problem, arrays_of
from mtsp_gpu.rules import cargoes, rules_in
from mtsp_gpu.rules.possible import check_fleet
from mtsp_gpu.solve import Options
from mtsp_gpu.support.arrays import Array, Ints

_AXES = {"coords": 3, "matrix": 3, "names": 2, "depot": 2, "end": 2, "salesmen": 1} | {
    own.name: 1 if own.axes == ("salesman",) else 1 + len(own.axes) for own in DECLARED
}
"""How many axes each keyword has if the first is the instance's."""
_EITHER = tuple(own.name for own in DECLARED if own.axes == ("salesman",))
"""These may have an axis for the instances, for the salesmen, or both."""
_HARMLESS = {"coords": 0.0, "matrix": 0.0} | {
    own.name: own.harmless for own in DECLARED if own.harmless is not None
}
"""What need not be the same in a pattern, unless it is given for each salesman; and the number
that stands for it there."""
_LABELS = (
    "names",
    *(own.name for own in DECLARED if own.axes == ("row",) and own.harmless is None),
)
_WINDOW_NUMBERS = 2**23
"""How much of the places is read at a time."""


@dataclass(frozen=True)
class Arguments:
    """Keywords that all the instances share, and those that each has its own of."""

    shared: dict[str, Any]
    own: dict[str, Array]

    def __len__(self) -> int:
        return len(next(iter(self.own.values())))

    def problem(self, place: int) -> Problem:
        return Problem(**self.shared, **{name: values[place] for name, values in self.own.items()})

    def only(self, which: Ints | slice) -> Arguments:
        return Arguments(
            self.shared, {name: np.asarray(values[which]) for name, values in self.own.items()}
        )

    @property
    def free(self) -> list[str]:
        """The keywords of which each instance has its own numbers, whatever its pattern."""
        return [
            name for name in _HARMLESS if name in self.own and self.own[name].ndim == _AXES[name]
        ]

    def numbers(self, name: str) -> Array:
        """A keyword of which each instance has its own, in float64."""
        return np.asarray(self.own[name], np.float64)

    def arrays(self, patterns: list[Problem], which: Ints, places: Array = None) -> ProblemArrays:
        """Each instance is like one of the patterns, but for its own numbers."""
        arrays = arrays_of(patterns).repeated(which, self.problem, places)
        for keyword in [own for own in arrays.tables if own.name in self.free]:
            table = self.numbers(keyword.name).reshape(len(self), -1)
            if keyword.axes == ("row",):  # A centroid is a row more, and only the stops count.
                is_stop = arrays.is_stop
                table = np.where(
                    is_stop, np.pad(table, ((0, 0), (0, is_stop.shape[1] - table.shape[1]))), 0
                )
            arrays.tables[keyword] = table
        return arrays


Instances = Arguments
"""Its name in older pickles."""


@dataclass(frozen=True)
class ArrayChunk:
    """A chunk's instances, all of them sound."""

    instances: Arguments
    kind: Kind | None
    patterns: list[Problem]
    which: Ints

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


class Stacked(Arguments):
    def __init__(self, keywords: dict[str, Any]) -> None:
        shared, own = {}, {}
        for name, value in keywords.items():
            checks.choice("an argument of solve_stack", name, KEYWORDS)
            is_array = name in _AXES and not isinstance(value, str | Mapping | None)
            array = _array(name, value) if is_array else None
            if array is not None and array.ndim in (_AXES[name], 2 * (name in _EITHER) or -1):
                own[name] = array
            elif array is not None and name in ("coords", "matrix"):
                raise InputError(
                    f"{name} must have three axes, the first for the instances; got {array.shape}"
                )
            else:
                shared[name] = value if array is None or name in _LABELS else array[()]
        if "coords" not in own and "matrix" not in own:
            raise InputError("solve_stack needs coords or a matrix")
        count, rows = own["matrix" if "matrix" in own else "coords"].shape[:2]
        salesmen = _fleet_size(shared, own)
        for name, values in list(own.items()):
            by_salesman = name in _EITHER and values.ndim == 1
            could_be = count == salesmen or (salesmen is None and count <= rows)
            if by_salesman and len(values) == count and could_be and len(set(values.tolist())) > 1:
                warnings.warn(
                    f"{name} is taken to have an entry per instance; for one per salesman, give it "
                    f"the shape (1, {count}), or to say that you meant this, ({count}, 1)",
                    InputWarning,
                    stacklevel=3,
                )
            if name in (*_EITHER, "end") and values.ndim == 2 and len(values) == 1 < count:
                shared[name] = own.pop(name)[0]
            elif by_salesman and len(values) != count and salesmen in (len(values), None):
                shared[name] = own.pop(name)
            elif len(values) != count:
                raise InputError(f"{name} has {len(values)} entries for {count} instances")
        super().__init__(shared, own)

    def pattern(self, place: int) -> Problem:
        """The instance, with harmless numbers for those that are ``free``."""
        blank: dict[str, Any] = {
            name: np.full(values.shape[1:], _HARMLESS[name])[()]
            if name in self.free
            else values[place]
            for name, values in self.own.items()
        }
        pattern = Problem(**self.shared, **blank)
        check_fleet(pattern)
        return pattern

    def cutter(
        self, options: Options, refuse: Callable[[int, str], None]
    ) -> Callable[[Clock], Iterator[Chunk]]:
        """``refuse`` is told of each instance that is wrong, and why."""
        return partial(self._chunks, options, refuse)

    def _chunks(
        self, options: Options, refuse: Callable[[int, str], None], clock: Clock
    ) -> Iterator[Chunk]:
        numbers = max(values[:1].size for values in self.own.values())
        height = max(_WINDOW_NUMBERS // max(numbers, 64 * 16), 1)
        for first in range(0, len(self), height):
            window = self.only(slice(first, first + height))
            patterns, which = self._patterns(window, first)
            sound = _sound(window) & np.array([own is not None for own in patterns])[which]
            if sound.any() and set(window.free) - {"coords", "matrix"}:
                sound[sound] = _surely_fit(
                    window.only(np.flatnonzero(sound)), patterns, which[sound]
                )
            for place in np.flatnonzero(~sound).tolist():
                try:
                    check_fleet(window.problem(place))
                    sound[place] = patterns[which[place]] is not None
                except InputError as error:
                    refuse(first + place, str(error))
            clock.forget(int((~sound).sum()))
            for kind, places in _by_kind(window, patterns, which, np.flatnonzero(sound)).items():
                together = kind if options.method == "memetic" else None
                for span in clock.spans(len(places), together):
                    used, own = np.unique(which[places[span]], return_inverse=True)
                    contents = ArrayChunk(
                        window.only(places[span]), together, [patterns[k] for k in used], own
                    )
                    yield Chunk(first + places[span], contents, len(own))

    def _patterns(self, window: Arguments, first: int) -> tuple[list[Any], Ints]:
        """None for a pattern that is wrong; and which pattern each instance has."""
        columns = [
            np.unique(window.own[name].astype(str), axis=0, return_inverse=True)[1].reshape(-1)
            for name in window.own
            if name not in window.free and (name != "names" or _by_name(window))
        ]
        table = np.column_stack([np.zeros(len(window), int), *columns])
        _, examples, which = np.unique(table, axis=0, return_index=True, return_inverse=True)
        patterns: list[Problem | None] = []
        for place in examples.tolist():
            try:
                patterns.append(self.pattern(first + place))
            except InputError:
                if not columns:  # No instance is to blame.
                    raise
                patterns.append(None)
        return patterns, which.reshape(-1)


def _fleet_size(shared: dict[str, Any], own: dict[str, Array]) -> int | None:
    """The most salesmen that the arguments give an instance, apart from lists that could as well
    have an entry per instance. None if they do not say."""
    given = (shared | own).get("salesmen")
    if given is not None and np.asarray(given).dtype.kind in "fiu" and np.size(given):
        return np.max(given).item()
    sizes = [
        own[name].shape[1] for name in (*PER_SALESMAN, "allowed") if np.ndim(own.get(name, 0)) > 1
    ]
    sizes += [
        len(listed(shared.get(name)) or ()) for name in (*PER_SALESMAN, "allowed", "salesman_names")
    ]
    return max((size for size in sizes if size > 1), default=None)


def _by_name(window: Arguments) -> bool:
    """Whether rows may be given by name."""
    given = [(window.shared | window.own).get(name) for name in ("depot", "end", "allowed")]
    return any(own is not None and np.asarray(own).dtype.kind in "UO" for own in given)


def _array(name: str, value: Any) -> Array:
    if name in _LABELS and not hasattr(value, "shape"):
        return np.array(value, object)
    try:
        array = checks.in_seconds(name, np.asanyarray(checks.on_host(value)))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array: {error}") from None
    if name in _EITHER and name in _HARMLESS and array.dtype == object:
        array = np.array(np.where(np.equal(array, np.array(None)), np.inf, array).tolist())
    if name in _HARMLESS and array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold numbers; got {array.dtype}")
    return np.ma.filled(array.astype(float), np.nan) if np.ma.is_masked(array) else array


def _sound(window: Arguments) -> Array:
    """False where the numbers may be wrong. ``Problem`` has the last word."""
    sound = np.ones(len(window), bool)
    for name in window.free:
        values = window.numbers(name)
        fine = (abs(values) <= checks.LARGEST) & ((values >= 0) | (name == "coords"))
        if name == "matrix":
            fine |= np.eye(values.shape[1], values.shape[2], dtype=bool)
        if name == "coords" and str(window.shared.get("metric")).lower() == "haversine":
            fine &= abs(values) <= [90, 360]
        sound &= fine.reshape(len(window), -1).all(axis=1)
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
    """A pattern's kind, with the direction and the service that each instance's numbers show."""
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

"""The arguments of ``solve_stack``: those that all instances share, and those that each has."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError, InputWarning
from mtsp_gpu.model import checks
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.problem import DECLARED, KEYWORDS, PER_SALESMAN, Problem, arrays_of
from mtsp_gpu.support.arrays import Array, Ints

_DECLARED = {own.name: own for own in DECLARED}
_EITHER = tuple(own.name for own in DECLARED if own.axes in (("salesman",), ("salesman", "side")))
"""These may have an axis for the instances, for the salesmen, or both."""
_AXES = {"coords": 3, "matrix": 3, "names": 2, "depot": 2, "end": 2, "salesmen": 1} | {
    own.name: len(own.axes) + (own.name not in _EITHER) for own in DECLARED
}
"""How many axes each keyword has if the first is the instance's."""
_FREE = ("coords", "matrix", *(own.name for own in DECLARED if own.harmless is not None))
"""The keywords whose numbers do not change how an instance is searched."""
_SPANS = tuple(name for name in _FREE[2:] if _DECLARED[name].axes[-1] == "side")
"""The keywords whose last axis holds an earliest and a latest time."""
_LABELS = (
    "names",
    *(own.name for own in DECLARED if "salesman" not in own.axes and own.harmless is None),
)


@dataclass(frozen=True)
class Arguments:
    """Keywords that all the instances share, and those that each has its own of."""

    shared: dict[str, Any]
    own: dict[str, Array]

    def __len__(self) -> int:
        return len(next(iter(self.own.values())))

    @property
    def rows(self) -> int:
        """How many rows each instance is given."""
        return self.own["matrix" if "matrix" in self.own else "coords"].shape[1]

    def problem(self, place: int) -> Problem:
        return Problem(**self.shared, **{name: values[place] for name, values in self.own.items()})

    def pattern(self, place: int) -> Problem:
        """The instance, with harmless numbers in place of those that are ``free``."""
        one = self.only(slice(place, place + 1))
        own = one.own | {name: one.stand_ins(name) for name in self.free}
        return Arguments(self.shared, own).problem(0)

    def only(self, which: Ints | slice) -> Arguments:
        return Arguments(
            self.shared, {name: np.asarray(values[which]) for name, values in self.own.items()}
        )

    @property
    def free(self) -> list[str]:
        """The keywords in which instances may differ and still be checked and searched alike."""
        return [name for name in _FREE if name in self.own]

    def numbers(self, name: str) -> Array:
        """A ``free`` keyword in float64."""
        numbers = np.asarray(self.own[name], np.float64)
        return _DECLARED[name].filled(numbers) if name in _DECLARED else numbers

    def stand_ins(self, name: str) -> Array:
        """Harmless numbers in place of a ``free`` keyword's."""
        if name in _DECLARED:
            return _DECLARED[name].stand_ins(self.own[name])
        return np.zeros(self.own[name].shape)

    def keys(self, name: str) -> Array | None:
        """A keyword's values as far as they decide an instance's pattern; None if they never do."""
        if name not in self.free:
            return self.own[name].astype(str)
        keys = self.stand_ins(name) if name in _EITHER else None
        return None if keys is None or (keys == keys[0]).all() else keys

    def in_range(self, name: str) -> Array:
        """False where a ``free`` keyword's numbers may be wrong."""
        values = self.numbers(name)
        if name in _DECLARED:
            return _DECLARED[name].in_range(values)
        fine = (abs(values) <= checks.LARGEST) & ((values >= 0) | (name == "coords"))
        if name == "matrix":
            fine |= np.eye(values.shape[1], values.shape[2], dtype=bool)
        elif str(self.shared.get("metric")).lower() == "haversine":
            fine &= abs(values) <= [90, 360]
        return fine

    def arrays(self, patterns: list[Problem], which: Ints, places: Array = None) -> ProblemArrays:
        """The instances as arrays. Each takes its ``free`` numbers from here, and everything else
        from the pattern that ``which`` gives it."""
        arrays = arrays_of(patterns).repeated(which, self.problem, places)
        for keyword in [own for own in arrays.tables if own.name in self.free]:
            sides = (2,) * (keyword.name in _SPANS)
            table = self.numbers(keyword.name).reshape(len(self), -1, *sides)
            if keyword.axes[0] == "row":  # A centroid adds a row, which keeps its pattern's value.
                given, table = table, arrays.tables[keyword]
                table[:, : self.rows] = given
            if keyword.axes == ("row",):
                table = np.where(arrays.is_stop, table, 0)
            arrays.tables[keyword] = table
        return arrays


Instances = Arguments
"""Its name in older pickles."""


def arguments_of(keywords: dict[str, Any]) -> Arguments:
    """Tell by their shapes which keywords have an entry for each instance."""
    shared, own = {}, {}
    for name, value in keywords.items():
        checks.choice("an argument of solve_stack", name, KEYWORDS)
        value = list(value) if isinstance(value, Iterator) else value
        is_array = name in _AXES and not isinstance(value, str | Mapping | None)
        array = _array(name, value) if is_array else None
        if array is not None and array.ndim - _AXES[name] in (0, name in _EITHER):
            own[name] = array
            if name in _SPANS and array.shape[-1] != 2:
                raise InputError(
                    f"{name} needs an earliest and a latest time on its last axis; "
                    f"got shape {array.shape}"
                )
        elif array is not None and name in ("coords", "matrix"):
            raise InputError(
                f"{name} must have three axes, the first for the instances; got {array.shape}"
            )
        else:
            shared[name] = value if array is None or name in _LABELS + _SPANS else array[()]
    if "coords" not in own and "matrix" not in own:
        raise InputError("solve_stack needs coords or a matrix")
    count, rows = own["matrix" if "matrix" in own else "coords"].shape[:2]
    salesmen = _fleet_size(shared, own)
    for name, values in list(own.items()):
        axes, sides = values.ndim - (name in _SPANS), ", 2" * (name in _SPANS)
        by_salesman = name in _EITHER and axes == 1
        could_be = count == salesmen or (salesmen is None and count <= rows)
        if by_salesman and len(values) == count and could_be and (values != values[:1]).any():
            warnings.warn(
                f"{name} is taken to have an entry per instance; for one per salesman, give it "
                f"the shape (1, {count}{sides}), or to say that you meant this, "
                f"({count}, 1{sides})",
                InputWarning,
                stacklevel=3,
            )
        if name in (*_EITHER, "end") and axes == 2 and len(values) == 1 < count:
            shared[name] = own.pop(name)[0]
        elif by_salesman and len(values) != count and salesmen in (len(values), None):
            shared[name] = own.pop(name)
        elif len(values) != count:
            raise InputError(f"{name} has {len(values)} entries for {count} instances")
    return Arguments(shared, own)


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
    sizes += [
        own[name].shape[1] for name in _SPANS if name in _EITHER and np.ndim(own.get(name, 0)) > 2
    ]
    return max((size for size in sizes if size > 1), default=None)


def _array(name: str, value: Any) -> Array:
    if name in _LABELS and not hasattr(value, "shape"):
        return np.array(value, object)
    try:
        value = _with_open_spans(value) if name in _SPANS else value
        given = np.asanyarray(checks.on_host(value))
        array = checks.in_seconds(name, given)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array: {error}") from None
    if name in _FREE[2:] and given.dtype == object:
        unset = getattr(_DECLARED[name], "unset", np.nan)
        array = np.array(np.where(np.equal(given, np.array(None)), unset, array).tolist())
    if name in _FREE and array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold numbers; got {array.dtype}")
    return np.ma.filled(array.astype(float), np.nan) if np.ma.is_masked(array) else array


def _with_open_spans(value: Any) -> Any:
    """Nested lists, with a pair of None for each None that stands among pairs of times."""
    items = None if hasattr(value, "shape") else listed(value)
    if not items or not any(listed(item) for item in items):
        return value
    return [(None, None) if item is None else _with_open_spans(item) for item in items]

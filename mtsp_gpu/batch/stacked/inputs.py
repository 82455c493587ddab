"""The arguments of ``solve_stack``: those that all instances share, and those that each has."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError, InputWarning
from mtsp_gpu.model import checks
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.model.keywords import PerSalesman
from mtsp_gpu.problem import DECLARED, KEYWORDS, PER_SALESMAN, Problem, arrays_of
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
"""The keywords whose numbers do not change how an instance is searched, unless they are given for
each salesman. Each comes with a number that passes every check."""
_LABELS = (
    "names",
    *(own.name for own in DECLARED if own.axes == ("row",) and own.harmless is None),
)


@dataclass(frozen=True)
class Arguments:
    """Keywords that all the instances share, and those that each has its own of."""

    shared: dict[str, Any]
    own: dict[str, Array]

    def __len__(self) -> int:
        return len(next(iter(self.own.values())))

    def problem(self, place: int) -> Problem:
        return Problem(**self.shared, **{name: values[place] for name, values in self.own.items()})

    def pattern(self, place: int) -> Problem:
        """The instance, with harmless numbers in place of those that are ``free``."""
        blank = {name: np.full(self.own[name].shape[1:], _HARMLESS[name])[()] for name in self.free}
        own: dict[str, Any] = {name: values[place] for name, values in self.own.items()} | blank
        return Problem(**self.shared, **own)

    def only(self, which: Ints | slice) -> Arguments:
        return Arguments(
            self.shared, {name: np.asarray(values[which]) for name, values in self.own.items()}
        )

    @property
    def free(self) -> list[str]:
        """The keywords in which instances may differ and still be checked and searched alike."""
        return [
            name for name in _HARMLESS if name in self.own and self.own[name].ndim == _AXES[name]
        ]

    def numbers(self, name: str) -> Array:
        """A keyword of which each instance has its own, in float64."""
        return np.asarray(self.own[name], np.float64)

    def arrays(self, patterns: list[Problem], which: Ints, places: Array = None) -> ProblemArrays:
        """The instances as arrays. Each takes its ``free`` numbers from here, and everything else
        from the pattern that ``which`` gives it."""
        arrays = arrays_of(patterns).repeated(which, self.problem, places)
        for keyword in [own for own in arrays.tables if own.name in self.free]:
            table = self.numbers(keyword.name).reshape(len(self), -1)
            if keyword.axes == ("row",):  # A centroid adds a row, and only the stops count.
                is_stop = arrays.is_stop
                table = np.where(
                    is_stop, np.pad(table, ((0, 0), (0, is_stop.shape[1] - table.shape[1]))), 0
                )
            arrays.tables[keyword] = table
        return arrays


Instances = Arguments
"""Its name in older pickles."""


def arguments_of(keywords: dict[str, Any]) -> Arguments:
    """Tell by their shapes which keywords have an entry for each instance."""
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
    return max((size for size in sizes if size > 1), default=None)


def _array(name: str, value: Any) -> Array:
    if name in _LABELS and not hasattr(value, "shape"):
        return np.array(value, object)
    try:
        array = checks.in_seconds(name, np.asanyarray(checks.on_host(value)))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array: {error}") from None
    if name in _EITHER and name in _HARMLESS and array.dtype == object:
        unset = next(k.unset for k in DECLARED if isinstance(k, PerSalesman) and k.name == name)
        array = np.array(np.where(np.equal(array, np.array(None)), unset, array).tolist())
    if name in _HARMLESS and array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold numbers; got {array.dtype}")
    return np.ma.filled(array.astype(float), np.nan) if np.ma.is_masked(array) else array

"""The kinds of keyword that a rule can add to ``Problem``.

A keyword checks its own argument and lays it out as an array. ``Problem``, the scorer and
``solve_stack`` then handle it with no code of their own.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks, fleet
from mtsp_gpu.model.description import Description
from mtsp_gpu.support.arrays import Array, Bool, Float, Floats

_WIDEST_SPEEDS = 1e6
"""The fastest salesman may be this many times as fast as the slowest."""


class Shape(NamedTuple):
    """What an argument is checked against."""

    rows: int
    salesmen: int
    names: tuple[str, ...] | None
    salesman_names: tuple[str, ...] | None


@dataclass(frozen=True, eq=False)
class Keyword(ABC):
    name: str
    axes: ClassVar[tuple[str, ...]]
    """The axes of its ``table``."""

    @property
    def harmless(self) -> float | tuple[float, float] | None:
        """A number that passes every check, or None if the keyword's value decides how a problem is
        searched. ``solve_stack`` puts it in place of each instance's own number, so that instances
        which differ only in such numbers are checked and searched together."""
        return None

    def stand_ins(self, numbers: Floats) -> Floats:
        """Harmless numbers in place of those of a stack's instances. Instances whose stand-ins are
        the same are checked and searched together."""
        return np.broadcast_to(np.array(self.harmless, float), numbers.shape)

    def filled(self, numbers: Floats) -> Floats:
        """A stack's numbers, with whatever stands for "not set" spelled as its table does."""
        return numbers

    def in_range(self, numbers: Floats) -> Bool[Array, "instance ..."]:
        """False where a stack's filled numbers might not pass ``checked``."""
        return (numbers >= 0) & (numbers <= checks.LARGEST)

    def value(self, problem: Description) -> Any:
        return getattr(problem, self.name)

    @abstractmethod
    def checked(self, value: Any, shape: Shape) -> Any:
        """The field for an argument. Raises ``InputError`` if the argument is wrong."""

    @abstractmethod
    def table(self, problem: Description) -> Array:
        """The field as an array, whether or not it was given."""

    def stacked(self, problems: Sequence[Description]) -> Array:
        """The tables of several problems, along a new first axis."""
        return padded([self.table(problem) for problem in problems])

    def with_extra_row(self, value: Any) -> Any:
        """The field, once a depot has been added as the last row."""
        return value

    def differs(self, problem: Description) -> bool:
        """Whether it sets some salesmen apart from others."""
        return False

    def salesmen_in(self, value: Any) -> int:
        """How many salesmen an argument lists; 0 if it does not say."""
        return 0


@dataclass(frozen=True, eq=False)
class PerSalesman(Keyword):
    """One number for all the salesmen, or one for each."""

    check: Callable[[str, Any], Any] = fleet.limit
    """Given a name for messages and one salesman's argument, it gives his value."""
    unset: float = np.inf
    """What None stands for."""
    axes = ("salesman",)

    def checked(self, value: Any, shape: Shape) -> Any:
        if value is None:
            return self.check(self.name, None)
        return fleet.each(self.name, value, shape.salesmen, self.check)

    def table(self, problem: Description) -> Floats:
        return fleet.spread(self.value(problem), problem.salesmen, self.unset).astype(float)

    def stacked(self, problems: Sequence[Description]) -> Float[Array, "instance salesman"]:
        return per_salesman([self.value(problem) for problem in problems], self.unset)

    def differs(self, problem: Description) -> bool:
        return isinstance(self.value(problem), tuple)

    def salesmen_in(self, value: Any) -> int:
        return 0 if value is None else len(fleet.listed(value) or ())


class AmountPerSalesman(PerSalesman):
    """A ``PerSalesman`` whose value does not decide how the problem is searched."""

    @property
    def harmless(self) -> float:
        return checks.LARGEST

    def stand_ins(self, numbers: Floats) -> Floats:
        table = numbers.reshape(len(numbers), -1)
        found = unlike_where_they_differ(table, super().stand_ins(table))
        unlimited = (table == np.inf).all(axis=1, keepdims=True) & (self.unset == np.inf)
        return np.where(unlimited, np.inf, found).reshape(numbers.shape)

    def in_range(self, numbers: Floats) -> Bool[Array, "instance ..."]:
        return super().in_range(numbers) | (numbers == self.unset)


class AmountPerRow(Keyword):
    """One amount for every row, or one for each. Only those of the stops count."""

    axes = ("row",)

    @property
    def harmless(self) -> float:
        return 0.0

    def checked(self, value: Any, shape: Shape) -> Floats | None:
        return None if value is None else checks.per_row(self.name, value, shape.rows)

    def table(self, problem: Description) -> Floats:
        return problem.at_stops(self.value(problem))

    def with_extra_row(self, value: Floats) -> Floats:
        return np.append(value, 0.0)


class _Speed(AmountPerSalesman):
    @property
    def harmless(self) -> float:
        return 1.0

    def in_range(self, numbers: Floats) -> Bool[Array, "instance ..."]:
        table = numbers.reshape(len(numbers), -1)
        slowest = np.maximum(table.max(axis=1, keepdims=True) / _WIDEST_SPEEDS, 1 / checks.LARGEST)
        return super().in_range(table) & (table >= slowest)

    def checked(self, value: Any, shape: Shape) -> Any:
        found = None if value is None else super().checked(value, shape)
        if isinstance(found, tuple) and max(found) > _WIDEST_SPEEDS * min(found):
            raise InputError(
                f"speed runs from {min(found):g} to {max(found):g}, over a million times as much; "
                "are they in one unit?"
            )
        return found


def _above_zero(name: str, value: Any) -> float:
    if checks.amount(name, value) < 1 / checks.LARGEST:
        raise InputError(f"{name} must be more than 0; got {value!r}")
    return float(value)


SERVICE, SPEED = AmountPerRow("service"), _Speed("speed", _above_zero, 1.0)
"""These two are not rules. With the distances, they say how long a route is."""
RELOAD = AmountPerSalesman("reload")
"""This adds to a route's length too. It is infinite for a salesman who may not reload."""


def per_salesman(values: list[Any], unset: float) -> Float[Array, "instance salesman"]:
    """A row for each value, which is a number, None or a tuple of those. The last entry of a row
    stands for any further salesmen, so the table has one column if none of them differ."""
    if tuple not in map(type, values):
        return np.array([unset if own is None else own for own in values], float)[:, None]
    rows = [fleet.spread(own, 1, unset) for own in values]
    salesman = np.arange(max(map(len, rows)))
    return np.array([row.take(salesman, mode="clip") for row in rows], float)


def unlike_where_they_differ(numbers: Floats, harmless: Floats) -> Floats:
    """The (instance, salesman, ...) harmless numbers, with the first salesman's halved in each
    instance whose salesmen differ. A mixed fleet is searched in another way."""
    found = harmless.copy()
    found[(numbers != numbers[:, :1]).reshape(len(numbers), -1).any(axis=1), 0] /= 2
    return found


def padded(tables: list[Array]) -> Array:
    """The tables along a new first axis, filled up with zeros to one shape."""
    if len(tables) == 1:
        return tables[0][None]
    shape = np.max(list({table.shape for table in tables}), axis=0)
    result = np.zeros((len(tables), *shape), tables[0].dtype)
    for own, table in zip(result, tables, strict=True):
        own[tuple(map(slice, table.shape))] = table
    return result

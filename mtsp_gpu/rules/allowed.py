"""``allowed``: which salesmen may serve each stop."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.fleet import plain
from mtsp_gpu.model.keywords import Keyword, Shape
from mtsp_gpu.rules.base import ExactModel, RouteSums, Rule
from mtsp_gpu.search.state.rules import AssignmentRule, Nodes, RuleArrays
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.support.arrays import Array, Bool

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend

Permissions: TypeAlias = ArrayLike | Mapping[Any, int | str | Collection[int | str]]
"""Booleans of shape (salesmen, rows), or for some rows or names, who may serve them."""
_MOST_PERMISSIONS = 200_000_000
_FEWEST_PERMITS = 8


class _Permissions(Keyword):
    """Its table is true where a salesman may not serve a row, so its sums count faults."""

    axes = ("salesman", "row")

    def checked(self, value: Any, shape: Shape) -> Bool[Array, "salesman row"] | None:
        """The table of permissions, or None if everyone may serve everything."""
        if value is None:
            return None
        if shape.salesmen * shape.rows > _MOST_PERMISSIONS:
            raise InputError(f"allowed is limited to {_MOST_PERMISSIONS:,} salesmen times rows")
        table = (_from_mapping if isinstance(value, Mapping) else _from_booleans)(value, shape)
        return None if table.all() else table

    def table(self, problem: Description) -> Bool[Array, "salesman row"]:
        if problem.allowed is None:
            return np.zeros((problem.salesmen, problem.size), bool)
        return ~problem.allowed

    def with_extra_row(self, value: Array) -> Array:
        return np.pad(value, ((0, 0), (0, 1)), constant_values=True)

    def differs(self, problem: Description) -> bool:
        return problem.allowed is not None

    def salesmen_in(self, value: Any) -> int:
        is_table = value is not None and not isinstance(value, Mapping)
        return len(value) if is_table and checks.numbers(self.name, value).ndim == 2 else 0


ALLOWED = _Permissions("allowed")


def _from_booleans(value: Any, shape: Shape) -> Array:
    numbers, wanted = checks.numbers("allowed", value), (shape.salesmen, shape.rows)
    if numbers.shape != wanted or not np.isin(numbers, (0, 1)).all():
        found = f"shape {numbers.shape}" if numbers.shape != wanted else "other values"
        raise InputError(
            f"allowed must be booleans of shape (salesmen, rows), here {wanted}, or "
            f"{{row or name: salesmen}}; got {found}"
        )
    return numbers > 0


def _from_mapping(value: Mapping[Any, Any], shape: Shape) -> Array:
    table = np.ones((shape.salesmen, shape.rows), bool)
    for place, salesmen in value.items():
        row = checks.row("a key of allowed", plain(place), shape.rows, shape.names)
        several = isinstance(salesmen, Collection) and not isinstance(salesmen, str)
        table[:, row] = False
        for salesman in salesmen if several else [salesmen]:
            table[_salesman(plain(salesman), shape), row] = True
    return table


def _salesman(item: Any, shape: Shape) -> int:
    """A salesman's number, from his name or his number."""
    names, numbers = shape.salesman_names or (), f"numbered 0 to {shape.salesmen - 1}"
    if isinstance(item, str):
        found = [k for k, name in enumerate(names) if name.casefold() == item.casefold()]
        if len(found) == 1:
            return found[0]
        if found or not (item.isdecimal() and len(item) < 9):
            which = "more than one salesman" if found else "no salesman"
            known = ", ".join(names[:10]) or numbers
            raise InputError(f"allowed names {item!r}, which is {which}; they are {known}")
        item = int(item)
    number = checks.integer("a salesman in allowed", item)
    if not 0 <= number < shape.salesmen:
        raise InputError(f"allowed names salesman {number}; they are {numbers}")
    return number


@dataclass(frozen=True)
class Permits(AssignmentRule):
    """Salesmen who may serve the same stops share a permit, which is a row of ``nodes``."""

    room: int
    """How many different permits the arrays have room for."""
    name = "permit"

    @property
    def arrays_per_node(self) -> int:
        return self.room // 4

    def encode(self, nodes: Nodes) -> RuleArrays:
        count, size = nodes.rows.shape
        permits = np.zeros((count, nodes.routes), np.int32)
        barred = np.zeros((count, self.room, size), np.int32)
        tables = nodes.arrays.tables.get(ALLOWED, barred[:0])
        for own, instance in enumerate(nodes.instances.tolist()) if len(tables) else ():
            table = tables[instance, : nodes.arrays.salesmen[instance]][:, nodes.rows[own]]
            numbers: dict[bytes, int] = {}
            permit = [numbers.setdefault(bytes(row), len(numbers)) for row in table]
            permits[own, : len(permit)], barred[own, permit] = permit, table & nodes.is_stop[own]
        return RuleArrays(permits, barred)

    def for_members(self, backend: Backend, arrays: RuleArrays) -> RuleArrays:
        """Each permit becomes the offset that, added to a node, gives its place in the table."""
        members, _, size = arrays.nodes.shape
        return arrays._replace(
            trait=(arrays.trait + rows(backend, members) * (self.room - 1)) * size
        )

    def breaks(self, backend: Backend, table: Array, trait: Array, node: Array) -> Array:
        return backend.take(table, trait + node)


class Allowed(Rule):
    title = "allowed"
    keywords = (ALLOWED,)
    hard = True

    def check(self, problem: Description) -> None:
        for row in problem.required[ALLOWED.table(problem).all(axis=0)[problem.required]][:1]:
            raise InputError(f"no salesman is allowed to serve stop {problem.name(row)}")

    def excess(self, routes: RouteSums) -> Array:
        return routes.total(ALLOWED)

    def faults(
        self, problem: Description, salesman: int, route: list[int], sums: RouteSums
    ) -> Iterator[str]:
        for row in route:
            if not problem.allowed[salesman, row]:  # type: ignore[index]
                yield f"{problem.called(salesman)} is not allowed to serve stop {problem.name(row)}"

    def barred(self, problem: Description) -> Bool[Array, "salesman row"]:
        return ALLOWED.table(problem)

    def constrain(self, problem: Description, model: ExactModel) -> None:
        for layer, barred in zip(model.layers, ALLOWED.table(problem), strict=False):
            for stop in problem.stops[barred[problem.stops]].tolist():
                model.require(layer.visit[stop] == 0)

    def searched(self, problem: Description, *, mixed: bool) -> Permits | None:
        if problem.allowed is None:
            return None
        permits = max(len(set(map(bytes, problem.allowed))), _FEWEST_PERMITS)
        return Permits(1 << (permits - 1).bit_length())

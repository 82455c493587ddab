"""The salesmen: what each can do, and the checks on the arguments that say so."""

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks
from mtsp_gpu.support.arrays import Array, Floats, Ints

Value = TypeVar("Value")
NOWHERE = -1


class Fleet(NamedTuple):
    """Each array has an entry per salesman. A limit that is not set has a value that no route can
    exceed."""

    start: Ints
    """A row, or ``NOWHERE`` for a route that begins at its first stop."""
    end: Ints
    """A row, or ``NOWHERE`` for a route that ends at a stop."""
    speed: Floats
    min_stops: Ints
    max_stops: Ints
    max_length: Floats
    capacity: Floats


def spread(value: Any, salesmen: int, default: float) -> Array:
    """One value or a tuple of them, as an entry per salesman with ``default`` for None."""
    if isinstance(value, tuple):
        return np.array([default if item is None else item for item in value])
    return np.full(salesmen, default if value is None else value)


def one_or_each(values: Sequence[Any]) -> Any:
    """One value if all the salesmen share it, so that their number may change; else the list."""
    return values[0] if all(own == values[0] for own in values) else list(values)


def listed(value: Any) -> list[Any] | None:
    """The entries of an argument that has one per salesman, or None if it is one value."""
    value = checks.on_host(value)
    if isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0:
        return None
    return list(value) if isinstance(value, Sequence) or hasattr(value, "tolist") else None


def each(name: str, value: Any, salesmen: int, check: Callable[[str, Any], Value]) -> Any:
    """One checked value if all the salesmen have the same, else a tuple of them."""
    items = listed(value)
    if items is None:
        return check(name, plain(checks.on_host(value)))
    if len(items) not in (1, salesmen):
        raise InputError(
            f"{name} has {len(items)} entries for {salesmen} salesmen; "
            "give one, or one per salesman"
        )
    checked = tuple(
        check(f"{name} of salesman {number}" if len(items) > 1 else name, plain(item))
        for number, item in enumerate(items)
    )
    return checked[0] if len(set(checked)) == 1 else checked


def plain(item: Any) -> Any:
    """The Python value of an array's scalar, and anything else as it is."""
    is_number = hasattr(item, "dtype") and item.dtype.kind in "fiuU" and item.ndim == 0
    return item.item() if is_number else item


def is_unlimited(value: Any) -> bool:
    return value is None or (isinstance(value, Real) and value == math.inf)


def limit(name: str, value: Any) -> float | None:
    """A checked limit, or None if there is none."""
    return None if is_unlimited(value) else checks.amount(name, checks.in_seconds(name, value))


def salesman_names(value: Any, salesmen: int) -> tuple[str, ...] | None:
    names = checks.labels("salesman_names", value, None)
    if names is not None and len(names) != salesmen:
        raise InputError(f"salesman_names has {len(names)} entries for {salesmen} salesmen")
    return None if names is None else tuple(map(str, names))

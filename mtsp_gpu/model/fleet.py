"""The salesmen: what each can do, and the checks on the arguments that say so."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks
from mtsp_gpu.support.arrays import Array, Bool, Floats, Ints

Value = TypeVar("Value")
NOWHERE = -1
_WIDEST_SPEEDS = 1e6
"""The fastest salesman's speed over the slowest's."""
_MOST_PERMISSIONS = 200_000_000


class Fleet(NamedTuple):
    """An entry per salesman. A limit that is not set is one that cannot be reached."""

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
        return check(name, _plain(checks.on_host(value)))
    if len(items) not in (1, salesmen):
        raise InputError(
            f"{name} has {len(items)} entries for {salesmen} salesmen; "
            "give one, or one per salesman"
        )
    checked = tuple(
        check(f"{name} of salesman {number}" if len(items) > 1 else name, _plain(item))
        for number, item in enumerate(items)
    )
    return checked[0] if len(set(checked)) == 1 else checked


def _plain(item: Any) -> Any:
    is_number = hasattr(item, "dtype") and item.dtype.kind in "fiuU" and item.ndim == 0
    return item.item() if is_number else item


def _is_unlimited(value: Any) -> bool:
    return value is None or (isinstance(value, Real) and value == math.inf)


def min_stops(name: str, value: Any) -> int:
    return checks.integer(name, value, 0)


def max_stops(name: str, value: Any) -> int | None:
    """One salesman among others may be given no stops at all."""
    return None if _is_unlimited(value) else checks.integer(name, value, int(" of " not in name))


def limit(name: str, value: Any) -> float | None:
    return None if _is_unlimited(value) else checks.amount(name, checks.in_seconds(name, value))


def _speed(name: str, value: Any) -> float:
    if checks.amount(name, value) < 1 / checks.LARGEST:
        raise InputError(f"{name} must be more than 0; got {value!r}")
    return float(value)


def speed(value: Any, salesmen: int) -> float | tuple[float, ...] | None:
    found = None if value is None else each("speed", value, salesmen, _speed)
    if isinstance(found, tuple) and max(found) > _WIDEST_SPEEDS * min(found):
        raise InputError(
            f"speed runs from {min(found):g} to {max(found):g}, over a million times as much; "
            "are they in one unit?"
        )
    return found


def salesman_names(value: Any, salesmen: int) -> tuple[str, ...] | None:
    names = checks.labels("salesman_names", value, None)
    if names is not None and len(names) != salesmen:
        raise InputError(f"salesman_names has {len(names)} entries for {salesmen} salesmen")
    return None if names is None else tuple(map(str, names))


def allowed(
    value: Any,
    shape: tuple[int, int],
    names: Sequence[str] | None,
    salesman_names: Sequence[str] | None,
) -> Bool[Array, "salesman row"] | None:
    """From booleans, or from a mapping of rows to salesmen. None if all may serve everything."""
    if value is None:
        return None
    if math.prod(shape) > _MOST_PERMISSIONS:
        raise InputError(f"allowed is limited to {_MOST_PERMISSIONS:,} salesmen times rows")
    if isinstance(value, Mapping):
        table = np.ones(shape, bool)
        for place, salesmen in value.items():
            row = checks.row("a key of allowed", _plain(place), shape[1], names)
            several = isinstance(salesmen, Collection) and not isinstance(salesmen, str)
            table[:, row] = False
            for salesman in salesmen if several else [salesmen]:
                table[_salesman(_plain(salesman), shape[0], salesman_names), row] = True
    else:
        numbers = checks.numbers("allowed", value)
        if numbers.shape != shape or not np.isin(numbers, (0, 1)).all():
            found = f"shape {numbers.shape}" if numbers.shape != shape else "other values"
            raise InputError(
                f"allowed must be booleans of shape (salesmen, rows), here {shape}, or "
                f"{{row or name: salesmen}}; got {found}"
            )
        table = numbers > 0
    return None if table.all() else table


def _salesman(item: Any, salesmen: int, names: Sequence[str] | None) -> int:
    if isinstance(item, str):
        found = [k for k, name in enumerate(names or ()) if name.casefold() == item.casefold()]
        if len(found) == 1:
            return found[0]
        if found or not (item.isdecimal() and len(item) < 9):
            known = ", ".join(names[:10]) if names else f"numbered 0 to {salesmen - 1}"
            which = "more than one salesman" if found else "no salesman"
            raise InputError(f"allowed names {item!r}, which is {which}; they are {known}")
        item = int(item)
    number = checks.integer("a salesman in allowed", item)
    if not 0 <= number < salesmen:
        raise InputError(f"allowed names salesman {number}; they are numbered 0 to {salesmen - 1}")
    return number

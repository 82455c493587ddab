"""Turn arguments into the types that the package works with, or say what is wrong with them."""

import math
import warnings
from collections.abc import Collection, Hashable, Mapping, Sequence, Sized
from datetime import timedelta
from numbers import Integral, Real
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError, InputWarning
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.support.arrays import Floats
from mtsp_gpu.support.text import composed

MOST_ROWS = 2_000_000
MOST_MATRIX_ROWS = 20_000
MOST_SALESMEN = 10_000
LARGEST = 1e100
"""Squares and sums of numbers up to this stay finite."""


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value.lower() not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}; got {value!r}")
    return value.lower()


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def integer(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0:
        raise InputError(f"{name} must be a whole number; got {value!r}")
    if not least <= float(value) <= most:
        limit = f"at least {least}" if value < least else f"at most {most}"
        raise InputError(f"{name} must be {limit}; got {value}")
    return int(value) if isinstance(value, Integral) else int(float(value))


def amount(name: str, value: Any, most: float = LARGEST) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        wanted = "a finite number, 0 or more" if most == LARGEST else f"from 0 to {most:g}"
        raise InputError(f"{name} must be {wanted}; got {value!r}")
    return float(value)


def on_host(value: Any) -> Any:
    """Another library's array as NumPy's, wherever it is kept. Anything else is left as it is."""
    # Torch comes first: with gradients, even asking for a tensor's CUDA interface raises an error.
    if hasattr(value, "detach") and hasattr(value, "cpu"):
        return np.asarray(value.detach().cpu())
    if hasattr(value, "__cuda_array_interface__") and hasattr(value, "get"):  # CuPy
        return value.get()
    if isinstance(value, np.ndarray) or not hasattr(value, "__dlpack__"):
        return value
    try:
        return np.asarray(value) if hasattr(value, "__array__") else np.from_dlpack(value)
    except (TypeError, RuntimeError, BufferError):  # It is on a device.
        return np.from_dlpack(value, device="cpu")


def is_frame(value: Any) -> bool:
    """Whether it is a table with labelled columns, as those of pandas and Polars are."""
    return hasattr(value, "columns") and hasattr(value, "to_numpy")


def in_seconds(name: str, value: Any) -> Any:
    """Durations as numbers of seconds, and anything else as it is.

    Left to itself, NumPy would count a duration in whatever unit it happens to be stored in.
    """
    array = np.asanyarray(value)
    if array.dtype == object and any(isinstance(item, timedelta) for item in array.flat):
        array = np.array(
            [item if isinstance(item, timedelta) or item else 0 for item in array.flat], "m8[us]"
        ).reshape(array.shape)
    if array.dtype.kind == "M":
        raise InputError(f"{name} holds dates or times of day; give numbers or durations")
    if array.dtype.kind != "m":
        return value
    warnings.warn(f"{name}: its durations are counted in seconds", InputWarning, stacklevel=5)
    return array / np.timedelta64(1, "s")


def numbers(name: str, value: Any, most_rows: int = MOST_ROWS) -> Floats:
    if isinstance(value, Mapping | set):
        raise InputError(
            f"{name} must be numbers in a list or an array; got a {type(value).__name__}"
        )
    if isinstance(value, Sized) and getattr(value, "ndim", 1) > 0:  # Before any copy is made.
        integer(f"the number of rows of {name}", len(value), most=most_rows)
    try:
        value = in_seconds(name, np.asanyarray(on_host(value)))
        if np.iscomplexobj(value):
            raise TypeError("complex numbers")
        if np.ma.isMaskedArray(value):
            value = np.ma.filled(value.astype(np.float64), np.nan)
        return np.array(value, dtype=np.float64, order="C")
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        if isinstance(value, np.ndarray) and value.dtype.kind == "U" and not value.ndim:
            raise InputError(
                f"{name} must be numbers; got the text {value.item()!r}. "
                "Files, units and times on the clock go through read(...)"
            ) from None
        raise InputError(f"{name} must be numbers, in rows of equal length: {error}") from None


def _first(bad: Any) -> tuple[int, ...] | None:
    return tuple(map(int, np.unravel_index(bad.argmax(), bad.shape))) if bad.any() else None


def coordinates(value: Any, metric: str) -> Floats:
    coords, axes = numbers("coords", value), METRICS[metric].axes
    if coords.ndim != 2 or coords.shape[1] not in axes or not len(coords):
        shapes = " or ".join(f"(n, {count})" for count in axes)
        square = coords.ndim == 2 and coords.shape[0] == coords.shape[1] > 3
        advice = "; pass distances as matrix=" if square else ""
        raise InputError(f"{metric} coords must have shape {shapes}; got {coords.shape}{advice}")
    if at := _first(~(abs(coords) <= LARGEST)):
        raise InputError(f"coords must be finite (up to 1e100); row {at[0]} has {coords[at]}")
    if metric == "haversine" and (at := _first(abs(coords) > [90, 360])):
        what = ("latitude", "longitude")[at[1]]
        raise InputError(f"row {at[0]} has {what} {coords[at]}; rows are (latitude, longitude)")
    return coords


def matrix(value: Any, count: int | None, names: Sequence[str] | None) -> Floats:
    """A checked matrix. The diagonal is never travelled, so it is set to 0."""
    table = numbers("matrix", value, MOST_MATRIX_ROWS)
    if table.ndim != 2 or table.shape[0] != table.shape[1] or not table.size:
        raise InputError(f"matrix must be square; got shape {table.shape}")
    if count not in (None, len(table)):
        raise InputError(f"matrix has {len(table)} rows and coords has {count}")
    np.fill_diagonal(table, 0)
    if at := _first(~((table >= 0) & ((table <= LARGEST) | (table == np.inf)))):
        a, b = (f"row {i}" + (f" ({names[i]!r})" if names and i < len(names) else "") for i in at)
        raise InputError(
            f"the distance from {a} to {b} is {table[at]}; "
            "distances must be from 0 to 1e100, or inf to forbid the link"
        )
    return table


def per_row(name: str, value: Any, count: int) -> Floats:
    """An amount for each row, or one for all."""
    amounts = numbers(name, value)
    amounts = np.full(count, amounts) if amounts.ndim == 0 else amounts
    if amounts.shape != (count,):
        what = "time" if name == "service" else "number"
        raise InputError(
            f"{name} needs one {what} for each of the {count} rows; got {amounts.shape}"
        )
    if at := _first(~((amounts >= 0) & (amounts <= LARGEST))):
        wanted = "at most 1e100" if LARGEST < amounts[at] < np.inf else "finite and not negative"
        raise InputError(f"{name} must be {wanted}; row {at[0]} has {amounts[at]}")
    return amounts


def labels(name: str, value: Any, count: int | None) -> tuple[Any, ...] | None:
    """One plain value per row, with None for what is missing."""
    if value is None:
        return None
    items = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(items, str | bytes | dict | set) or not isinstance(items, Collection):
        raise InputError(
            f"{name} must be a list with one entry per row; got {type(value).__name__}"
        )
    if count not in (None, len(items)):
        raise InputError(f"{name} has {len(items)} entries for {count} rows")
    if set(map(type, items)) == {str}:  # A table's column, which may be long.
        return tuple(items)
    plain = [item.item() if isinstance(item, np.generic) else item for item in items]
    for row, item in enumerate(plain):
        if not isinstance(item, Hashable):
            raise InputError(f"{name} must be one label per row; row {row} has {item!r}")
    # Only a missing value, such as NaN, fails to equal itself.
    return tuple(item if (item == item) is True else None for item in plain)


def details(value: Any, count: int) -> dict[str, tuple[str, ...]] | None:
    """For each heading, a text per row, which is empty where it is missing."""
    if not isinstance(value, Mapping | None):
        raise InputError(
            f"details must map each heading to a text per row; got {type(value).__name__}"
        )
    found = {}
    for heading, column in (value or {}).items():
        items = labels(f"details[{heading!r}]", column, count) or [None] * count
        found[str(heading)] = tuple(["" if item is None else str(item) for item in items])
    return found or None


def depot(value: Any, count: int, names: Sequence[str] | None) -> int | tuple[int, ...] | None:
    def row_of(item: Any) -> int:
        if isinstance(item, str) and names is None:
            raise InputError(
                f'depot must be a row, a list of rows, "centroid" or None; got {item!r}'
            )
        return row("depot", item, count, names)

    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None:
        return None
    if isinstance(value, str) or not isinstance(value, Sequence):
        return row_of(value)
    if not value:
        raise InputError("depot is an empty list; use None for no depot")
    return row_of(value[0]) if len(value) == 1 else tuple(map(row_of, value))


def row(name: str, item: Any, count: int, names: Sequence[str] | None) -> int:
    """The number of a row that is given by its number or by its name."""
    if isinstance(item, str):
        if names is None:
            raise InputError(f"{name} is {item!r}, but the rows have no names; give a row")
        return _row_named(item, names)
    number = integer(name, item)
    if not 0 <= number < count:
        raise InputError(f"{name} {number} is not a row; the {count} rows are 0 to {count - 1}")
    return number


def _row_named(name: str, names: Sequence[str]) -> int:
    found = [row for row, other in enumerate(names) if other == name] or [
        row
        for row, other in enumerate(names)
        if composed(other).casefold() == composed(name).strip().casefold()
    ]
    if not found:
        from difflib import get_close_matches

        close = get_close_matches(name, names[:10_000], 1)
        raise InputError(f"no row is named {name!r}" + (f"; is it {close[0]!r}?" if close else ""))
    if len(found) > 1:
        raise InputError(f"rows {found[0]} and {found[1]} are both named {name!r}; give the row")
    return found[0]

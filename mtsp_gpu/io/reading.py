"""What every reader is given, and what it gives back."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sized
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

from mtsp_gpu.errors import InputError, InputWarning


@dataclass(frozen=True)
class Hints:
    """What the user says about a file, where it cannot be told from the file itself."""

    columns: dict[str, str | int] = field(default_factory=dict)
    """For a role such as ``"lat"``, the column's heading, or its number counted from 1."""
    layout: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


class Reading(NamedTuple):
    """What a file holds."""

    keywords: dict[str, Any]
    """Arguments for ``Problem``."""
    understood: str
    """Where they were found, in words."""
    planar: bool = False
    """The columns are headed x and y, so they cannot be taken for latitude and longitude."""
    shares_depots: bool = False
    """The depots are marked places, with no word on how many salesmen each has."""
    doubts: tuple[tuple[str, str], ...] = ()
    """Guesses that could change the routes: the keyword that would settle each, and a warning."""

    @property
    def rows(self) -> int:
        places = (self.keywords.get(name) for name in ("coords", "matrix"))
        return next((len(rows) for rows in places if isinstance(rows, Sized)), 0)


class Origin:
    """Where a table comes from, for the sake of messages, and how to read it."""

    def __init__(self, name: str, hints: Hints | None = None) -> None:
        self.name, self.hints = name, hints or Hints()

    def error(self, message: str, row: int | None = None, column: str | None = None) -> InputError:
        """An error that names the file and the place in it."""
        place = (
            [self.name] + [f"row {row}"] * (row is not None) + [f"column {column}"] * bool(column)
        )
        return InputError(f"{', '.join(place)}: {message}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.name}: {message}", InputWarning, stacklevel=2)


Readers: TypeAlias = Iterator[tuple[str, Callable[[], Reading]]]
"""A label and a reader for each instance, so that a bad one spoils no other."""


def only_reading(origin: Origin, readers: Readers) -> Reading:
    first = next(readers, None)
    if first is None or next(readers, None):
        raise origin.error(
            "holds several instances; solve them as a batch" if first else "holds no problem"
        )
    return first[1]()


def arguments(origin: Origin, reading: Reading, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """``Problem``'s arguments: the reading's, with the user's in their place."""
    metric = overrides.get("metric")
    if metric == "haversine" and reading.planar:
        raise origin.error(
            "x and y could be latitude and longitude in either order; "
            "say which column is lat and which lon"
        )
    keywords = reading.keywords | dict(overrides)
    if metric and "matrix" not in overrides and keywords.get("matrix") is not None:
        if keywords.get("coords") is None:
            raise origin.error(
                f"holds distances, not coordinates, so the metric {metric} cannot apply"
            )
        keywords["matrix"] = None
    for keyword, doubt in reading.doubts:
        if keyword not in overrides:
            origin.warn(doubt)
    depots, salesmen = keywords.get("depot"), keywords.get("salesmen")
    marked = reading.shares_depots and "depot" not in overrides and isinstance(depots, list)
    if marked and depots and isinstance(salesmen, Integral) and 1 < len(depots) < int(salesmen):
        keywords["depot"] = [depots[k % len(depots)] for k in range(min(int(salesmen), 10**6))]
        origin.warn(
            f"the {salesmen} salesmen are dealt in turn to its {len(depots)} depots; "
            "to choose, give a depot for each"
        )
    return keywords

"""Depots and ends that are given by their coordinates. Each becomes a new last row."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.reading import Origin
from mtsp_gpu.model import checks, units
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.problem import PER_ROW

BASES = ("depot", "end")
"""The keywords whose values are rows."""


@dataclass(frozen=True)
class Position:
    """A place that is no row of the file."""

    coords: tuple[float, ...]
    name: str
    unit: str | None = None
    window: Any = None
    on_earth: bool | None = None
    """Whether it is a latitude and a longitude, if that is known."""

    @classmethod
    def of(
        cls, keyword: str, coords: Any, salesman: str | None = None, unit: str | None = None
    ) -> "Position":
        """Named ``depot`` or ``end`` or, if it is one salesman's, as in ``start of Ann``."""
        own = f"{'start' if keyword == 'depot' else keyword} of {salesman}"
        return cls(tuple(map(float, coords)), keyword if salesman is None else own, unit)


class SharedPositions(list[Position]):
    """Depots or ends, with no word on how many salesmen each has."""


def with_positions_as_rows(origin: Origin, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords with a row added for each position, and that row in the position's place."""
    given = {name: _entries(name, keywords.get(name)) for name in BASES}
    entries = (entry for own in given.values() for entry in own)
    added = list(dict.fromkeys(entry for entry in entries if isinstance(entry, Position)))
    if not added:
        return dict(keywords)
    if keywords.get("matrix") is not None or keywords.get("coords") is None:
        raise InputError("its distances are a matrix, so a depot or an end must be one of its rows")
    coords = checks.numbers("coords", keywords["coords"])
    if any((len(position.coords),) != coords.shape[1:] for position in added):
        raise InputError("a position needs as many coordinates as the stops have")
    if any(own.on_earth == (keywords.get("metric") != "haversine") for own in added):
        raise InputError("its stops and its depots must both have lat and lon, or both x and y")
    rows = {position: row for row, position in enumerate(added, len(coords))}
    unit = keywords.get("distance_unit")
    if not unit and (stated := next(filter(None, (own.unit for own in added)), None)):
        origin.warn(f"its coordinates are taken to be in {stated}, as the depots' are")
        unit = stated
    places = [np.multiply(own.coords, units.factor(own.unit, unit) or 1) for own in added]
    found = {**keywords, "coords": np.vstack([coords, places]), "distance_unit": unit}
    for name, own in given.items():
        if any(isinstance(entry, Position) for entry in own):
            found[name] = [rows[entry] if isinstance(entry, Position) else entry for entry in own]
    labels: dict[str, list[Any]] = {
        "names": [position.name for position in added],
        "groups": [None] * len(added),
        "window": [position.window or (None, None) for position in added],
    }
    if keywords.get("window") is None and any(position.window for position in added):
        found["window"] = [(None, None)] * len(coords)
    for name in PER_ROW:
        value = found.get(name)
        value, its_unit = value if isinstance(value, units.Quantity) else (value, None)
        if len(column := listed(value) or []) == len(coords):
            column = [*column, *labels.get(name, [0] * len(added))]
            found[name] = units.Quantity(column, its_unit) if its_unit else column
    if isinstance(details := keywords.get("details"), Mapping):
        found["details"] = {
            heading: [*texts, *[""] * len(added)] for heading, texts in details.items()
        }
    return found


def _entries(keyword: str, value: Any) -> list[Any]:
    """Two or three numbers that are not all whole cannot be rows, so they are a position."""
    items = list(value) if isinstance(value, list | tuple) else [value]
    are_numbers = len(items) in (2, 3) and all(isinstance(item, int | float) for item in items)
    return [Position.of(keyword, items)] if are_numbers and any(x % 1 for x in items) else items

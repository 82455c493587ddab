"""Google's distance matrix, and the route matrix of its Routes API. Both use seconds and metres."""

import math
from functools import partial
from typing import Any

from mtsp_gpu.io.formats.replies.matrices import NOT_THE_SAME, guarded, matrix_reading, with_places
from mtsp_gpu.io.reading import Readers, Reading
from mtsp_gpu.io.source import Source

_UNITS = {"durations": "s", "duration_in_traffic": "s", "distances": "m"}
_FIELDS = {
    "durations": "duration",
    "duration_in_traffic": "duration_in_traffic",
    "distances": "distance",
}


def recognises(source: Source) -> bool:
    document = source.document
    if isinstance(document, dict) and isinstance(document.get("rows"), list):
        first = next(iter(document["rows"]), None)
        return "status" in document or (isinstance(first, dict) and "elements" in first)
    return isinstance(document, list) and any(
        isinstance(own, dict) and own.keys() & {"originIndex", "destinationIndex"}
        for own in document[:3]
    )


def readers(source: Source) -> Readers:
    read = _rows if isinstance(source.document, dict) else _elements
    yield "", guarded(source, "Google reply", partial(read, source, source.document))


def _rows(source: Source, reply: dict[str, Any]) -> Reading:
    if reply.get("status", "OK") != "OK":
        raise source.error(f"is Google's error {reply['status']}: {reply.get('error_message', '')}")
    rows = [row["elements"] for row in reply["rows"]]

    def value(cell: dict[str, Any], field: str) -> Any:
        if cell.get("status", "OK") != "OK":
            return None
        return (cell.get(field) or cell[field.removesuffix("_in_traffic")])["value"]

    tables = {
        key: [[value(cell, field) for cell in row] for row in rows]
        for key, field in _FIELDS.items()
        if any(field in cell for row in rows for cell in row)
    }
    origins, targets = (
        reply.get(f"{side}_addresses") or reply.get(f"{side}Addresses") or []
        for side in ("origin", "destination")
    )
    reading = matrix_reading(source, tables, "a Google reply", _UNITS)
    if origins != targets:
        raise source.error(NOT_THE_SAME)
    return with_places(source, reading, origins)


def _elements(source: Source, elements: list[dict[str, Any]]) -> Reading:
    """The Routes API's elements come in any order, and an index or a distance of 0 is left out.

    A pair with no route has neither figure. Its condition and status say so only if the request
    asked for those fields.
    """
    cells = {(own.get("originIndex", 0), own.get("destinationIndex", 0)): own for own in elements}
    size = math.isqrt(len(cells))
    if cells.keys() != {(a, b) for a in range(size) for b in range(size)}:
        raise source.error("its route matrix must go from every place to every place")

    silent = [
        (a, b)
        for (a, b), cell in cells.items()
        if a != b
        and not (cell.keys() & {"duration", "distanceMeters", "condition"} or _failed(cell))
    ]
    if silent:
        source.warn(
            f"it has no figure from row {silent[0][0]} to row {silent[0][1]}, so that link is "
            "forbidden" + f", as are {len(silent) - 1} more" * (len(silent) > 1)
        )
    tables = {
        key: [[_figure(cells[a, b], field, a == b) for b in range(size)] for a in range(size)]
        for key, field in (("durations", "duration"), ("distances", "distanceMeters"))
        if any(field in own for own in elements)
    }
    return with_places(source, matrix_reading(source, tables, "a Google reply", _UNITS), ())


def _failed(cell: dict[str, Any]) -> bool:
    return cell.get("condition") == "ROUTE_NOT_FOUND" or bool(
        (cell.get("status") or {}).get("code")
    )


def _figure(cell: dict[str, Any], field: str, to_itself: bool) -> float | None:
    """An element's duration or distance, or None if it has no route."""
    if _failed(cell):
        return None
    if field in cell:
        return float(str(cell[field]).removesuffix("s"))
    has_route = to_itself or "duration" in cell or cell.get("condition") == "ROUTE_EXISTS"
    return 0.0 if has_route and not cell.get("distanceMeters") else None

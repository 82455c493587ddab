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
    """They come in any order, and a field that is 0 is left out."""
    cells = {(own.get("originIndex", 0), own.get("destinationIndex", 0)): own for own in elements}
    size = math.isqrt(len(cells))
    if cells.keys() != {(a, b) for a in range(size) for b in range(size)}:
        raise source.error("its route matrix must go from every place to every place")

    def value(cell: dict[str, Any], field: str) -> float | None:
        failed = cell.get("condition") == "ROUTE_NOT_FOUND" or (cell.get("status") or {}).get(
            "code"
        )
        return None if failed else float(str(cell.get(field, 0)).removesuffix("s"))

    tables = {
        key: [[value(cells[a, b], field) for b in range(size)] for a in range(size)]
        for key, field in (("durations", "duration"), ("distances", "distanceMeters"))
        if any(field in own for own in elements)
    }
    return matrix_reading(source, tables, "a Google reply", _UNITS)

"""Google's distance matrix, and the route matrix of its Routes API. Both use seconds and metres."""

import math
from collections.abc import Iterator
from typing import Any

from mtsp_gpu.io.formats.replies.pages import Page, Waypoint
from mtsp_gpu.io.reading import Origin

TITLE = "Google reply"
_UNITS = {"durations": "s", "duration_in_traffic": "s", "distances": "m"}
_FIELDS = {
    "durations": "duration",
    "duration_in_traffic": "duration_in_traffic",
    "distances": "distance",
}


def is_reply(document: Any) -> bool:
    if isinstance(document, dict) and isinstance(document.get("rows"), list):
        first = next(iter(document["rows"]), None)
        return "status" in document or (isinstance(first, dict) and "elements" in first)
    return isinstance(document, list) and any(
        isinstance(own, dict) and own.keys() & {"originIndex", "destinationIndex"}
        for own in document[:3]
    )


def pages(origin: Origin, reply: Any) -> Iterator[Page]:
    """The Routes API's elements come in any order, and an index or a distance of 0 is left out.

    Where a pair of indices comes again, another page has begun.
    """
    if isinstance(reply, dict):
        yield _rows(origin, reply)
        return
    cells: dict[tuple[int, int], Any] = {}
    for element in reply:
        pair = element.get("originIndex", 0), element.get("destinationIndex", 0)
        if pair in cells:
            yield _elements(origin, cells)
            cells = {}
        cells[pair] = element
    yield _elements(origin, cells)


def _rows(origin: Origin, reply: dict[str, Any]) -> Page:
    if reply.get("status", "OK") != "OK":
        raise origin.error(f"is Google's error {reply['status']}: {reply.get('error_message', '')}")
    rows = [row["elements"] for row in reply["rows"]]

    def value(cell: dict[str, Any], field: str) -> Any:
        if cell.get("status", "OK") != "OK":
            return None
        figure = cell.get(field) or cell.get(field.removesuffix("_in_traffic"))
        return figure["value"] if figure else math.nan

    tables = {
        key: [[value(cell, field) for cell in row] for row in rows]
        for key, field in _FIELDS.items()
        if any(field in cell for row in rows for cell in row)
    }
    origins, destinations = (
        list(map(Waypoint, reply.get(f"{side}_addresses") or reply.get(f"{side}Addresses") or []))
        for side in ("origin", "destination")
    )
    return Page(f"a {TITLE}", tables, _UNITS, origins, destinations)


def _elements(origin: Origin, cells: dict[tuple[int, int], Any]) -> Page:
    """A pair with no route has neither figure. Its condition and status say so only if the request
    asked for those fields."""
    height, width = (max(indices) + 1 for indices in zip(*cells, strict=True))
    if len(cells) != height * width:
        raise origin.error("its route matrix must go from every place to every place")
    tables = {
        key: [[_figure(cells[a, b], field) for b in range(width)] for a in range(height)]
        for key, field in (("durations", "duration"), ("distances", "distanceMeters"))
        if any(field in own for own in cells.values())
    }
    return Page(f"a {TITLE}", tables, _UNITS)


def _failed(cell: dict[str, Any]) -> bool:
    return cell.get("condition") == "ROUTE_NOT_FOUND" or bool(
        (cell.get("status") or {}).get("code")
    )


def _figure(cell: dict[str, Any], field: str) -> float | None:
    """An element's duration or distance, or None if it has no route, or NaN if it is silent."""
    if _failed(cell):
        return None
    if field in cell:
        return float(str(cell[field]).removesuffix("s"))
    has_route = "duration" in cell or cell.get("condition") == "ROUTE_EXISTS"
    return 0.0 if has_route and not cell.get("distanceMeters") else math.nan

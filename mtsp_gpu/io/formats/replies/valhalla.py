"""Valhalla's matrix, verbose or concise. Times are in seconds, and distances in its ``units``."""

import math
from collections.abc import Iterator
from typing import Any

from mtsp_gpu.io.formats.replies.pages import Page, Waypoint
from mtsp_gpu.io.reading import Origin
from mtsp_gpu.model import units

TITLE = "Valhalla reply"


def is_reply(document: Any) -> bool:
    return isinstance(document, dict) and "sources_to_targets" in document


def pages(origin: Origin, reply: dict[str, Any]) -> Iterator[Page]:
    cells, keys = reply["sources_to_targets"], {"durations": "time", "distances": "distance"}
    if isinstance(cells, dict):
        tables = {key: cells[key] for key in keys if key in cells}
    else:
        cells = [sorted(row, key=lambda cell: cell.get("to_index", 0)) for row in cells]
        tables = {
            key: [[cell.get(own, math.nan) for cell in row] for row in cells]
            for key, own in keys.items()
            if any(own in cell for row in cells for cell in row)
        }
    named = {"durations": "s", "distances": units.unit_in(reply.get("units") or "km")}
    sides = [reply.get(key) or [] for key in ("sources", "targets")]
    # Older versions of Valhalla wrap each list of places in another list.
    sides = [side[0] if side and isinstance(side[0], list) else side for side in sides]
    yield Page(f"a {TITLE}", tables, named, *(list(map(_place, side)) for side in sides))


def _place(own: dict[str, Any] | None) -> Waypoint:
    return Waypoint(own.get("name"), (own["lat"], own["lon"])) if own else Waypoint()

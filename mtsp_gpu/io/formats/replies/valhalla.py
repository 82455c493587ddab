"""Valhalla's matrix, verbose or concise. Times are in seconds, and distances in its ``units``."""

from functools import partial
from typing import Any

from mtsp_gpu.io.formats.replies.matrices import guarded, matrix_reading, with_places
from mtsp_gpu.io.reading import Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.model import units


def recognises(source: Source) -> bool:
    return isinstance(source.document, dict) and "sources_to_targets" in source.document


def readers(source: Source) -> Readers:
    yield "", guarded(source, "Valhalla reply", partial(_read, source, source.document))


def _read(source: Source, reply: dict[str, Any]) -> Reading:
    cells, keys = reply["sources_to_targets"], {"durations": "time", "distances": "distance"}
    if isinstance(cells, dict):
        tables = {key: cells[key] for key in keys if key in cells}
    else:
        cells = [sorted(row, key=lambda cell: cell.get("to_index", 0)) for row in cells]
        tables = {key: [[cell[own] for cell in row] for row in cells] for key, own in keys.items()}
    named = {"durations": "s", "distances": units.unit_in(reply.get("units") or "km")}
    sides = [reply.get(key) or [] for key in ("sources", "targets")]
    # Older versions of Valhalla wrap each list of places in another list.
    sides = [side[0] if side and isinstance(side[0], list) else side for side in sides]
    return with_places(
        source,
        matrix_reading(source, tables, "a Valhalla reply", named),
        [own and own.get("name") for own in sides[0]],
        *([own and (own["lat"], own["lon"]) for own in side] for side in sides),
    )

"""OSRM's table, and the matrices of openrouteservice and Mapbox, which have its shape.

Durations are in seconds, distances in metres unless the query says otherwise, and locations are
longitude first.
"""

from functools import partial
from typing import Any

from mtsp_gpu.io.formats.replies.matrices import guarded, matrix_reading, with_places
from mtsp_gpu.io.reading import Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.model import units

_TABLES = ("durations", "distances")


def recognises(source: Source) -> bool:
    keys = source.document.keys() if isinstance(source.document, dict) else set()
    replied = keys & {"code", "sources", "destinations"} and keys & set(_TABLES)
    return bool(replied or keys in ({"code", "message"}, {"error", "info"}))


def readers(source: Source) -> Readers:
    yield "", guarded(source, "road matrix", partial(_read, source, source.document))


def _read(source: Source, reply: dict[str, Any]) -> Reading:
    if reply.get("code", "Ok") != "Ok" or "error" in reply:
        reason = reply.get("error") or f"{reply['code']}: {reply.get('message')}"
        raise source.error(f"is a routing service's error: {str(reason)[:200]}")
    query = (reply.get("metadata") or reply.get("info") or {}).get("query") or {}
    reading = matrix_reading(
        source,
        {key: reply[key] for key in _TABLES if reply.get(key)},
        "an openrouteservice reply" if query else "an OSRM reply",
        {"durations": "s", "distances": units.unit_in(query.get("units") or "m")},
    )
    sources, targets = (reply.get(key) or [] for key in ("sources", "destinations"))
    return with_places(
        source,
        reading,
        [own and own.get("name") for own in sources],
        *([own and own["location"][1::-1] for own in side] for side in (sources, targets)),
    )

"""OSRM's table, and the matrices of openrouteservice and Mapbox, which have its shape.

Durations are in seconds, distances in metres unless the query says otherwise, and locations are
longitude first.
"""

from collections.abc import Iterator
from typing import Any

from mtsp_gpu.io.formats.replies.pages import Page, Waypoint
from mtsp_gpu.io.reading import Origin
from mtsp_gpu.model import units

TITLE = "road matrix"
_TABLES = ("durations", "distances")


def is_reply(document: Any) -> bool:
    keys = document.keys() if isinstance(document, dict) else set()
    return bool(keys & {"code", "sources", "destinations"} and keys & set(_TABLES))


def pages(origin: Origin, reply: dict[str, Any]) -> Iterator[Page]:
    if reply.get("code", "Ok") != "Ok" or "error" in reply:
        reason = reply.get("error") or f"{reply['code']}: {reply.get('message')}"
        raise origin.error(f"is a routing service's error: {str(reason)[:200]}")
    query = (reply.get("metadata") or reply.get("info") or {}).get("query") or {}
    yield Page(
        "an openrouteservice reply" if query else "an OSRM reply",
        {key: reply[key] for key in _TABLES if reply.get(key)},
        {"durations": "s", "distances": units.unit_in(query.get("units") or "m")},
        *(list(map(_place, reply.get(side) or [])) for side in ("sources", "destinations")),
    )


def _place(own: dict[str, Any] | None) -> Waypoint:
    return Waypoint(own.get("name"), tuple(own["location"][1::-1])) if own else Waypoint()

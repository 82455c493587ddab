"""GeoJSON points (RFC 7946). Positions are longitude first."""

import json
import re
from typing import Any

from mtsp_gpu.io.formats.documents.records import point_readers
from mtsp_gpu.io.reading import Readers
from mtsp_gpu.io.source import Source

_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "MultiPoint", "Point")
_EMPTY = {"type": "Point", "coordinates": []}
_IN_DEGREES = re.compile(r"CRS:?(84|83|27)|\b(4[1-3]\d\d|4[67]\d\d|49[3-9]\d|6318|6668|7844)\b")
"""The usual systems of longitude and latitude, which an older file may name."""


def recognises(source: Source) -> bool:
    return isinstance(source.document, dict) and str(source.document.get("type")) in _TYPES


def readers(source: Source) -> Readers:
    points, system = _points(source, source.document), json.dumps(source.document.get("crs"))
    if system != "null" and not _IN_DEGREES.search(system):
        numbers = [number for own in points for number in own[:2]]
        if not all(isinstance(own, int | float) and abs(own) <= 360 for own in numbers):
            raise source.error(
                f"its crs is {system[:80]}; GeoJSON must be in longitude and latitude"
            )
        source.warn(f"its crs, {system[:80]}, is taken to be one of longitude and latitude")
    return point_readers(source, points)


def _points(source: Source, document: dict[str, Any]) -> list[tuple[Any, Any, dict[str, Any]]]:
    features = document.get("features", document.get("geometries", [document]))
    records, others, unlocated = [], [], []
    for number, feature in enumerate(features if isinstance(features, list) else [], 1):
        try:
            geometry = feature.get("geometry", feature)
            properties = dict(feature.get("properties") or {})
            # The standard lets a feature be unlocated, as it is after a failed geocode.
            if not geometry or geometry["type"] == "Feature" or geometry == _EMPTY:
                name = next((own for own in properties.values() if isinstance(own, str)), "")
                unlocated.append(f"feature {number}" + f" ({name[:40]!r})" * bool(name))
                continue
            kind = geometry["type"]
            if kind not in ("Point", "MultiPoint"):
                others.append(f"feature {number} is a {kind}")
                continue
            position = geometry["coordinates"]
            for lon, lat, *more in [position] if kind == "Point" else position:
                height = {"altitude": more[0]} if more and "altitude" not in properties else {}
                records.append((lat, lon, properties | height))
        except (AttributeError, LookupError, TypeError, ValueError):
            raise source.error(f"feature {number} has no position") from None
    if not records and not others:
        raise source.error("is GeoJSON with no points")
    if not records:
        raise source.error(f"{others[0]}; only points can be stops")
    if unlocated:
        source.warn(
            f"these have no geometry, so they are left out: {', '.join(unlocated[:5])}"
            + f" and {len(unlocated) - 5} more" * (len(unlocated) > 5)
        )
    if others:
        source.warn(f"only points can be stops, so {len(others)} are left out: {others[0]}")
    return records

"""GPX 1.0 and 1.1: its waypoints or, if it has none, the points of its routes."""

from mtsp_gpu.io.formats.documents.records import point_readers
from mtsp_gpu.io.formats.markup.elements import elements, name_of, root_of, text_of
from mtsp_gpu.io.reading import Readers
from mtsp_gpu.io.source import Source

_COLUMNS = {"name": "name", "type": "type", "ele": "elevation", "desc": "desc", "cmt": "cmt"}
"""The elements of a point that are read as columns, and their headings."""


def recognises(source: Source) -> bool:
    return root_of(source) == "gpx"


def readers(source: Source) -> Readers:
    found: dict[str, list[tuple[str, ...]]] = {"wpt": [], "rtept": []}
    others: set[str] = set()
    for point in elements(source, source.stream(), found):
        position = point.get("lat", ""), point.get("lon", "")
        found[name_of(point)].append((*position, *(text_of(point, own) for own in _COLUMNS)))
        others |= set(map(name_of, point)) - _COLUMNS.keys()
    # A route passes its depot more than once, so points that differ only in notes are one.
    points = found["wpt"] or list({own[:5]: own for own in found["rtept"]}.values())
    if not points:
        raise source.error("is GPX with no waypoints and no routes; a track's points are not stops")
    if left := {own[:2] for own in found["rtept"]} - {own[:2] for own in points}:
        source.warn(f"its waypoints are the stops; {len(left)} other points of routes are left out")
    records = [
        (lat, lon, {key: cell for key, cell in zip(_COLUMNS.values(), own, strict=True) if cell})
        for lat, lon, *own in points
    ]
    return point_readers(source, records, sorted(others))

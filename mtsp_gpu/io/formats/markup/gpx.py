"""GPX 1.0 and 1.1: its waypoints or, if it has none, the points of its routes."""

from mtsp_gpu.io.formats.documents.records import grid_of
from mtsp_gpu.io.formats.markup.elements import elements, name_of, root_of, text_of
from mtsp_gpu.io.reading import Readers
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import tables


def recognises(source: Source) -> bool:
    return root_of(source) == "gpx"


def readers(source: Source) -> Readers:
    found: dict[str, list[tuple[str, ...]]] = {"wpt": [], "rtept": []}
    for point in elements(source, source.stream(), found):
        position = point.get("lat", ""), point.get("lon", "")
        found[name_of(point)].append(
            (*position, *(text_of(point, own) for own in ("name", "type", "ele")))
        )
    # Routes pass their depot more than once.
    points = found["wpt"] or list(dict.fromkeys(found["rtept"]))
    if not points:
        raise source.error("is GPX with no waypoints and no routes; a track's points are not stops")
    if left := {own[:2] for own in found["rtept"]} - {own[:2] for own in points}:
        source.warn(f"its waypoints are the stops; {len(left)} other points of routes are left out")
    keys = "lat", "lon", "name", "type", "elevation"
    records = [
        {key: cell for key, cell in zip(keys, own, strict=True) if cell or key in keys[:2]}
        for own in points
    ]
    return tables.readers(grid_of(source, records))

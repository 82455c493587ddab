"""KML 2.2, or zipped as KMZ: the placemarks that are points. Positions are longitude first."""

import re
import zipfile
from typing import IO, Any

from mtsp_gpu.io.formats.documents.records import grid_of
from mtsp_gpu.io.formats.markup.elements import elements, name_of, root_of, text_of
from mtsp_gpu.io.reading import Readers
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import tables
from mtsp_gpu.io.tabular.headings import roles_in


def _zipped(source: Source) -> str | None:
    return next((name for name in source.entries if name.lower().endswith(".kml")), None)


def recognises(source: Source) -> bool:
    return root_of(source) == "kml" or bool(_zipped(source))


def readers(source: Source) -> Readers:
    if name := _zipped(source):
        with zipfile.ZipFile(source.stream()) as archive:
            if archive.getinfo(name).flag_bits & 1:
                raise source.error("is a KMZ archive with a password")
            return _read(source, archive.open(name))
    return _read(source, source.stream())


def _read(source: Source, stream: IO[bytes]) -> Readers:
    records, others = [], 0
    for mark in elements(source, stream, ("Placemark",)):
        points = [own for own in mark.iter() if name_of(own) == "Point"]
        others += not points
        for point in points:
            lon, lat, height = [*re.split(r"\s*,\s*", text_of(point, "coordinates")), "", ""][:3]
            own = {"lat": lat, "lon": lon, "name": text_of(mark, "name"), "altitude": height}
            records.append(
                _data(source, mark)
                | {key: cell for key, cell in own.items() if cell or key in ("lat", "lon")}
            )
    if not records:
        raise source.error("is KML with no points; lines and areas cannot be stops")
    if others:
        source.warn(f"only points can be stops, so {others} placemarks are left out")
    return tables.readers(grid_of(source, records))


def _data(source: Source, mark: Any) -> dict[str, str]:
    """Its further fields, but for copies of the position."""
    fields = {
        own.get("name", ""): text_of(own, "value") or (own.text or "").strip()
        for own in mark.iter()
        if name_of(own) in ("Data", "SimpleData")
    }
    return {
        key: value
        for key, value in fields.items()
        if not roles_in(source, [key], 0).keys() & {"lat", "lon", "x", "y"}
    }

"""KML 2.2, or zipped as KMZ: the placemarks that are points. Positions are longitude first."""

import re
import zipfile
from typing import IO, Any

from mtsp_gpu.io.formats.documents.records import point_readers
from mtsp_gpu.io.formats.markup.elements import elements, name_of, root_of, text_of
from mtsp_gpu.io.reading import Readers
from mtsp_gpu.io.source import Source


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
            given = {"name": text_of(mark, "name"), "altitude": height}
            filled = {key: cell for key, cell in given.items() if cell}
            notes = {
                key: text for key in ("description", "phoneNumber") if (text := text_of(mark, key))
            }
            records.append((lat, lon, _data(mark) | filled | notes))
    if not records:
        raise source.error("is KML with no points; lines and areas cannot be stops")
    if others:
        source.warn(f"only points can be stops, so {others} placemarks are left out")
    return point_readers(source, records)


def _data(mark: Any) -> dict[str, str]:
    """The fields of a placemark's extended data."""
    return {
        own.get("name", ""): text_of(own, "value") or (own.text or "").strip()
        for own in mark.iter()
        if name_of(own) in ("Data", "SimpleData")
    }

"""Which format a file is in. Each is a module that can recognise and read it."""

import zipfile
import zlib
from typing import Protocol

from mtsp_gpu.io import limits
from mtsp_gpu.io.formats import (
    cordeau,
    foreign,
    li_lim,
    missions,
    npy,
    orienteering,
    solomon,
    tsplib,
    tsptw,
    workbook,
)
from mtsp_gpu.io.formats.documents import (
    arguments,
    cuopt,
    geojson,
    keyed,
    lines,
    records,
    vroom,
)
from mtsp_gpu.io.formats.markup import gpx, kml
from mtsp_gpu.io.formats.replies import services
from mtsp_gpu.io.reading import Readers
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import grid, tables


class Format(Protocol):
    def recognises(self, source: Source) -> bool: ...

    def readers(self, source: Source) -> Readers: ...


FORMATS: tuple[Format, ...] = (
    npy, gpx, kml, foreign, workbook,
    services, lines, geojson, vroom, cuopt, missions, keyed, arguments, records,
    tsplib, solomon, cordeau, orienteering, li_lim, tsptw,
)  # fmt: skip
"""The first that recognises a file reads it. Binary formats and XML come first, since asking for
the text of a binary file is an error. A file that none recognises is a delimited table."""


def readers(source: Source) -> Readers:
    try:
        limits.check(source)
        found = next((each for each in FORMATS if each.recognises(source)), None)
        yield from found.readers(source) if found else tables.readers(grid.from_text(source))
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise source.error(f"is a damaged archive ({error})") from None


def tables_in(source: Source) -> list[tuple[str, grid.Grid]]:
    """A workbook's sheets with their titles, or the one table of a JSON list or delimited text."""
    try:
        limits.check(source)
        if foreign.recognises(source):
            next(foreign.readers(source))
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise source.error(f"is a damaged archive ({error})") from None
    if workbook.recognises(source):
        return grid.from_workbook(source)
    table = records.grid_of(source, source.document) if source.is_json else grid.from_text(source)
    return [("", table)]

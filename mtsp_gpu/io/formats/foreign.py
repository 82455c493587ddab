"""Formats that are known, and not read. Each is named, with a way out."""

import re

from mtsp_gpu.io.formats.markup.elements import root_of
from mtsp_gpu.io.reading import Readers
from mtsp_gpu.io.source import Source

_TABLE, _MAP = "save it as CSV or .xlsx", "export its points as GeoJSON or CSV"
_UNPACK, _OTHER = "unpack it first", "give a table of stops or distances"
_SIGNATURES = {
    rb"\xd0\xcf\x11\xe0": ("an old .xls or a protected workbook", _TABLE),
    rb"PAR1": ("a Parquet file", _TABLE),
    rb"ARROW1|FEA1": ("an Arrow or Feather file", _TABLE),
    rb"\x89HDF": ("an HDF5 file", _TABLE),
    rb"MATLAB \d": ("a MATLAB file", _TABLE),
    rb"\x80[\x02-\x05]": ("a pickle, which could run code if it were opened", _TABLE),
    rb"SQLite format 3\0.{52}GP": ("a GeoPackage", _MAP),
    rb"SQLite format 3": ("an SQLite database", _TABLE),
    rb"\0\0\x27\x0a": ("a shapefile", _MAP),
    rb"\0\0\0.\n\tOSMHeader": ("an OpenStreetMap PBF file", _MAP),
    rb"\x1f\x8b": ("a gzip archive", _UNPACK),
    rb"BZh\d1AY": ("a bzip2 archive", _UNPACK),
    rb"\xfd7zXZ": ("an xz archive", _UNPACK),
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb".{257}ustar[\0 ]": ("a tar archive", _UNPACK),
    rb"%PDF-": ("a PDF document", _OTHER),
    rb"\{\\rtf": ("an RTF document", _OTHER),
    rb"\x89PNG": ("a PNG picture", _OTHER),
    rb"\xff\xd8\xff": ("a JPEG picture", _OTHER),
}
_ENTRIES = {
    "content.xml": ("an OpenDocument file, such as .ods", _TABLE),
    "workbook.bin": ("an .xlsb workbook", _TABLE),
    ".iwa": ("an Apple Numbers file", _TABLE),
    "word/document.xml": ("a Word document", _OTHER),
    ".shp": ("a zipped shapefile", _MAP),
}
_ROOTS = {
    "html": ("an HTML page", _TABLE),
    "workbook": ("an Excel 2003 XML workbook", _TABLE),
    "osm": ("OpenStreetMap XML", _MAP),
    "featurecollection": ("GML", _MAP),
    "trainingcenterdatabase": ("a TCX file", "export it as GPX"),
    "svg": ("an SVG picture", _OTHER),
}


def _found(source: Source) -> tuple[str, str] | None:
    for signature, found in _SIGNATURES.items():
        if re.match(signature, source.head, re.DOTALL):
            return found
    for ending, found in _ENTRIES.items():
        if any(name.endswith(ending) for name in source.entries):
            return found
    if source.entries and "[Content_Types].xml" not in source.entries:
        return "a ZIP archive", _UNPACK
    if root := root_of(source):
        return _ROOTS.get(root, (f"XML that begins with <{root}>, and neither GPX nor KML", _OTHER))
    return None


def recognises(source: Source) -> bool:
    return _found(source) is not None


def readers(source: Source) -> Readers:
    what, advice = _found(source) or ("", "")
    raise source.error(f"is {what}, and cannot be read; {advice}")

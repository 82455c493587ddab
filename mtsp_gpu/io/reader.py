"""Read a problem from any supported file. The content decides the format, not the extension."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Mapping
from functools import partial
from os import PathLike
from typing import Any

from mtsp_gpu.errors import InputError
from mtsp_gpu.io import limits
from mtsp_gpu.io.formats import documents, npy, solomon, tsplib
from mtsp_gpu.io.reading import Hints, Origin, Readers, Reading, arguments, only_reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import grid, headings, tables
from mtsp_gpu.model import checks
from mtsp_gpu.problem import KEYWORDS, Problem

LAYOUTS = ("stops", "matrix", "pairs")


def read(
    path: str | PathLike[str],
    *,
    columns: Mapping[str, str | int] | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **overrides: Any,
) -> Problem:
    """The problem in a file, or on standard input for ``"-"``. See docs/formats.md.

    Args:
        path: TSPLIB, a delimited table, XLSX, JSON, GeoJSON or NumPy.
        columns: For roles such as ``"lat"`` or ``"name"``, the heading or the number from 1.
        layout: ``"stops"``, ``"matrix"`` or ``"pairs"``, where the guess is wrong.
        decimal: ``"."`` or ``","``, where the numbers could be read either way.
        encoding: Of a text file that is not Unicode.
        sheet: Of a workbook.
        **overrides: Any argument of ``Problem``, which replaces what the file says.
    """
    source = Source(path, hints_of(columns, layout, decimal, encoding, sheet))
    return build(source, read_one(source), overrides)


def hints_of(
    columns: Mapping[str, str | int] | None,
    layout: str | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
) -> Hints:
    if not isinstance(columns or {}, Mapping):
        raise InputError('columns must map roles to headings, as in {"lat": "North"}')
    return Hints(
        {
            checks.choice("a column's role", role, headings.ROLES): name
            for role, name in (columns or {}).items()
        },
        layout and checks.choice("layout", layout, LAYOUTS),
        decimal and checks.choice("decimal", decimal, (".", ",")),
        encoding,
        sheet,
    )


def read_one(source: Source) -> Reading:
    return only_reading(source, readers(source))


def build(source: Origin, reading: Reading, overrides: Mapping[str, Any]) -> Problem:
    """The problem of a reading, with the user's arguments in place of the file's."""
    for name in overrides:
        checks.choice("an argument of read", name, KEYWORDS)
    keywords = arguments(source, reading, overrides)
    try:
        return Problem(**keywords)
    except InputError as error:
        raise source.error(str(error)) from None


def readers(source: Source) -> Readers:
    try:
        limits.check(source)
        if npy.is_numpy(source):
            yield from npy.readers(source)
            return
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise source.error(f"is a damaged archive ({error})") from None
    if source.head.startswith(b"PK\x03\x04"):
        yield from _workbook(source)
    elif source.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("is an old .xls or a protected workbook; save it as .xlsx or CSV")
    elif documents.is_json(source):
        yield from _json(source)
    elif tsplib.is_tsplib(source.text):
        yield "", partial(tsplib.read_problem, source)
    elif solomon.is_solomon(source):
        yield "", partial(solomon.read_problem, source)
    else:
        yield from tables.readers(grid.from_text(source))


def _workbook(source: Source) -> Readers:
    """The first sheet that holds a table."""
    sheets, errors = [sheet for sheet in grid.from_workbook(source) if sheet[1].rows], []
    for title, cells in sheets:
        try:
            found = list(tables.readers(cells))
        except InputError as error:
            errors.append(error)
            continue
        if len(sheets) > 1:
            source.warn(f"of its {len(sheets)} sheets, only {title!r} is read")
        yield from found
        return
    raise errors[0] if errors else source.error("holds no rows")


def _json(source: Source) -> Readers:
    """One document, or JSON Lines with a problem or a stop on each."""
    try:
        document = documents.parse(source)
    except InputError:
        lines = [
            (number, line) for number, line in enumerate(source.text.split("\n"), 1) if line.strip()
        ]
        named_so = source.name.lower().endswith((".jsonl", ".ndjson"))
        if not named_so and not all(
            line.startswith("{") and line.rstrip().endswith("}") for _, line in lines[:2]
        ):
            raise
        if any('"coords"' in line or '"matrix"' in line for _, line in lines[:100]):
            for number, line in lines:
                yield str(number), partial(_json_line, source, number, line)
            return
        document = [documents.parse(source, line, number) for number, line in lines]
    yield from documents.readers(source, document)


def _json_line(source: Source, number: int, line: str) -> Reading:
    document = documents.parse(source, line, number)
    if not documents.is_problem(document):
        raise source.error("has neither coords nor a matrix", number)
    return documents.read_arguments(source, document)

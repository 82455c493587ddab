"""Read a problem from any supported file. The content decides the format, not the extension."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import Any

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.formats.registry import readers, table_in
from mtsp_gpu.io.keywords import arguments
from mtsp_gpu.io.reading import Hints, Origin, Reading, only_reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import headings
from mtsp_gpu.io.tabular.fleets import with_fleet
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.model import checks
from mtsp_gpu.problem import KEYWORDS, Problem

LAYOUTS = ("stops", "matrix", "pairs", "graph")


def read(
    path: str | PathLike[str],
    *,
    columns: Mapping[str, str | int | None] | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    fleet: str | PathLike[str] | None = None,
    **overrides: Any,
) -> Problem:
    """The problem in a file, or on standard input for ``"-"``. See docs/formats.md.

    Args:
        path: A table, a workbook, JSON, GeoJSON, GPX, KML, TSPLIB, NumPy or another format.
        columns: For roles such as ``"lat"`` or ``"name"``, the heading, the number from 1, or
            None for no column. For ``"distance"``, also the key of one of several matrices.
        layout: ``"stops"``, ``"matrix"`` or ``"pairs"``, where the guess is wrong. ``"graph"``
            takes the shortest paths over a list of links.
        decimal: ``"."`` or ``","``, where the numbers could be read either way.
        encoding: Of a text file that is not Unicode.
        sheet: Of a workbook.
        fleet: A table with a row per salesman.
        **overrides: Any argument of ``Problem``, which replaces what the file says. ``speed``,
            ``service`` and ``max_length`` may name a unit, as in ``"30km/h"``, and
            ``capacity="file"`` takes the file's own.
    """
    source = Source(path, hints_of(columns, layout, decimal, encoding, sheet))
    reading = read_one(source)
    if fleet is not None:
        reading = with_fleet(reading, fleet_in(fleet, source.hints))
    return build(source, reading, overrides)


def hints_of(
    columns: Mapping[str, str | int | None] | None,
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


def fleet_in(path: str | PathLike[str], hints: Hints) -> Grid:
    return table_in(Source(path, Hints(decimal=hints.decimal, encoding=hints.encoding)))

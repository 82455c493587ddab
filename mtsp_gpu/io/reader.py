"""Read a problem from any supported file. The content decides the format, not the extension."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.formats.registry import readers, tables_in
from mtsp_gpu.io.keywords import arguments
from mtsp_gpu.io.reading import Hints, Origin, Reading, logged, only_reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import headings
from mtsp_gpu.io.tabular.fleets import ROLES as FLEET_ROLES
from mtsp_gpu.io.tabular.fleets import fleet_among, with_fleet
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.model import checks
from mtsp_gpu.problem import KEYWORDS, Problem

LAYOUTS = ("stops", "matrix", "pairs", "graph")
Sheets = list[tuple[str, Grid]]
"""The tables in a file, each with its title. Only a workbook has several, or any title."""


def read(
    path: str | PathLike[str],
    *,
    columns: Mapping[str, str | int | None] | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    fleet: str | PathLike[str] | None = None,
    fleet_columns: Mapping[str, str | int | None] | None = None,
    fleet_sheet: str | None = None,
    rules: str | None = None,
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
        sheet: The sheet of a workbook that holds the stops.
        fleet: A table with a row per salesman.
        fleet_columns: As ``columns``, for roles of the fleet such as ``"name"`` or ``"speed"``.
        fleet_sheet: The sheet that holds the fleet, if that is a workbook.
        rules: ``"file"`` takes every rule that the file and the fleet hold: capacity, windows,
            hours, prizes, pairs, reloads and costs. Naming a rule's column asks for it too.
        **overrides: Any argument of ``Problem``, which replaces what the file says. A quantity may
            name its unit, as in ``speed="30km/h"``, and times may be on the clock, as in
            ``hours="08:00-17:00"``. ``"file"``, as in ``capacity="file"``, takes the file's own.
    """
    source = Source(path, hints_of(columns, layout, decimal, encoding, sheet, fleet_columns, rules))
    sheets = fleet_sheets(fleet, fleet_sheet, source.hints)
    reading = with_sheets(read_one(source), sheets, overrides)
    return build(source, logged(source, reading), overrides)


def hints_of(
    columns: Mapping[str, str | int | None] | None,
    layout: str | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
    fleet_columns: Mapping[str, str | int | None] | None = None,
    rules: str | None = None,
) -> Hints:
    return Hints(
        _by_role("columns", columns, headings.ROLES),
        layout and checks.choice("layout", layout, LAYOUTS),
        decimal and checks.choice("decimal", decimal, (".", ",")),
        encoding,
        sheet,
        _by_role("fleet_columns", fleet_columns, FLEET_ROLES),
        rules is not None and bool(checks.choice("rules", rules, ("file",))),
    )


def _by_role(name: str, columns: Any, roles: Collection[str]) -> dict[str, str | int | None]:
    if not isinstance(columns or {}, Mapping):
        raise InputError(f'{name} must map roles to headings, as in {{"lat": "North"}}')
    return {
        checks.choice("a column's role", role, roles): column
        for role, column in (columns or {}).items()
    }


def read_one(source: Source) -> Reading:
    """What a file holds, if that is a single instance."""
    return only_reading(source, readers(source))


def build(source: Origin, reading: Reading, overrides: Mapping[str, Any]) -> Problem:
    """The problem of a reading, with the user's arguments in place of the file's."""
    for name in overrides:
        checks.choice("an argument of read", name, KEYWORDS)
    if source.hints.fleet_columns and "salesmen" not in reading.keywords:
        raise InputError("the fleet's columns are named, but there is no fleet")
    keywords = arguments(source, reading, overrides)
    try:
        return Problem(**keywords)
    except InputError as error:
        raise source.error(str(error)) from None


def fleet_sheets(
    path: str | PathLike[str] | None, sheet: str | None, hints: Hints
) -> Sheets | None:
    """The tables in the fleet's file, if there is one. ``hints`` are those of the stops' file."""
    if path is None:
        if sheet is not None:
            raise InputError("the fleet's sheet is named, but not its file")
        return None
    return tables_in(Source(path, replace(hints, columns={}, layout=None, sheet=sheet)))


def with_sheets(reading: Reading, sheets: Sheets | None, overrides: Mapping[str, Any]) -> Reading:
    """The reading with the salesmen of whichever sheet is the fleet, if there are any sheets."""
    return with_fleet(reading, fleet_among(sheets, reading), overrides) if sheets else reading

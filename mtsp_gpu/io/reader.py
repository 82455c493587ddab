"""Read a problem from any supported file. The content decides the format, not the extension."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from copy import copy
from dataclasses import replace
from os import PathLike
from typing import Any

from mtsp_gpu.errors import InputError
from mtsp_gpu.io import depots
from mtsp_gpu.io.formats.frames import grid_of, read_frame
from mtsp_gpu.io.formats.registry import readers, tables_in
from mtsp_gpu.io.formats.workbook import OF_A_FLEET
from mtsp_gpu.io.keywords import arguments
from mtsp_gpu.io.positions import BASES
from mtsp_gpu.io.reading import Hints, Origin, Reading, logged, only_reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import headings
from mtsp_gpu.io.tabular.fleets import ROLES as FLEET_ROLES
from mtsp_gpu.io.tabular.fleets import fleet_among, with_fleet
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.model import checks
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.problem import KEYWORDS, Frame, Problem

LAYOUTS = ("stops", "matrix", "pairs", "graph")
Sheets = list[tuple[str, Grid]]
"""The tables in a file, each with its title. Only a workbook has several, or any title."""


def read(
    path: str | PathLike[str] | Frame,
    *,
    columns: Mapping[str, str | int | None] | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    fleet: str | PathLike[str] | Frame | None = None,
    fleet_columns: Mapping[str, str | int | None] | None = None,
    fleet_sheet: str | None = None,
    rules: str | None = None,
    visit: Iterable[str | int] | str | PathLike[str] | None = None,
    **overrides: Any,
) -> Problem:
    """Read a problem from a file, or from standard input for ``"-"``.

    The file's content decides its format. What is left out or guessed gives an ``InputWarning``.

    Args:
        path: A table, a workbook, JSON, GeoJSON, GPX, KML, TSPLIB, NumPy or another format; or
            a data frame.
        columns: For roles such as ``"lat"`` or ``"name"``, the heading, the number from 1, or
            None for no column. For ``"distance"``, also the key of one of several matrices.
        layout: ``"stops"``, ``"matrix"`` or ``"pairs"``, where the guess is wrong. ``"graph"``
            takes the shortest paths over a list of links.
        decimal: ``"."`` or ``","``, where the numbers could be read either way.
        encoding: Of a text file that is not Unicode.
        sheet: The sheet of a workbook that holds the stops.
        fleet: A file or a data frame with a row per salesman.
        fleet_columns: As ``columns``, for roles of the fleet such as ``"name"`` or ``"speed"``.
        fleet_sheet: The sheet that holds the fleet: in the workbook of the stops, by default.
        rules: ``"file"`` takes every rule that the file and the fleet hold: capacity, windows,
            hours, prizes, pairs, reloads and costs. Naming a rule's column asks for it too.
        visit: In a graph or another list of links, the names of the only places that are stops, or
            a table that lists them. The depots and ends are kept too.
        **overrides: Any argument of ``Problem``, which replaces what the file says. A quantity may
            name its unit, as in ``speed="30km/h"``, and times may be on the clock, as in
            ``hours="08:00-17:00"``. ``"file"``, as in ``capacity="file"``, takes the file's own.
            ``depot`` and ``end`` may be a position, or the path of a file of places.

    Returns:
        The problem, ready for ``solve``.

    Raises:
        InputError: The file cannot be read, or it or an argument is wrong. The message names the
            file, and the row and column where there is one.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> with open("day.csv", "w") as file:
        ...     for line in "name,lat,lon", "Yard,50.00,8.00", "Mill,50.01,8.03":
        ...         print(line, file=file)
        >>> problem = mtsp.read("day.csv", speed="30km/h", service="5min", hours="08:00-17:00")
        >>> problem.names, problem.time_unit
        (('Yard', 'Mill'), 'min')
    """
    hints = hints_of(columns, layout, decimal, encoding, sheet, fleet_columns, rules, visit)
    hints = replace(hints.given(overrides), has_fleet=fleet is not None or bool(fleet_sheet))
    file: Any = path
    source = Origin("the data frame", hints) if checks.is_frame(path) else Source(file, hints)
    sheets = fleet_sheets(fleet, fleet_sheet, hints, source)
    stops = read_one(source) if isinstance(source, Source) else read_frame(source, path, overrides)
    names = listed(stops.keywords.get("names")) or ()
    for name in BASES:
        if depots.is_a_file(overrides.get(name), names):
            overrides[name] = depots.positions_in(name, overrides[name], hints)
        elif hints.visit and overrides.get(name) is not None:
            overrides[name] = list(map(str, listed(overrides[name]) or [overrides[name]]))
    return build(source, logged(source, with_sheets(stops, sheets, overrides)), overrides)


def hints_of(
    columns: Mapping[str, str | int | None] | None,
    layout: str | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
    fleet_columns: Mapping[str, str | int | None] | None = None,
    rules: str | None = None,
    visit: Any = None,
) -> Hints:
    return Hints(
        _by_role("columns", columns, headings.ROLES),
        layout and checks.choice("layout", layout, LAYOUTS),
        decimal and checks.choice("decimal", decimal, (".", ",")),
        encoding,
        sheet,
        _by_role("fleet_columns", fleet_columns, FLEET_ROLES),
        rules is not None and bool(checks.choice("rules", rules, ("file",))),
        visit=_places_to_visit(visit),
    )


def _places_to_visit(visit: Any) -> tuple[str, ...]:
    """The names that are given, or those in a file's column of names, or else in its first."""
    if visit is None:
        return ()
    if depots.is_a_file(visit, ()):
        table = tables_in(Source(visit))[0][1]
        header = table.rows[0] if table.rows else []
        column = headings.roles_in(table.source, header, 1).get("name")
        visit = table.column(0) if column is None else table.column(column)[1:]
        if len(header) > 1:
            table.source.warn(f"only its column {header[column or 0]} is used")
    names = visit if isinstance(visit, Iterable) and not isinstance(visit, str) else [visit]
    if not (found := tuple(filter(None, (str(name).strip() for name in names)))):
        raise InputError("visit names no place")
    return found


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
    if source.hints.visit and not reading.is_of_links:
        raise source.error("is no graph or list of links, so visit cannot choose among its places")
    keywords = arguments(source, reading, overrides)
    try:
        return Problem(**keywords)
    except InputError as error:
        raise source.error(str(error)) from None


def fleet_sheets(
    fleet: Any, sheet: str | None, hints: Hints, stops: Origin | None = None
) -> Sheets | None:
    """The tables in the fleet's file, if there is one. ``hints`` are those of the stops' file.

    With no file, the fleet may be in the workbook of the ``stops``: on the sheet that is named or,
    if every rule is asked for, on one whose title says so.
    """
    hints = replace(hints, columns={}, layout=None, sheet=sheet)
    if checks.is_frame(fleet):
        return [("", grid_of(Origin("the fleet's data frame", hints), fleet))]
    if fleet is not None:
        return tables_in(Source(fleet, hints))
    if not (isinstance(stops, Source) and "xl/workbook.xml" in stops.entries):
        if sheet is not None:
            raise InputError("the fleet's sheet is named, but not its file")
        return None
    if sheet is None and not hints.all_rules:
        return None
    book = copy(stops)
    book.hints = hints
    sheets = tables_in(book)
    titled = [own for own in sheets if OF_A_FLEET.fullmatch(own[0].strip()) and len(sheets) > 1]
    return sheets if sheet is not None else titled


def with_sheets(reading: Reading, sheets: Sheets | None, overrides: Mapping[str, Any]) -> Reading:
    """The reading with the salesmen of whichever sheet is the fleet, if there are any sheets."""
    return with_fleet(reading, fleet_among(sheets, reading), overrides) if sheets else reading

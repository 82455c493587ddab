"""Find out what kind of table a grid is, and which column holds what."""

from __future__ import annotations

from functools import partial

from mtsp_gpu.io.reading import Readers
from mtsp_gpu.io.tabular import (
    cells,
    clutter,
    headings,
    jobs,
    matrices,
    naming,
    numbers,
    pairs,
    positions,
    stops,
)
from mtsp_gpu.io.tabular.grid import MOST_COLUMNS, MOST_TITLE_ROWS, SAMPLE_ROWS, Grid

_LISTS = ("pairs", "graph")


def readers(grid: Grid, *, matrix: bool = True) -> Readers:
    """The table's instances. With ``matrix`` false, it is known not to be a matrix."""
    source, layout = grid.source, grid.source.hints.layout
    if not grid.rows:
        raise source.error("holds no rows")
    if of_jobs := jobs.as_stops(grid):
        grid, source, layout = of_jobs, of_jobs.source, "stops"
    found = None if layout == "matrix" else _named_columns(grid)
    if not found and layout in (None, "stops") and (split := positions.with_two_columns(grid)):
        grid, doubt = split
        found, matrix = _named_columns(grid), False
        if doubt:
            source.warn(doubt)
    if layout in (None, "matrix") and not source.hints.chosen and (matrix or layout):
        reading = matrices.read_matrix(grid, insist=layout == "matrix", headed=found is not None)
        if reading:
            yield "", lambda: reading
            return
    header, roles, body = found or _unnamed_columns(grid)
    _check_chosen(grid, header, roles if matrix else roles | {"distance": 0})
    if not body.rows:
        raise source.error("has a header but no rows below it")
    header = [
        heading or str(column + 1) * (column in roles.values())
        for column, heading in enumerate(header)
    ]
    as_pairs = layout in _LISTS or not headings.has_places(roles)
    read = pairs.read_pairs if as_pairs else jobs.read_jobs if of_jobs else stops.read_stops
    if "instance" not in roles:
        yield "", partial(read, body, header, roles)
        return
    members: dict[str, list[int]] = {}
    for index, label in enumerate(body.column(roles["instance"])):
        if not label:
            raise source.error("the value is missing", body.lines[index], header[roles["instance"]])
        members.setdefault(label, []).append(index)
    for label, indices in members.items():
        yield label, partial(read, body.only(indices), header, roles)


def _named_columns(grid: Grid) -> tuple[list[str], dict[str, int], Grid] | None:
    """The first row that names coordinates or pairs, its roles, and the rows below it."""
    layout = grid.source.hints.layout
    for index, row in enumerate(grid.rows[:MOST_TITLE_ROWS]):
        roles = headings.roles_in(grid.source, row[:MOST_COLUMNS], grid.lines[index])
        places = headings.has_places(roles) and layout not in _LISTS
        if places or (headings.has_pairs(roles) and layout != "stops"):
            titles = [
                row[roles[role]]
                for role in ("x", "y", "lat", "lon", "distance")
                if roles.get(role, len(row)) < len(row)
            ]
            if titles and not any(map(numbers.is_number, titles)):
                body = grid.after(index + 1)
                # Files joined end to end repeat their header.
                body = body.only(i for i, other in enumerate(body.rows) if other != row)
                _check_spaces(body, row, grid.lines[index])
                header = _with_unheaded(row, roles, body)
                roles = _roles(header, body, grid.lines[index])
                numeric = (
                    ("lat", "lon")
                    if {"lat", "lon"} <= roles.keys()
                    else ("x", "y")
                    if places
                    else ("distance",)
                )
                header, body = clutter.tidied(
                    header, body, [roles[own] for own in numeric if own in roles]
                )
                body = clutter.without_strays(body, len(header))
                roles = _roles(header, body, grid.lines[index])
                return header, naming.with_names(header, roles, body) if places else roles, body
    return None


def _roles(header: list[str], body: Grid, line: int) -> dict[str, int]:
    """The roles that the headings suggest and the cells allow.

    If that leaves no coordinates, the columns that are headed so keep their roles, and the first
    cell that is wrong is reported when they are read.
    """
    header = header[:MOST_COLUMNS]
    roles = headings.roles_in(body.source, header, line, partial(cells.can_be, body))
    return roles if headings.has_places(roles) else headings.roles_in(body.source, header, line)


def _with_unheaded(header: list[str], roles: dict[str, int], body: Grid) -> list[str]:
    """The header, with an empty heading added first or last if every row has one cell more."""
    if len(body.rows) < 2 or any(len(row) != len(header) + 1 for row in body.rows):
        return header
    first, last = (not any(map(numbers.is_number, body.column(c))) for c in (0, len(header)))
    in_place = headings.has_places(roles) and all(
        cells.can_be(body, role, roles[role]) for role in roles.keys() & {"x", "y", "lat", "lon"}
    )
    if last and (in_place or not (first and all(map(numbers.is_number, body.column(1))))):
        return [*header, ""]
    return ["", *header] if first or cells.count_up(body.column(0)) else header


def _check_chosen(grid: Grid, header: list[str], roles: dict[str, int]) -> None:
    for role, column in grid.source.hints.chosen.items():
        if roles.get(role, len(header)) >= len(header):
            raise grid.source.error(
                f"has no column {column!r}; its columns are {', '.join(header[:20])}"
            )


def _check_spaces(body: Grid, header: list[str], line: int) -> None:
    """In a table split by spaces, a heading of two words shifts the later ones. Refuse that."""
    if body.delimiter != " " or not body.rows or body.source.hints.chosen:
        return
    width = max(map(len, body.rows))
    if width < len(header):
        roles = headings.roles_in(body.source, header, line)
        # A heading is over its own column if all those before it are known words.
        if set(range(max(roles.values()))) - set(roles.values()):
            raise body.source.error(
                f"has {len(header)} words as headings over {width} columns; "
                "write each heading as one word, or give the columns by number",
                line,
            )


def _unnamed_columns(grid: Grid) -> tuple[list[str], dict[str, int], Grid]:
    """Without known headings, go by the columns that hold numbers."""
    source = grid.source
    sample = grid.rows[:SAMPLE_ROWS]
    width = sorted(map(len, sample))[len(sample) // 2]
    sample = [row for row in sample if len(row) >= width and any(map(numbers.is_number, row))]
    numeric = [
        c
        for c in range(min(width, MOST_COLUMNS))
        if 2 * sum(numbers.is_number(row[c]) for row in sample) > len(sample)
    ]
    first = next(
        (
            i
            for i, row in enumerate(grid.rows)
            if len(row) > 1 and any(numbers.is_number(row[c]) for c in numeric if c < len(row))
        ),
        0,
    )
    body, header = (
        grid.after(first),
        grid.rows[first - 1] if first and len(grid.rows[first - 1]) >= width else [],
    )
    roles = headings.roles_in(source, header, grid.lines[first - 1], partial(cells.can_be, body))
    width = max(width, len(header))
    if numeric:
        header, body = clutter.tidied(header + [""] * (width - len(header)), body, numeric[-2:])
        header = header if any(header) else []
    body = clutter.without_strays(body, width)
    header = header or [str(column + 1) for column in range(width)]
    _check_chosen(grid, header, roles)
    if headings.has_places(roles) or headings.has_pairs(roles):
        return header, roles, body
    if (
        source.hints.layout != "stops"
        and width == 3
        and (source.hints.layout in _LISTS or pairs.looks_like_pairs(body))
    ):
        return header, {"from": 0, "to": 1, "distance": 2}, body

    if source.hints.layout in _LISTS:
        raise source.error("is not a list of links: it needs the columns from, to and distance")
    lone = headings.roles_in(source, header, 0).keys() & {"x", "y", "lat", "lon"}
    text = [
        c
        for c in range(width)
        if c not in numeric and c not in roles.values() and any(body.column(c))
    ]
    numeric = [column for column in numeric if column not in roles.values()]
    if len(numeric) > 2 and cells.count_up(body.column(numeric[0])):
        text.append(numeric.pop(0))
    if len(numeric) == 3 and "z" in source.hints.columns.keys() - roles.keys():
        numeric.pop()
    could_be_ids = len(numeric) == 3 and cells.distinct_integers(body.column(numeric[0]))
    headed = first and not header[-1].isdecimal()
    if lone or could_be_ids or len(numeric) not in ((2,) if headed else (2, 3)):
        raise source.error(
            f"cannot tell which columns are the coordinates (its columns are "
            f"{', '.join(header[:12])}); "
            "head them x and y, or lat and lon, or say which they are"
        )
    if unfit := [header[column] for column in numeric if headings.is_no_coordinate(header[column])]:
        raise source.error(
            f"has no coordinates: column {unfit[0]} is none, and addresses are not looked up; "
            "add columns x and y, or lat and lon"
        )
    named = {"name": text[0]} if text and "name" not in source.hints.columns else {}
    guessed = dict(zip("xyz", numeric, strict=False)) | {"unnamed": numeric[0]}
    return header, named | roles | guessed, body

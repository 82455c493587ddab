"""Find out what kind of table a grid is, and read a table of stops."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from mtsp_gpu.arrays import Floats
from mtsp_gpu.io import headings, matrices, numbers, pairs
from mtsp_gpu.io.grid import MOST_COLUMNS, MOST_TITLE_ROWS, SAMPLE_ROWS, Grid
from mtsp_gpu.io.source import Reading


def readers(grid: Grid) -> Iterator[tuple[str, Callable[[], Reading]]]:
    """A label and a reader for each instance in the grid, so that a bad one spoils no other."""
    source, layout = grid.source, grid.source.hints.layout
    if not grid.rows:
        raise source.error("holds no rows")
    found = None if layout == "matrix" else _named_columns(grid)
    if layout in (None, "matrix") and not source.hints.columns:
        reading = matrices.read_matrix(grid, insist=layout == "matrix", headed=found is not None)
        if reading:
            yield "", lambda: reading
            return
    header, roles, body = found or _unnamed_columns(grid)
    _check_chosen(grid, header, roles)
    if not body.rows:
        raise source.error("has a header but no rows below it")
    header = [heading or str(number) for number, heading in enumerate(header, 1)]
    as_pairs = layout == "pairs" or not headings.has_places(roles)
    read = pairs.read_pairs if as_pairs else _read_stops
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
        places = headings.has_places(roles) and layout != "pairs"
        if places or (headings.has_pairs(roles) and layout != "stops"):
            cells = [
                row[roles[role]]
                for role in ("x", "y", "lat", "lon", "distance")
                if roles.get(role, len(row)) < len(row)
            ]
            if cells and not any(map(numbers.is_number, cells)):
                body = grid.after(index + 1)
                # Files joined end to end repeat their header.
                body = body.only(i for i, other in enumerate(body.rows) if other != row)
                _check_widths(body, len(row))
                return row, roles, body
    return None


def _check_chosen(grid: Grid, header: list[str], roles: dict[str, int]) -> None:
    for role, column in grid.source.hints.columns.items():
        if roles.get(role, len(header)) >= len(header):
            raise grid.source.error(
                f"has no column {column!r}; its columns are {', '.join(header[:20])}"
            )


def _check_widths(body: Grid, width: int) -> None:
    """An extra cell means that the cells before it may have slipped."""
    for row, line in zip(body.rows, body.lines, strict=True):
        if len(row) > width and body.delimiter:
            raise body.source.error(
                f"{len(row)} cells where {width} are expected; "
                "quote a value that holds the separator",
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
    roles = headings.roles_in(source, header, grid.lines[first - 1])
    width = max(width, len(header))
    _check_widths(body, width)
    header = header or [str(column + 1) for column in range(width)]
    _check_chosen(grid, header, roles)
    if headings.has_places(roles) or headings.has_pairs(roles):
        return header, roles, body
    if (
        source.hints.layout != "stops"
        and width == 3
        and (source.hints.layout == "pairs" or pairs.looks_like_pairs(body))
    ):
        return header, {"from": 0, "to": 1, "distance": 2}, body

    lone = [role for role in ("x", "y", "lat", "lon") if role in roles]
    text = [
        c
        for c in range(width)
        if c not in numeric and c not in roles.values() and any(body.column(c))
    ]
    numeric = [column for column in numeric if column not in roles.values()]
    if len(numeric) > 2 and _counts_up(body.column(numeric[0])):
        text.append(numeric.pop(0))
    could_be_ids = len(numeric) == 3 and _distinct_integers(body.column(numeric[0]))
    headed = first and not header[-1].isdecimal()
    if lone or could_be_ids or len(numeric) not in ((2,) if headed else (2, 3)):
        raise source.error(
            f"cannot tell which columns are the coordinates (its columns are "
            f"{', '.join(header[:12])}); "
            "head them x and y, or lat and lon, or say which they are"
        )
    guessed = dict(zip("xyz", numeric, strict=False)) | {"unnamed": numeric[0]}
    return header, ({"name": text[0]} if text else {}) | roles | guessed, body


def _distinct_integers(cells: list[str]) -> bool:
    return all(map(numbers.is_count, cells)) and len(set(cells)) == len(cells)


def _counts_up(cells: list[str]) -> bool:
    return _distinct_integers(cells) and all(
        int(cell) == int(cells[0]) + i for i, cell in enumerate(cells)
    )


def _read_stops(body: Grid, header: list[str], roles: dict[str, int]) -> Reading:
    on_earth = {"lat", "lon"} <= roles.keys()
    axes = ["lat", "lon"] if on_earth else [axis for axis in "xyz" if axis in roles]
    if "z" in axes and not any(body.column(roles["z"])):
        axes.remove("z")
    used = axes + [role for role in ("name", "group", "service") if role in roles]
    measured = axes + ["service"] * ("service" in roles)
    values = _numbers(body, header, {role: roles[role] for role in measured})
    keywords: dict[str, Any] = {"coords": values[:, : len(axes)]}
    if on_earth:
        keywords["metric"] = "haversine"
    if "service" in roles:
        keywords["service"] = values[:, -1]
    if "group" in roles:
        keywords["groups"] = [label or None for label in body.column(roles["group"])]
    if "name" in roles:
        keywords["names"] = [
            name or f"row {row}" for row, name in enumerate(body.column(roles["name"]))
        ]
    columns = ", ".join(f"{role}={header[roles[role]].lstrip('#% ')}" for role in used)
    return Reading(keywords, f"columns {columns}", planar=not on_earth and "unnamed" not in roles)


def _numbers(body: Grid, header: list[str], roles: dict[str, int]) -> Floats:
    columns = []
    for role, index in roles.items():
        cells = body.column(index)
        if role == "service":
            cells = [cell or "0" for cell in cells]
        elif role in ("lat", "lon"):
            cells = [
                _in_degrees(cell, "NS" if role == "lat" else "EW", body.source.hints.decimal)
                for cell in cells
            ]
        columns.append(cells)
    titles = [header[index] for index in roles.values()]
    values = body.numbers([cell for row in zip(*columns, strict=True) for cell in row], titles)
    ranges = {"lat": (-90, 90), "lon": (-180, 360), "service": (0, float("inf"))}
    for role, title, column in zip(roles, titles, values.T, strict=True):
        low, high = ranges.get(role, (-float("inf"), float("inf")))
        outside = (column < low) | (column > high)
        if outside.any():
            row = int(outside.argmax())
            raise body.source.error(
                f"{column[row]:g} is not a {role} from {low} to {high}", body.lines[row], title
            )
    return values


def _in_degrees(cell: str, hemispheres: str, decimal: str | None) -> str:
    """No angle has thousands, so either mark is a decimal one. The exponent keeps it so."""
    degrees = numbers.angle(cell, hemispheres)
    return cell if degrees is None else f"{degrees:.17e}".replace(".", decimal or ".")

"""Remove what is not data from a table: a row of units, totals, notes and stray cells."""

import re
from dataclasses import replace

from mtsp_gpu.io.tabular import numbers
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.model import units

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|average|mean)\b.{0,20}", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[]?\s*(°\s*[NE]?|deg(rees?)?( ?[NE])?|decimal degrees|dd|-+)?\s*[)\]]?", re.IGNORECASE
)
_MOST_NOTES = 50
"""How many rows of notes may stand below a table."""


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))


def tidied(header: list[str], body: Grid, measured: list[int]) -> tuple[list[str], Grid]:
    """The table with a row of units moved into its header, and without totals and notes.

    ``measured`` are the columns that must hold numbers.
    """
    if len(body.rows) > 1:
        cells = [body.only([0]).column(column)[0] for column in measured]
        no_number = not any(map(numbers.is_number, body.rows[0]))
        are_units = all(
            _UNIT.fullmatch(own) or (units.unit_in(own) and not re.search(r"\d", own))
            for own in cells
        )
        if no_number and are_units and (any(cells) or any(map(units.unit_in, body.rows[0][1:]))):
            said = body.rows[0] + [""] * len(header)
            header = [
                f"{title} ({own.strip('()[]')})" if units.unit_in(own) else title
                for title, own in zip(header, said, strict=False)
            ]
            body = body.after(1)
    end = len(body.rows)
    while end > 2 and _is_footer(body, end - 1, measured):
        end -= 1
    strays = [
        index
        for index, row in enumerate(body.rows)
        if index >= end or (len(row) > len(header) and not any(row[: len(header)]))
    ]
    if strays:
        first = next(filter(None, body.rows[strays[0]]))[:30]
        more = f", nor are {len(strays) - 1} more" * (len(strays) > 1)
        body.source.warn(f"row {body.lines[strays[0]]} ({first!r}) is not part of the table{more}")
        body = body.only(sorted(set(range(len(body.rows))) - set(strays)))
    return header, body


def _is_footer(body: Grid, index: int, measured: list[int]) -> bool:
    """Whether the row is a total or a note below the table.

    A place that is called Total is none, and nor is one that has lost its coordinates.
    """
    row = body.rows[index]
    cells = [row[column] if column < len(row) else "" for column in measured]
    if any(map(is_total, row)):
        return not all(map(numbers.is_number, cells)) or _adds_up(body, index, measured[0])
    if any(map(numbers.is_number, cells)):
        return False
    filled = sum(map(bool, row))
    width = max(map(len, body.rows[:2]))
    if not any(cells) and 2 * filled <= width and _is_below_a_gap(body, index, measured):
        return True
    apart = body.lines[index] > body.lines[index - 1] + 1
    is_note = apart or len(" ".join(row).split()) > 4 or ":" in row[0]
    if filled == 1 and numbers.is_number(row[-1]):  # It may count the entries of a column of text.
        above = body.column(len(row) - 1)[:index]
        return apart or (any(above) and not any(map(numbers.is_number, above)))
    return filled == 1 and is_note


def _is_below_a_gap(body: Grid, index: int, measured: list[int]) -> bool:
    """Whether the table has no empty rows in it, and one stands between it and this row."""
    last = index - 1
    while (
        last > 0
        and index - last < _MOST_NOTES
        and not any(body.rows[last][column] for column in measured if column < len(body.rows[last]))
    ):
        last -= 1
    unbroken = body.lines[last] - body.lines[0] == last
    return unbroken and body.lines[index] - body.lines[last] > index - last


def _adds_up(body: Grid, index: int, column: int) -> bool:
    """Whether the row's cell is the sum or the mean of those above it."""
    *parts, last = (numbers.value_of(cell) or 0.0 for cell in body.column(column)[: index + 1])
    return any(abs(whole - last) <= 1e-3 * abs(last) for whole in (sum(parts), sum(parts) / index))


def without_strays(body: Grid, width: int) -> Grid:
    """The table without the cells that stand beyond its last column.

    A number right after the last column is an error, since an unquoted separator may have shifted
    the cells before it.
    """
    long = [index for index, row in enumerate(body.rows) if len(row) > width]
    if not long or not body.delimiter:
        return body
    for index in long:
        row = body.rows[index]
        if numbers.is_number(row[width]) or (row[width] and body.delimiter == " "):
            raise body.source.error(
                f"{len(row)} cells where {width} are expected; "
                "quote a value that holds the separator",
                body.lines[index],
            )
    cell, more = body.rows[long[0]][-1][:30], f", as on {len(long) - 1} more rows" * (len(long) > 1)
    body.source.warn(f"row {body.lines[long[0]]}: {cell!r} has no heading, and is left out{more}")
    return replace(body, rows=[row[:width] for row in body.rows])

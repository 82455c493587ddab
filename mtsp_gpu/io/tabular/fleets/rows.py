"""Which sheet holds the fleet, which of its rows are salesmen, and how many each stands for."""

import re
from collections.abc import Sequence

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.reading import Reading
from mtsp_gpu.io.tabular import clutter, numbers, stops
from mtsp_gpu.io.tabular.fleets import columns
from mtsp_gpu.io.tabular.fleets.columns import HOW_TO_CHOOSE
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.model import checks
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.model.units import DIMENSIONS
from mtsp_gpu.problem import PER_SALESMAN

_FLEET_SHEET = re.compile("fleet|vehicle|driver|salesm|truck|robot|drone", re.IGNORECASE)
_TOTAL = re.compile(
    r"(grand |sub|fleet )?(total[se]?|totaal|sum(me|a)?|soma|gesamt|razem"
    r"|итого|合計|合计|average):?",
    re.IGNORECASE,
)
"""More words than in a table of stops, where Soma or Suma may well be a place."""
_MOST_ALIKE = 50
"""A larger value in a column headed number is a vehicle's own number, and not a count."""


def fleet_among(sheets: Sequence[tuple[str, Grid]], reading: Reading) -> Grid:
    """The sheet that looks most like a fleet. One that lists the stops themselves is none."""
    found = []
    for title, grid in sheets:
        if (table := columns.table_of(grid)) and not _lists_the_stops(*table, reading):
            has_rules = any(own in PER_SALESMAN for own, _ in columns.suggested_columns(*table))
            found.append(((bool(_FLEET_SHEET.search(title)), has_rules), title, grid))
    if not found:
        first = sheets[0][1]
        if not columns.table_of(first):
            raise columns.not_a_fleet(first)
        raise first.source.error(
            "lists the stops, not a fleet"
            + "; say which of its sheets is the fleet, and which column is which"
            * (len(sheets) > 1)
        )
    _, title, grid = max(found, key=lambda own: own[0])
    if len(found) > 1:
        grid.source.warn(f"of its sheets, {title!r} is taken to be the fleet")
    return grid


def _lists_the_stops(header: list[str], body: Grid, reading: Reading) -> bool:
    """Whether it has the stops' positions or, if they have none, their names."""
    coords, names = reading.keywords.get("coords"), reading.keywords.get("names")
    if len(body.rows) < reading.rows:
        return False
    if coords is None or not (axes := columns.axes_in(header)):
        return any(body.column(c) == listed(names) for c in range(len(header)))
    try:
        own = stops.places_in(body.only(range(reading.rows)), header, axes)["coords"]
    except InputError:
        return False
    return np.array_equal(own, coords)


def salesmen_only(header: list[str], body: Grid) -> tuple[list[str], Grid]:
    """The table without its totals and notes, and with a row of units moved into its header."""
    totals = [row for row in range(1, len(body.rows)) if _is_total(header, body, row)]
    for row in totals:
        body.source.warn(f"row {body.lines[row]} is a total, not a salesman")
    body = body.only(sorted(set(range(len(body.rows))) - set(totals)))
    suggested = columns.suggested_columns(header, body)
    if measured := [column for role, column in suggested if role in DIMENSIONS]:
        header, body = clutter.tidied(header, body, measured)
    for cells, line in zip(body.rows, body.lines, strict=True):
        if len(cells) > len(header):
            raise body.source.error(f"{len(cells)} cells where {len(header)} are expected", line)
    return [title or str(column + 1) for column, title in enumerate(header)], body


def _is_total(header: list[str], body: Grid, row: int) -> bool:
    """Whether the row is labelled as a total, or is a last row of sums that has no name."""
    cells = body.rows[row]
    if _TOTAL.fullmatch(next(filter(None, cells))):
        return True
    labels = [cell for cell in cells if cell and not numbers.is_number(cell)]
    others_have_names = all(own[0] and not numbers.is_number(own[0]) for own in body.rows[:2])
    if row != len(body.rows) - 1 or row < 2 or not others_have_names:
        return False
    amounts = ([_number(cell) for cell in body.column(column)] for column in range(len(header)))
    adds_up = any(own[-1] and np.isclose(sum(own[:-1]), own[-1]) for own in amounts)
    return adds_up and all(map(clutter.is_total, labels))


def _number(cell: str) -> float:
    """Roughly, and 0 for a cell that is no number."""
    return numbers.value_of(cell) or 0.0


def is_count(header: list[str], body: Grid, column: int, name_column: int | None) -> bool:
    """A column headed number may say how many such vehicles there are, or which one this is."""
    values = [_number(cell) for cell in body.column(column)]
    if columns.bare(header[column]) != "number" or set(values) <= {1}:
        return True
    of_people = name_column is not None and columns.bare(header[name_column]).startswith(
        ("driver", "salesman")
    )
    rising = values == sorted(values) and (values[-1] == len(values) or len(values) > 2)
    is_serial = len(set(values)) == len(values) and (rising or of_people or 0 in values)
    counts = not is_serial and max(values) <= _MOST_ALIKE
    body.source.warn(
        f"column {header[column]} is taken to "
        + ("say how many there are of each" if counts else "number the rows, one salesman each")
        + f"; if not, say which column is the count, or that none is ({HOW_TO_CHOOSE})"
    )
    return counts


def counts_in(header: list[str], body: Grid, column: int) -> list[int]:
    values = body.numbers([cell or "1" for cell in body.column(column)], [header[column]])[:, 0]
    for row in np.flatnonzero((values < 0) | (values % 1 != 0))[:1]:
        raise body.source.error(f"{values[row]:g} is not a count", body.lines[row], header[column])
    checks.integer("the number of salesmen", values.sum(), 1, checks.MOST_SALESMEN)
    return list(map(int, values))

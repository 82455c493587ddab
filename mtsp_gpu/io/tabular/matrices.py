"""A matrix of distances: bare, or with labels above it, beside it, or both."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from mtsp_gpu.io.reading import Origin, Reading
from mtsp_gpu.io.tabular.clutter import is_total
from mtsp_gpu.io.tabular.grid import MOST_TITLE_ROWS, SAMPLE_ROWS, Grid
from mtsp_gpu.io.tabular.headings import is_no_coordinate
from mtsp_gpu.io.tabular.numbers import is_number, readings
from mtsp_gpu.io.tabular.unused import with_unused
from mtsp_gpu.model import units
from mtsp_gpu.support.arrays import Floats
from mtsp_gpu.support.text import composed

_BLANKS = ("", "-", "–", "—", "x", "inf", "nan", "na", "n/a")
"""What people put on a diagonal."""
_FORBIDDEN = {"inf", "Inf", "INF", "infinity", "Infinity", "∞"}
_MOST_LABELS = 4
_WIDE = 12
"""A table with more columns of numbers than this was meant as a matrix."""


def read_matrix(grid: Grid, *, insist: bool, headed: bool) -> Reading | None:
    """The grid as a square matrix. None if it does not look like one, unless the user insists.

    ``headed`` says that it has headings such as x and y. Places can be called East and North too,
    so a table that is plainly a matrix is still read as one.
    """
    top_rows = grid.rows[:MOST_TITLE_ROWS]
    is_title = [sum(map(bool, row)) == 1 and not is_number(row[-1]) for row in top_rows]
    grid = grid.after(is_title.index(False) if False in is_title else 0)
    grid = _without_totals(grid)
    if reading := _within_labels(grid) or _by_labels(grid):
        return reading
    if headed and not 4 < len(grid.rows) <= max(map(len, grid.rows[:MOST_TITLE_ROWS])) + 1:
        return None
    margin = min(next(column for column, cell in enumerate(row) if cell) for row in grid.rows)
    rows = [row[margin:] for row in grid.rows]
    for top, left in ((1, 1), (1, 0), (0, 1), (0, 0)):
        cells = [row[left:] for row in rows[top:]]
        if (
            _is_square(cells)
            and _are_labels(rows, top, left)
            and (insist or _has_a_diagonal(cells) or (top and left and _are_shuffled(rows)))
        ):
            return _by_place(grid.after(top), rows, top, left)
    if headed:
        return None
    widest = max(map(len, rows))
    if insist or (
        _WIDE < widest < 2 * len(rows) < 4 * widest and all(map(is_number, rows[-1][1:]))
    ):
        raise grid.source.error(
            f"is not a square matrix: it has {len(rows)} rows of up to {widest} cells"
        )
    return None


def _without_totals(grid: Grid) -> Grid:
    """The grid without a last row or column of totals.

    A place that is called Total is kept. It has both a row and a column, with 0 where they meet.
    """
    header, last = grid.rows[0], grid.rows[-1]
    down, across = is_total(last[0]), len(header) > 2 and is_total(header[-1])
    is_place = down and across and len(last) == len(header) and last[-1] in ("0", "0.0", "-")
    square = len(grid.rows) - down == len(header) - across
    if is_place or not (down or across) or not square or len(grid.rows) < 3:
        return grid
    kept = grid.only(range(len(grid.rows) - down))
    rows = [row[: len(header) - across] for row in kept.rows]
    return replace(kept, rows=rows) if _has_a_diagonal([row[1:] for row in rows[1:]]) else grid


def _within_labels(grid: Grid) -> Reading | None:
    """A matrix under several rows of labels, and beside one column of them or more."""
    for top, left in product(range(_MOST_LABELS, 1, -1), range(_MOST_LABELS, -1, -1)):
        body = grid.after(top)
        if body.rows and is_total(body.rows[-1][0]) and not is_total(grid.rows[top - 1][-1]):
            body = body.only(range(len(body.rows) - 1))
        size = len(body.rows)
        if size < 3 or max(map(len, body.rows[:SAMPLE_ROWS])) > left + size:
            continue
        above = [row[left:] for row in grid.rows[:top] if len(row) == left + size]
        if len(above) < top or any(is_number(own) for row in grid.rows[:top] for own in row[:left]):
            continue
        beside, cells = [body.column(c) for c in range(left)], [row[left:] for row in body.rows]
        down = [list(map(_value, own)) for own in beside]
        repeated = [list(map(_value, own)) in down for own in above]
        innermost = repeated[-1] or not any(map(is_number, above[-1]))
        labelled = all(above[-1]) and (innermost or (left > 1 and any(repeated)))
        if labelled and _is_square(cells) and _has_a_diagonal(cells):
            labels = [own for own in (*beside, *above) if len(set(own)) == size] or above
            names = next((own for own in labels if not any(map(is_number, own))), labels[-1])
            return _reading(body, [row + [""] * (size - len(row)) for row in cells], names, names)
    return None


def _by_labels(grid: Grid) -> Reading | None:
    """If one column repeats the header, labels say which column is which, in whatever order."""
    body = grid.after(1)
    width = max(map(len, body.rows), default=0)
    # The header may lack a cell above the column of labels.
    header = [""] * (width - len(grid.rows[0])) + list(map(composed, grid.rows[0]))
    known = {label: column for column, label in enumerate(header) if label and not is_number(label)}
    for beside, cell in enumerate(body.rows[0] if body.rows else []):
        if known.get(composed(cell), beside) == beside:
            continue
        names = list(map(composed, body.column(beside)))
        if sum(name in known for name in set(names)) * 2 <= max(len(names), 2):
            return None
        in_place = zip(names, header[beside + 1 :], strict=False)
        misspelt = [a not in known and b not in names for a, b in in_place if a != b]
        if misspelt and all(misspelt) and beside == 0 and width == len(names) + 1:
            return None  # A few labels are spelt differently, so columns are matched by position.
        for line, name in zip(body.lines, names, strict=True):
            if names.count(name) != 1 or header.count(name) != 1:
                raise grid.source.error(f"{name!r} must label one row and one column", line)
        for column in sorted(set(range(width)) - {beside} - {known[name] for name in names}):
            is_label = column < beside or is_no_coordinate(header[column])
            if header[column] and not is_label and all(map(is_number, body.column(column))):
                raise grid.source.error(
                    "has distances, but no row of its own", column=header[column]
                )
        padded = [row + [""] * (len(header) - len(row)) for row in body.rows]
        distances = [[row[known[name]] for name in names] for row in padded]
        reading = _reading(body, distances, names, body.column(beside))
        return with_unused(reading, body, header, {beside, *(known[name] for name in names)}, [0])
    return None


def _are_shuffled(rows: list[list[str]]) -> bool:
    """Whether the first column lists the labels of the first row, in some order."""
    return sorted(rows[0][1 - len(rows) :]) == sorted(row[0] for row in rows[1:])


def _is_square(cells: list[list[str]]) -> bool:
    """The rows may be one cell short, since an empty last cell of the diagonal is trimmed away."""
    width = max(map(len, cells), default=0)
    return len(cells) > 1 and (
        width == len(cells) or (width == len(cells) - 1 and not _diagonal(cells)[-2])
    )


def _diagonal(cells: list[list[str]]) -> list[str]:
    return [row[place] if place < len(row) else "" for place, row in enumerate(cells)]


def _are_labels(rows: list[list[str]], top: int, left: int) -> bool:
    """Whether the first ``top`` rows and ``left`` columns are labels.

    A row of numbers counts as labels if it counts up from 0 or 1.
    """
    above = not all(is_number(cell) for cell in rows[0][1:] if cell)
    beside = not any(is_number(row[0]) for row in rows[1:])
    if top and left:
        return (
            above
            or beside
            or (
                not is_number(rows[0][0]) and is_number(rows[-1][-1]) and len(rows[-1]) == len(rows)
            )
        )
    if top:
        return above or any(
            rows[0] == [str(first + i) for i in range(max(len(rows[0]), 4))] for first in (0, 1)
        )
    return beside or not left


def _value(cell: str) -> float | str:
    return "" if cell.lower() in _BLANKS else max(readings(cell).values(), default=cell)


def _has_a_diagonal(cells: list[list[str]]) -> bool:
    """Whether the diagonal has one value throughout, as that of a matrix of distances does.

    A table of up to 3 x 3 could be coordinates, so it must have 0 there and nowhere else.
    """
    marks = set(map(_value, _diagonal(cells)))
    if len(cells) > 3:
        return len(marks) == 1 or marks == {"", 0}
    others = [_value(cell) for r, row in enumerate(cells) for c, cell in enumerate(row) if r != c]
    return marks <= {"", 0} and 0 not in others


def _by_place(body: Grid, rows: list[list[str]], top: int, left: int) -> Reading:
    size = len(body.rows)
    across = rows[0][-size:] if top and len(rows[0]) >= size else None
    down = [row[0] for row in rows[top:]] if left else None
    cells = [row[left:] + [""] * (size + left - len(row)) for row in rows[top:]]
    if down and across and (order := column_order(body.source, down, across)):
        cells, across = [[row[column] for column in order] for row in cells], down
    return _reading(body, cells, across or [str(left + c + 1) for c in range(size)], down or across)


def column_order(origin: Origin, down: list[str], across: list[str]) -> list[int] | None:
    """The column of each row, by their labels. None if they go by position."""
    columns = {label.casefold(): column for column, label in enumerate(across)}
    order = [columns.get(label.casefold(), -1) for label in down]
    if sorted(order) == list(range(len(across))):
        return None if order == sorted(order) else order
    for a, b in zip(down, across, strict=False):
        if a.casefold() != b.casefold():
            origin.warn(f"row {a!r} is taken to be column {b!r}, which stands in the same place")
            break
    return None


def _reading(
    body: Grid, rows: list[list[str]], titles: list[str], names: list[str] | None
) -> Reading:
    """The matrix in these cells. If one half is empty, it mirrors the other."""
    cells = np.array(rows, dtype=object)
    np.fill_diagonal(cells, "0")
    upper = np.triu(np.ones(cells.shape, bool), 1)
    for half in (upper, upper.T):
        if not cells[half].any():
            cells[half] = cells.T[half]
    matrix, unit = distances_in(body, cells.ravel().tolist(), titles)
    keywords = {"matrix": matrix, "names": names, "distance_unit": unit}
    return Reading(keywords, f"a {len(rows)} x {len(rows)} matrix")


def distances_in(body: Grid, cells: Sequence[str], titles: list[str]) -> tuple[Floats, str | None]:
    """The cells as distances, with a column for each title, and their unit if they show one."""
    forbidden = [place for place, cell in enumerate(cells) if cell in _FORBIDDEN]
    if forbidden:
        cells = ["0" if cell in _FORBIDDEN else cell for cell in cells]
    timed = body.in_seconds(cells)
    values = body.numbers(timed, titles)
    values.flat[forbidden] = np.inf
    if (values < 0).any():
        row, column = np.argwhere(values < 0)[0]
        raise body.source.error(
            f"the distance {values[row, column]:g} is negative", body.lines[row], titles[column]
        )
    return values, None if timed is cells else "s"


def unit_of(heading: str) -> str | None:
    unit = units.unit_in(heading)
    return unit if unit in {*units.METRES, *units.SECONDS} else None

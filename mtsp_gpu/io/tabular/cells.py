"""Judge a column by its cells, whatever its heading says and in whatever language."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import islice

from mtsp_gpu.io.tabular import numbers
from mtsp_gpu.io.tabular.amounts import is_amount
from mtsp_gpu.io.tabular.grid import SAMPLE_ROWS, Grid

YES = ("1", "1.0", "true", "t", "yes", "y", "x", "depot", "ja", "wahr", "oui", "vrai", "si", "sí")
NO = ("", "0", "0.0", "false", "f", "no", "n", "-", "nein", "falsch", "non", "faux")


def items(cell: str) -> list[str]:
    """The entries of a list such as ``Ann; Bo``, ``0 2`` or ``["Ann", "Bo"]``."""
    separator = r"[,;|]" if re.search(r"[^\d\s]", cell) else r"\s"
    found = (item.strip(" \t\"'") for item in re.split(separator, cell.strip("[](){}")))
    return [re.sub(r"^(\d+)\.0$", r"\1", item) for item in found if item]


def are_yes_or_no(cells: list[str]) -> bool:
    return set(map(str.casefold, cells)) <= {*YES, *NO}


def rows_marked(cells: list[str]) -> list[int]:
    """The rows that say yes, provided that there are others and they all say no."""
    rows = [row for row, cell in enumerate(cells) if cell.casefold() in YES]
    return rows if len(rows) < len(cells) and are_yes_or_no(cells) else []


def sample(body: Grid, column: int) -> list[str]:
    """The first cells of a column that are not empty."""
    given = (row[column] for row in body.rows if column < len(row))
    return list(islice(filter(None, given), SAMPLE_ROWS))


def mostly(body: Grid, column: int, fits: Callable[[str], bool]) -> bool:
    filled = sample(body, column)
    return 2 * sum(map(fits, filled)) > len(filled)


def can_be(body: Grid, role: str, column: int) -> bool:
    """Whether a column can play the role that its heading suggests.

    It needs only most of its cells to fit, so that a typing slip is reported as an error, and does
    not cost the whole column.
    """
    if role == "end":
        return are_yes_or_no(body.column(column))
    if role == "instance":  # An instance has at least two rows.
        sizes = Counter(filter(None, body.column(column))).values()
        return 2 * sum(size for size in sizes if size > 1) > len(body.rows)
    if role not in ("x", "y", "z", "lat", "lon", "service", "demand"):
        return True
    filled = sample(body, column)
    if not filled:
        return role in ("service", "demand")  # An empty cell is 0 in these.
    return 2 * sum(_fits(role, cell) for cell in filled) >= len(filled)


def _fits(role: str, cell: str) -> bool:
    if is_amount(cell, role):
        return True
    return (
        role in numbers.HEMISPHERES and numbers.angle(cell, numbers.HEMISPHERES[role]) is not None
    )


def distinct_integers(cells: list[str]) -> bool:
    return all(map(numbers.is_count, cells)) and len(set(cells)) == len(cells)


def count_up(cells: list[str]) -> bool:
    """Whether they number the rows, from whatever number."""
    return all(
        numbers.is_count(cell) and int(cell) == int(cells[0]) + row
        for row, cell in enumerate(cells)
    )

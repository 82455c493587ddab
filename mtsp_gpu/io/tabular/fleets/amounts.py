"""A fleet's columns of numbers, whose headings and cells may name units."""

import re
from collections.abc import Mapping
from typing import Any

from mtsp_gpu.errors import InputError
from mtsp_gpu.io import quantities
from mtsp_gpu.io.tabular import numbers
from mtsp_gpu.io.tabular.fleets import columns
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.model import units
from mtsp_gpu.model.units import DIMENSIONS, LOAD, Quantity

NO_LIMIT = ("", "-", "none", "n/a", "na", "unlimited", "no limit", "inf", "∞")


def unit_of_column(title: str, role: str) -> str | None:
    if DIMENSIONS.get(role) == LOAD:
        return units.load_unit_in(title)
    return units.unit_in(title) or units.load_unit_in(title) if role in DIMENSIONS else None


def amount_in(cell: str, role: str) -> tuple[str, str | None] | None:
    """The number in a cell, still as text, and its unit. None if the cell is no such amount."""
    if numbers.is_number(cell):
        return cell, None
    if role not in DIMENSIONS:
        return None
    if numbers.seconds(cell) is not None:
        return (cell, "s") if units.fits("s", DIMENSIONS[role]) else None
    parts = re.fullmatch(r"(.*?\d)\s*([^\W\d].*)", cell[:100])
    unit = parts and numbers.is_number(parts[1]) and units.spelled(parts[2])
    return (parts[1], unit) if parts and unit and units.fits(unit, DIMENSIONS[role]) else None


def amounts_in(body: Grid, cells: list[str], title: str, role: str) -> Quantity:
    """The column's numbers in one unit. A cell that is empty, or says so, sets no limit."""
    unset = [cell.casefold() in NO_LIMIT for cell in cells]
    if role == "speed" and any(unset):
        raise body.source.error("the value is missing", body.lines[unset.index(True)], title)
    parts = [
        ("1", None) if is_unset else amount_in(cell, role) or (cell, None)
        for cell, is_unset in zip(cells, unset, strict=True)
    ]
    values = body.numbers(body.in_seconds([text for text, _ in parts]), [title])[:, 0].tolist()
    entries = [
        Quantity(None if is_unset and role != "min_stops" else value, unit)
        for value, (_, unit), is_unset in zip(values, parts, unset, strict=True)
    ]
    try:
        return quantities.gathered(body.source, role, entries, unit_of_column(title, role))
    except InputError as error:
        raise body.source.error(str(error), column=title) from None


def doubts_about(
    role: str, title: str, unit: str | None, known: Mapping[str, Any], *, has_speed: bool
) -> list[tuple[str, str]]:
    """Where a column names no unit that we know, and may not mean what it is taken for."""
    if unit or DIMENSIONS.get(role, LOAD) == LOAD:
        return []
    bare, column = columns.bare(title), f"the fleet's {title}"
    is_timed = has_speed or known.get("speed") is not None
    is_timed = is_timed or known.get("distance_unit") in units.SECONDS
    if remark := columns.remark_in(title):
        return [(role, f"{column} is taken as it stands, since {remark!r} is no known unit")]
    if role == "max_length" and bare in columns.VAGUE_LIMITS:
        kind = "time" if is_timed else "distance"
        return [(role, f"{column} is taken to limit a route's {kind}; name its unit to be sure")]
    if role == "max_length" and not is_timed and re.search("time|duration|shift", bare):
        return [(f"{role} speed", f"with no speed, {column} limits a route's distance and service")]
    return []

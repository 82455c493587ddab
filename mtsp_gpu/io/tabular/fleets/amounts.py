"""A fleet's columns of numbers, and the doubts about what they mean."""

import re
from collections.abc import Mapping
from typing import Any

from mtsp_gpu.io.tabular.amounts import amounts_in
from mtsp_gpu.io.tabular.fleets import columns
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.model import units
from mtsp_gpu.model.units import DIMENSIONS, LOAD, Quantity

NO_LIMIT = ("", "-", "none", "n/a", "na", "unlimited", "no limit", "inf", "∞")


def quantity_in(body: Grid, cells: list[str], title: str, role: str) -> Quantity:
    """The column's numbers in one unit. A cell that is empty, or says so, sets no limit."""
    given = ["" if cell.casefold() in NO_LIMIT else cell for cell in cells]
    if role == "speed" and not all(given):
        raise body.source.error("the value is missing", body.lines[given.index("")], title)
    texts, factors, unit = amounts_in(body, given, title, role)
    values = (body.numbers(texts, [title])[:, 0] * factors).tolist()
    unset = 1 if role == "min_stops" else None
    return Quantity([own if cell else unset for own, cell in zip(values, given, strict=True)], unit)


def doubts_about(
    role: str,
    title: str,
    unit: str | None,
    known: Mapping[str, Any],
    *,
    has_speed: bool,
    demand_unit: str | None,
) -> list[tuple[str, str]]:
    """Where a column names no unit that we know, and may not mean what it is taken for."""
    if unit or role not in DIMENSIONS or (DIMENSIONS[role] == LOAD and not demand_unit):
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

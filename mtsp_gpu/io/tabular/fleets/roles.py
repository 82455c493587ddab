"""Which column of a fleet plays each role. Every other column is named."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from mtsp_gpu.io.positions import BASES
from mtsp_gpu.io.reading import Reading
from mtsp_gpu.io.tabular import headings, numbers
from mtsp_gpu.io.tabular.amounts import is_amount, unit_of_column
from mtsp_gpu.io.tabular.cells import count_up
from mtsp_gpu.io.tabular.fleets import columns
from mtsp_gpu.io.tabular.fleets.amounts import NO_LIMIT
from mtsp_gpu.io.tabular.fleets.columns import AXES, HOW_TO_CHOOSE
from mtsp_gpu.io.tabular.fleets.rows import is_count
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.io.tabular.unused import is_rule
from mtsp_gpu.model import units
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.model.units import DIMENSIONS, LOAD
from mtsp_gpu.support.text import composed


def roles_of(
    header: list[str], body: Grid, reading: Reading, known: Mapping[str, Any]
) -> tuple[dict[str, int], dict[int, str]]:
    """The column of each role, and for the columns that cannot play theirs, the reason."""
    stated = body.source.hints.fleet_columns
    roles, unfit = columns.chosen_columns(body.source, header), {}
    for role, column in columns.suggested_columns(header, body):
        if role in stated or role in roles or column in roles.values():
            continue
        if reason := _why_not(role, header[column], body.column(column), reading, known):
            unfit[column] = reason
        elif role != "count" or is_count(header, body, column, roles.get("name")):
            roles[role] = column
            _, rank = columns.role_of(header[column]) or ("", 0)
            if rank == columns.LOOSE and role != "name":
                body.source.warn(f"column {header[column]} is taken to be the {role}")
    asked = {axis: roles.pop(axis) for axis in AXES if axis in roles}
    axes = columns.axes_in(header, asked)
    axes = {axis: column for axis, column in axes.items() if stated.get(axis, column) is not None}
    if asked and not headings.has_places(axes):
        raise body.source.error("a position needs the columns x and y, or lat and lon")
    if headings.has_places(axes) and (asked or "depot" not in roles):
        if not (reason := why_not_positions(body, axes, known)):
            return {role: own for role, own in roles.items() if role != "depot"} | axes, unfit
        if asked:
            raise body.source.error(reason)
        unfit |= dict.fromkeys(axes.values(), reason)
    return roles, unfit


def _why_not(
    role: str, title: str, cells: list[str], reading: Reading, known: Mapping[str, Any]
) -> str | None:
    """Why a column cannot play the role that its heading suggests, if it cannot.

    It is enough that most cells fit, so that a typing slip is an error and does not drop a rule.
    """
    if role == "name":
        return None
    if role == "skills":
        return "no stop asks for a skill" if reading.skills is None else None
    filled = [cell for cell in cells if cell.casefold() not in NO_LIMIT]
    if role in BASES:
        names = {composed(name).casefold() for name in (*row_names(known), *reading.ids)}
        wrong = [
            cell
            for cell in filled
            if composed(cell).casefold() not in names
            and not (numbers.is_count(cell) and int(cell) < reading.rows)
        ]
        what = "a row of the stops"
    else:
        wrong, what = [cell for cell in filled if not is_amount(cell, role)], "a number"
    if 2 * len(wrong) > len(filled):
        return f"{wrong[0][:30]!r} is not {what}"
    unit, dimension = unit_of_column(title, role), DIMENSIONS.get(role)
    if dimension and re.search(r"%|percent|pct|\b[km]?(wh|ah)\b", title, re.IGNORECASE):
        return "it is neither a distance, a time nor a load"
    if unit and dimension and not units.fits(unit, dimension):
        return f"{unit} is no unit of {dimension}"
    if role == "max_distance" and known.get("distance_unit") in units.SECONDS:
        return "the matrix holds times"
    demand = reading.units.get("demand")
    if dimension == LOAD and unit and demand and not units.factor(unit, demand):
        return f"the demand is in {demand}"
    return None


def why_not_positions(body: Grid, axes: dict[str, int], known: Mapping[str, Any]) -> str | None:
    cells = [cell for column in axes.values() for cell in body.column(column)]
    if 2 * sum(bool(re.search(r"\d", cell)) for cell in cells) < len(cells):
        return "it holds no positions"
    if known.get("matrix") is not None:
        return "the distances are a matrix, so a depot must be one of its rows"
    is_alike = ("lat" in axes) == (known.get("metric") == "haversine")
    filled = sum(any(body.column(column)) for column in axes.values())
    if not is_alike or np.shape(known["coords"])[1:] != (filled,):
        return "its positions are not of the same kind as the stops'"
    return None


def row_names(known: Mapping[str, Any]) -> list[str]:
    return list(map(str, listed(known.get("names")) or ()))


def with_unused(
    reading: Reading, header: list[str], body: Grid, used: Collection[int], unfit: dict[int, str]
) -> Reading:
    """The reading, with every other column named: in a warning, if it looks like a rule.

    In a fleet, any column of amounts does. One that the user has turned off does not.
    """
    rules, others = [], []
    for column in sorted(set(range(len(header))) - set(used)):
        title, cells = header[column], body.column(column)
        role, _ = columns.role_of(title, cells) or ("", 0)
        is_turned_off = body.source.hints.fleet_columns.get(role, 0) is None
        if any(cells) and not is_turned_off and (column in unfit or _is_rule(title, cells, role)):
            rules.append(f"the fleet's {title}" + f" ({unfit.get(column)})" * (column in unfit))
        else:
            others.append(f"the fleet's {title}")
    if rules:
        rules[-1] += f" (to use a column: {HOW_TO_CHOOSE})"
    return reading._replace(unused=(*reading.unused, *rules), ignored=(*reading.ignored, *others))


def _is_rule(title: str, cells: list[str], suggested_role: str) -> bool:
    if suggested_role:
        return suggested_role not in ("name", "count")
    are_amounts = all(re.match(r"\W?\d", cell) for cell in filter(None, cells))
    number_the_rows = len(cells) > 1 and count_up(cells) and int(cells[0]) <= 1
    # Words such as vehicle suggest a rule in a table of stops, but not in a fleet.
    words = [word for word in headings.words(title) if word not in columns.OWNERS.split()]
    return (are_amounts and not number_the_rows) or is_rule(" ".join(words), cells, ())

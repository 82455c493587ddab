"""A table with a row for each place."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.reading import Loads, Reading
from mtsp_gpu.io.tabular import headings, numbers
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.model import units
from mtsp_gpu.support.arrays import Floats

YES = ("1", "1.0", "true", "t", "yes", "y", "x", "depot", "ja", "wahr", "oui", "vrai", "si", "sí")
_ANYONE = ("*", "all", "All", "any", "Any", "-")
_NO = ("", "0", "0.0", "false", "f", "no", "n", "-", "nein", "falsch", "non", "faux")


def read_stops(body: Grid, header: list[str], roles: dict[str, int]) -> Reading:
    on_earth = {"lat", "lon"} <= roles.keys()
    axes = ["lat", "lon"] if on_earth else [axis for axis in "xyz" if axis in roles]
    if "z" in axes and not any(body.column(roles["z"])):
        axes.remove("z")
    used = axes + [role for role in ("name", "group", "service", "allowed") if role in roles]
    measured = axes + ["service"] * ("service" in roles)
    values = _numbers(body, header, {role: roles[role] for role in measured})
    keywords: dict[str, Any] = {"coords": values[:, : len(axes)]}
    unit, named = units.unit_in(header[roles[axes[0]]]), {}
    if on_earth:
        keywords["metric"] = "haversine"
    elif unit in units.METRES:
        keywords["distance_unit"] = unit
    if "service" in roles:
        keywords["service"], unit = values[:, -1], units.unit_in(header[roles["service"]])
        is_clock = any(":" in cell for cell in body.column(roles["service"]))
        named["service"] = "s" if is_clock else unit if unit in units.SECONDS else None
    if "group" in roles:
        keywords["groups"] = [label or None for label in body.column(roles["group"])]
    if "name" in roles:
        keywords["names"] = _names(body, roles["name"])
    doubts = _doubts(header, roles, keywords, named.get("service"))
    column, depots = _depots(body, header, roles)
    if depots:
        keywords["depot"], roles, used = depots, roles | {"depot": column}, [*used, "depot"]
    elif "depot" in roles:
        doubts.append(
            (
                "depot",
                f"column {header[roles['depot']]} does not mark a depot with yes and the rest "
                "with no, so the first row is the depot",
            )
        )
    if "end" in roles and (ends := _marked(body.column(roles["end"]))):
        keywords["end"], used = ends, [*used, "end"]
    used += ["demand"] * ("demand" in roles)
    columns = ", ".join(f"{role}={header[roles[role]].lstrip('#% ')}" for role in used)
    planar = not on_earth and "unnamed" not in roles
    reading = Reading(keywords, f"columns {columns}", planar, bool(depots), tuple(doubts))
    reading = reading._replace(
        units=named, other_names=lambda: (_names(body, column) for column in range(len(header)))
    )
    return _with_rules(reading, body, header, roles)


def _names(body: Grid, column: int) -> list[str]:
    return [name or f"row {row}" for row, name in enumerate(body.column(column))]


def _with_rules(reading: Reading, body: Grid, header: list[str], roles: dict[str, int]) -> Reading:
    """With the demands and who may serve what, and with the columns that are left out."""
    keywords, loads, skills = dict(reading.keywords), None, None
    if "demand" in roles:

        def demand() -> Floats:
            return _numbers(body, header, {"demand": roles["demand"]})[:, 0]

        loads = Loads(f"column {header[roles['demand']]}", demand)
        with suppress(InputError):  # It does no harm until there is a capacity.
            keywords["demand"] = demand()
    unused = [
        column
        for column, heading in enumerate(header)
        if column not in roles.values()
        and headings.matters(heading)
        and set(body.column(column)) - {"", "0", "0.0"}
    ]
    if "allowed" in roles:
        cells = body.column(roles["allowed"])
        if set(map(str.casefold, cells)) & {
            "true",
            "false",
            "yes",
            "no",
        }:  # It means another thing.
            unused.append(roles["allowed"])
        else:
            lists = enumerate(map(items, cells))
            keywords["allowed"] = {row: own for row, own in lists if own and own[0] not in _ANYONE}
    for column in unused:
        if headings.is_skills(header[column]):
            skills = list(map(items, body.column(column)))
    titles = tuple(header[column] for column in unused)
    return reading._replace(keywords=keywords, loads=loads, skills=skills, unused=titles)


def items(cell: str) -> list[str]:
    """Of a list such as ``Ann; Bo``, ``0 2`` or ``["Ann", "Bo"]``."""
    separator = r"[,;|]" if re.search(r"[^\d\s]", cell) else r"\s"
    found = (item.strip(" \t\"'") for item in re.split(separator, cell.strip("[](){}")))
    return [re.sub(r"^(\d+)\.0$", r"\1", item) for item in found if item]


def _marked(cells: list[str]) -> list[int]:
    """The rows that say yes, if all the others say no."""
    cells = [cell.casefold() for cell in cells]
    rows = [row for row, cell in enumerate(cells) if cell in YES]
    return rows if len(rows) < len(cells) and set(cells) <= {*YES, *_NO} else []


def _depots(body: Grid, header: list[str], roles: dict[str, int]) -> tuple[int, list[int]]:
    """The column that marks some rows as depots, and those rows."""
    if "depot" in roles and set(map(str.casefold, body.column(roles["depot"]))) <= {*YES, *_NO}:
        return roles["depot"], _marked(body.column(roles["depot"]))
    for column, heading in enumerate(header):
        if column not in roles.values() and headings.is_kind(heading):
            rows = [row for row, cell in enumerate(body.column(column)) if cell.lower() == "depot"]
            if 0 < len(rows) < len(body.rows):
                return column, rows
    return -1, []


def _doubts(
    header: list[str], roles: dict[str, int], keywords: dict[str, Any], unit: str | None
) -> list[tuple[str, str]]:
    doubts = []
    if "unnamed" in roles:
        axes = [axis for axis in "xyz" if axis in roles]
        titles = [header[roles[axis]] for axis in axes]
        if len(titles) == 3 or not all(map(str.isdecimal, titles)):
            doubts.append(
                (
                    "metric",
                    f"columns {', '.join(titles)} are taken to be {', '.join(axes)}; "
                    "if they are not, say which columns are the coordinates",
                )
            )
    on_earth = "metric" in keywords
    if "service" in roles and keywords["service"].any() and on_earth and not unit:
        if "km" not in (title := header[roles["service"]]).lower():
            doubts.append(
                (
                    "service speed",
                    f"column {title} is added as it stands to distances in km; if it is a time, "
                    "name its unit in the heading and give a speed, such as 30km/h",
                )
            )
    elif not on_earth and "distance_unit" not in keywords and _like_degrees(keywords["coords"]):
        doubts.append(
            (
                "metric",
                "x and y look like degrees, and are measured on the plane; for km on the globe, "
                "say which column is lat and which lon",
            )
        )
    return doubts


def _like_degrees(coords: Floats) -> bool:
    """Whether the places lie close together, far from the origin, and within the globe's range."""
    middle, spread = np.sort(abs(coords).max(axis=0)), np.ptp(coords, axis=0).max()
    in_range = len(middle) == 2 and middle[0] <= 90 and 5 < middle[1] <= 180
    return bool(in_range and 0 < spread < min(middle[1] / 3, 20) and (coords % 1).any())


def _numbers(body: Grid, header: list[str], roles: dict[str, int]) -> Floats:
    columns = []
    for role, index in roles.items():
        cells = body.column(index)
        if role == "service":
            cells = list(body.in_seconds([cell or "0" for cell in cells]))
        elif role == "demand":
            cells = [cell or "0" for cell in cells]
        elif role in ("lat", "lon"):
            cells = [
                _in_degrees(cell, "NS" if role == "lat" else "EW", body.source.hints.decimal)
                for cell in cells
            ]
        columns.append(cells)
    titles = [header[index] for index in roles.values()]
    values = body.numbers([cell for row in zip(*columns, strict=True) for cell in row], titles)
    ranges = {"lat": (-90, 90), "lon": (-180, 360), "service": (0, np.inf), "demand": (0, np.inf)}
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
    """No angle has thousands, so either mark is a decimal one."""
    degrees = numbers.angle(cell, hemispheres)
    return cell if degrees is None else numbers.unambiguous(degrees, decimal)

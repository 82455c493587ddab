"""A table with a row for each place."""

from typing import Any

from mtsp_gpu.io.reading import Reading
from mtsp_gpu.io.tabular import headings, numbers
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.support.arrays import Floats

_YES = ("1", "1.0", "true", "t", "yes", "y", "x", "depot", "ja", "wahr", "oui", "vrai", "si", "sí")
_NO = ("", "0", "0.0", "false", "f", "no", "n", "-", "nein", "falsch", "non", "faux")


def read_stops(body: Grid, header: list[str], roles: dict[str, int]) -> Reading:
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
    doubts = _doubts(header, roles, keywords)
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
    columns = ", ".join(f"{role}={header[roles[role]].lstrip('#% ')}" for role in used)
    planar = not on_earth and "unnamed" not in roles
    return Reading(keywords, f"columns {columns}", planar, bool(depots), tuple(doubts))


def _depots(body: Grid, header: list[str], roles: dict[str, int]) -> tuple[int, list[int]]:
    """The column that marks some rows as depots, and those rows."""
    if "depot" in roles:
        cells = [cell.casefold() for cell in body.column(roles["depot"])]
        rows = [row for row, cell in enumerate(cells) if cell in _YES]
        if len(rows) < len(cells) and set(cells) <= {*_YES, *_NO}:
            return roles["depot"], rows
    for column, heading in enumerate(header):
        if column not in roles.values() and headings.is_kind(heading):
            rows = [row for row, cell in enumerate(body.column(column)) if cell.lower() == "depot"]
            if 0 < len(rows) < len(body.rows):
                return column, rows
    return -1, []


def _doubts(
    header: list[str], roles: dict[str, int], keywords: dict[str, Any]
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
    if "service" in roles and keywords["service"].any():
        title, on_earth = header[roles["service"]], "metric" in keywords
        if headings.seconds_in(title) or (on_earth and "km" not in title.lower()):
            unit = "km" if on_earth else "the units of x and y"
            doubts.append(
                (
                    "service",
                    f"column {title} is a time, and is added as it stands to distances in {unit}; "
                    "they agree only once it is multiplied by a speed",
                )
            )
    return doubts


def _numbers(body: Grid, header: list[str], roles: dict[str, int]) -> Floats:
    columns = []
    for role, index in roles.items():
        cells = body.column(index)
        if role == "service":
            cells = list(body.in_seconds([cell or "0" for cell in cells]))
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
    """No angle has thousands, so either mark is a decimal one."""
    degrees = numbers.angle(cell, hemispheres)
    return cell if degrees is None else numbers.unambiguous(degrees, decimal)

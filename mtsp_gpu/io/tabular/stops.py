"""A table with a row for each place."""

import re
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.reading import Loads, Pins, Reading
from mtsp_gpu.io.tabular import cells, headings, numbers
from mtsp_gpu.io.tabular.amounts import amounts_in
from mtsp_gpu.io.tabular.cells import items
from mtsp_gpu.io.tabular.grid import MOST_COLUMNS, SAMPLE_ROWS, Grid
from mtsp_gpu.io.tabular.offers import proposals_in
from mtsp_gpu.io.tabular.proposals import with_proposals
from mtsp_gpu.io.tabular.unused import with_unused
from mtsp_gpu.model import units
from mtsp_gpu.model.units import Quantity
from mtsp_gpu.support.arrays import Floats

_ANYONE = ("*", "all", "All", "any", "Any", "-")
_PLAIN_DEGREES = re.compile(r"-?[0-9]+\.[0-9]+")
_OPTIONAL_ROLES = ("name", "group", "service", "allowed", "depot", "end", "demand", "instance")


def read_stops(body: Grid, header: list[str], roles: dict[str, int]) -> Reading:
    on_earth = {"lat", "lon"} <= roles.keys()
    axes = _axes(body, roles)
    used = {role: roles[role] for role in (*axes, *_OPTIONAL_ROLES) if role in roles}
    keywords, named = _measured(body, header, used, axes)
    doubts = _doubts(header, roles, keywords, named.get("service"))
    if "group" in used:
        keywords["groups"] = [label or None for label in body.column(used["group"])]
    if "name" in used:
        keywords["names"] = _names(body, used["name"])

    used.pop("depot", None)
    if marking := _depots(body, header, roles):
        used["depot"], keywords["depot"] = marking
    elif "depot" in roles:
        doubt = (
            f"column {header[roles['depot']]} does not mark a depot with yes and the rest "
            "with no, so the first row is the depot"
        )
        doubts.append(("depot", doubt))
    if "end" in used and (ends := _ends(body, header, used["end"])):
        keywords["end"] = ends
    pins = loads = None
    if "allowed" in used:
        pins, about_pins = _pins(body, header, used["allowed"])
        doubts += about_pins
        if pins and pins.are_likely:
            keywords["allowed"] = pins.allowed
        else:
            del used["allowed"]
    if "demand" in used:
        demand = partial(_demands, body, header, used["demand"])
        loads = Loads(f"column {header[used['demand']]}", lambda: demand().value)
        with suppress(InputError):  # A bad cell does no harm until there is a capacity.
            keywords["demand"], named["demand"] = demand()

    columns = ", ".join(f"{role}={header[column].lstrip('#% ')}" for role, column in used.items())
    reading = Reading(
        keywords,
        f"columns {columns}",
        planar=not on_earth and "unnamed" not in roles,
        shares_depots="depot" in keywords,
        doubts=(*doubts, *(failed_geocodes(keywords) if on_earth else ())),
        units=named,
        loads=loads,
        other_names=lambda: (_names(body, column) for column in range(len(header))),
        names_are_guessed="guessed_name" in roles,
        marked_ends=keywords.get("end", ()),
        pins=pins if pins and pins.is_a_guess else None,
    )
    explained = list(used.values())
    if "skills" in roles and any(needs := list(map(items, body.column(roles["skills"])))):
        title = header[roles["skills"]]  # It stays unused until a fleet says who has which.
        title = title if headings.is_skills(title) else f"{title} as skills"
        reading = reading._replace(skills=needs, unused=(title,))
        explained.append(roles["skills"])
    if "depot" in roles and not marking:  # It has a warning of its own.
        reading = reading._replace(ignored=(header[roles["depot"]],))
        explained.append(roles["depot"])
    shown = set(used.values())
    if second := _second_position(body, header, {axis: used[axis] for axis in axes[:2]}):
        titles = ", ".join(header[own] for own in second)
        how = ' (pairs="file", or --pairs file, makes each row a pickup and a delivery)'
        reading = reading._replace(unused=(*reading.unused, titles + how))
        explained += second
    if "id" in roles:
        reading = reading._replace(ids=body.column(roles["id"]))
        explained.append(roles["id"])
    labels = [own for own in (reading.ids, keywords.get("names")) if own]
    numbered = [body.column(0)] if cells.count_up(body.column(0)) else []
    # A column that says which rows are depots may also say which are pickups and deliveries.
    taken = [own for own in explained if own != used.get("depot") or "depot" in roles]
    proposals = proposals_in(body, header, roles, taken, labels + numbered)
    hints = body.source.hints
    reading = with_proposals(reading, proposals, header, hints, hints.chosen)
    for own in proposals:
        explained += [*own.roles.values(), *own.left_out]
        if reading.on_request[own.keyword].is_asked:
            shown |= {column for role, column in own.roles.items() if role not in ("pair", "kind")}
    if details := _details(body, header, shown):
        keywords["details"] = details
    return with_unused(reading, body, header, explained, keywords.get("depot", [0]))


def _axes(body: Grid, roles: dict[str, int]) -> list[str]:
    if {"lat", "lon"} <= roles.keys():
        return ["lat", "lon"]
    return ["x", "y"] + ["z"] * ("z" in roles and any(body.column(roles["z"])))


def places_in(body: Grid, header: list[str], axes: dict[str, int]) -> dict[str, Any]:
    """The keywords for the coordinates alone."""
    return _measured(body, header, axes, _axes(body, axes))[0]


def _details(body: Grid, header: list[str], shown: Collection[int]) -> dict[str, list[str]]:
    """The columns that outputs would not show otherwise, such as an address."""
    found: dict[str, list[str]] = {}
    for column, heading in enumerate(header[:MOST_COLUMNS]):
        if column not in shown and any(own := body.column(column)):
            title = heading.lstrip("#% ")
            found[
                title if title and title not in found else f"{title or 'column'} {column + 1}"
            ] = own
    return found


def _measured(
    body: Grid, header: list[str], used: dict[str, int], axes: list[str]
) -> tuple[dict[str, Any], dict[str, str | None]]:
    """The keywords for the coordinates and the service, and the unit of the service."""
    columns, service = {axis: body.column(used[axis]) for axis in axes}, None
    if "service" in used:
        service = amounts_in(body, body.column(used["service"]), header[used["service"]], "service")
        columns["service"] = service.numbers
    values = _numbers(body, columns, [header[used[role]] for role in columns])
    keywords: dict[str, Any] = {"coords": values[:, : len(axes)]}
    of_axes = [units.unit_in(header[used[axis]]) for axis in axes]
    if "lat" in axes:
        keywords["metric"] = "haversine"
    elif unit := next((own for own in of_axes if own in units.METRES), None):
        keywords["distance_unit"] = unit
        keywords["coords"] *= [units.factor(own, unit) or 1 for own in of_axes]
        if bare := [
            axis for axis, own in zip(axes, of_axes, strict=True) if own not in units.METRES
        ]:
            title = header[used[bare[0]]]
            body.source.warn(f"column {title} has no known unit, so it is taken to be in {unit}")
    if not service:
        return keywords, {}
    return keywords | {"service": values[:, -1] * service.factors}, {"service": service.unit}


def _names(body: Grid, column: int) -> list[str]:
    return [name or f"row {row}" for row, name in enumerate(body.column(column))]


def _demands(body: Grid, header: list[str], column: int) -> Quantity:
    texts, factors, unit = amounts_in(body, body.column(column), header[column], "demand")
    return Quantity(_numbers(body, {"demand": texts}, [header[column]])[:, 0] * factors, unit)


def _pins(body: Grid, header: list[str], column: int) -> tuple[Pins | None, list[tuple[str, str]]]:
    """Who may serve each row, unless the column says yes and no; and any doubt about that.

    Under a bare ``pinned`` or ``allowed``, 0 and 1 could be either. They are likely to be salesmen
    if some cells are empty.
    """
    title, said = header[column], set(map(str.casefold, body.column(column)))
    lists = enumerate(map(items, body.column(column)))
    pins = Pins(title, {row: own for row, own in lists if own and own[0] not in _ANYONE})
    if "allowed" in body.source.hints.columns:
        return pins._replace(is_a_guess=False), []
    if said & {"true", "false", "yes", "no"}:
        return None, []
    if not (
        pins.allowed and headings.could_be_a_flag(title) and said <= {"", "0", "1", "0.0", "1.0"}
    ):
        return pins, []
    meaning = "salesmen, not no and yes" if "" in said else "no and yes, not salesmen"
    doubt = (
        f"the 0 and 1 in column {title} are taken to be {meaning}; "
        "to settle it, give that column or none as allowed"
    )
    return pins._replace(are_likely="" in said), [("allowed", doubt)]


def _ends(body: Grid, header: list[str], column: int) -> list[int]:
    if not cells.are_yes_or_no(body.column(column)):
        raise body.source.error(
            "must mark the ends with yes and the rest with no", None, header[column]
        )
    return cells.rows_marked(body.column(column))


def _depots(body: Grid, header: list[str], roles: dict[str, int]) -> tuple[int, list[int]] | None:
    """The column that marks some rows with yes or with the word depot, and those rows."""
    if "depot" in roles and cells.are_yes_or_no(body.column(roles["depot"])):
        rows = cells.rows_marked(body.column(roles["depot"]))
        return (roles["depot"], rows) if rows else None
    if "depot" in body.source.hints.columns:
        kinds = [roles["depot"]] if "depot" in roles else []
    else:
        kinds = [
            c for c, own in enumerate(header) if c not in roles.values() and headings.is_kind(own)
        ]
    for column in kinds:
        rows = [row for row, cell in enumerate(body.column(column)) if cell.lower() == "depot"]
        if 0 < len(rows) < len(body.rows):
            return column, rows
    return None


def _second_position(body: Grid, header: list[str], axes: dict[str, int]) -> list[int]:
    """The columns of another position on each row, such as where its load is to go."""
    others = tuple("" if column in axes.values() else own for column, own in enumerate(header))
    roles = headings.coordinates_among(others)
    if not axes.keys() <= roles.keys():
        return []
    sample = body.only(range(min(len(body.rows), SAMPLE_ROWS)))
    pairs = [
        (numbers.value_of(first), numbers.value_of(second))
        for axis, column in axes.items()
        for first, second in zip(sample.column(column), sample.column(roles[axis]), strict=True)
    ]
    is_elsewhere = any(a is not None and b is not None and abs(a - b) > 1e-3 for a, b in pairs)
    return sorted(roles[axis] for axis in axes) if is_elsewhere else []


def failed_geocodes(keywords: dict[str, Any]) -> tuple[tuple[str, str], ...]:
    """A doubt about places at latitude 0 and longitude 0, unless other places are near there."""
    degrees_away = abs(np.asarray(keywords["coords"], float)).max(axis=1)
    rows = np.flatnonzero(degrees_away == 0)
    if not len(rows) or degrees_away[degrees_away > 0].min(initial=np.inf) < 3:
        return ()
    name = repr(keywords["names"][rows[0]]) if keywords.get("names") else f"row {rows[0]}"
    more = f", with {len(rows) - 1} more," * (len(rows) > 1)
    doubt = (
        f"{name}{more} is at latitude and longitude 0, 0, which is in the ocean and usually means "
        "a failed geocode; it is visited there"
    )
    return (("coords", doubt),)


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


def _numbers(body: Grid, columns: dict[str, list[str]], titles: list[str]) -> Floats:
    """Parse each role's cells. They go together, so that any can settle the decimal mark."""
    decimal = body.source.hints.decimal
    plain = [
        [_in_degrees(cell, numbers.HEMISPHERES[role], decimal) for cell in column]
        if role in numbers.HEMISPHERES
        else column
        for role, column in columns.items()
    ]
    values = body.numbers([cell for row in zip(*plain, strict=True) for cell in row], titles)
    ranges = {"lat": (-90, 90), "lon": (-180, 360), "service": (0, np.inf), "demand": (0, np.inf)}
    for role, title, amounts in zip(columns, titles, values.T, strict=True):
        low, high = ranges.get(role, (-float("inf"), float("inf")))
        outside = (amounts < low) | (amounts > high)
        if outside.any():
            row = int(outside.argmax())
            raise body.source.error(
                f"{amounts[row]:g} is not a {role} from {low} to {high}", body.lines[row], title
            )
    return values


def _in_degrees(cell: str, hemispheres: str, decimal: str | None) -> str:
    """The cell as a plain number. An angle has no thousands, so a comma in it is a decimal one."""
    if not decimal and _PLAIN_DEGREES.fullmatch(cell):  # The usual case, which has to be quick.
        return cell + "e0"
    degrees = numbers.angle(cell, hemispheres)
    return cell if degrees is None else numbers.unambiguous(degrees, decimal)

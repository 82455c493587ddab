"""Find the header of a fleet's table, and the columns whose headings suggest each role."""

import re
from collections.abc import Sequence

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.reading import Hints, Origin
from mtsp_gpu.io.tabular import headings, numbers
from mtsp_gpu.io.tabular.grid import MOST_COLUMNS, MOST_TITLE_ROWS, Grid
from mtsp_gpu.model import units
from mtsp_gpu.problem import PER_SALESMAN

AXES = ("lat", "lon", "x", "y", "z")
ROLES = ("name", "count", "skills", *AXES, *PER_SALESMAN, "hours", "opens", "closes")
HOW_TO_CHOOSE = "--fleet-column ROLE=COLUMN, or fleet_columns in Python"
LOOSE = 200
"""The rank of a heading of which we know only one word."""
VAGUE_LIMITS = ("max", "battery")
"""Headings that say what they limit only through their unit."""

_HEADINGS = {
    "name": "name salesman vehicle driver robot drone machine label description id",
    "count": "count quantity numvehicles numberofvehicles number",
    "skills": "skills skill",
    "depot": "depot start from origin home base startdepot startlocation startrow homedepot",
    "end": "end finish to destination enddepot endlocation endrow",
    "speed": "speed velocity averagespeed avgspeed maxspeed",
    "capacity": "capacity payload maxload load maxweight maxcapacity maxpayload loadcapacity",
    "min_stops": "minstops",
    "max_stops": "maxstops stops maxtasks maxjobs",
    "max_length": "maxlength maxtime maxduration shift shiftlength maxshift shiftduration "
    "timelimit max battery",
    "max_distance": "maxdistance range maxrange distancelimit",
}
"""The usual headings, best first. A role that is not listed counts only if the user asks for it."""
_SUFFIXES = ("", "min", "name", "id")
OWNERS = (
    "vehicle truck van driver salesman robot drone assigned route daily per day veh car lorry bike "
    "courier technician tech agent fleet"
)
"""Words that add nothing to a rule's heading, as in ``vehicle_capacity``."""
_KEY_WORDS = {"speed": "speed"} | dict.fromkeys(
    ("capacity", "capacities", "cap", "payload"), "capacity"
)
"""Words that give a role whatever stands before or after them, bar those of the next line."""
_OF_OTHER_THINGS = "battery fuel tank energy charge charging wind factor used left cost loading"
_OF_AN_END = {"end", "finish", "destination", "dest", "to"}


def table_of(grid: Grid) -> tuple[list[str], Grid] | None:
    """The header and the rows below it, or None if no row could be a fleet's header."""
    chosen = [str(own).strip().casefold() for own in _chosen(grid.source).values()]
    by_heading = {column for column in chosen if not column.isdecimal()}
    width = max(map(len, grid.rows[:MOST_TITLE_ROWS]), default=0)
    for index, row in enumerate(grid.rows[: min(MOST_TITLE_ROWS, len(grid.rows) - 1)]):
        is_title = len(row) == 1 < width
        has_chosen = by_heading & set(map(str.casefold, row)) or (chosen and not by_heading)
        if not is_title and (has_chosen or any(map(_is_usual, row[:MOST_COLUMNS])) or axes_in(row)):
            if all(map(numbers.is_number, row)):  # The columns are given by number.
                return [str(column + 1) for column in range(width)], grid.after(index)
            return row, grid.after(index + 1)
    return None


def _is_usual(heading: str) -> bool:
    """A title such as ``Capacity plan`` is not, unless it is written as one word."""
    found = role_of(heading)
    return found is not None and (found[1] < LOOSE or " " not in heading)


def not_a_fleet(grid: Grid) -> InputError:
    header = max(grid.rows[:MOST_TITLE_ROWS], key=len, default=[])
    return grid.source.error(
        f"is not a fleet, as far as its headings tell ({', '.join(header[:12])}). It needs a row "
        f"per salesman; say which column is which with {HOW_TO_CHOOSE}. The roles are "
        + ", ".join(ROLES)
    )


def _chosen(source: Origin) -> dict[str, str | int]:
    return {role: own for role, own in source.hints.fleet_columns.items() if own is not None}


def chosen_columns(source: Origin, header: Sequence[str]) -> dict[str, int]:
    """The columns that the user has given a role."""
    chosen = _chosen(source)
    found = headings.chosen_columns(Origin(source.name, Hints(dict(chosen))), header)
    for role, column in chosen.items():
        if found.get(role, len(header)) >= len(header):
            raise source.error(
                f"has no column {column!r}; its columns are {', '.join(header[:20])}"
            )
    return found


def suggested_columns(header: Sequence[str], body: Grid) -> list[tuple[str, int]]:
    """Each role that a heading suggests, with its column. The best for a role comes first."""
    found = []
    for column, heading in enumerate(header[:MOST_COLUMNS]):
        if match := role_of(heading, body.column(column)):
            found.append((match[1], match[0], column))
    return [(role, column) for _, role, column in sorted(found, key=lambda own: own[0])]


def role_of(heading: str, cells: Sequence[str] = ()) -> tuple[str, int] | None:
    """The role that a heading suggests, and its rank: the lower, the surer."""
    for rank, text in ((0, bare(heading)), (100, bare(heading, OWNERS))):
        for role, spellings in _HEADINGS.items():
            for place, spelling in enumerate(spellings.split()):
                is_meant = not (rank and (role == "name" or spelling == "number"))
                if is_meant and text in [spelling + suffix for suffix in _SUFFIXES]:
                    return _by_unit(role, spelling, [heading, *cells]), rank + place
    words = headings.words(heading)
    if len(words) > 4 or set(words) & set(_OF_OTHER_THINGS.split()):
        return None
    if words[-1:] == ["name"] and set(words) & {"vehicle", "driver", "courier", "technician"}:
        return "name", LOOSE
    if "depot" in words and not set(words) & {*AXES, "latitude", "longitude", "lng", "time"}:
        return "end" if set(words) & {*_OF_AN_END, "return"} else "depot", LOOSE
    return next(((_KEY_WORDS[word], LOOSE) for word in words if word in _KEY_WORDS), None)


def bare(heading: str, without: str = "") -> str:
    """The heading as one word, without its unit. The word min stays, as it may mean minimum."""
    return "".join(
        word
        for word in headings.words(heading)
        if word == "min" or not (units.spelled(word) or word in without.split())
    )


def _by_unit(role: str, spelling: str, texts: Sequence[str]) -> str:
    """A limit's unit says what it limits: ``max_kg`` is a capacity, and ``range (min)`` a time."""
    if role not in ("max_length", "max_distance") or spelling == "maxlength":
        return role
    unit = next(filter(None, map(units.unit_in, texts)), "")
    if unit in units.SECONDS:
        return "max_length"
    if unit in units.METRES and not units.load_unit_in(texts[0]):
        return "max_distance"
    if spelling == "max" and any(map(units.load_unit_in, texts)):
        return "capacity"
    return "speed" if spelling == "max" and unit else role


def axes_in(
    header: Sequence[str], chosen: dict[str, int] | None = None, *, of_ends: bool = False
) -> dict[str, int]:
    """The columns that say where each salesman starts or ends, or nothing if there are none."""
    titles = [
        own * (bool(_OF_AN_END & set(headings.words(own))) == of_ends)
        for own in header[:MOST_COLUMNS]
    ]
    hints = Hints({axis: column + 1 for axis, column in (chosen or {}).items() if axis in AXES})
    try:
        roles = headings.roles_in(Origin("", hints), titles, 0)
    except InputError:  # Several columns could be the same coordinate.
        return {}
    axes = AXES[:2] if {"lat", "lon"} <= roles.keys() else AXES[2:]
    found = {axis: roles[axis] for axis in axes if axis in roles}
    return found if headings.has_places(found) else {}


def remark_in(heading: str) -> str:
    """What the heading has in brackets."""
    found = re.search(r"[(\[](.*?)[)\]]", heading[:100])
    return found[1].strip() if found else ""

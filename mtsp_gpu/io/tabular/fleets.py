"""A table with a row for each salesman."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import count
from typing import Any

import numpy as np

from mtsp_gpu.io.reading import Reading
from mtsp_gpu.io.tabular import headings, stops
from mtsp_gpu.io.tabular.grid import MOST_TITLE_ROWS, Grid
from mtsp_gpu.model import checks, units

_HEADINGS = {
    "salesman_names": "name salesman vehicle driver robot drone machine label description id",
    "depot": "depot start from origin home base startdepot startlocation startrow",
    "end": "end finish to destination enddepot endlocation endrow",
    "speed": "speed velocity averagespeed avgspeed maxspeed",
    "capacity": "capacity payload maxload load maxweight",
    "min_stops": "minstops",
    "max_stops": "maxstops stops maxtasks maxjobs",
    "max_length": "maxlength maxtime maxduration maxdistance max range shift shiftlength battery",
    "skills": "skills skill",
    "count": "count number quantity",
}


def with_fleet(reading: Reading, grid: Grid) -> Reading:
    """The reading with the table's salesmen in place of its own."""
    header, roles, body = _columns(grid)
    if "count" in roles:
        counts = body.numbers([cell or "1" for cell in body.column(roles["count"])], ["count"])
        checks.integer(
            "the number of salesmen", np.ceil(abs(counts).sum()), 1, checks.MOST_SALESMEN
        )
        body = body.only(np.repeat(np.arange(len(counts)), abs(counts[:, 0]).astype(int)))
    found: dict[str, Any] = {"salesmen": len(body.rows)}
    names, named = reading.keywords.get("names") or (), dict(reading.units)
    for role, column in roles.items():
        cells = body.column(column)
        if role == "salesman_names":
            found[role] = _distinct([cell or str(number) for number, cell in enumerate(cells)])
        elif role in ("depot", "end") and any(cells):
            default = np.ravel(reading.keywords.get("depot", 0))[0] if role == "depot" else None
            found[role] = [_row(cell, names) if cell else default for cell in cells]
        elif role not in ("skills", "count") and any(cells):
            found[role], named[role] = _amounts(body, cells, header[column], role)
    reading = reading._replace(keywords=reading.keywords | found, units=named)
    places = {} if "depot" in found else headings.roles_in(grid.source, header, grid.lines[0])
    if headings.has_places(places):
        reading = _standing(reading, body, header, places)
    if "skills" in roles and reading.skills is not None:
        reading = _skilled(reading, list(map(stops.items, body.column(roles["skills"]))))
    used = {*roles.values(), *(places.values() if headings.has_places(places) else ())}
    unused = [title for column, title in enumerate(header) if column not in used and title]
    return reading._replace(unused=(*reading.unused, *(f"the fleet's {own}" for own in unused)))


def _columns(grid: Grid) -> tuple[list[str], dict[str, int], Grid]:
    for index, header in enumerate(grid.rows[:MOST_TITLE_ROWS]):
        words = [headings.words(heading) for heading in header]
        plain = [
            "".join(word for word in own if not units.unit_in(word) or word == "min")
            for own in words
        ]
        roles = {}
        for role, spellings in _HEADINGS.items():
            for spelling in spellings.split():
                fits = (
                    spelling,
                    spelling + "min",
                    spelling + "name",
                    spelling + "id",
                    spelling + "kg",
                )
                if role not in roles and (
                    found := [c for c, own in enumerate(plain) if own in fits]
                ):
                    roles[role] = found[0]
        if roles and index + 1 < len(grid.rows):
            body = grid.after(index + 1)
            for row, line in zip(body.rows, body.lines, strict=True):
                if len(row) > len(header):
                    raise grid.source.error(
                        f"{len(row)} cells where {len(header)} are expected", line
                    )
            return header, roles, body
    raise grid.source.error(
        "is not a fleet: it needs a row per salesman, under headings such as name, depot, end, "
        "speed, capacity, min_stops, max_stops and max_length"
    )


def _distinct(names: list[str]) -> list[str]:
    """Salesmen who share a name are numbered."""
    numbers = {name: count(1) for name, total in Counter(names).items() if total > 1}
    return [f"{name} {next(numbers[name])}" if name in numbers else name for name in names]


def _row(cell: str, names: Sequence[str]) -> int | str:
    """Digits mean a row, unless they are a row's name."""
    return int(cell) if re.fullmatch(r"\d{1,9}", cell) and cell not in names else cell


def _amounts(body: Grid, cells: list[str], title: str, role: str) -> tuple[list[Any], str | None]:
    """Text is left as it is where it may hold a unit. An empty cell is the default."""
    measured = role in ("speed", "max_length")
    unit = units.unit_in(title) if measured else None
    if measured and any(map(units.unit_in, cells)):
        return [cell or None for cell in cells], unit
    timed = list(body.in_seconds(cells)) if role == "max_length" else cells
    if role == "speed" and not all(cells):
        raise body.source.error("the value is missing", body.lines[cells.index("")], title)
    values = body.numbers([cell or "1" for cell in timed], [title])[:, 0].tolist()
    kept = [
        value if cell or role == "min_stops" else None
        for cell, value in zip(cells, values, strict=True)
    ]
    return kept, unit if timed == cells else "s"


def _standing(reading: Reading, body: Grid, header: list[str], roles: dict[str, int]) -> Reading:
    """Each salesman's position becomes a new last row, and his depot."""
    axes = {role: column for role, column in roles.items() if role in ("lat", "lon", "x", "y", "z")}
    own, keywords = stops.read_stops(body, header, axes).keywords, dict(reading.keywords)
    alike = own.get("metric") == keywords.get("metric") or "metric" not in own
    if (
        keywords.get("matrix") is not None
        or not alike
        or np.shape(keywords["coords"])[1:] != own["coords"].shape[1:]
    ):
        raise body.source.error("its positions are not of the same kind as the stops'")
    rows, added = reading.rows, len(body.rows)
    keywords["coords"] = np.vstack([keywords["coords"], own["coords"]])
    keywords["depot"] = list(range(rows, rows + added))
    starts = [f"start of {name}" for name in keywords.get("salesman_names") or range(added)]
    padding: dict[str, Any] = {"names": starts, "groups": [None] * added, "service": [0] * added}
    for name, more in (padding | {"demand": padding["service"]}).items():
        if np.ndim(keywords.get(name, 0)):
            keywords[name] = list(keywords[name]) + list(more)
    loads = reading.loads and reading.loads._replace(
        demand=lambda old=reading.loads.demand: np.pad(old(), (0, added))  # type: ignore[misc]
    )
    skills = reading.skills and [*reading.skills, *[()] * added]
    return reading._replace(keywords=keywords, loads=loads, skills=skills)


def _skilled(reading: Reading, skills: Sequence[Collection[Any]]) -> Reading:
    allowed = by_skills(reading.skills or (), skills)
    for row, salesmen in (reading.keywords.get("allowed") or {}).items():
        names = reading.keywords.get("salesman_names") or ()
        chosen = [
            k
            for k in allowed.get(row, range(len(skills)))
            if {str(k), *names[k : k + 1]} & set(salesmen)
        ]
        allowed[row] = chosen
    unused = tuple(title for title in reading.unused if not headings.is_skills(title))
    return reading._replace(keywords=reading.keywords | {"allowed": allowed}, unused=unused)


def by_skills(
    needs: Sequence[Collection[Any]], skills: Sequence[Collection[Any]]
) -> dict[int, list[int]]:
    """``allowed``, where a salesman must have all that a row needs."""
    sets = list(map(set, skills))
    return {
        row: [salesman for salesman, own in enumerate(sets) if own.issuperset(needed)]
        for row, needed in enumerate(needs)
        if needed
    }

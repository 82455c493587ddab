"""From a fleet's table to the arguments of ``Problem`` that describe the salesmen."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from itertools import count
from types import MappingProxyType
from typing import Any

import numpy as np

from mtsp_gpu.io.positions import BASES, Position
from mtsp_gpu.io.reading import Reading
from mtsp_gpu.io.tabular import headings, stops
from mtsp_gpu.io.tabular.cells import items
from mtsp_gpu.io.tabular.fleets import columns
from mtsp_gpu.io.tabular.fleets.amounts import doubts_about, quantity_in
from mtsp_gpu.io.tabular.fleets.columns import AXES
from mtsp_gpu.io.tabular.fleets.offers import proposals_in
from mtsp_gpu.io.tabular.fleets.roles import roles_of, row_names, why_not_positions, with_unused
from mtsp_gpu.io.tabular.fleets.rows import counts_in, salesmen_only
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.io.tabular.proposals import Proposal, with_proposals
from mtsp_gpu.model import checks
from mtsp_gpu.problem import PER_SALESMAN


def with_fleet(
    reading: Reading, grid: Grid, overrides: Mapping[str, Any] = MappingProxyType({})
) -> Reading:
    """The reading with the table's salesmen in place of its own.

    The user's ``overrides`` are only consulted here, such as for the names of the rows.
    """
    if not (table := columns.table_of(grid)):
        raise columns.not_a_fleet(grid)
    header, body = salesmen_only(*table)
    known = {**reading.keywords, **overrides}
    roles, unfit = roles_of(header, body, reading, known)
    if "count" in roles:
        body = body.only(
            np.repeat(np.arange(len(body.rows)), counts_in(header, body, roles["count"]))
        )
    # One row stands for as many salesmen as the user asks for.
    wanted = overrides.get("salesmen")
    copies = 1
    if len(body.rows) == 1 and wanted is not None:
        copies = checks.integer("salesmen", wanted, 1, checks.MOST_SALESMEN)
    found: dict[str, Any] = {"salesmen": len(body.rows)}
    named = dict(reading.units)
    doubts = [own for own in reading.doubts if not ("speed" in own[0].split() and "speed" in roles)]
    if "name" in roles:
        names = [cell or str(row) for row, cell in enumerate(body.column(roles["name"]))]
        found["salesman_names"] = _distinct(names * copies)
        if (
            len(names) > 1
            and wanted not in (None, len(names))
            and "salesman_names" not in overrides
        ):
            raise body.source.error(
                f"lists {len(names)} salesmen, and {wanted} are asked for; "
                "add or remove its rows, or leave the number out"
            )
    bases = {cell for role in BASES if role in roles for cell in body.column(roles[role])}
    labels = _labels(body, bases, reading, overrides)
    for role in (role for role in PER_SALESMAN if role in roles):
        title, cells = header[roles[role]], body.column(roles[role])
        if not any(cells):
            if role not in reading.keywords and role not in ("depot", "min_stops"):
                found[role] = None
        elif role in BASES:
            default = np.ravel(reading.keywords.get("depot", 0))[0] if role == "depot" else None
            found[role] = [_row(cell, labels) if cell else default for cell in cells]
        else:
            found[role], named[role] = quantity_in(body, cells, title, role)
            doubts += doubts_about(
                role,
                title,
                named[role],
                known,
                has_speed="speed" in roles,
                demand_unit=named.get("demand"),
            )
    owners = body.column(roles["name"]) if "name" in roles and copies > 1 else None
    positions = partial(_positions, header, body, owners or found.get("salesman_names"))
    if axes := {axis: column for axis, column in roles.items() if axis in AXES}:
        found |= positions("depot", axes)
    described = ", ".join(f"{role}={header[column]}" for role, column in roles.items())
    reading = reading._replace(
        keywords=reading.keywords | found,
        understood=reading.understood + f"; the fleet's {described}" * bool(described),
        units=named,
        doubts=tuple(own for own in doubts if own[0] != "depot" or "depot" not in found),
        shares_depots=reading.shares_depots and "depot" not in found,
    )
    if "skills" in roles:
        skills = list(map(items, body.column(roles["skills"])))
        reading = _with_skills(reading, skills * copies)
    hints, proposals = body.source.hints, proposals_in(body, header, roles)
    ends = columns.axes_in(header, of_ends=True)
    are_free = not {*ends.values()} & {*roles.values()} and reading.keywords.get("end") is None
    if ends and are_free and not why_not_positions(body, ends, known):
        titled = {f"end {axis}": column for axis, column in ends.items()}
        proposals.append(Proposal("end", titled, partial(positions, "end", ends)))
    chosen = [role for role, own in hints.fleet_columns.items() if own is not None]
    reading = with_proposals(reading, proposals, header, hints, chosen, "the fleet's ")
    offered = [column for own in proposals for column in (*own.roles.values(), *own.left_out)]
    return with_unused(reading, header, body, [*roles.values(), *offered], unfit)


def _distinct(names: list[str]) -> list[str]:
    """The names, with a number after each that several salesmen share."""
    counters = {name: count(1) for name, total in Counter(names).items() if total > 1}
    return [f"{name} {next(counters[name])}" if name in counters else name for name in names]


def _labels(
    body: Grid, cells: Collection[str], reading: Reading, overrides: Mapping[str, Any]
) -> list[str]:
    """The names and ids that may be meant by ``cells``, which are the fleet's depots and ends."""
    names = row_names({**reading.keywords, **overrides})
    if not reading.names_are_guessed or "names" in overrides:
        return [*names, *reading.ids]
    rows = {cell: _row(cell, ()) for cell in sorted(cells) if cell}
    if not all(isinstance(row, int) and row < reading.rows for row in rows.values()):
        return names
    for cell in [own for own in rows if own in names and names[int(own)] != own][:1]:
        body.source.warn(
            f"{cell} is taken to be row {cell} of the stops, counted from 0, whose id is "
            f"{names[int(cell)]}; if it is an id, give the stops' column of ids as name "
            "(--name-column, or columns in Python)"
        )
    return []


def _row(cell: str, names: Sequence[str]) -> int | str:
    """Digits mean a row, unless they are a row's name."""
    return int(cell) if re.fullmatch(r"\d{1,9}", cell) and cell not in names else cell


def _positions(
    header: list[str], body: Grid, names: Sequence[str] | None, keyword: str, axes: dict[str, int]
) -> dict[str, list[Position | None]]:
    """Where each salesman starts, or where he ends. An end may be empty."""
    filled = list(map(any, zip(*map(body.column, axes.values()), strict=True)))
    rows = [row for row, own in enumerate(filled) if own or keyword == "depot"]
    places = stops.places_in(body.only(rows), header, axes)
    unit = places.get("distance_unit")
    found = {
        row: Position.of(keyword, coords, names[row] if names else str(row), unit)
        for row, coords in zip(rows, places["coords"], strict=True)
    }
    return {keyword: list(map(found.get, range(len(filled))))}


def _with_skills(reading: Reading, skills: Sequence[Collection[Any]]) -> Reading:
    """A stop may be served by those who have its skills, and whom its ``allowed`` cell lists."""
    allowed = by_skills(reading.skills or (), skills)
    names = reading.keywords.get("salesman_names") or ()
    for row, salesmen in (reading.keywords.get("allowed") or {}).items():
        wanted = {str(own).casefold() for own in salesmen}
        allowed[row] = [
            salesman
            for salesman in allowed.get(row, range(len(skills)))
            if str(salesman) in wanted or (names and names[salesman].casefold() in wanted)
        ]
    unused = tuple(title for title in reading.unused if not headings.is_skills(title))
    return reading._replace(keywords=reading.keywords | {"allowed": allowed}, unused=unused)


def by_skills(
    needs: Sequence[Collection[Any]], skills: Sequence[Collection[Any]]
) -> dict[int, list[int]]:
    """``allowed``, where a salesman must have every skill that a row needs."""
    sets = list(map(set, skills))
    return {
        row: [salesman for salesman, own in enumerate(sets) if own.issuperset(needed)]
        for row, needed in enumerate(needs)
        if needed
    }

"""The rules that a table of stops offers: windows, prizes, pairs, and amounts by other names."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from mtsp_gpu.io.tabular import cells, headings, numbers
from mtsp_gpu.io.tabular.amounts import amounts_in, is_amount
from mtsp_gpu.io.tabular.grid import MOST_COLUMNS, Grid
from mtsp_gpu.io.tabular.proposals import Proposal
from mtsp_gpu.io.tabular.shipments import shipments_in
from mtsp_gpu.io.tabular.windows import windows_in
from mtsp_gpu.model import units
from mtsp_gpu.model.units import Quantity

_PRIZES = {"prize", "prizes", "profit", "reward", "score", "penalty"}
_NEEDED = {"required", "mandatory", "compulsory", "must"}
_LOADS = {"weight", "load", "quantity", "qty", "volume", "pallets", "parcels"}
_STAY = re.compile(
    "(stop|visit|job|task)?duration|(stop|visit|(un)?loading|handling)time|timeat(stop|site)"
)


def proposals_in(
    body: Grid,
    header: Sequence[str],
    roles: Mapping[str, int],
    used: Collection[int],
    labels: Sequence[Sequence[str]],
) -> list[Proposal]:
    """``used`` are the columns that are spoken for, and ``labels`` the rows' names and ids."""
    taken = {*used, *(roles[role] for role in headings.ON_REQUEST_ROLES if role in roles)}
    found: list[Proposal] = []
    for propose in (
        lambda free: windows_in(body, header, free, roles, "window"),
        lambda free: shipments_in(body, header, free, roles, labels),
        lambda free: _prizes_in(body, header, free, roles),
        lambda free: _amounts_in(body, header, free, [roles, *(o.roles for o in found)], "demand"),
        lambda free: _amounts_in(body, header, free, [roles], "service"),
    ):
        if own := propose([c for c in range(min(len(header), MOST_COLUMNS)) if c not in taken]):
            found.append(own)
            taken |= {*own.roles.values(), *own.left_out}
    return found


def _prizes_in(
    body: Grid, header: Sequence[str], free: Sequence[int], roles: Mapping[str, int]
) -> Proposal | None:
    def suits(column: int) -> bool:
        words = set(headings.words(header[column]))
        if words & _PRIZES:
            return cells.mostly(body, column, numbers.is_number)
        sample = cells.sample(body, column) if words & {"optional", *_NEEDED} else []
        return bool(sample) and cells.are_yes_or_no(sample)

    is_stated = "prize" in body.source.hints.columns
    column = roles.get("prize") if is_stated else next(filter(suits, free), None)
    if column is None:
        return None
    return Proposal("prize", {"prize": column}, partial(_prizes, body, header[column], column))


def _prizes(body: Grid, title: str, column: int) -> dict[str, Any]:
    """An empty cell has no prize, so its stop must be served. An optional stop is worth 1."""
    texts, words = body.column(column), set(headings.words(title))
    if words & {"optional", *_NEEDED} and not words & _PRIZES and cells.are_yes_or_no(texts):
        says_yes = np.array([cell.casefold() in cells.YES for cell in texts])
        return {"prize": np.where(says_yes == ("optional" in words), 1.0, np.inf)}
    given = [cell.casefold() not in ("", "-", "inf", "none", "n/a") for cell in texts]
    filled = [cell if own else "0" for cell, own in zip(texts, given, strict=True)]
    values = body.numbers(filled, [title])[:, 0]
    for row in np.flatnonzero(values < 0)[:1]:
        raise body.source.error(f"a prize cannot be {values[row]:g}", body.lines[row], title)
    return {"prize": np.where(given, values, np.inf)}


def _is_a_load(heading: str) -> bool:
    has_unit = units.load_unit_in(heading) in ("kg", "lb", "m3")
    return has_unit or bool(_LOADS.intersection(headings.words(heading)))


def _is_a_stay(heading: str) -> bool:
    words = [word for word in headings.words(heading) if units.spelled(word) not in units.SECONDS]
    return bool(_STAY.fullmatch("".join(words)))


def _amounts_in(
    body: Grid,
    header: Sequence[str],
    free: Sequence[int],
    roles: Sequence[Mapping[str, int]],
    role: str,
) -> Proposal | None:
    """The only column of weights or the like as the demand, or of durations as the service."""
    if any(role in own for own in (body.source.hints.columns, *roles)):
        return None
    found = [
        column
        for column in free
        if (_is_a_load if role == "demand" else _is_a_stay)(header[column])
        if cells.mostly(body, column, partial(is_amount, role=role))
        and not any(cell.startswith("-") for cell in body.column(column))
    ]
    if len(found) != 1:
        return None

    def read() -> dict[str, Any]:
        title = header[found[0]]
        texts, factors, unit = amounts_in(body, body.column(found[0]), title, role)
        return {role: Quantity(body.numbers(texts, [title])[:, 0] * factors, unit)}

    return Proposal(role, {role: found[0]}, read)

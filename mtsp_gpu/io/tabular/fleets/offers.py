"""The rules that a fleet offers: working hours, reloads, the cost of going out, and limits."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from mtsp_gpu.io.tabular import cells, headings
from mtsp_gpu.io.tabular.amounts import is_amount
from mtsp_gpu.io.tabular.fleets.amounts import quantity_in
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.io.tabular.proposals import Proposal
from mtsp_gpu.io.tabular.windows import windows_in
from mtsp_gpu.model import units
from mtsp_gpu.model.fleet import one_or_each
from mtsp_gpu.model.units import Quantity

_HEADINGS = {
    "reload": r"reload|refill|restock|turn ?around",
    "rate": r"\b(cost|rate|price)s? (per )?(km|kilomet\w+|mi|miles?|h|hr|hour|min|minute)$",
    "fixed_cost": r"\b(fix|fixed|dispatch|daily|day|usage) ?(cost|fee|charge|rate)|cost fixed"
    r"|cost per day|^(vehicle )?cost$",
}
_LIMITS = {
    "max_length": r"^max\w* (total|work\w*|route|tour|flight) (time|duration|hours)"
    r"|^(flight time|endurance)\b",
    "max_distance": r"^max\w* (total |travel |route |driving )+distance",
    "max_stops": r"^max\w* (order|visit|deliver|customer)\w*( count)?$",
}
"""Further headings for roles that the usual ones give unasked."""


def proposals_in(body: Grid, header: Sequence[str], roles: Mapping[str, int]) -> list[Proposal]:
    stated = body.source.hints.fleet_columns
    free = [column for column in range(len(header)) if column not in roles.values()]
    columns: dict[str, int] = {}
    for role, pattern in (_HEADINGS | _LIMITS).items():
        for column in free if role not in (*stated, *roles) else ():
            fits = cells.mostly(body, column, partial(_suits, role))
            if fits and re.search(pattern, " ".join(headings.words(header[column]))):
                columns[role] = column
                free.remove(column)
                break
    found = list(filter(None, [windows_in(body, header, free, roles, "hours")]))
    found = [own._replace(read=partial(_hours, own)) for own in found]
    if "reload" in columns:
        read = partial(_reload, body, header[columns["reload"]], columns["reload"])
        found.append(Proposal("reload", {"reload": columns.pop("reload")}, read))
    for role in [own for own in _LIMITS if own in columns]:
        read = partial(_limit, body, header[columns[role]], columns[role], role)
        found.append(Proposal(role, {role: columns.pop(role)}, read))
    if "fixed_cost" in columns:
        if "rate" in columns and len(set(body.column(columns["rate"]))) > 1:
            del columns["rate"]  # We cannot weigh one salesman's kilometre against another's.
        found.append(Proposal("fixed_cost", columns, partial(_costs, body, header, columns)))
    return found


def _suits(role: str, cell: str) -> bool:
    return is_amount(cell, role) or (role == "reload" and cells.are_yes_or_no([cell]))


def _one_if_alike(name: str, quantity: Quantity) -> dict[str, Any]:
    values, unit = quantity
    return {name: Quantity(one_or_each(values), unit)}


def _hours(proposal: Proposal) -> dict[str, Any]:
    return _one_if_alike("hours", proposal.read()["hours"])


def _limit(body: Grid, title: str, column: int, role: str) -> dict[str, Any]:
    return _one_if_alike(role, quantity_in(body, body.column(column), title, role))


def _reload(body: Grid, title: str, column: int) -> dict[str, Any]:
    """He may not reload if his cell is empty or says no. If it says yes, that takes no time."""
    said = dict.fromkeys(cells.YES, "0") | dict.fromkeys(cells.NO, "")
    texts = [
        cell if is_amount(cell, "reload") else said.get(cell.casefold(), cell)
        for cell in body.column(column)
    ]
    return _one_if_alike("reload", quantity_in(body, texts, title, "reload"))


def _costs(body: Grid, header: Sequence[str], columns: Mapping[str, int]) -> dict[str, Any]:
    """Beside a price for each kilometre or hour, a cost becomes as many of those as it buys."""
    title = header[columns["fixed_cost"]]
    costs, unit = quantity_in(body, body.column(columns["fixed_cost"]), title, "fixed_cost")
    if "rate" in columns and not unit:
        heading = header[columns["rate"]]
        if rate := body.numbers(body.column(columns["rate"])[:1], [heading]).item():
            costs = [cost and cost / rate for cost in costs]
            unit = units.unit_in(" ".join(headings.words(heading)))
    if not unit:
        body.source.warn(
            f"column {title} is taken to be in the unit of a route's length; if it is money, add "
            "a column cost_per_km or cost_per_hour that is the same for all"
        )
    return _one_if_alike("fixed_cost", Quantity(costs, unit))

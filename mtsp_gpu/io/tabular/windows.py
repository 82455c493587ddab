"""The columns that hold windows: a stop's opening hours, or a salesman's working hours."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import Any

from mtsp_gpu.errors import InputError
from mtsp_gpu.io import times
from mtsp_gpu.io.tabular import cells, headings
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.io.tabular.proposals import Proposal
from mtsp_gpu.model import units
from mtsp_gpu.model.units import Quantity

_SIDES = {
    "opens": (
        "open opens opening earliest early ready release opent offnung abertura apertura ouverture",
        "start starts begin begins from after von ab beginn van inicio desde debut dalle twmin",
    ),
    "closes": (
        "close closes closing latest late due deadline frist schluss fechamento cierre fermeture",
        "end ends finish until till to by before bis ende tot fim fin ate hasta alle twmax",
    ),
}
"""For each side, the words that name it alone, and those that need a time to go with them."""
_NEGATED = {"opens": {"before", "earlier", "vor"}, "closes": {"after", "later", "nach"}}
_BOTH = "window windows tw timewindow timewindows slot timeslot zeitfenster janela ventana"
_OF_TIME = f"{_BOTH} time times hour hours shift work working available availability"
_OF_OTHER_THINGS = (
    "break lunch pause created updated actual eta birth contract duration travel drive amount "
    "balance fee penalty cost price invoice payment orders"
)
_OF_THE_VISIT = re.compile(
    "(delivery|service|visit|appointment|liefer)?(date|day|datum|fecha|data)"
)
"""Headings of the day to which a row's times of day belong. An order's date is not one."""
_LOOKED_AT = 12
"""About how many of a column's cells are parsed to tell whether it holds times."""


def windows_in(
    body: Grid,
    header: Sequence[str],
    free: Collection[int],
    chosen: Mapping[str, int],
    keyword: str,
) -> Proposal | None:
    """The window on each row. ``keyword`` is also the role of a column that holds both sides."""
    roles = {role: chosen[role] for role in ("opens", "closes", keyword) if role in chosen}
    if keyword in roles and len(roles) > 1:
        raise body.source.error(f"give a column as {keyword}, or as opens and closes, but not both")
    stated = body.source.hints.columns if keyword == "window" else body.source.hints.fleet_columns
    found = _suggested(body, header, free, keyword)
    found = {role: own for role, own in found.items() if role not in stated and own}
    if stated.get(keyword, 0) is None or keyword in roles:
        found = {}
    elif roles or {"opens", "closes"} <= found.keys():
        found.pop(keyword, None)
    elif keyword in found:
        found = {keyword: found[keyword]}
    roles |= {role: columns[0] for role, columns in found.items()}
    if not roles:
        return None
    roles = dict(sorted(roles.items(), key=lambda own: own[0] != "opens"))
    if "date" in chosen or (keyword == "window" and "date" not in stated):
        others = [own for own in free if own not in roles.values()]
        dates = [chosen["date"]] if "date" in chosen else _dates(body, header, others)
        roles |= {"date": dates[0]} if dates else {}
    second = sorted(column for columns in found.values() for column in columns[1:])
    return Proposal(
        keyword,
        roles,
        partial(_read, body, header, roles, keyword),
        dict.fromkeys(second, "a second window"),
    )


def _suggested(
    body: Grid, header: Sequence[str], free: Collection[int], keyword: str
) -> dict[str, list[int]]:
    """For each role, the columns that suit it. Times on the clock need no heading that we know."""
    found: dict[str, list[int]] = {"opens": [], "closes": [], keyword: []}
    unplaced, vague = [], dict[str, int]()
    for column in free:
        words = {word.rstrip("0123456789") for word in headings.words(header[column])}
        words |= {"".join(headings.words(header[column]))}
        sample = cells.sample(body, column)
        if not sample or words & set(_OF_OTHER_THINGS.split()):
            continue
        sure, likely = (
            [side for side, own in _SIDES.items() if words & set(own[rank].split())]
            for rank in (0, 1)
        )
        negated = [side for side, own in _NEGATED.items() if words & own]
        if negated and words & {"not", "no", "nicht"}:  # As in not before, and no later than.
            sure, likely = negated, []
        is_timed = words & set(_OF_TIME.split()) or _unit_of(header[column])
        if not (
            sure
            or likely
            or is_timed
            or re.search(r"\d ?([:：時时点h]|[ap]\.?m|uhr)|^0\d{3}-", sample[0], re.IGNORECASE)
        ):
            continue
        sample = [cell for cell in sample if cell.lower() not in times.OPEN]
        sample = sample[:: 1 + len(sample) // _LOOKED_AT]
        spans = [own[0] for own in map(_spans_or_none, sample) if own]
        if 2 * len(spans) <= len(sample):
            continue
        on_clock = any(own.on_clock for span in spans for own in span if own)
        if any(opens for opens, _ in spans):
            found[keyword] += [column] * bool(on_clock or sure or is_timed)
        elif len(sides := likely or sure) != 1:
            unplaced += [column] * on_clock
        elif on_clock or sure or words & set(_BOTH.split()):
            found[sides[0]].append(column)
        else:
            vague.setdefault(sides[0], column)
    # Numbers under a word such as from or end are times only if the other side is there too.
    both = {side: [*found[side], *([vague[side]] if side in vague else [])] for side in _SIDES}
    if vague and all(both.values()) and _are_in_order(body, *(own[0] for own in both.values())):
        found |= {side: found[side] or own for side, own in both.items()}
    for first, second in pairwise(unplaced) if not any(found.values()) else ():
        if second == first + 1 and _are_in_order(body, first, second):
            return found | {"opens": [first], "closes": [second]}
    return found


def _dates(body: Grid, header: Sequence[str], free: Collection[int]) -> list[int]:
    """The columns that say on which day each stop is served."""

    def is_a_day(cell: str) -> bool:
        with suppress(InputError):
            return bool((own := times.time_of(cell)) and own.day and not own.amount)
        return False

    headed = (own for own in free if _OF_THE_VISIT.fullmatch("".join(headings.words(header[own]))))
    return [column for column in headed if cells.mostly(body, column, is_a_day)]


def _on_day(span: times.Span, cell: str | None) -> times.Span:
    """The window with its times of day on the cell's date. An open side is that day's own."""
    if not cell or not all(own.on_clock and not own.day for own in span if own):
        return span
    if not ((midnight := times.time_of(cell)) and midnight.day):
        raise InputError(f"{cell[:40]!r} is not a date such as 2026-03-17")
    first, last = span[0] or times.of_day(0), span[1] or times.of_day(times.DAY)
    return replace(first, day=midnight.day), replace(last, day=midnight.day)


def _spans_or_none(cell: str) -> list[times.Span] | None:
    try:
        return times.spans_of(cell)
    except times.UnclearDateError:  # It is a time nonetheless, and reading it will say what to do.
        return [(None, times.of_day(0))]
    except InputError:
        return None


def _are_in_order(body: Grid, first: int, second: int) -> bool:
    def key(cell: str) -> tuple[int, float] | None:
        own = (_spans_or_none(cell) or [times.ALWAYS])[0][1]
        return (own.day.toordinal() if own.day else 0, own.amount) if own else None

    both = list(zip(body.column(first), body.column(second), strict=True))[:200]
    keys = [(a, b) for a, b in ((key(a), key(b)) for a, b in both) if a and b]
    return 2 * sum(a < b for a, b in keys) > len(keys)


def _unit_of(title: str) -> str | None:
    """In ``opening hours`` and ``tw_min``, the word that looks like a unit may be none."""
    unit = units.unit_in(
        re.sub(r"(?i)(open\w*|clos\w*|work\w*|business)[ _]?hours|^tw.?min$", "", title)
    )
    return unit if unit in units.SECONDS else None


def _without_colons(texts: set[str]) -> dict[str, str]:
    """Each cell as a time of day, if all are written as 0830 or 8.30 and can hardly be amounts."""
    found = {
        cell: re.fullmatch(r"([01]?\d|2[0-4])([.,]?)([0-5]\d)", cell) for cell in texts - {"", "0"}
    }
    parts = {cell: own.groups() for cell, own in found.items() if own}
    are_round = all(int(minutes) % 5 == 0 for _, _, minutes in parts.values())
    is_telling = any(
        minutes in ("15", "30", "45")
        if mark
        else cell[0] == "0" or (are_round and int(cell) > 1440)
        for cell, (_, mark, minutes) in parts.items()
    )
    if len(parts) < len(found) or not is_telling:
        return {}
    return {"0": "0:00"} | {cell: f"{own[0]}:{own[2]}" for cell, own in parts.items()}


def _read(
    body: Grid, header: Sequence[str], roles: Mapping[str, int], keyword: str
) -> dict[str, Any]:
    titles = [header[column] for column in roles.values()]
    unit_of = {role: _unit_of(header[column]) for role, column in roles.items() if role != "date"}
    unit = next(filter(None, unit_of.values()), None)
    sides = [unit_of.get(side) or unit for side in _SIDES]

    @cache
    def spans_in(row: tuple[str, ...]) -> list[tuple[times.Time | None, ...]]:
        given = dict(zip(roles, row, strict=True))
        if keyword in given:
            spans = times.spans_of(given[keyword]) or [times.ALWAYS]
        else:
            spans = [times.span_of(given.get("opens"), given.get("closes"))]
        spans = [_on_day(span, given.get("date")) for span in spans]
        return [tuple(map(times.in_unit, span, sides)) for span in spans]

    found, several = [], []
    columns = [body.column(column) for role, column in roles.items() if role != "date"]
    if not unit and (on_clock := _without_colons({cell for own in columns for cell in own})):
        cell, meaning = max(on_clock.items())
        body.source.warn(
            f"in column {titles[0]}, times such as {cell} are taken to mean {meaning}; if they "
            "are amounts, name their unit in the heading"
        )
        columns = [[on_clock.get(cell, "") for cell in own] for own in columns]
    texts = zip(*columns, *([body.column(roles["date"])] if "date" in roles else []), strict=True)
    for line, row in zip(body.lines, texts, strict=True):
        try:
            first, *others = spans_in(row)
        except InputError as error:
            raise body.source.error(str(error), line, " or ".join(titles)) from None
        found.append(first)
        several += [line] * bool(others)
    if several:
        more = f" and {len(several) - 1} more" * (len(several) > 1)
        body.source.warn(
            f"column {titles[0]} has a second window on row {several[0]}{more}, which is left "
            "out: only the first counts"
        )
    every = {own for span in set(found) for own in span if own}
    amounts = [own.amount for own in every] if all(own.is_bare for own in every) else []
    if amounts and 1e9 < max(amounts) < 1e10:
        body.source.warn(f"column {titles[0]} is taken to hold seconds since 1970, in UTC")
        unit = "s"
    elif times.are_serials(amounts):
        body.source.warn(f"column {titles[0]} is taken to hold a spreadsheet's times, as days")
        found = [tuple(own and times.of_serial(own.amount) for own in span) for span in found]
    return {keyword: Quantity(found, unit)}

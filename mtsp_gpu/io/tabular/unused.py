"""The columns that are not used. All are named, and those that look like a rule get a warning.

No list of headings covers every language, so a column is also judged by its cells.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

from mtsp_gpu.io.reading import Reading
from mtsp_gpu.io.tabular import cells, headings, numbers
from mtsp_gpu.io.tabular.grid import MOST_COLUMNS, Grid
from mtsp_gpu.model import units

_SAMPLE = 300
"""How many of a column's cells are looked at closely."""
_TIME = re.compile(r"(\d{1,12}([.,](00?|25|50?|75))?)?")
_NOTHING = {"", "0", "0.0", "0,0", "-", "[]", "{}"}
_WEIGHTS = r"kgs?|lbs?|tons?|tonnes?|m3|cbm|liters?|litres?|кг|мин"
_RULE_IN_A_CELL = re.compile(
    rf"""
    (?<![\d:])\d\d?[:：][0-5]\d(?!\d)                        # 08:00, anywhere in the cell
    | \b\d\d?([.,][0-5]\d)?\ ?([ap]\.?m\b|uhr\b|h(\d\d)?\b|時|时|点|시)  # 8am, 8.30 Uhr, 8h30
    | ^[0-2]?\d([.,]?[0-5]\d)?\ ?[-–~]\ ?[0-2]?\d([.,]?[0-5]\d)?$  # 8-12, 0800-1230
    | ^[\[(]+\d+(\.0)?,\ ?\d+(\.0)?[\])]                     # [480, 600]
    | ^\d[\d.,]*\ ?(mins?|minut\w*|hours?|hrs?|sec\w*|{_WEIGHTS})\.?$  # 5 min, 12 kg
    | ^PT\d+[HMS]                                            # PT5M, a duration of ISO 8601
    """,
    re.VERBOSE | re.IGNORECASE,
)
_ADVICE = "to use a column, give it a role, as with --demand-column or columns in Python"
_WEIGHT_IN_A_HEADING = re.compile(rf"(?<![^\W_])({_WEIGHTS})(?![^\W_])", re.IGNORECASE)


def with_unused(
    reading: Reading,
    body: Grid,
    header: Sequence[str],
    used: Collection[int],
    depots: Collection[int] = (),
    *,
    rows_are_places: bool = True,
) -> Reading:
    """The reading, with every column but the ``used`` ones named in it.

    A column that the user has turned off is named without a warning.
    """
    columns = {
        column: own
        for column in range(min(len(header), MOST_COLUMNS))
        if column not in used and (any(own := body.column(column)) or header[column])
    }
    if not columns:
        return reading
    rules = {column for column, own in columns.items() if is_rule(header[column], own, depots)}
    if rows_are_places and body.source.hints.columns.get("pair", 0) is not None:
        names = reading.keywords.get("names") or ()
        rules |= {column for column, own in columns.items() if _links_rows(own, names)}
    times = {c: found for c, own in columns.items() if (found := _as_times(own[:_SAMPLE]))}
    for first, second in pairwise(times):
        if _are_windows(times[first], times[second]):
            rules |= {first, second}
    rules -= {c for c in rules if headings.is_turned_off(body.source, header[c])}
    titles = {column: header[column] or str(column + 1) for column in columns}
    return reading._replace(
        unused=(*reading.unused, *(titles[column] for column in sorted(rules))),
        advice=_ADVICE if rules and rows_are_places else reading.advice,
        ignored=(*reading.ignored, *(titles[column] for column in columns if column not in rules)),
    )


def is_rule(heading: str, column: list[str], depots: Collection[int] = ()) -> bool:
    """Whether the heading or the cells suggest something that routes should keep to."""
    filled = [cell for cell in column if cell not in _NOTHING]
    if not filled:
        return False
    sample = filled[:_SAMPLE]
    if headings.sounds_like_a_rule(heading):
        return True
    texts = [cell[:200] for cell in sample if not cell.isdecimal()]
    if 2 * sum(bool(_RULE_IN_A_CELL.search(cell)) for cell in texts) >= len(sample):
        return True
    if cells.count_up(column) or cells.count_up(filled):
        return False
    are_numbers = all(map(numbers.is_number, texts))
    if are_numbers and (
        (len(heading) > 1 and units.unit_in(heading) in units.SECONDS)
        or _WEIGHT_IN_A_HEADING.search(heading)
        or cancel_out(filled)
        or _are_round_times_of_day(sample)
    ):
        return True
    # An amount or a class that the stops have and the depots lack is asked of whoever serves them.
    only_at_stops = bool(depots) and all(column[row] in _NOTHING for row in depots)
    most_have_it = 2 * len(filled) > len(column) - len(depots) > 1
    return only_at_stops and most_have_it and (are_numbers or len(set(filled)) <= len(filled) / 2)


def cancel_out(filled: list[str]) -> bool:
    """Whether what is picked up on some rows is put down on others."""
    if not re.search("\n[-\u2212]", "\n" + "\n".join(filled)):
        return False
    values = [numbers.value_of(cell) or 0.0 for cell in filled]
    return abs(sum(values)) <= 1e-9 * max(map(abs, values))


def _links_rows(column: list[str], names: Sequence[str]) -> bool:
    """Whether it ties rows together, as a pickup is tied to its delivery.

    Either each of its keys is on two rows, or its cells are the names of other rows.
    """
    counts = Counter(column)
    for cell in _NOTHING:
        del counts[cell]
    if list(counts.values()).count(2) >= max(2, len(counts) - 1):
        return True
    if not counts or next(iter(counts)) not in names or not counts.keys() <= set(names):
        return False
    return not any(cell == name for cell, name in zip(column, names, strict=True) if cell in counts)


def _as_times(column: list[str]) -> list[float | None]:
    """The cells as numbers, if they could be times: whole, or in quarters. Else nothing."""
    if not any(column) or cells.count_up(column) or not all(map(_TIME.fullmatch, column)):
        return []
    return [float(cell.replace(",", ".")) if cell else None for cell in column]


def _are_round_times_of_day(filled: list[str]) -> bool:
    """Whether all are quarter hours from 5:00 to midnight, counted in minutes or in seconds."""
    times = [time for time in _as_times(filled) if time is not None]
    return len(set(times)) > 1 and any(
        all(5 * hour <= time <= 24 * hour and time % (hour / 4) == 0 for time in times)
        for hour in (60, 3600)
    )


def _are_windows(opening: list[float | None], closing: list[float | None]) -> bool:
    both = zip(opening, closing, strict=True)
    pairs = [(opens, closes) for opens, closes in both if opens is not None and closes is not None]
    if len(pairs) < 2 or any(opens > closes for opens, closes in pairs):
        return False
    latest_opening, latest_closing = map(max, zip(*pairs, strict=True))
    alike_in_size = latest_opening == 0 or latest_closing < 50 * latest_opening
    return alike_in_size and 2 * sum(opens < closes for opens, closes in pairs) > len(pairs)

"""Times and windows as people write them.

A reader may give ``window`` and ``hours`` in any of these spellings, or parse each with ``time_of``
and ``spans_of`` so that it can say where a bad one is. ``timeline.py`` puts all on one clock.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import units
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.model.units import SECONDS

DAY = 86400.0
OPEN = (
    "", "-", "none", "null", "<null>", "nan", "nat", "n/a", "na", "inf", "∞", "[]",
    "any", "anytime", "any time", "all day", "24/7", "eod", "end of day",
)  # fmt: skip
"""What people write for a side, or a whole window, that sets no limit."""
_OF_DAY = re.compile(
    r"""(?:(?P<days>\d{1,3})\ days?,?\ )?(?P<h>\d\d?)
    (?: (?P<mark>[:：.]|\ ?[h時时点]\ ?) (?P<m>[0-5]\d) 分? (?:[:：](?P<s>[0-5]\d(?:\.\d+)?))? )?
    \ ?(?P<word>[ap]\.?\ ?m\.?|uhr|uur|h|hrs|[時时点])? (?:\ \(\+(?P<later>\d{1,3})\ d\))?""",
    re.VERBOSE,
)
_DATED = re.compile(
    r"""(?P<a>\d{4}|\d\d?) (?P<mark>[-/.]) (?P<b>\d\d?) (?P=mark) (?P<c>\d{4}|\d\d?)
    (?: (?:t|,?\ +) (?P<time>\d.*?) \ ?(?P<zone>z|utc|(?<=:\d\d:\d\d)-\d\d:?\d\d|\+\d\d(?::?\d\d)?
    |(?<=\.\d{3})-\d\d:?\d\d)? )?""",
    re.VERBOSE,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NAMED = (
    re.compile(r"(?:[a-z]+,? )?(?P<day>\d\d?)\.?[ -](?P<month>[a-z]+)\.?[ -](?P<year>\d{4})"),
    re.compile(r"(?:[a-z]+,? )?(?P<month>[a-z]+)\.? (?P<day>\d\d?),? (?P<year>\d{4})"),
)
_BETWEEN = re.compile(r"\s+(?:to|until|till|bis|tot|à|às|a|até)\s+|\s*(?:\.\.|[-–—~〜/,;])\s*|\s+")
_AS_AN_OBJECT = re.compile(
    r"\{(?:start|earliest|from|open|begin)\w*:([^,{}]*), ?(?:end|latest|to|clos)\w*:([^,{}]*)\}"
)
_ANOTHER = re.compile(r"\s*(?:[,;|&/\n]|\band\b|\bor\b|\bund\b)\s*")
_UNTIL = re.compile(r"(?:before|by|until|till|bis|vor|avant|até|<=?|≤)\s*(.+)")
_FROM = re.compile(r"(?:after|from|ab|nach|après|>=?|≥)\s*(.+)")


class UnclearDateError(InputError):
    """A date that could have its day or its month first."""


@dataclass(frozen=True)
class Time:
    """An amount since time 0 or, on the clock, the minutes since midnight."""

    amount: float
    unit: str | None = None
    on_clock: bool = False
    day: date | None = None
    zone: float | None = None
    """The minutes by which it is ahead of UTC, if it says so."""

    @property
    def is_bare(self) -> bool:
        """Whether it is a number with no unit."""
        return self.unit is None


Span: TypeAlias = tuple[Time | None, Time | None]
ALWAYS: Span = None, None


def of_day(seconds: float, day: date | None = None, zone: float | None = None) -> Time:
    """The time on the clock that is so many seconds after midnight."""
    return Time(seconds / 60, "min", True, day, zone)


def of_seconds(seconds: float) -> Time:
    """Seconds since midnight or, if they are too many for that, since 1970 in UTC."""
    if not 1e9 < seconds < 1e10:
        return of_day(seconds)
    return of_datetime(datetime.fromtimestamp(seconds, UTC))


def of_serial(days: float) -> Time:
    """A spreadsheet's number for a time: a share of a day, or the days since the end of 1899."""
    if days <= 2:
        return of_day(round(days * 1440) * 60)
    return of_datetime(datetime(1899, 12, 30) + timedelta(minutes=round(days * 1440)))


def are_serials(values: Collection[float]) -> bool:
    """Whether numbers are such times: whole minutes of one day, or of a few in this century."""
    if not values or not (
        max(values) <= 1 or 36526 < min(values) <= max(values) < min(values) + 60
    ):
        return False
    are_minutes = all(abs(own * 1440 - round(own * 1440)) < 0.02 for own in values)
    is_unusual = any(own != round(own, 0 if own > 1 else 3) for own in values)
    return are_minutes and is_unusual and max(values) < 73051


def of_datetime(moment: datetime) -> Time:
    seconds = (
        moment.replace(tzinfo=None) - datetime.combine(moment.date(), time())
    ).total_seconds()
    if moment.year <= 1900:  # A spreadsheet's time cell: 24:00 is the first day of 1900.
        return of_day(seconds + DAY * max(0, (moment.date() - date(1899, 12, 31)).days))
    offset = moment.utcoffset()
    return of_day(seconds, moment.date(), None if offset is None else offset.total_seconds() / 60)


def time_of(value: Any, *, closing: bool = False) -> Time | None:
    """One time, or None for an open side. A date alone is its start or, if ``closing``, its end."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.kind}8[us]").item()
    if value is None or isinstance(value, Time):
        return value
    if isinstance(value, Real):
        return Time(float(value)) if math.isfinite(value) else None
    if isinstance(value, timedelta):
        return Time(value.total_seconds() / 60, "min")
    text = " ".join(str(value)[:200].lower().split())
    if text in OPEN:
        return None
    if found := _parsed(text, closing):
        return found
    raise InputError(
        f"{str(value)[:40]!r} is not a time such as 08:30, 2026-03-17 08:30, 90min or 480"
    )


@lru_cache(4096)
def _parsed(text: str, closing: bool) -> Time | None:
    if re.fullmatch(r"0\d[0-5]\d", text):  # No amount is written as 0830.
        return of_day(int(text[:2]) * 3600 + int(text[2:]) * 60)
    if (seconds := _seconds_of_day(text)) is not None:
        return of_day(seconds)
    if found := _DATED.fullmatch(_with_numbered_month(text)):
        return _dated(found, closing)
    if found := re.fullmatch(r"p(?:(\d+)d)?t(?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s)?", text):
        sizes = zip(found.groups("0"), (1440, 60, 1, 1 / 60), strict=True)
        return Time(sum(int(part) * size for part, size in sizes), "min")
    with suppress(InputError):
        amount, unit = units.quantity("", re.sub(r"^(\d+),(\d\d?|\d{4,})\b", r"\1.\2", text))
        if (unit is None or unit in SECONDS) and 0 <= amount < math.inf:
            return Time(amount, unit)
    return None


def _with_numbered_month(text: str) -> str:
    """``17 mar 2022 8:00`` and ``march 17, 2022 8:00`` give ``2022-3-17 8:00``."""
    for pattern in _MONTH_NAMED:
        if (found := pattern.match(text)) and found["month"][:3] in _MONTHS:
            month = _MONTHS.index(found["month"][:3]) + 1
            return f"{found['year']}-{month}-{found['day']}{text[found.end() :]}"
    return text


def _seconds_of_day(text: str) -> float | None:
    """``8.30`` and ``8`` need a word such as am or Uhr after them, and ``8.30h`` is an amount."""
    if text in ("noon", "midnight"):
        return DAY / 2 * (text == "noon")
    found = _OF_DAY.fullmatch(text)
    if not found or (found["mark"] in (None, ".") and found["word"] in (None, "h", "hrs")):
        return None
    hours, half = int(found["h"]), (found["word"] or " ")[0]
    if hours > 48 or (half in "ap" and not 0 < hours <= 12):
        return None
    hours = hours % 12 + 12 * (half == "p") if half in "ap" else hours
    days = int(found["days"] or found["later"] or 0)
    return days * DAY + hours * 3600 + int(found["m"] or 0) * 60 + float(found["s"] or 0)


def _dated(found: re.Match[str], closing: bool) -> Time | None:
    a, b, c = (int(found[part]) for part in "abc")
    if len(found["a"]) == 4:
        year, month, day = a, b, c
    elif len(found["c"]) < 4:
        return None
    elif found["mark"] != "." and a != b and max(a, b) <= 12:
        raise UnclearDateError(
            f"{found[0]!r} could have the day or the month first; write it as {c}-{b:02}-{a:02} "
            f"or {c}-{a:02}-{b:02}"
        )
    else:
        year, month, day = (c, a, b) if b > 12 else (c, b, a)
    seconds = _seconds_of_day(found["time"]) if found["time"] else DAY * closing
    zone = None
    if found["zone"]:
        digits = re.sub(r"\D", "", found["zone"]).ljust(4, "0")
        zone = (int(digits[:2]) * 60 + int(digits[2:])) * (-1 if found["zone"][0] == "-" else 1)
        if abs(zone) >= DAY / 60:
            return None
    try:
        midnight = of_datetime(datetime(year, month, day))
    except ValueError:
        return None
    return None if seconds is None else of_day(midnight.amount * 60 + seconds, midnight.day, zone)


def span_of(opens: Any, closes: Any) -> Span:
    """A window from its two sides. On the clock, 22:00 to 06:00 ends on the next day."""
    first, last = time_of(opens), time_of(closes, closing=True)
    if last == of_day(0):  # To close at 00:00 is to close at the end of the day.
        last = of_day(DAY)
    if not (first and last):
        return first, last
    if first.on_clock and last.is_bare and re.fullmatch(r"[12]\d[0-5]\d", str(closes)):
        last = of_day(last.amount // 100 * 3600 + last.amount % 100 * 60)  # As in 0800-1230.
    if first.is_bare and last.unit and last.unit != "s" and not last.day:  # As in 8-12h, 9-5pm.
        first = _like(first, last)
    elif last.is_bare and first.unit and not first.day:
        last = _like(last, first)
    if first.on_clock and last.on_clock and not last.day:
        last = replace(last, day=first.day, zone=first.zone)
        if last.amount < first.amount:
            last = replace(last, amount=last.amount + DAY / 60)
    return first, last


def _like(bare: Time, other: Time) -> Time:
    """A number in the terms of the window's other side."""
    if not other.on_clock:
        return replace(bare, unit=other.unit)
    if bare.amount > 24 or bare.amount % 1:
        raise InputError(f"{bare.amount:g} is no time of day, as the window's other side is")
    is_afternoon = 0 < bare.amount < 7 and (bare.amount + 12) * 60 < other.amount  # As in 1-5pm.
    return of_day((bare.amount + 12 * is_afternoon) * 3600)


def spans_of(value: Any) -> list[Span]:
    """The windows in a cell or a list: none, one such as ``08:00-12:00``, or several.

    A time alone is a deadline.
    """
    if type(value) is tuple and len(value) == 2 and set(map(type, value)) <= {Time, type(None)}:
        return [value]  # A reader has parsed it.
    if (entries := listed(value)) is not None:
        if len(entries) == 2 and not any(listed(own) is not None for own in entries):
            return [span_of(*entries)]
        if len(entries) == 1 or all(listed(own) is not None for own in entries):
            return [span for own in entries for span in spans_of(own)]
        raise InputError(f"a window is an earliest and a latest time; got {len(entries)} entries")
    if not isinstance(value, str):
        return [] if (deadline := time_of(value, closing=True)) is None else [(None, deadline)]
    return list(_spans_in(value[:400]))


@lru_cache(4096)
def _spans_in(cell: str) -> tuple[Span, ...]:
    text = re.sub(r"[\"']", "", cell.strip().lower())
    if text in OPEN:
        return ()
    text = _AS_AN_OBJECT.sub(r"(\1,\2)", text)
    parts = re.findall(r"[\[(]([^\[\]()]*,[^\[\]()]*)[\])]", text)
    if parts:
        spans = [_span_in(part.replace(",", " to ", 1)) for part in parts]
    elif span := _span_in(text):
        spans = [span]
    else:
        spans = [_span_in(part) for part in _ANOTHER.split(text)]
    if not all(spans):
        raise InputError(
            f"{cell[:40]!r} is not a window such as 08:00-12:00, 480-720 or a deadline alone"
        )
    return tuple(filter(None, spans))


def _span_in(text: str) -> Span | None:
    text = " ".join(text.split())
    sides = [(None, text)] + [(None, own[1]) for own in [_UNTIL.fullmatch(text)] if own]
    inner = _FROM.fullmatch(text)
    text = inner[1] if inner else text
    splits = [(text[: own.start()], text[own.end() :]) for own in _BETWEEN.finditer(text)]
    for opens, closes in [*sides, *splits, *[(text, None)] * bool(inner)]:
        try:
            return span_of(opens, closes)
        except UnclearDateError:
            raise
        except InputError:
            continue
    return None


def in_unit(own: Time | None, unit: str | None) -> Time | None:
    """The time with that unit, if it is a bare number. So many seconds may be those since 1970."""
    if not (own and unit and own.is_bare):
        return own
    return of_seconds(own.amount) if unit == "s" and own.amount > 1e9 else replace(own, unit=unit)

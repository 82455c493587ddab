"""Put a problem's windows and hours, however they are spelled, on one clock."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time, timedelta, timezone
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.reading import Origin
from mtsp_gpu.io.times import (
    ALWAYS,
    DAY,
    Span,
    Time,
    in_unit,
    of_datetime,
    of_day,
    span_of,
    spans_of,
    time_of,
)
from mtsp_gpu.model import checks, clock, units
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.model.units import SECONDS, Quantity
from mtsp_gpu.support.arrays import Array, Float

SPANS = ("window", "hours")
"""The keywords whose values are an earliest and a latest time."""


def settled(
    origin: Origin, keywords: Mapping[str, Any], named: Mapping[str, str | None]
) -> dict[str, Any]:
    """The keywords with a ``Quantity`` for each of ``SPANS``, and with the ``clock`` of its times.

    ``named`` has the unit of each keyword's bare numbers, as far as it is known.
    """
    found, given = dict(keywords), dict[str, list[Span]]()
    for name in SPANS:
        value, unit = keywords.get(name), named.get(name)
        if isinstance(value, Quantity):
            value, unit = value
        if value is None or getattr(getattr(value, "dtype", None), "kind", "O") in "fiu":
            continue
        try:
            spans = _entries(origin, name, value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        given[name] = [(in_unit(first, unit), in_unit(last, unit)) for first, last in spans]
    every = [own for spans in given.values() for span in spans for own in span if own]
    zero = _time_zero(origin, keywords.get("clock"), [own for own in every if own.on_clock])
    if zero:
        found["clock"] = _as_clock(zero)
    for name, spans in given.items():
        found[name] = _quantity(origin, name, spans, zero)
    if zero and "window" in given:
        found["window"] = _through_the_night(origin, found, given["window"], zero)
    return found


def likely_unit(usual: str, spans: list[Any]) -> str:
    """The unit of times that name none: the one in which the last is from an hour to four days."""
    last = max(float(np.max(own, initial=0, where=np.isfinite(own))) for own in spans)
    fitting = (own for own in (usual, *reversed(SECONDS)) if 3600 <= last * SECONDS[own] <= 4 * DAY)
    return next(fitting, usual)


def _entries(origin: Origin, name: str, value: Any) -> list[Span]:
    """One window for all, or one for each row or salesman."""
    if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M"):
        value = np.asarray(value).astype(f"{value.dtype.kind}8[us]")
    entries = listed(value)
    if entries is None:
        entries = [value]
    elif len(entries) == 2 and not any(listed(own) is not None for own in entries):
        with suppress(InputError):  # Else they are two windows.
            return [span_of(*entries)]
    found = list(map(spans_of, entries))
    if several := sum(len(own) > 1 for own in found):
        origin.warn(
            f"{name} has a second window in {several} of its entries, which is left out: "
            "only the first counts"
        )
    return [own[0] if own else ALWAYS for own in found]


def _time_zero(origin: Origin, stated: Any, on_clock: list[Time]) -> Time | None:
    """The moment that is time 0: the one that is stated, or else midnight of the first day."""
    dated = [own for own in on_clock if own.day]
    zone = next((own.zone for own in dated if own.zone is not None), None)
    days = sorted({own.day for own in dated if own.day})
    zero = None
    if stated is not None:
        with suppress(InputError):
            zero = time_of(stated)
        if not (zero and zero.on_clock and (zero.day or not zero.amount)):
            clock.checked(stated)  # It says what is wrong.
            zero = of_datetime(datetime.fromisoformat(str(stated)))
    if days and not (zero and zero.day):
        # A time in another zone may fall on the day before.
        earliest = min(_minutes(own, of_day(0, days[0], zone)) for own in dated)
        zero = of_day(0, days[0] - timedelta(days=earliest < 0))
    if not zero:
        return of_day(0) if on_clock else None
    if len(dated) < len(on_clock) and set(days) - {zero.day}:
        origin.warn(f"times with no date are taken to be on {zero.day}, although others are not")
    return replace(zero, zone=zone if zero.zone is None else zero.zone)


def _as_clock(zero: Time) -> str:
    if not zero.day:
        return clock.MIDNIGHT
    zone = None if zero.zone is None else timezone(timedelta(minutes=zero.zone))
    return (datetime.combine(zero.day, time(), zone) + timedelta(minutes=zero.amount)).isoformat()


def _minutes(own: Time, zero: Time) -> float:
    days = (own.day - zero.day).days if own.day and zero.day else 0
    ahead = 0 if own.zone is None or zero.zone is None else own.zone - zero.zone
    return days * DAY / 60 + own.amount - ahead - zero.amount


def _quantity(origin: Origin, name: str, spans: list[Span], zero: Time | None) -> Quantity:
    every = [own for span in spans for own in span if own]
    unit = next((own.unit for own in every if own.unit), None)
    if bare := next((own for own in every if own.is_bare and own.amount), None):
        if any(own.on_clock for own in every):
            raise InputError(f"{name} mixes times on the clock with the number {bare.amount:g}")
        if unit:
            origin.warn(f"some entries of {name} have no unit, so they are taken to be in {unit}")

    def number(own: Time | None) -> float:
        if own is None:
            return np.nan
        amount = _minutes(own, zero) if zero and own.on_clock else own.amount
        return amount * (units.factor(own.unit, unit) or 1)

    table = np.array([(number(first), number(last)) for first, last in spans]).reshape(-1, 2)
    if zero and zero.day:
        if (table[:, 1] < 0).any():
            raise InputError(f"{name} closes before the clock starts")
        table[:, 0] = np.maximum(table[:, 0], 0)
    return Quantity(table, unit)


def _through_the_night(
    origin: Origin, keywords: Mapping[str, Any], spans: list[Span], zero: Time
) -> Quantity:
    """The windows, with the early hours on the next day if the work goes on past midnight.

    A window with no date is moved if it is over before work begins, and work still goes on when it
    opens on the next day. One that never closes is moved if it opens at such a time.
    """
    table, unit = keywords["window"]
    shifts = _shifts(keywords, unit) if unit else np.zeros((0, 2))
    ends = shifts[np.isfinite(shifts[:, 1]), 1]
    if not len(ends):
        return Quantity(table, unit)
    day, begin = DAY / SECONDS[unit], np.nan_to_num(shifts[:, 0]).min()
    midnight = day - zero.amount * 60 / SECONDS[unit]
    undated = [all(own.on_clock and not own.day for own in span if own) for span in spans]
    opens, closes = table.T
    moved = np.array(undated) & (np.where(np.isnan(closes), opens, closes) < begin)
    moved &= np.where(np.isnan(opens), midnight, opens + day) < ends.max()
    moved &= ~(np.isnan(closes) & (opens == 0))  # "From 00:00" sets no limit.
    if moved.any():
        origin.warn(
            f"the work goes on past midnight, so the early times in {moved.sum()} of the windows "
            "are taken to be on the next day"
        )
    return Quantity(table + day * moved[:, None], unit)


def _shifts(keywords: Mapping[str, Any], unit: str) -> Float[Array, "shift 2"]:
    """When the salesmen work, in the windows' unit: their hours, or else their depots' windows."""
    hours, windows = keywords.get("hours"), keywords["window"].value
    if isinstance(hours, Quantity) and hours.unit in SECONDS:
        return np.reshape(hours.value, (-1, 2)) * SECONDS[hours.unit] / SECONDS[unit]
    with suppress(InputError):  # What is wrong with the depot is said when the problem is built.
        depot = checks.depot(keywords.get("depot", 0), len(windows), listed(keywords.get("names")))
        if depot is not None:
            return windows[np.atleast_1d(depot)]
    return np.zeros((0, 2))

"""Times as people read them. A problem's ``clock`` names the moment at which its time is 0."""

from __future__ import annotations

import math
from datetime import datetime, timedelta
from typing import Any

from mtsp_gpu.errors import InputError
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.units import SECONDS

MIDNIGHT = "00:00"
"""The clock of times of day that have no date."""


def checked(value: Any) -> str | None:
    """``MIDNIGHT``, or a date and time in ISO form."""
    if value is None or (isinstance(value, str) and value == MIDNIGHT):
        return value
    try:
        return datetime.fromisoformat(str(value)).isoformat()
    except ValueError:
        raise InputError(
            f'clock must be "{MIDNIGHT}", or a date and time such as "2026-03-17T00:00"; '
            f"got {value!r}"
        ) from None


def moment(problem: Description, time: float) -> datetime | timedelta | None:
    """The date and time, or the time since midnight. None if the problem's times are numbers."""
    unit = SECONDS.get(problem.units[1])
    if problem.clock is None or unit is None or not math.isfinite(time):
        return None
    try:
        since = timedelta(seconds=round(time * unit))
        return since if problem.clock == MIDNIGHT else datetime.fromisoformat(problem.clock) + since
    except OverflowError:
        return None


def applies(problem: Description) -> bool:
    """Whether the problem's times can be given on the clock."""
    return moment(problem, 0) is not None


def shown(problem: Description, time: float, *, seconds: bool = False) -> str:
    """Such as ``08:30``, ``01:15 (+1 d)`` or ``2026-03-17 08:30``; with no clock, a number."""
    found = moment(problem, time)
    if found is None:
        # Times that count from 1970 differ only in their last digits.
        digits = max(11 if seconds else 6, min(len(f"{time:.0f}") + 1, 15))
        return f"{time:.{digits}g}"
    if not seconds:
        found += timedelta(seconds=30)
    if isinstance(found, datetime):
        return found.strftime("%Y-%m-%d %H:%M" + ":%S" * seconds)
    hours, rest = divmod(found.seconds, 3600)
    text = f"{hours:02}:{rest // 60:02}" + f":{rest % 60:02}" * seconds
    return f"{text} (+{found.days} d)" if found.days else text

"""When salesmen reach each place, in float64."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mtsp_gpu.model import fleet
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import TOLERANCE
from mtsp_gpu.model.errands import Errands
from mtsp_gpu.model.keywords import SERVICE, SPEED
from mtsp_gpu.model.steps import Steps, running, running_sum
from mtsp_gpu.rules.windows.spans import ALWAYS, HOURS, WINDOW
from mtsp_gpu.support.arrays import Array, Float, Floats, Ints

TIME_ROUNDING = 1e-14
"""The relative error of a time of day, which may be a far larger number than a route's length."""


class Times(NamedTuple):
    """For each step of some routes, if every salesman leaves as early as he may."""

    opens: Floats
    closes: Floats
    begins: Floats
    """When service begins there; for a route's start, when it is left."""
    late: Floats
    """By how much that is after it closes, or 0 if this is no more than rounding."""


def too_late(begins: Floats, closes: Floats, busy: Floats) -> Array:
    """An infinite time comes from a forbidden link, which has its own rule."""
    return np.isfinite(begins) & (begins > closes + (TOLERANCE * busy + TIME_ROUNDING * begins))


def times_of(steps: Steps) -> Times:
    opens, closes = np.tile(ALWAYS, (len(steps.row), 1)).T
    if WINDOW in steps.arrays.tables:
        (opens, closes), (early, late) = steps.at(WINDOW, ALWAYS).T, steps.own(HOURS).T
        opens = np.where(steps.starts, np.maximum(opens, early), opens)
        closes = np.where(steps.ends, np.minimum(closes, late), closes)
    busy = steps.travel + np.roll(steps.dwell, 1)
    begins = running(steps.starts, busy, opens)
    is_late = too_late(begins, closes, running_sum(steps.starts, busy))
    late = np.subtract(begins, closes, out=np.zeros(len(begins)), where=is_late)
    return Times(opens, closes, begins, late)


def shifts(arrays: ProblemArrays, instance: Ints, salesman: Ints) -> tuple[Floats, ...]:
    """The earliest and the latest that salesmen may leave, and then the same for finishing."""

    def own(table: Array) -> Array:
        return table[instance, np.minimum(salesman, table.shape[1] - 1)]

    hours = own(arrays.tables[HOURS])
    start, end = (
        np.where(row[..., None] == fleet.NOWHERE, ALWAYS, arrays.tables[WINDOW][instance, row])
        for row in (own(arrays.start), own(arrays.end))
    )
    leaves, until = np.maximum(start[..., 0], hours[..., 0]), np.minimum(end[..., 1], hours[..., 1])
    return leaves, start[..., 1], end[..., 0], until


def working_times(arrays: ProblemArrays, index: Ints) -> Float[Array, "instance route"]:
    """The longest that each salesman can be out, with room for rounding."""
    leaves, _, _, until = shifts(arrays, index[:, None], np.arange(arrays.salesmen.max()))
    return np.where(
        arrays.staffed(index), np.maximum(until * (1 + 4 * TIME_ROUNDING) - leaves, 0), 0
    )


def errand_times(errands: Errands) -> list[tuple[Floats, Floats]]:
    """The earliest and the latest time for leaving, for each of the two stops, and for the end."""
    leaves, last_leaving, end_opens, until = shifts(
        errands.arrays, errands.instance, errands.salesman
    )
    one, other = errands.at(WINDOW, errands.first), errands.at(WINDOW, errands.second)
    speed, service = errands.own(SPEED), errands.at(SERVICE, errands.first) * errands.paired
    first = np.maximum(leaves + errands.out / speed, one[..., 0])
    second = np.maximum(first + service + errands.between / speed, other[..., 0])
    back = second + errands.at(SERVICE, errands.second) + errands.home / speed
    back = np.maximum(np.maximum(back, leaves + errands.length), end_opens)
    return [(leaves, last_leaving), (first, one[..., 1]), (second, other[..., 1]), (back, until)]


def surely_late(time: Floats, latest: Floats) -> Array:
    """The margin is more than the scorer allows to any route."""
    return time > latest * (1 + 2 * TOLERANCE)

"""Sharing stops out in sectors round a depot: sort them by bearing, then cut by work."""

from typing import Any

import numpy as np

from mtsp_gpu.support.arrays import Array, Floats, Ints


def bearings(xp: Any, x: Array, y: Array, towards: tuple[Array, Array] = (1, 0)) -> Array:
    """The angle of each offset from a direction, from -pi to pi.

    Measured from the direction in which most stops lie, the first sector begins behind the depot.
    """
    return xp.arctan2(y * towards[0] - x * towards[1], x * towards[0] + y * towards[1])


def cuts_by_work(work: Floats, shares: Floats) -> Ints:
    """Where to cut an order of stops, so that the pieces' work is in proportion to the shares."""
    done, due = np.cumsum(work + 1e-300), np.cumsum(shares)
    return np.searchsorted(done, due[:-1] / due[-1] * done[-1])

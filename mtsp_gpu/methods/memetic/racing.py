"""The members race, and after each lap those who lag give their places to those who lead.

Each member keeps much the same division of the stops as its start had, and some divisions are
several per cent worse than others. The time of those members is better spent near the best ones.
"""

from __future__ import annotations

import numpy as np

from mtsp_gpu.support.arrays import Array, Float, Int

_REPLACED = 0.3
"""The share of the members that is replaced after a lap."""
REGROWN = 0.85
"""The share of the copies that get another division, in the laps that leave them time to mend."""


def leaders_and_laggards(
    report: Float[Array, "4 instance member"],
) -> tuple[Int[Array, "instance place"], Int[Array, "instance place"]]:
    """As many members from the front as from the back, by ``Population.report``.

    A member has the better of two places. Its record is on the true objective, which is what counts
    in the end. Its cost shows promise in routes that are short but not yet level.
    """
    by_record = np.lexsort(report[2::-1], axis=1).argsort(axis=1)
    by_cost = np.argsort(report[3], axis=1, kind="stable").argsort(axis=1)
    order = np.argsort(np.minimum(2 * by_record, 2 * by_cost + 1), axis=1)
    count = int(order.shape[1] * _REPLACED)
    return order[:, :count], order[:, ::-1][:, :count]

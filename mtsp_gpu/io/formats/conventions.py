"""Ways of stating a rule that several formats share."""

from typing import Any

import numpy as np

from mtsp_gpu.io.reading import Origin
from mtsp_gpu.support.arrays import Floats

WITH_ALL_RULES = '(rules="file", or --rules file, makes that count)'
"""For what changes the rows or the depots themselves, and so cannot be an ``Offer``."""


def pairs_of_siblings(origin: Origin, rows: dict[float, int], siblings: Floats) -> list[Any]:
    """The pairs, where each row has the number of its pickup and of its delivery, or 0 for none.

    ``rows`` has the row of each node's number.
    """
    named = np.array([[rows.get(node, -2) if node else -1 for node in own] for own in siblings])
    by_pickups = {(row, other) for row, other in enumerate(named[:, 1].tolist()) if other != -1}
    by_deliveries = {(other, row) for row, other in enumerate(named[:, 0].tolist()) if other != -1}
    for pair in sorted(by_pickups ^ by_deliveries):
        row = pair[0] if pair in by_pickups else pair[1]
        node = next(node for node, own in rows.items() if own == row)
        raise origin.error(f"node {node:g} names a pickup or a delivery that does not name it")
    return sorted(by_pickups)


def without_unloading(demand: Any, pairs: Any) -> Floats:
    """Signed demands, with 0 where a pair's load comes off: a pair carries its first's demand."""
    amounts = np.array(demand, float)
    is_second = np.isin(np.arange(len(amounts)), [pair[-1] for pair in pairs])
    return np.where(is_second & (amounts < 0), 0, amounts)


def warn_of_waiting(origin: Origin, limit: str) -> None:
    """For a format whose limit on a route's duration counts the time spent waiting."""
    origin.warn(f"{limit} limits a route's travel and service here, and not its waiting")

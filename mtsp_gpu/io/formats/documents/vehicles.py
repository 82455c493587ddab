"""Other solvers' requests name each vehicle's start and end, and each task, by its own place.

Here they are rows: first the places where vehicles start and end, and then the tasks.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from mtsp_gpu.io.reading import Origin, Reading
from mtsp_gpu.model import checks
from mtsp_gpu.model.fleet import one_or_each


def bases_of(
    origin: Origin, starts: Sequence[Hashable], ends: Sequence[Hashable]
) -> tuple[list[Any], dict[str, Any]]:
    """The places of the first rows, and the keywords that refer to them. None is no place."""
    if None in starts and len(set(starts)) > 1:
        raise origin.error("some of its vehicles have a start and some none; give all a start")
    places = [place for place in dict.fromkeys((*starts, *ends)) if place is not None]
    rows: dict[Hashable, int] = {place: row for row, place in enumerate(places)}
    return places, {
        "salesmen": len(starts),
        "depot": one_or_each(list(map(rows.get, starts))),
        "closed": starts == ends and None not in starts,
        "end": None if starts == ends else one_or_each(list(map(rows.get, ends))),
        "min_stops": 0,  # These solvers use only the vehicles that they need.
        "names": ["depot" if len(places) == 1 else f"depot {row + 1}" for row in rows.values()],
    }


def at_indices(origin: Origin, reading: Reading, indices: Sequence[Any]) -> Reading:
    """The reading with a row and a column of its matrix for each index."""
    matrix = reading.keywords["matrix"]
    if not all(isinstance(index, int) and 0 <= index < len(matrix) for index in indices):
        raise origin.error(f"each job, start and end needs an index into its {len(matrix)} rows")
    if len(indices) > checks.MOST_MATRIX_ROWS:
        raise origin.error(f"has {len(indices):,} places; the limit is {checks.MOST_MATRIX_ROWS:,}")
    chosen = {"matrix": matrix[np.ix_(indices, indices)]}
    return reading._replace(keywords=reading.keywords | chosen)

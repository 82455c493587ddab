"""A list of distances: from, to, and how far."""

import numpy as np

from mtsp_gpu.io.reading import Reading
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.io.tabular.matrices import distances_in
from mtsp_gpu.io.tabular.numbers import is_number


def looks_like_pairs(body: Grid) -> bool:
    """Whether the first two of three columns list every pair of some places."""
    origins, targets = body.column(0), body.column(1)
    places = len({*origins, *targets})
    pairs = {frozenset(pair) for pair in zip(origins, targets, strict=True) if pair[0] != pair[1]}
    by_name = not any(map(is_number, origins[:20] + targets[:20])) and bool(
        set(origins) & set(targets)
    )
    return by_name or (places > 2 and len(pairs) == places * (places - 1) // 2)


def read_pairs(body: Grid, header: list[str], roles: dict[str, int]) -> Reading:
    """A pair that is listed one way only has that distance both ways."""
    source, title = body.source, header[roles["distance"]]
    lengths = distances_in(body, body.column(roles["distance"]), [title])
    index: dict[str, int] = {}
    given: dict[tuple[int, int], float] = {}
    for line, a, b, length in zip(
        body.lines, body.column(roles["from"]), body.column(roles["to"]), lengths[:, 0], strict=True
    ):
        if not (a and b):
            raise source.error("the value is missing", line, header[roles["to" if a else "from"]])
        pair = index.setdefault(a, len(index)), index.setdefault(b, len(index))
        if given.setdefault(pair, length) != length:
            raise source.error(f"{a!r} to {b!r} was {given[pair]:g} before", line, title)
    names = list(index)
    # The first gap turns up within as many steps as there are rows, so nothing large is built.
    for origin in range(len(names)):
        for target in range(origin):
            if (origin, target) not in given and (target, origin) not in given:
                raise source.error(
                    f"gives no distance between {names[target]!r} and {names[origin]!r}"
                )
    matrix, (origins, targets) = np.zeros((len(names),) * 2), np.transpose(list(given))
    matrix[targets, origins] = list(given.values())
    matrix[origins, targets] = list(given.values())
    columns = ", ".join(f"{role}={header[roles[role]]}" for role in ("from", "to", "distance"))
    return Reading({"matrix": matrix, "names": names}, f"columns {columns}")

"""A perfect matching of least weight, for Christofides' tour."""

from typing import Any

import numpy as np
import pulp

from mtsp_gpu.ilp import highs
from mtsp_gpu.support.arrays import Floats

_CANDIDATES = 10
"""How many of its nearest nodes each node may be matched with."""


def match(distance: Floats, seconds: float) -> list[tuple[int, int]]:
    """Pair up an even number of points, each with one of its nearest or with the next in line.

    The pairs in line make sure that there is a matching, and serve if time runs out.
    """
    in_line = [(a, a + 1) for a in range(0, len(distance), 2)]
    nearest = np.argsort(distance, axis=1)[:, : _CANDIDATES + 1].tolist()
    pairs = sorted(
        {(min(a, b), max(a, b)) for a, row in enumerate(nearest) for b in row if a != b}
        | set(in_line)
    )
    model = pulp.LpProblem("matching", pulp.LpMinimize)
    used: dict[tuple[int, int], Any] = {
        pair: model.add_variable(f"pair_{number}", cat="Binary")
        for number, pair in enumerate(pairs)
    }
    scale = 1 / max(float(distance.mean()), 1e-300)
    model += pulp.lpSum((float(distance[pair]) * scale + 1) * used[pair] for pair in pairs)
    touching: list[list[Any]] = [[] for _ in distance]
    for pair in pairs:
        for end in pair:
            touching[end].append(used[pair])
    for variables in touching:
        model += pulp.lpSum(variables) == 1
    verdict = highs.run(model, seconds)
    if verdict.interrupted:
        raise KeyboardInterrupt
    return [pair for pair in pairs if used[pair].value() > 0.5] if verdict.has_values else in_line

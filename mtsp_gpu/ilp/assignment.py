"""Assign rows to clusters by their loadings (Hamdan et al., 2021, equations 3 to 5)."""

import math
import time

import numpy as np
import pulp

from mtsp_gpu.ilp import highs
from mtsp_gpu.support.arrays import Floats, Ints
from mtsp_gpu.support.pace import slowness

_SECONDS_PER_VARIABLE = 1e-4
_QUICK = 0.1
"""Seconds that even the shortest time limit allows."""


def assign(gain: Floats, least: int, most: int, seconds: float = math.inf) -> Ints:
    """The cluster of each row that maximises the sum of ``gain[row, cluster]``.

    Every cluster gets ``least`` to ``most`` rows, which the caller must have checked is possible.
    """
    rows, clusters = gain.shape
    labels = gain.argmax(axis=1)
    sizes = np.bincount(labels, minlength=clusters)
    if least <= sizes.min() and sizes.max() <= most:
        return labels  # No limit binds, so this is the model's optimum.

    began, needed = time.monotonic(), gain.size * _SECONDS_PER_VARIABLE * slowness()
    if needed > max(seconds, _QUICK):
        raise TimeoutError(f"about {needed:.1f} s")
    model = pulp.LpProblem("assignment", pulp.LpMinimize)
    x = np.empty(gain.shape, dtype=object)
    for row, cluster in np.ndindex(gain.shape):
        x[row, cluster] = model.add_variable(f"x_{row}_{cluster}", cat="Binary")
    weights = -gain / max(np.abs(gain).mean(), 1e-300)
    model += pulp.lpSum(w * var for w, var in zip(weights.ravel().tolist(), x.ravel(), strict=True))
    for row in range(rows):
        model += pulp.lpSum(x[row].tolist()) == 1
    for cluster in range(clusters):
        size = pulp.lpSum(x[:, cluster].tolist())
        model += size >= least
        model += size <= most
    verdict = highs.run(model, max(seconds - (time.monotonic() - began), _QUICK))
    if verdict.interrupted:
        raise KeyboardInterrupt
    if not verdict.has_values:
        raise TimeoutError(f"more than {time.monotonic() - began:.1f} s")
    return np.array([[variable.value() for variable in row] for row in x]).argmax(axis=1)

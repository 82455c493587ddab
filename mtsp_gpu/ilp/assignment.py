"""Assign rows to clusters by their loadings (Hamdan et al., 2021, equations 3 to 5)."""

import math

import numpy as np
import pulp

from mtsp_gpu.arrays import Floats, Ints
from mtsp_gpu.ilp import highs


def assign(gain: Floats, least: int, most: int, seconds: float = math.inf) -> Ints:
    """The cluster of each row that maximises the sum of ``gain[row, cluster]``.

    Every cluster gets ``least`` to ``most`` rows, which the caller must have checked is possible.
    """
    rows, clusters = gain.shape
    labels = gain.argmax(axis=1)
    sizes = np.bincount(labels, minlength=clusters)
    if least <= sizes.min() and sizes.max() <= most:
        return labels  # No limit binds, so this is the model's optimum.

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
    verdict = highs.run(model, seconds)
    if verdict.interrupted:
        raise KeyboardInterrupt
    if not verdict.has_values:
        raise TimeoutError
    return np.array([[variable.value() for variable in row] for row in x]).argmax(axis=1)

"""Links that are given a huge length to keep routes off them, in the exact method.

Beside such a length, the others are below HiGHS' tolerances, and it then proves what is false. So
the model is solved with those links forbidden, and its proofs are kept as far as they hold with
the links allowed.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mtsp_gpu.analysis.bounds import least_start
from mtsp_gpu.analysis.scoring import ONLY
from mtsp_gpu.errors import LimitsError
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.model.description import TOLERANCE
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import time_limits
from mtsp_gpu.rules.windows.times import working_times

_JUMP = 1e3
"""A length is huge if it is this many times the next lower one, and so are all above it."""
_ORDINARY = 0.1
"""At least this share of the links is not huge."""


def least_huge(problem: Problem) -> float:
    """The shortest of the huge links, or infinity if there is none."""
    if (matrix := problem.matrix) is None:
        return np.inf
    lengths = np.sort(matrix[(matrix > 0) & (matrix < np.inf)])
    lengths = lengths[int(_ORDINARY * len(lengths)) :]
    return float(lengths[1:][lengths[1:] > _JUMP * lengths[:-1]].min(initial=np.inf))


def solve_without(
    incumbent: Incumbent, huge: float, solve: Callable[[Incumbent], None], context: Context
) -> bool:
    """Solve with the links of this length or more forbidden. False if there are then no routes,
    and there might be some with those links."""
    problem, kept = incumbent.problem, incumbent.kept
    assert problem.matrix is not None
    inner = Incumbent(problem.with_matrix(np.where(problem.matrix < huge, problem.matrix, np.inf)))
    inner.kept.bound[0], inner.kept.least_forgone[0] = kept.bound[0], kept.least_forgone[0]
    if incumbent.best:
        inner.offer(incumbent.best.routes, context.seconds)
    try:
        solve(inner)
    except LimitsError:
        inner.impossible = True
    finally:
        if inner.best:
            incumbent.offer(inner.best.routes, context.seconds)

    times, limits = huge / problem.fleet.speed, time_limits(problem)
    if problem.timed:
        limits = np.minimum(limits, working_times(kept.arrays, ONLY)[0])
    incumbent.remark = inner.remark
    if (times > limits * (1 + 2 * TOLERANCE)).all():  # Nobody can take a huge link anyway.
        incumbent.impossible = inner.impossible
        kept.bound[0], kept.least_forgone[0] = inner.bound, inner.kept.least_forgone[0]
    elif inner.impossible:
        return False
    elif inner.kept.least_forgone[0] == kept.least_forgone[0]:
        start = least_start(kept.arrays, ONLY)[0] * kept.arrays.by_finish[0]
        incumbent.raise_bound(min(inner.bound, start + times.min()))
    else:
        incumbent.remark = f"links of {huge:g} or more were not tried; inf would forbid them"
    return True

"""Run HiGHS on a PuLP model, and read its verdict from HiGHS itself.

PuLP 3 and 4 report statuses differently, and 3 calls a run optimal that only ran out of time.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import highspy
import pulp


class Verdict(NamedTuple):
    """How a run ended."""

    has_values: bool
    """Whether the variables hold a feasible point."""
    proven: bool
    """That the point is optimal or, if there is none, that the model is infeasible."""
    bound: float
    interrupted: bool


def run(model: Any, seconds: float = math.inf, seed: int = 0) -> Verdict:
    """Minimise to a gap of zero. Ctrl-C stops the solver and keeps what it has."""
    interrupted = False

    def poll(_kind: Any, _message: Any, _progress: Any, reply: Any, _data: Any) -> None:
        reply.user_interrupt = interrupted

    solver = pulp.HiGHS(
        msg=False,
        gapRel=0,
        timeLimit=max(seconds, 0.01) if math.isfinite(seconds) else None,
        callbackTuple=(poll, None),
        callbacksToActivate=[highspy.cb.HighsCallbackType.kCallbackMipInterrupt],
        random_seed=seed % 2**31,
        mip_feasibility_tolerance=1e-8,
        # On some tiny models, HiGHS 1.13's presolve loops for ever and heeds no time limit.
        presolve="off",
    )
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(model.solve, solver)
        try:
            solving.result()
        except KeyboardInterrupt:
            interrupted = True
    status, info = model.solverModel.getModelStatus(), model.solverModel.getInfo()
    return Verdict(
        has_values=info.primal_solution_status == highspy.kSolutionStatusFeasible,
        proven=status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible),
        bound=float(info.mip_dual_bound),
        interrupted=interrupted,
    )

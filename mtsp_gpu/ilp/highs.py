"""Run HiGHS on a PuLP model, and read its verdict from HiGHS itself.

PuLP 3 and 4 report statuses differently, and 3 calls a run optimal that only ran out of time.
"""

import math
import time
from typing import Any, NamedTuple

import highspy
import pulp

from mtsp_gpu.support.threads import finished, in_background

_GRACE = 0.3
"""Seconds that HiGHS is given to stop."""


class Verdict(NamedTuple):
    """How a run ended."""

    has_values: bool
    """Whether the variables hold a feasible point."""
    proven: bool
    """Whether the point is proven optimal or, if there is none, the model is proven infeasible."""
    bound: float
    interrupted: bool


class _Solver(pulp.HiGHS):
    """PuLP takes long to hand a model over, which HiGHS would not count against its limit."""

    deadline = math.inf

    def callSolver(self, lp: Any, **more: Any) -> Any:
        if math.isfinite(self.deadline):
            lp.solverModel.setOptionValue("time_limit", max(self.deadline - time.monotonic(), 0.01))
        return super().callSolver(lp, **more)


def run(model: Any, seconds: float = math.inf, seed: int = 0) -> Verdict:
    """Minimise to a gap of zero. Ctrl-C stops the solver and keeps what it has.

    In some phases HiGHS heeds neither that nor the time. It is then left to end by itself.
    """
    stopped = interrupted = False

    def poll(_kind: Any, _message: Any, _progress: Any, reply: Any, _data: Any) -> None:
        reply.user_interrupt = stopped

    solver = _Solver(
        msg=False,
        gapRel=0,
        callbackTuple=(poll, None),
        callbacksToActivate=[highspy.cb.HighsCallbackType.kCallbackMipInterrupt],
        random_seed=seed % 2**31,
        mip_feasibility_tolerance=1e-8,
        # On some tiny models, HiGHS 1.13's presolve loops for ever and heeds no time limit.
        presolve="off",
    )
    solver.deadline = time.monotonic() + seconds
    solving = in_background(lambda: model.solve(solver))
    try:
        finished(solving, seconds)
    except KeyboardInterrupt:
        interrupted = True
    stopped = True
    if not finished(solving, _GRACE + (0 if interrupted else max(seconds, 0) / 20)):
        return Verdict(has_values=False, proven=False, bound=-math.inf, interrupted=interrupted)
    solving.result()
    status, info = model.solverModel.getModelStatus(), model.solverModel.getInfo()
    return Verdict(
        has_values=info.primal_solution_status == highspy.kSolutionStatusFeasible,
        proven=status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible),
        bound=float(info.mip_dual_bound),
        interrupted=interrupted,
    )

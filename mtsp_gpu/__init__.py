"""Near-record routes for several salesmen, as array programs on JAX, CuPy or NumPy.

Build a ``Problem`` or ``read`` one from a file, ``solve`` it, and ``save`` or ``plot`` the answer.

Examples:
    >>> import mtsp_gpu as mtsp
    >>> problem = mtsp.Problem([(0, 0), (3, 0), (3, 4), (0, -6)], salesmen=2)
    >>> mtsp.solve(problem, time_limit=5).lengths
    (12.0, 12.0)
"""

from mtsp_gpu import _started  # noqa: F401
from mtsp_gpu.batch import solve_batch, solve_stream
from mtsp_gpu.batch.stacked import Solutions, solve_stack
from mtsp_gpu.clustering import Clustering, cluster
from mtsp_gpu.errors import BackendError, BackendWarning, InputError, InputWarning
from mtsp_gpu.fewest import fewest_salesmen
from mtsp_gpu.io.reader import read
from mtsp_gpu.io.stored import load, load_batch
from mtsp_gpu.methods.context import Progress
from mtsp_gpu.problem import Problem
from mtsp_gpu.settings import (
    CgaSettings,
    ExactSettings,
    FaGaSettings,
    GroupingGaSettings,
    McbgaSettings,
    MemeticSettings,
    NaSettings,
)
from mtsp_gpu.solution import Solution, evaluate
from mtsp_gpu.solve import solve
from mtsp_gpu.warm import warm

__version__ = "0.3.0"

__all__ = [
    "BackendError",
    "BackendWarning",
    "CgaSettings",
    "Clustering",
    "ExactSettings",
    "FaGaSettings",
    "GroupingGaSettings",
    "InputError",
    "InputWarning",
    "McbgaSettings",
    "MemeticSettings",
    "NaSettings",
    "Problem",
    "Progress",
    "Solution",
    "Solutions",
    "cluster",
    "evaluate",
    "fewest_salesmen",
    "load",
    "load_batch",
    "read",
    "solve",
    "solve_batch",
    "solve_stack",
    "solve_stream",
    "warm",
]

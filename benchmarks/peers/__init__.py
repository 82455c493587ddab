"""Run another solver. Each uses one core, so it runs once per core, and the best result counts."""

import json
import math
import pickle
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.peers import solvers
from benchmarks.rescoring import rescore
from cpu_fallback import usable_cores
from mtsp_gpu import Problem

_OVERRUN, _GRACE = 1.25, 10.0
"""After this many times its limit, and these seconds more, a peer is stopped with no answer."""


def best_on_every_core(
    peer: str, problem: Problem, seconds: float, seed: int, *, whole_process: bool = False
) -> tuple[float | None, float]:
    """The best objective, or None if there is no answer, and the seconds that it took."""
    rounded = problem.metric == "euc_2d" or problem.matrix is not None
    scale = 1 if rounded else 1e5 / np.ptp(problem.points, axis=0).max()
    cores = usable_cores()
    tasks = [
        solvers.Task(
            peer,
            problem.points * scale,
            None if problem.matrix is None else problem.matrix * 10,
            problem.salesmen,
            problem.objective != "minsum",
            problem.sizes[1] if problem.max_stops else None,
            None if problem.capacity is None else (problem.demands, problem.fleet.capacity[0]),
            seconds,
            time.time() if whole_process else None,
            seed * cores + core,
            _times(problem),
            problem.objective == "makespan",
        )
        for core in range(cores)
    ]
    with ThreadPoolExecutor(cores) as pool:
        answers = list(pool.map(_answer, tasks))
    # An idle salesman is no advantage in min-max, so a peer is allowed one.
    lenient = problem if problem.objective == "minsum" else problem.replace(min_stops=0)
    value, spent = min(
        (rescore(lenient, routes) if len(routes) == problem.salesmen else math.inf, spent)
        for routes, spent in answers
    )
    return (value if value < math.inf else None), spent


def _times(problem: Problem) -> np.ndarray | None:
    """In the tenths that a matrix is given in. Every window must close."""
    if problem.window is None:
        return None
    return np.rint(10 * np.column_stack([problem.window, problem.service_times])).astype(int)


def _answer(task: solvers.Task) -> tuple[solvers.Routes, float]:
    allowed = _OVERRUN * task.seconds + _GRACE
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "routes.json")
        try:
            subprocess.run(
                [sys.executable, solvers.__file__, file],
                input=pickle.dumps(tuple(task)),
                timeout=allowed,
                check=True,
            )
        except subprocess.TimeoutExpired:
            return [], allowed
        routes, spent = json.loads(file.read_text())
    return routes, spent

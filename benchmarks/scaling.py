"""Time and memory against size and cores, each measured in a process of its own."""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import mtsp_gpu as mtsp
from benchmarks.records import peak_megabytes
from benchmarks.report import Run


def _apart(function: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def _uniform(stops: int, salesmen: int) -> mtsp.Problem:
    return mtsp.Problem(np.random.default_rng(0).random((stops + 1, 2)), salesmen)


def _first_solution(stops: int, backend: str) -> dict[str, Any]:
    solution = mtsp.solve(
        _uniform(stops, 10), iterations=1, backend=backend, settings={"members": 2}
    )
    return {"first_solution_seconds": solution.history[0][0], "peak_mb": peak_megabytes()}


def _factor_clusters(stops: int, backend: str) -> dict[str, Any]:
    began = time.perf_counter()
    mtsp.cluster(_uniform(stops, 10), backend=backend)
    return {"factor_analysis_seconds": time.perf_counter() - began, "peak_mb": peak_megabytes()}


def sizes(run: Run) -> None:
    for stops in (1000, 10_000) if run.quick else (10_000, 100_000):
        run.add(stops=stops, **_apart(_first_solution, stops, run.backend))
    run.add(
        stops=3000 if run.quick else 20_000,
        **_apart(_factor_clusters, 3000 if run.quick else 20_000, run.backend),
    )


def _throughput(cores: list[int], backend: str) -> float:
    """Trials a second, sweeps and the host's work included, once the search is under way."""
    from mtsp_gpu.backends import select
    from mtsp_gpu.methods.memetic.plan import plan_for
    from mtsp_gpu.methods.shared.kind import kind_of

    os.sched_setaffinity(0, cores)
    problem, members = _uniform(1000, 5), 12
    settings = mtsp.MemeticSettings(members=members, breeding=False)
    reports: list[mtsp.Progress] = []
    mtsp.solve(problem, time_limit=8, backend=backend, settings=settings, progress=reports.append)
    times = [report.seconds for report in reports if report.stage == "searching"][:-1]
    recipe = plan_for(kind_of(problem), select(backend), settings).recipe
    trials = members * recipe.steps * recipe.ruins.number * recipe.ruins.size
    return trials * (len(times) - 1) / (times[-1] - times[0])


def cores(run: Run) -> None:
    """Two processes that share nothing show how much the machine's second core can give."""
    first, second = sorted(os.sched_getaffinity(0))[:2]
    setups = {"one": [[first]], "two": [[first, second]], "two, apart": [[first], [second]]}
    for _ in run.each_seed:
        for label, processes in setups.items():
            with multiprocessing.get_context("spawn").Pool(len(processes)) as pool:
                rates = pool.starmap(_throughput, [(own, run.backend) for own in processes])
            run.add(cores=label, trials_per_second=sum(rates))
    run.summarise("cores", "trials_per_second")


def start_up(run: Run) -> None:
    """The command's wall time beyond its search, with an empty cache and then with a warm one."""
    with tempfile.TemporaryDirectory() as folder:
        for stops in (10, 1000):
            np.save(Path(folder) / f"{stops}.npy", _uniform(stops, 1).points)
        solve = ["-m", "3", "--json", "--backend", run.backend]
        large = ["solve", f"{folder}/1000.npy", "-t", "2", *solve]
        steps = {
            "first run": large,
            "later run": large,
            "10 stops": ["solve", f"{folder}/10.npy", *solve],
            "--help": ["--help"],
        }
        for label, arguments in steps.items():
            began = time.perf_counter()
            command = [sys.executable, "-m", "mtsp_gpu", *arguments]
            done = subprocess.run(
                command,
                capture_output=True,
                check=True,
                env=os.environ | {"MTSP_GPU_CACHE": f"{folder}/cache"},
            )
            wall, found = (
                time.perf_counter() - began,
                json.loads(done.stdout) if "--json" in arguments else {},
            )
            run.add(
                step=label,
                wall_seconds=wall,
                solve_seconds=found.get("solve_time"),
                compile_seconds=found.get("compile_time"),
            )

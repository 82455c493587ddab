"""Time and memory against size and cores, each measured in a process of its own."""

import multiprocessing
import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import mtsp_gpu as mtsp
from benchmarks.records import peak_megabytes
from benchmarks.report import Run
from mtsp_gpu.backends import select
from mtsp_gpu.batch.self_test import Meter
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic.method import search
from mtsp_gpu.methods.shared.best_routes import BestRoutes
from mtsp_gpu.methods.shared.stack import Stack


def apart(function: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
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
        run.add(stops=stops, **apart(_first_solution, stops, run.backend))
    run.add(
        stops=3000 if run.quick else 20_000,
        **apart(_factor_clusters, 3000 if run.quick else 20_000, run.backend),
    )


def _throughput(cores: list[int], backend: str) -> float:
    """Trials a second, sweeps and the host's work included."""
    os.sched_setaffinity(0, cores)
    meter, context = Meter(select(backend)), Context(8)
    context.backend = meter.backend
    stack = Stack.of([_uniform(1000, 5)])
    search(
        stack,
        BestRoutes(stack.arrays),
        mtsp.MemeticSettings(members=12, breeding=False),
        context,
        alone=True,
    )
    return meter.trials / context.seconds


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

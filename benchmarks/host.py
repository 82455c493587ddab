"""The host's time with a GPU's plan, and with the device's work taken out.

The programs run on NumPy, one at a time, and the time inside them is subtracted. So that this takes
minutes and not hours, the two that search hand their members back unchanged. The result is a
ceiling on what any device could do, and says nothing about how fast one is.
"""

import time
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

import mtsp_gpu as mtsp
from benchmarks.h100 import choice_for
from benchmarks.report import Run
from cpu_fallback import NumpyBackend
from mtsp_gpu.search.programs import breed, improve


class FreeDevice(NumpyBackend):
    """Passes for a GPU that compiles. ``seconds`` is the processor time spent in its programs."""

    name, device, on_gpu, compiles = "jax", "none", True, True

    def __init__(self) -> None:
        self.seconds: list[float] = []
        self.generations = 0

    def compile(
        self, kernel: Callable[..., Any], static: Hashable, *example: Any
    ) -> Callable[..., Any]:
        def run(*arguments: Any) -> Any:
            began = time.thread_time()
            if kernel in (improve, breed):
                # Each record is a little better than the last, so that the host has all to do.
                members, self.generations = arguments[3], self.generations + 1
                report = np.full((4, len(members.succ)), 1e6 / self.generations**0.01, np.float32)
                result: Any = members, report * np.array([[0], [1], [1], [1]], np.float32)
            else:
                result = kernel(NumpyBackend(), static, *arguments)
            self.seconds.append(time.thread_time() - began)
            return result

        return run


def _host_seconds(solve: Callable[[], object], cores: int = 0) -> float:
    """The processor time of all the host's threads together. ``cores`` stand in for the GPU."""
    device, began = FreeDevice(), time.process_time()
    if cores:
        device.on_gpu, device.workers = False, cores
    with patch("mtsp_gpu.backends._load", lambda _: device):
        solve()
    return time.process_time() - began - sum(device.seconds)


def run(run: Run) -> None:
    rng, count = np.random.default_rng(0), 2048 if run.quick else 8192
    coords = rng.random((count, 51, 2))
    problems = [mtsp.Problem(own, 5) for own in coords]
    _host_seconds(partial(mtsp.solve_stack, coords[:9], 5, backend="jax", iterations=1))  # Imports.
    for members in (1, 4):
        options: dict[str, Any] = {
            "backend": "jax",
            "iterations": 20,
            "settings": {"members": members},
        }
        ways: dict[str, Callable[[], object]] = {
            "solve_stack": partial(mtsp.solve_stack, coords, 5, **options),
            "solve_batch": partial(mtsp.solve_batch, problems, **options),
        }
        for how, solve in ways.items():
            each = _host_seconds(solve) / count
            run.add(
                test=how, members=members, milliseconds=1000 * each, ceiling_per_second=1 / each
            )

    problem = mtsp.Problem(rng.random((1001, 2)), 5)
    width = choice_for(problem.stop_count, alone=True).about.width
    for label, members, cores in (("a GPU", width, 0), ("64 cores", 128, 64)):
        solve = partial(mtsp.solve, problem, backend="jax", settings={"members": members})
        _host_seconds(partial(solve, iterations=1), cores)  # Imports.
        # The bound's ascent comes once, after the search, but is longer with more iterations.
        with patch("mtsp_gpu.analysis.held_karp.closer_bound", return_value=0.0):
            short, long = (
                _host_seconds(partial(solve, iterations=count), cores) for count in (200, 1200)
            )
        each = (long - short) / 1000
        run.add(
            test=f"a generation of 1,000 stops on {label}",
            members=members,
            milliseconds=1000 * each,
            ceiling_per_second=1 / each,
        )

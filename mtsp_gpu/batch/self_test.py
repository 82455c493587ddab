"""A short test of a backend: whether it agrees with NumPy, and how fast it is."""

import threading
import time
from collections.abc import Callable, Hashable
from copy import copy
from typing import Any

import numpy as np

from cpu_fallback import NumpyBackend
from mtsp_gpu.backends import Backend
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic.method import search
from mtsp_gpu.methods.shared.best_routes import BestRoutes
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.problem import Problem
from mtsp_gpu.search.programs import breed, improve
from mtsp_gpu.settings import MemeticSettings

_SECONDS = 3.0
_COMPARED = 0.02
"""How far the mean cost after a generation may differ from NumPy's. Rounding can tip a choice."""


class Meter:
    """Counts the trials that a backend's programs run, and the time in which none is running."""

    def __init__(self, backend: Backend) -> None:
        self.trials, self.busy, self.programs = 0, 0.0, list[Any]()
        self.first_calls: dict[Callable[..., Any], tuple[Any, ...]] = {}
        self._inner, self._lock, self._running, self._since = backend, threading.Lock(), 0, 0.0
        self.backend = copy(backend)
        self.backend.compile = self._compile  # type: ignore[method-assign]

    def _compile(
        self, kernel: Callable[..., Any], static: Any, *example: Any
    ) -> Callable[..., Any]:
        program = self._inner.compile(kernel, static, *example)
        self.programs.append(program)
        return lambda *arguments: self._run(program, kernel, static, arguments)

    def _run(self, program: Any, kernel: Any, static: Any, arguments: tuple[Any, ...]) -> Any:
        with self._lock:
            self._since = self._since if self._running else time.perf_counter()
            self._running += 1
        result = program(*arguments)
        self._inner.to_host(result[-1])
        with self._lock:
            self._running -= 1
            self.busy += 0 if self._running else time.perf_counter() - self._since
            if kernel in (improve, breed):
                self.first_calls.setdefault(kernel, (static, arguments, result[1]))
            if kernel is improve:
                self.trials += (
                    len(result[0].succ) * static.steps * static.ruins.number * static.ruins.size
                )
        return result


def self_test(backend: Backend) -> dict[str, Any]:
    """Search 100 stops for a few seconds. An error is part of the report."""
    try:
        return _test(backend)
    except Exception as error:
        return {"agrees": False, "error": f"{type(error).__name__}: {error}"}


def _searched(backend: Backend, context: Context) -> tuple[Meter, Context]:
    meter = Meter(backend)
    context.backend = meter.backend
    stack = Stack.of([Problem(np.random.default_rng(0).random((101, 2)), 3)])
    search(stack, BestRoutes(stack.arrays), MemeticSettings(), context, alone=True)
    return meter, context


def _test(backend: Backend) -> dict[str, Any]:
    meter, context = _searched(backend, Context(_SECONDS))
    if improve not in meter.first_calls:  # A slow or busy machine ended no generation in time.
        meter, context = _searched(backend, Context(iterations=1))
    seconds = context.seconds
    report: dict[str, Any] = {
        "agrees": improve in meter.first_calls
        and all(_agrees(backend, kernel, *call) for kernel, call in meter.first_calls.items()),
        "trials_per_second": meter.trials / seconds,
        "host_share": max(1 - meter.busy / seconds, 0),
        "start_up_seconds": context.compile_time,
    }
    if graphs := [
        program.graph is not None for program in meter.programs if hasattr(program, "graph")
    ]:
        report["graphs"] = f"{sum(graphs)} of {len(graphs)}"
    return report


def _agrees(backend: Backend, kernel: Any, static: Hashable, arguments: Any, report: Any) -> bool:
    expected = kernel(NumpyBackend(), static, *backend.to_host(arguments))[1]
    return bool(np.allclose(backend.to_host(report).mean(axis=1), expected.mean(axis=1), _COMPARED))

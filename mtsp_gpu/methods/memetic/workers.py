"""Threads that drive the cores or devices. A compiled program releases the interpreter lock."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from mtsp_gpu.backends import Backend
from mtsp_gpu.methods.context import Context
from mtsp_gpu.support.threads import finished

Result = TypeVar("Result")
_SECONDS_BETWEEN_LOOKS = 0.05


class Workers:
    """A pool of threads for each backend that a search uses."""

    def __init__(self, context: Context) -> None:
        self.context, self._pools = context, dict[tuple[str, bool], ThreadPoolExecutor]()

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *_: object) -> None:
        for pool in self._pools.values():
            pool.shutdown(wait=False, cancel_futures=True)

    def submit(self, backend: Backend, turn: int, task: Callable[[int], Result]) -> Future[Result]:
        """Call the task with the number of the device whose turn it is, on that device."""
        key = backend.name, backend.on_gpu
        if key not in self._pools:
            # There are more threads than workers, so that none is ever idle. A GPU would otherwise
            # wait while its thread copies results, and on a CPU, XLA would move a running program
            # to the idle core, which slows it.
            spare = backend.workers if backend.on_gpu else backend.workers // 2 * backend.compiles
            self._pools[key] = ThreadPoolExecutor(backend.workers + spare)

        def on_device() -> Result:
            with backend.on_worker(turn % backend.device_count):
                return task(turn % backend.device_count)

        return self._pools[key].submit(on_device)

    def wait(self, future: Future[Any], give_up: Callable[[], bool] = lambda: False) -> bool:
        """Wait for a task. False if the time ran out first, or ``give_up`` said so."""
        while not finished(future, min(self.context.overtime_left, _SECONDS_BETWEEN_LOOKS)):
            self.context.faster()
            if give_up() or self.context.overtime_left <= 0:
                return False
        return True

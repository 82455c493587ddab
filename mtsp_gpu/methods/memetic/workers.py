"""Threads that drive the cores or devices. A compiled program releases the interpreter lock."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from mtsp_gpu.backends import Backend
from mtsp_gpu.methods.context import Context
from mtsp_gpu.support.threads import finished

Result = TypeVar("Result")
_LOOK_EVERY = 0.05


class Workers:
    def __init__(self, context: Context) -> None:
        self.context, self._pools = context, dict[str, ThreadPoolExecutor]()

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *_: object) -> None:
        for pool in self._pools.values():
            pool.shutdown(wait=False, cancel_futures=True)

    def submit(self, backend: Backend, turn: int, task: Callable[[int], Result]) -> Future[Result]:
        """Call the task with the number of the device whose turn it is, on that device."""
        if backend.name not in self._pools:
            # XLA lets a program hop onto any idle core, which slows it, and a GPU would be idle
            # while its thread reads and writes. Spare threads leave nothing idle.
            spare = backend.workers if backend.on_gpu else backend.workers // 2 * backend.compiles
            self._pools[backend.name] = ThreadPoolExecutor(backend.workers + spare)

        def on_device() -> Result:
            with backend.on_worker(turn % backend.device_count):
                return task(turn % backend.device_count)

        return self._pools[backend.name].submit(on_device)

    def wait(self, future: Future[Any], give_up: Callable[[], bool] = lambda: False) -> bool:
        """Whether it ended before the time did, and before there was reason to give up."""
        while not finished(future, min(self.context.overtime_left, _LOOK_EVERY)):
            self.context.faster()
            if give_up() or self.context.overtime_left <= 0:
                return False
        return True

"""Run a program on any number of members: in packs of one width, on every core or device."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import Any

import numpy as np

from cpu_fallback import map_arrays
from mtsp_gpu.methods.context import Context
from mtsp_gpu.search.graph import Instances
from mtsp_gpu.search.programs import Recipe


class Pool:
    """Threads that each drive one worker. A compiled program releases the interpreter lock."""

    def __init__(self, context: Context, recipe: Recipe, width: int, instances: Instances) -> None:
        self.context, self.recipe, self.width = context, recipe, width
        self._workers = range(context.backend.workers)
        self._threads = ThreadPoolExecutor(len(self._workers))
        self._programs: dict[Callable[..., Any], list[Callable[..., Any]]] = {}
        self._instances = self._on_each(lambda _: context.backend.to_device(instances))
        self._closing = False

    def __enter__(self) -> Pool:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _on_each(self, task: Callable[[int], Any]) -> list[Any]:
        def on(worker: int) -> Any:
            with self.context.backend.on_worker(worker):
                return task(worker)

        return list(self._threads.map(on, self._workers))

    def prepare(self, *calls: tuple[Any, ...]) -> None:
        """Compile several ``(kernel, *arguments)`` side by side."""
        self._within_memory(lambda: self._prepare(calls))

    def _prepare(self, calls: Sequence[tuple[Any, ...]]) -> None:
        backend, packs = self.context.backend, np.zeros(self.width, int)

        def build(worker: int) -> dict[Any, Any]:
            turn = worker % len(calls)
            return {
                kernel: backend.compile(
                    kernel,
                    self.recipe,
                    self._instances[worker],
                    *map_arrays(lambda a: a[packs], tuple(arguments)),
                )
                for kernel, *arguments in (*calls[turn:], *calls[:turn])
            }

        with self.context.compiling():
            built = self._on_each(build)
        self._programs |= {kernel: [programs[kernel] for programs in built] for kernel, *_ in calls}

    def run(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """The kernel's results for the members, or for as many of the first as there is time for.

        None if that is none.
        """

        def attempt() -> Any:
            if kernel not in self._programs:
                self._prepare([(kernel, *arguments)])
            return self._run(self._programs[kernel], arguments)

        return self._within_memory(attempt)

    def _within_memory(self, attempt: Callable[[], Any]) -> Any:
        """Each time that memory runs out, try again with packs half as wide."""
        while True:
            try:
                return attempt()
            except Exception as error:
                if self.width == 1 or not self.context.backend.is_out_of_memory(error):
                    raise
            self.width, self._programs = self.width // 2, {}

    def _run(self, programs: list[Callable[..., Any]], arguments: tuple[Any, ...]) -> Any:
        members, context = len(arguments[0].instance), self.context
        tickets, results = count(0, self.width), {}

        def work(worker: int) -> None:
            while (
                context.seconds_left > 0
                and not self._closing
                and (first := next(tickets)) < members
            ):
                rows = np.arange(first, first + self.width)
                # A compiled program has one width, so a short pack repeats its last member.
                rows = (
                    np.minimum(rows, members - 1)
                    if context.backend.compiles
                    else rows[rows < members]
                )
                pack = map_arrays(lambda array, rows=rows: array[rows], arguments)
                results[first] = context.backend.to_host(
                    programs[worker](self._instances[worker], *pack)
                )

        self._on_each(work)
        if not results:
            return None
        return map_arrays(
            lambda *parts: np.concatenate(parts)[:members], *(results[k] for k in sorted(results))
        )

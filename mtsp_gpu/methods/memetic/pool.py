"""Run a program on any number of members: in shards of one width, on every core or device."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise, takewhile
from queue import SimpleQueue
from typing import Any

import numpy as np

from mtsp_gpu.methods.context import Context
from mtsp_gpu.search.programs import Outcome, Recipe, Shard
from mtsp_gpu.search.state.graph import Instances
from mtsp_gpu.support.arrays import map_arrays
from mtsp_gpu.support.threads import finished, in_background, result_of


@dataclass
class _Round:
    """One kernel on every member."""

    kernel: Callable[..., Any]
    members: Shard
    arguments: tuple[Any, ...]
    shards: list[Future[Outcome | None]] = field(default_factory=list)
    """Empty until the round is launched. A shard gives None if time ran out before it began."""


class Pool:
    """Threads that drive the workers. A compiled program releases the interpreter lock.

    A round may be started before the last is finished. Each shard then goes on from where it ended
    there, so that no worker waits for another, or for the host.
    """

    def __init__(self, context: Context, recipe: Recipe, width: int, instances: Instances) -> None:
        self.context, self.recipe, self.width = context, recipe, width
        backend = context.backend
        self._workers = range(backend.workers)
        # XLA lets a program hop onto any idle core, which slows it. Spare shards leave none idle.
        spare = backend.workers // 2 if backend.compiles and not backend.on_gpu else 0
        self._free: SimpleQueue[int] = SimpleQueue()
        for worker in (*self._workers, *self._workers[:spare]):
            self._free.put(worker)
        self._threads = ThreadPoolExecutor(backend.workers + spare)
        self._rounds: deque[_Round] = deque()
        self._programs: dict[Callable[..., Any], list[Callable[..., Any]]] = {}
        self._instances = self._on_each(lambda _: backend.to_device(instances))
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

        tasks = [in_background(partial(on, worker)) for worker in self._workers]
        return [result_of(each) for each in tasks]

    def prepare(self, *calls: tuple[Any, ...]) -> None:
        """Compile several ``(kernel, *arguments)`` side by side."""
        self._within_memory(lambda: self._prepare(calls))

    def _prepare(self, calls: Sequence[tuple[Any, ...]]) -> None:
        backend, shards = self.context.backend, np.zeros(self.width, int)

        def build(worker: int) -> dict[Any, Any]:
            turn = worker % len(calls)
            return {
                kernel: backend.compile(
                    kernel,
                    self.recipe,
                    self._instances[worker],
                    *map_arrays(lambda a: a[shards], tuple(arguments)),
                )
                for kernel, *arguments in (*calls[turn:], *calls[:turn])
            }

        with self.context.compiling():
            built = self._on_each(build)
        self._programs |= {kernel: [programs[kernel] for programs in built] for kernel, *_ in calls}

    def start(self, kernel: Callable[..., Any], members: Shard, *arguments: Any) -> None:
        """If a round is under way, its links take the place of ``members.succ``."""
        self._rounds.append(_Round(kernel, members, arguments))
        self._within_memory(self._launch)

    def finish(self) -> Outcome | None:
        """The oldest round's results, for as many of the first members as there was time for.

        None if that is none.
        """
        outcome: Outcome | None = self._within_memory(self._collect)
        self._rounds.popleft()
        if outcome and self._rounds:  # In case the next one has to be launched again.
            self._rounds[0].members = self._rounds[0].members._replace(succ=outcome.succ)
        return outcome

    def _within_memory(self, attempt: Callable[[], Any]) -> Any:
        """Each time that memory runs out, try again with shards half as wide."""
        while True:
            try:
                return attempt()
            except Exception as error:
                if self.width == 1 or not self.context.backend.is_out_of_memory(error):
                    raise
            for round_ in self._rounds:
                wait(round_.shards)
                round_.shards = []
            self.width, self._programs = self.width // 2, {}

    def _launch(self) -> None:
        for earlier, round_ in pairwise([None, *self._rounds]):
            if round_ is None or round_.shards:
                continue
            if round_.kernel not in self._programs:
                self._prepare([(round_.kernel, round_.members, *round_.arguments)])
            firsts = range(0, len(round_.members.key), self.width)
            befores = earlier.shards if earlier else [None] * len(firsts)
            round_.shards = [
                self._threads.submit(self._run, round_, first, before)
                for first, before in zip(firsts, befores, strict=True)
            ]

    def _collect(self) -> Outcome | None:
        self._launch()
        round_ = self._rounds[0]
        in_time = takewhile(
            lambda shard: finished(shard, self.context.overtime_left), round_.shards
        )
        results = list(takewhile(bool, (shard.result() for shard in in_time)))
        if not results:
            return None
        members = len(round_.members.key)
        outcome: Outcome = map_arrays(lambda *parts: np.concatenate(parts)[:members], *results)
        return outcome

    def _run(
        self, round_: _Round, first: int, earlier: Future[Outcome | None] | None
    ) -> Outcome | None:
        before, backend = earlier and earlier.result(), self.context.backend
        if self._closing or self.context.seconds_left <= 0:
            return None
        rows, members = np.arange(first, first + self.width), len(round_.members.key)
        # A compiled program has one width, so a short shard repeats its last member.
        rows = np.minimum(rows, members - 1) if backend.compiles else rows[rows < members]
        shard, *arguments = map_arrays(lambda a: a[rows], (round_.members, *round_.arguments))
        if before:
            shard = shard._replace(succ=before.succ)
        worker = self._free.get()
        try:
            with backend.on_worker(worker):
                program = self._programs[round_.kernel][worker]
                outcome: Outcome = backend.to_host(
                    program(self._instances[worker], shard, *arguments)
                )
                return outcome
        finally:
            self._free.put(worker)

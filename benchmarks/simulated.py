"""Run a GPU's plan and schedule on the CPU, against a modelled clock.

::

    with benchmarks.simulated.gpu():
        mtsp.solve(problem, time_limit=0.5, backend="jax")

The routes are real. **The time is a model, and no timing of any GPU.** The clock is charged for the
host's processor time, and for each launch that the H100 compiler counts. A search program whose
steps have more than 32,768 trials costs in proportion. Nothing else is charged: not the memory that
a kernel reads, nor copies between the host and the device.
"""

import threading
import time
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from operator import itemgetter
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.launches import launches
from cpu_fallback import NumpyBackend, usable_cores
from mtsp_gpu import backends
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.search.programs import Recipe, Seats, mates
from mtsp_gpu.support.arrays import map_arrays

TRIALS_PER_LAUNCH = 32_768
_MEMORY = 79 * 2**30
_TRIALS_ON_A_CORE = 256
"""A shard is run in slices of about this many trials a step, which stay in a core's cache."""


class Clock:
    """The process's processor time, with each program's replaced by what the model charges."""

    def __init__(self) -> None:
        self.charged = 0.0
        """The modelled seconds that programs have taken so far."""
        self._skipped, self._stopped_at = 0.0, 0.0
        self._one_program, self._reading = threading.Lock(), threading.Lock()

    def perf_counter(self) -> float:
        with self._reading:
            return (self._stopped_at or time.process_time()) - self._skipped + self.charged

    def sleep(self, seconds: float) -> None:
        self.charged += seconds

    @contextmanager
    def charging(self, seconds: float) -> Iterator[None]:
        """Whatever runs within this takes that long. The device runs one program at a time."""
        with self._one_program:
            with self._reading:
                self._stopped_at, self.charged = time.process_time(), self.charged + seconds
            try:
                yield
            finally:
                with self._reading:
                    self._skipped += time.process_time() - self._stopped_at
                    self._stopped_at = 0.0


class ModelledGpu(NumpyBackend):
    """Passes for one GPU that compiles. JAX runs its programs on the CPU."""

    name, on_gpu, compiles = "jax", True, True

    def __init__(self, clock: Clock, microseconds: float, pool: ThreadPoolExecutor) -> None:
        self.device = f"a modelled H100, {microseconds:g} microseconds a launch"
        self._clock, self._launch_seconds, self._pool = clock, microseconds / 1e6, pool
        self._cpu = backends.jax_on_cpu()

    def float64(self) -> AbstractContextManager[Any]:
        return self._cpu.float64()

    def free_memory(self) -> int:
        return _MEMORY

    def compile(
        self, kernel: Callable[..., Any], static: Hashable, *example: Any
    ) -> Callable[..., Any]:
        if isinstance(static, Recipe):
            members, trials = len(example[1].number), static.ruins.number * static.ruins.size
            load, nodes = max(members * trials / TRIALS_PER_LAUNCH, 1), static.form.size
        else:
            load, nodes = 1, 1
        seconds = launches(Program(kernel, static, example), nodes) * load * self._launch_seconds
        if isinstance(static, Recipe) and len(example[0].count) == 1:
            program = self._in_slices(kernel, static, example)
        else:
            program = self._cpu.compile(kernel, static, *example)

        def run(*arguments: Any) -> Any:
            with self._clock.charging(seconds):
                return self._cpu.to_host(program(*arguments))

        return run

    def _in_slices(
        self, kernel: Callable[..., Any], recipe: Recipe, example: tuple[Any, ...]
    ) -> Callable[..., Any]:
        """The program for one instance, run on a few members at a time and on every core."""
        members = len(example[1].number)
        width = min(max(_TRIALS_ON_A_CORE // (recipe.ruins.number * recipe.ruins.size), 1), members)
        slices = [
            np.minimum(np.arange(at, at + width), members - 1) for at in range(0, members, width)
        ]

        def sliced(
            instances: Any, seats: Seats, orders: Any, state: Any, *others: Any
        ) -> Iterator[Any]:
            mate = mates(NumpyBackend(), seats, orders.shift, *others) if others else None
            for own in slices:
                instance, number, aim, part = map_arrays(
                    itemgetter(own), (seats.instance, seats.number, seats.aim, state)
                )
                # With no shift, each member's mate is read from the row of its own number, counted
                # round a ring of the slice's size.
                size, ring = np.full(1, width, np.int32), np.zeros_like(part.succ)
                arguments = instances, Seats(instance, number, size * 0, size, size, aim)
                if mate is None:
                    yield *arguments, orders, part
                else:
                    ring[number % width] = mate[own]
                    yield *arguments, orders._replace(shift=size * 0), part, (ring,) * 3

        program = self._cpu.compile(kernel, recipe, *next(sliced(*example)))

        def run(*arguments: Any) -> Any:
            parts = list(
                self._pool.map(lambda own: self._cpu.to_host(program(*own)), sliced(*arguments))
            )
            states, reports = zip(*parts, strict=True)
            state = map_arrays(lambda *own: np.concatenate(own)[:members], *states)
            return state, np.concatenate(reports, axis=1)[:, :members]

        return run


@contextmanager
def gpu(microseconds: float = 4.0) -> Iterator[Clock]:
    """Within this, ``backend="jax"`` is a modelled GPU on which a launch takes so long."""
    clock, load = Clock(), backends._load
    with ExitStack() as stack:
        device = ModelledGpu(
            clock, microseconds, stack.enter_context(ThreadPoolExecutor(usable_cores()))
        )
        stack.enter_context(
            patch.object(backends, "_load", lambda name: device if name == "jax" else load(name))
        )
        for module in ("methods.context", "batch.chunks"):
            stack.enter_context(patch(f"mtsp_gpu.{module}.time", clock))
        # What a shard took on one clock says nothing about another.
        stack.enter_context(patch("mtsp_gpu.methods.memetic.evolution._shard_seconds", {}))
        yield clock

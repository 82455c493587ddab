"""Move a search from NumPy to JAX on the CPU, and on to a GPU, without ever making it wait.

The CPU's programs are prepared just as they are on a machine with no GPU, and serve until the GPU's
are ready. An ``Upgrade`` lasts as long as the process, and each search that polls it moves it on.
"""

import os
import sys
import threading
from collections.abc import Hashable
from typing import Any

from mtsp_gpu.backends import Backend, machine, program_cache, start_up
from mtsp_gpu.backends.tiering.choices import Choice, Choices, Loaded, compiled
from mtsp_gpu.backends.tiering.preparation import Preparation

__all__ = ["Choice", "Loaded", "Upgrade", "compiled", "upgrade_for"]

_WORTH_LOADING = 1.25
"""JAX is loaded if the time left is so many times what that takes. In the remainder it gets further
than NumPy would in the whole."""
_MOST_SLOW_SECONDS = 3.0
"""A process that has searched this long on NumPy is likely to search again, so it loads however
little of the present search is left."""


class Upgrade:
    """The faster programs for one kind of search."""

    slow_seconds = 0.0
    """How long this process has searched on NumPy while waiting."""

    def __init__(self, choices: Choices) -> None:
        self._lock = threading.Lock()
        self._cpu = Preparation(choices, _chosen_device(), on_gpu=False)
        self._gpu = Preparation(choices, _chosen_device(), on_gpu=True)
        self._gpu.finished = not machine.may_have_gpu()

    @property
    def ready(self) -> Loaded | None:
        """The best programs that have been loaded so far."""
        return self._gpu.ready or self._cpu.ready

    @property
    def final(self) -> bool:
        """Whether nothing better is to come."""
        return self._gpu.finished and (self._cpu.finished or self._gpu.ready is not None)

    @property
    def loading(self) -> bool:
        """Whether compiled programs are being loaded, and will be ready in a moment."""
        return self._cpu.loading or self._gpu.loading

    @property
    def compiling(self) -> bool:
        """Whether faster programs are being made, by a helper or on a thread."""
        return self._cpu.compiling or self._gpu.compiling

    @property
    def advice(self) -> str:
        """For the user of a search that has just ended: how a later run could do better."""
        gpu, cpu = self._gpu, self._cpu
        if gpu.ready:
            return _advice(gpu)
        expects_cupy = machine.expects_gpu() and machine.is_installed("cupy")
        if not gpu.finished and (gpu.backend or gpu.uses_jax or expects_cupy):
            return f"the GPU was not ready: {_advice(gpu)}"
        return _advice(cpu)

    def poll(self, seconds_left: float) -> Loaded | None:
        """Move the preparations on, and give ``ready``."""
        gpu, cpu = self._gpu, self._cpu
        with self._lock:
            gpu.begin()
            if cpu.uses_jax:  # Otherwise there is only NumPy, which makes as many calls.
                gpu.drop_if_uncaptured()
            # The CPU's programs would take as long to load as the GPU's, if those are cached.
            needs_cpu = not (gpu.ready or gpu.cached)
            if needs_cpu:
                cpu.begin()
            if not self.final and _loading_pays(seconds_left):
                if needs_cpu:
                    cpu.step(seconds_left)
                if not cpu.loading:  # Starting the GPU's libraries would slow that down.
                    gpu.step(seconds_left)
        return self.ready

    def complete(self, backend: Backend) -> None:
        """Compile for the best backend that this machine has, and wait for it."""
        (self._gpu if backend.on_gpu else self._cpu).complete(backend)
        self._gpu.finished = True

    def ran_out_of_memory(self, loaded: Loaded) -> None:
        """Stop offering these programs. The next best serve while narrower ones are prepared."""
        with self._lock:
            for preparation in (self._gpu, self._cpu):
                if preparation.ready is loaded:
                    preparation.ran_out_of_memory()


def _loading_pays(seconds_left: float) -> bool:
    overdue = Upgrade.slow_seconds >= _MOST_SLOW_SECONDS
    return overdue or seconds_left > _WORTH_LOADING * start_up.seconds_needed()


def _advice(preparation: Preparation) -> str:
    backend = preparation.backend
    if preparation.finished:
        return ""
    if backend and not backend.compiles:
        return "CuPy was still building its kernels, which `mtsp-gpu warm` does ahead of time"
    if preparation.compiling:
        return "a faster search is being compiled, so a run in a minute or so will do better"
    if preparation.cached or not preparation.uses_jax:
        return "a longer time limit would leave time to load the faster search"
    if program_cache.folder():
        return "`mtsp-gpu warm` compiles a faster search for later runs"
    return "there is no cache for its programs; see MTSP_GPU_CACHE" if preparation.on_gpu else ""


def _chosen_device() -> Any:
    """The host program's choice of device for JAX, which holds only in its own thread."""
    return getattr(getattr(sys.modules.get("jax"), "default_device", None), "value", None)


_upgrades: dict[Hashable, Upgrade] = {}


def upgrade_for(key: Hashable, choices: Choices) -> Upgrade:
    """The process's one upgrade for the programs that ``key`` stands for."""
    key = key, os.getpid(), os.environ.get("MTSP_GPU_CACHE"), _chosen_device()
    return _upgrades.setdefault(key, Upgrade(choices))

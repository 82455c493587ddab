"""Get a search's programs ready on the CPU, or on the GPU, in steps that run on a thread.

::

    look in the cache ──there──────────────────────────────> load them ──> ready
           └──missing──> ask the helper ──> load a stand-in, if any ──┘ when it is done

Starting JAX takes time from the search, so it is put off until there is something to load. Until
then a GPU's kind and free memory are unknown, and programs for any GPU are taken to suit it. CuPy
needs no helper: it builds its kernels by running each program once.
"""

import math
import sys
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import nullcontext
from functools import partial
from itertools import islice
from typing import Any

from mtsp_gpu.backends import Backend, jax_on_cpu, machine, program_cache, select_gpu, start_up
from mtsp_gpu.backends.tiering import requests
from mtsp_gpu.backends.tiering.choices import Choice, Choices, Loaded, compiled, first_that_fits
from mtsp_gpu.errors import BackendWarning
from mtsp_gpu.support.text import error_line
from mtsp_gpu.support.threads import in_background

_SECONDS_BETWEEN_STEPS = 0.25
_SECONDS_TO_COMPILE = 45.0
"""With no helper, and fewer seconds left, compiling here would hold up the end of the process."""
_MOST_REQUESTS = 2


class Preparation:
    """``device`` is the host program's choice of device for JAX, if it has made one."""

    def __init__(self, choices: Choices, device: Any, *, on_gpu: bool) -> None:
        self._choices, self._device, self.on_gpu = choices, device, on_gpu
        self.uses_jax = machine.can_start_jax() and (not on_gpu or machine.expects_jax_gpu())
        """Until the backend has been started, this is a forecast."""
        self.backend: Backend | None = None
        self.ready: Loaded | None = None
        """The best that has been loaded so far."""
        self.finished = not (on_gpu or self.uses_jax)
        """Whether nothing better is to come."""
        self.cached = False
        """Whether the best programs seem to be in the cache, and have yet to be loaded."""
        self.loading = False
        """Whether JAX is being started, or its programs loaded, at this moment."""
        self._free_bytes, self._bytes_in_use = math.inf, 0
        self._request: requests.Request | None = None
        self._times_asked, self._compiling_here = 0, False
        self._step: Future[None] | None = None
        self._stepped_at = -math.inf
        self._seen: set[str] | None = None
        """The programs that the cache had at the last look."""

    @property
    def compiling(self) -> bool:
        """Whether programs are being made, by a helper or on a thread."""
        request = self._request
        helped = request is not None and not request.crashed
        return (helped or self._compiling_here) and not self.finished

    def begin(self) -> None:
        """Ask for what is missing at once, so that even the shortest search leaves its request."""
        if not self._times_asked and not self.finished:
            self._ask()

    def step(self, seconds_left: float) -> None:
        """Start the next step, unless the last is still running or has only just begun."""
        busy = self._step is not None and not self._step.done()
        if self.finished or busy or time.monotonic() - self._stepped_at < _SECONDS_BETWEEN_STEPS:
            return
        self._stepped_at, self.loading = time.monotonic(), self.cached
        self._step = in_background(partial(self._guarded_step, seconds_left))

    def complete(self, backend: Backend) -> None:
        """Compile the best programs that fit the backend's memory, here and now."""
        if backend is not self.backend:
            self._adopt(backend)
        choice, self._compiling_here = self._best(), True
        try:
            self._bytes_in_use = choice.memory
            self.ready, self.finished = compiled(backend, choice), True
        finally:
            self._compiling_here = False

    def ran_out_of_memory(self) -> None:
        """Give up the programs in use, and go on to prepare narrower ones."""
        self._set_free_bytes(self._bytes_in_use - 1)
        self.ready, self.finished, self._times_asked = None, False, 1

    def drop_if_uncaptured(self) -> None:
        """Give up CuPy if its main program is not a graph, but thousands of calls from Python."""
        on_each_device = next(iter(self.ready.programs.values())) if self.ready else ()
        if any(getattr(program, "graph", True) is None for program in on_each_device):
            self.ready = None
            self._warn('CuPy cannot run this search as a graph; backend="cupy" runs it anyway')

    def _guarded_step(self, seconds_left: float) -> None:
        """Whatever goes wrong here, the search goes on where it is."""
        try:
            self._load_or_compile(seconds_left)
        except Exception as error:
            seemed_to_fit = 0 < self._bytes_in_use <= self._free_bytes
            if seemed_to_fit and self.backend and self.backend.is_out_of_memory(error):
                self.ran_out_of_memory()
            else:
                self.finished, self.cached = True, False
                self._warn(error_line(error))
        finally:
            self.loading = False

    def _load_or_compile(self, seconds_left: float) -> None:
        if self._request and not self._request.pending:
            self._warn_of_failure(self._request)
            self._request = None
        # With no helper at work, only starting the libraries can show whether the GPU is of use.
        if self.backend is None and ((self.on_gpu and not self._request) or self._find()):
            self._start()
        if self.backend and not self.backend.compiles:
            self.complete(self.backend)
        elif self.backend and (choice := self._find()):
            self._load(self.backend, choice)
        self.cached = False
        if self.finished or self._request:
            return
        if self._times_asked < _MOST_REQUESTS:  # The cache was misjudged, or the helper was killed.
            self._ask()
        elif seconds_left > _SECONDS_TO_COMPILE and (backend := self.backend or self._start()):
            self.complete(backend)

    def _start(self) -> Backend | None:
        with sys.modules["jax"].default_device(self._device) if self._device else nullcontext():
            backend = select_gpu() if self.on_gpu else jax_on_cpu()
        if backend is None:
            self.finished = True
        else:
            self._adopt(backend)
        return backend

    def _adopt(self, backend: Backend) -> None:
        self.backend, self.uses_jax = backend, backend.compiles
        if not backend.compiles:  # CuPy takes long to warm up, so nothing may wait for it.
            self.loading = self.cached = False
        self._set_free_bytes(backend.free_memory())

    def _set_free_bytes(self, free_bytes: int) -> None:
        """Other programs may now be the best, so the cache is searched afresh."""
        self._free_bytes, self._seen = free_bytes, None

    def _all_choices(self) -> Iterator[Choice]:
        return self._choices(self.on_gpu, self.uses_jax)

    def _best(self) -> Choice:
        return first_that_fits(self._all_choices(), self._free_bytes)

    def _stored(self) -> set[str]:
        unknown = None if self.on_gpu else "cpu"
        return program_cache.stored(getattr(self.backend, "kind", unknown))

    def _ask(self) -> None:
        self._times_asked += 1
        if not self.uses_jax:
            return
        programs, stored = self._best().programs, self._stored()
        self.cached = all(each.name(on_gpu=self.on_gpu) in stored for each in programs)
        if not self.cached:
            gpu = requests.Gpu.of(self._device) if self.on_gpu else None
            self._request = requests.send(programs, gpu)
            if self._request:
                self._warn_of_failure(self._request)  # That of an earlier run.

    def _find(self) -> Choice | None:
        """The best choice in the cache, if that has changed. Stand-ins are looked for only once."""
        stored, seen = self._stored(), self._seen
        self._seen = stored
        if not stored or stored == seen:
            return None
        fitting = (each for each in self._all_choices() if each.memory <= self._free_bytes)
        for choice in islice(fitting, None if seen is None else 1):
            # Programs that are in use are given up only for a complete set.
            if self.ready:
                choice = choice._replace(needed=len(choice.programs))
            needed = choice.programs[: choice.needed]
            if all(each.name(on_gpu=self.on_gpu) in stored for each in needed):
                self.loading = True
                return choice
        return None

    def _load(self, backend: Backend, choice: Choice) -> None:
        self._bytes_in_use = choice.memory
        with nullcontext() if self.on_gpu else start_up.timing("load"):
            loaded = compiled(backend, choice, from_cache=True)
        # A damaged file has just been removed, and it must count as new when it comes back.
        self._seen = (self._seen or set()) & self._stored()
        if all(each.kernel in loaded.programs for each in choice.programs[: choice.needed]):
            complete = len(loaded.programs) == len(choice.programs)
            self.ready, self.finished = loaded, complete and choice.about == self._best().about

    def _warn_of_failure(self, request: requests.Request) -> None:
        if failure := request.failure():
            self._warn(
                f"the helper process failed ({failure}); `mtsp-gpu warm` compiles without it"
            )

    def _warn(self, cause: str) -> None:
        what = "the GPU" if self.on_gpu else "the compiled search"
        effect = "is slower than it could be" if self.ready else "is not being used"
        warnings.warn(f"{what} {effect}: {cause}", BackendWarning, stacklevel=1)

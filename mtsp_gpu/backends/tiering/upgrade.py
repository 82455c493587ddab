"""Get a search its faster programs without ever making it wait for them.

::

    look in the cache ──there──────────────────────────────> load them on a thread ──> ready
           └──missing──> ask the helper ──> load a stand-in, if any ──┘ when it is done

An ``Upgrade`` lasts as long as the process, and each search that polls it moves it a step on.
"""

from __future__ import annotations

import logging
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import nullcontext
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from mtsp_gpu.backends import Backend, machine, program_cache, select
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.backends.tiering import requests
from mtsp_gpu.support.threads import in_background, result_of

_LOOK_EVERY = 0.25
_IMPORTING_PAYS, _LOADING_PAYS = 2.8, 0.6
"""With fewer seconds left, NumPy gets further than JAX would once it has been imported; or, if it
is imported, once its programs have been loaded."""
_HABIT = 3.0
"""A process that has searched this long on NumPy will search again, so it loads however little of
the present search is left."""
_COMPILING_PAYS = 45.0
"""With no helper, and fewer seconds left, compiling here would hold up the end of the process."""
_MOST_REQUESTS = 2
_log = logging.getLogger("mtsp_gpu")


class Choice(NamedTuple):
    """Programs that together can run a search."""

    about: Any
    """What their user needs to know of them."""
    programs: Sequence[Program]
    """The most needed first."""
    needed: int
    """How many of them the search cannot begin without."""


Choices: TypeAlias = Callable[[bool, bool], Iterator[Choice]]
"""Given whether the backend is on a GPU, and whether it compiles: the best choice, and then any
that could stand in for it."""


class Loaded(NamedTuple):
    backend: Backend
    about: Any
    programs: dict[Callable[..., Any], list[Callable[..., Any]]]
    """By kernel, one for each device."""


def compiled(backend: Backend, choice: Choice, *, from_cache: bool = False) -> Loaded:
    """The choice's programs, made side by side. ``from_cache`` leaves out those not found there."""

    def on_each_device(program: Program) -> list[Any]:
        found = []
        for device in range(backend.device_count):
            with backend.on_worker(device):
                if from_cache:
                    found.append(backend.load(program))  # type: ignore[attr-defined]
                else:
                    found.append(backend.compile(program.kernel, program.static, *program.example))
        return found

    if backend.compiles:
        tasks = [in_background(partial(on_each_device, each)) for each in choice.programs]
        made = [result_of(task) for task in tasks]
    else:
        made = [on_each_device(each) for each in choice.programs]
    pairs = zip(choice.programs, made, strict=True)
    return Loaded(backend, choice.about, {each.kernel: own for each, own in pairs if all(own)})


class Upgrade:
    """``ready`` is the best that has been loaded so far."""

    slow_seconds = 0.0
    """How long this process has searched on NumPy while waiting."""

    def __init__(self, choices: Choices) -> None:
        self._choices, self._lock = choices, threading.Lock()
        self.ready: Loaded | None = None
        self.final = False
        """Whether nothing better is to come."""
        self.loading = False
        self._device = _chosen_device()
        self._backend: Backend | None = None
        self._step: Future[None] | None = None
        self._helper: Any = None
        self._requests, self._cached, self._compiling_here = 0, False, False
        self._looked_at = -math.inf
        self._seen: set[str] | None = None
        """The programs that the cache had at the last look."""

    @property
    def compiling(self) -> bool:
        """Whether faster programs are being made, by a helper or on a thread."""
        helped = self._helper is not None and not self._helper.poll()  # It has not crashed.
        return (helped or self._compiling_here) and not self.final

    @property
    def advice(self) -> str:
        """For the user of a search that has just ended."""
        if self.final:
            return ""
        if self.compiling:
            return "a faster search is being compiled, so a run in a minute or so will do better"
        if self._cached and not self.ready:
            return "a time limit of 4 s or more would leave time to load the faster search"
        return (
            "`mtsp-gpu warm` compiles a faster search for later runs"
            if program_cache.folder() and machine.is_installed("jax")
            else ""
        )

    def settle(self, loaded: Loaded) -> None:
        self.ready, self.final = loaded, True

    def poll(self, seconds_left: float) -> Loaded | None:
        with self._lock:
            idle = self._step is None or self._step.done()
            if not self.final and idle and time.monotonic() - self._looked_at > _LOOK_EVERY:
                self._looked_at = time.monotonic()
                if not self._requests:
                    self._ask()
                self._step = in_background(partial(self._advance, seconds_left))
        return self.ready

    def _ask(self) -> None:
        """At once, so that even the shortest search leaves its request."""
        self._requests += 1
        if not machine.is_installed("jax") or machine.is_inherited("jax"):
            return
        on_gpu = machine.expects_jax_gpu()
        stored = program_cache.stored(None if on_gpu else "cpu")
        wanted = {gpu: list(next(self._choices(gpu, True)).programs) for gpu in {on_gpu, False}}
        self._cached = all(each.name(on_gpu=on_gpu) in stored for each in wanted[on_gpu])
        if not self._cached:
            self._helper = requests.send(wanted)

    def _advance(self, seconds_left: float) -> None:
        try:
            self._load_or_compile(seconds_left)
        except Exception as error:  # Whatever goes wrong here, the search goes on as it is.
            _log.info("no faster backend: %s", error)
            self.final = True
        finally:
            self.loading = False

    def _load_or_compile(self, seconds_left: float) -> None:
        pays = seconds_left > (_LOADING_PAYS if "jax" in sys.modules else _IMPORTING_PAYS)
        if not pays and Upgrade.slow_seconds < _HABIT:
            return
        if self._backend is None and (
            machine.may_have_gpu() or not machine.is_installed("jax") or machine.is_inherited("jax")
        ):
            self._start()
        backend = self._backend
        if backend is not None and not backend.compiles:
            self.loading = backend.on_gpu
            if backend.on_gpu:  # CuPy has a cache of its own, which it fills as it warms up.
                self.ready = compiled(backend, next(self._choices(True, False)))
            self.final = True
            return
        helped = self._helper is not None and (self._helper.poll() is None or requests.is_served())
        self._load_best()
        if self.final or helped:
            return
        self._helper = None
        if self._requests < _MOST_REQUESTS:  # The helper was killed, or a file was damaged.
            self._ask()
        elif seconds_left > _COMPILING_PAYS:
            backend, self._compiling_here = self._backend or self._start(), True
            self.settle(compiled(backend, next(self._choices(backend.on_gpu, True))))

    def _start(self) -> Backend:
        self.loading = self.loading or self._cached
        with sys.modules["jax"].default_device(self._device) if self._device else nullcontext():
            self._backend = select("auto")
        return self._backend

    def _load_best(self) -> None:
        """Load the best choice if the cache now has it. Stand-ins are looked for only once."""
        on_gpu = self._backend is not None and self._backend.on_gpu
        stored, first_look = (
            program_cache.stored(getattr(self._backend, "kind", "cpu")),
            self._seen is None,
        )
        changed, self._seen = stored != (self._seen or set()), stored
        choices = self._choices(on_gpu, True) if changed else iter(())
        for place, choice in enumerate(islice(choices, None if first_look else 1)):
            # What is in use is not given up for half of something else.
            needed = choice.programs[: None if self.ready else choice.needed]
            if all(each.name(on_gpu=on_gpu) in stored for each in needed):
                self.loading = True
                backend = self._backend or self._start()
                if not backend.compiles or backend.on_gpu != on_gpu:
                    self._seen = None
                    return
                loaded = compiled(backend, choice, from_cache=True)
                self._seen = program_cache.stored(getattr(backend, "kind", "cpu")) & stored
                if all(each.kernel in loaded.programs for each in needed):
                    self.ready = loaded
                    self.final = place == 0 and len(loaded.programs) == len(choice.programs)
                return


def _chosen_device() -> Any:
    """The host program's choice for JAX, which holds only in its own thread."""
    return getattr(getattr(sys.modules.get("jax"), "default_device", None), "value", None)


_upgrades: dict[Hashable, Upgrade] = {}


def upgrade_for(key: Hashable, choices: Choices) -> Upgrade:
    """The process's one upgrade for the programs that ``key`` stands for."""
    key = key, os.getpid(), os.environ.get("MTSP_GPU_CACHE"), _chosen_device()
    return _upgrades.setdefault(key, Upgrade(choices))

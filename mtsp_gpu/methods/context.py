"""What every method works within: a backend, a seed and a budget."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

from cpu_fallback import NumpyBackend
from mtsp_gpu.backends import Backend
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.backends.tiering.upgrade import Choice, Loaded, Upgrade, upgrade_for
from mtsp_gpu.errors import InputError
from mtsp_gpu.support.pace import slowness

LEEWAY = 0.2
"""Seconds of set-up that even the shortest time limit allows."""
_REST, _LONGEST_REST, _LEAST_RESERVE = 0.01, 3.0, 0.7
"""While JAX loads, the search sleeps for the first of these seconds at a time and for the second in
all, as long as it has the third left, by the reference machine's clock."""
_PREPARING = 10.0
"""The seconds that must be left for linear algebra to be compiled for a GPU."""
_LONGEST_WAIT = 180.0
"""Seconds after which a search with no limit stops waiting for the compiler."""


class Progress(NamedTuple):
    """What a function that is given as ``progress`` is told while the search runs.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(x, x * x % 11) for x in range(20)], salesmen=2)
        >>> reports = []
        >>> solution = mtsp.solve(problem, iterations=2, backend="numpy", progress=reports.append)
        >>> reports[-1].stage
        'searching'
    """

    stage: str
    """``"compiling"`` or ``"searching"``."""
    fraction: float
    """The share of the budget that is spent."""
    seconds: float
    """How long the search has run."""
    best: float | None
    """The objective of the best routes so far."""


class Context:
    """The backend, the seed and the budget.

    A ``tiered`` search begins on NumPy, and its clock is the one on the wall. Otherwise the backend
    is fixed, and the clock stands still while programs compile.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        iterations: int | None = None,
        seed: int = 0,
        listener: Callable[[Progress], object] | None = None,
        *,
        tiered: bool = False,
        began: float | None = None,
    ) -> None:
        self.time_limit, self.iterations, self.seed = time_limit, iterations, seed
        self.tiered = tiered
        self.small_job = False
        """Whether NumPy will have finished before anything faster has started."""
        self.backend: Backend
        self.done = 0
        """Iterations so far."""
        self.compile_time = 0.0
        self.extensions = 0.0, 0.0
        """A default time limit grows while the search waits on NumPy. These are the shares of the
        wait that it grows by, while faster programs are being loaded and while they are being
        compiled."""
        self.spare_seconds = 0.0
        """The further seconds to count on when judging whether faster programs are worth
        loading."""
        self.cancelled = threading.Event()
        self.upgrade: Upgrade | None = None
        self._listener, self._began = listener, time.perf_counter() if began is None else began
        self._best: float | None = None
        self._paused_at: float | None = None
        self._searching: Backend | None = None
        self._rested = 0.0
        self._spells: dict[str, float] = {}
        self._spell_began = self._polled_at = self.seconds

    @property
    def seconds(self) -> float:
        return (self._paused_at or time.perf_counter()) - self._began - self.compile_time

    @property
    def seconds_left(self) -> float:
        return float("inf") if self.time_limit is None else self.time_limit - self.seconds

    @property
    def overtime_left(self) -> float:
        """How much longer to wait for running work, which may end a little past the limit."""
        return (
            self.seconds_left + (self.time_limit or 0) / 25 + (0.01 if self.tiered else LEEWAY / 2)
        )

    def faster(self) -> Loaded | None:
        """The best programs that have been loaded so far, if the search is tiered."""
        if self.cancelled.is_set():
            raise KeyboardInterrupt
        upgrade, waited = self.upgrade, self.seconds - self._polled_at
        if upgrade is None:
            return None
        self._polled_at += waited
        if upgrade.ready is None and not upgrade.final:
            Upgrade.slow_seconds += waited
            if self.time_limit is not None and self.seconds < _LONGEST_WAIT:
                loading, compiling = self.extensions
                self.time_limit += waited * (
                    loading if upgrade.loading else compiling * upgrade.compiling
                )
        return upgrade.poll(self.seconds_left + self.extensions[0] * self.spare_seconds)

    @property
    def seconds_expected(self) -> float:
        """``seconds_left``, with the likely extension while NumPy waits for the compiler."""
        waits = self.upgrade and self.upgrade.compiling and not self.upgrade.ready
        return self.seconds_left / max(1 - self.extensions[1], 0.5) if waits else self.seconds_left

    def give_way(self) -> None:
        """Sleep while JAX is being loaded. The search and the loading compete for the interpreter
        lock, and a quicker load gains more than NumPy would in that time."""
        while self.upgrade and self.upgrade.loading and not self.faster():
            self._rested += _REST
            if (
                self._rested > _LONGEST_REST
                or self.seconds_left + self.spare_seconds < _LEAST_RESERVE * slowness()
            ):
                return
            time.sleep(_REST)

    @property
    def advice(self) -> str:
        """A sentence that tells the user how a later run could do better, or an empty string."""
        return self.upgrade.advice if self.upgrade else ""

    def move_to(self, backend: Backend) -> None:
        """Record that the search continues on this backend."""
        self._spells = dict(self.spells()) if self.done else {}
        self._searching, self._spell_began = backend, self.seconds

    @property
    def searching(self) -> Backend:
        return self._searching or self.backend

    def spells(self) -> tuple[tuple[str, float], ...]:
        """For how long each backend has searched."""
        name, seconds = self.searching.name, self.seconds - self._spell_began
        return tuple((self._spells | {name: self._spells.get(name, 0) + seconds}).items())

    @property
    def fraction(self) -> float:
        """How much of the budget is spent.

        With both limits the iterations set the pace, so that the run repeats, unless it has become
        clear that the time will run out first.
        """
        by_time = 0.0 if self.time_limit is None else self.seconds / max(self.time_limit, 1e-9)
        if self.iterations is None:
            return min(by_time, 1.0)
        by_count = self.done / self.iterations if self.iterations else 1.0
        return min(max(by_count, 2 * by_time - 1), 1.0)

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Time spent here counts as compiling, unless the clock is the one on the wall."""
        if self.tiered:
            yield
            return
        self.report(self._best, "compiling")
        self._paused_at = time.perf_counter()
        try:
            yield
        finally:
            self.compile_time += time.perf_counter() - self._paused_at
            self._paused_at = None

    @contextmanager
    def keeping(self, seconds: float) -> Iterator[None]:
        """Bring the time limit forward by these seconds, to keep them for a later step."""
        if self.time_limit is not None:
            self.time_limit -= seconds
        try:
            yield
        finally:
            if self.time_limit is not None:
                self.time_limit += seconds

    def compile(
        self, kernel: Callable[..., Any], static: Hashable, *example: Any
    ) -> Callable[..., Any]:
        """In a tiered search, a program that moves to a faster backend as soon as it can."""
        program = self.compile_for(lambda _: Program(kernel, static, example))
        return lambda *arguments: program.latest()(*arguments)

    def compile_for(self, program: Callable[[bool], Program]) -> Tiered:
        """``compile``, where the program depends on whether its backend compiles."""
        first = program(self.backend.compiles)
        with self.compiling():
            now = self.backend.compile(first.kernel, first.static, *first.example)
        upgrade = None
        if self.tiered and not self.small_job:
            upgrade = upgrade_for(
                first.name(on_gpu=False),
                lambda _, compiles: iter([Choice(None, [program(compiles)], 1)]),
            )
        return Tiered(self, upgrade, now, self.backend.compiles)

    def gpu(self) -> Backend:
        """For linear algebra: the GPU that searches, if there is time to prepare it, else NumPy.

        On a CPU, JAX would call the same LAPACK.
        """
        if not self.searching.on_gpu or (self.tiered and self.seconds_left < _PREPARING):
            return NumpyBackend()
        return self.searching if self.tiered else self.timed_backend()

    def timed_backend(self) -> Backend:
        """The backend, for code that compiles by itself, with that time counted as compiling."""
        backend = copy(self.backend)
        backend.compile = self.backend.compile if self.tiered else self.compile  # type: ignore[method-assign]
        return backend

    def report(self, best: float | None, stage: str = "searching") -> None:
        self._best = best
        if self._listener:
            self._listener(Progress(stage, self.fraction, self.seconds, best))

    def has_time_for(self, seconds: float) -> bool:
        """Whether a step that takes this long on the reference machine would end in time."""
        return self.time_limit is None or seconds * slowness() <= max(self.seconds_left, 0) + LEEWAY

    def require(self, seconds: float, step: str) -> None:
        """Refuse a step that cannot be left out or cut short, if it would not end in time."""
        if not self.has_time_for(seconds):
            raise InputError(
                f"this method needs about {self.seconds + seconds * slowness():.1f} s to {step}, "
                f"and has {self.time_limit:.3g} s; raise time_limit, or use the default method"
            )

    def by_default(self, iterations: int) -> None:
        """Set this budget if the user gave none."""
        if self.time_limit is None and self.iterations is None:
            self.iterations = iterations


@dataclass
class Tiered:
    """One program of a method that works with host arrays, on the fastest backend so far."""

    context: Context
    upgrade: Upgrade | None
    run: Callable[..., Any]
    compiles: bool
    loaded: Loaded | None = None

    def latest(self) -> Callable[..., Any]:
        if self.upgrade:
            self.context.upgrade = self.upgrade
            if (loaded := self.context.faster()) and loaded is not self.loaded:
                ((program, *_),), backend = loaded.programs.values(), loaded.backend
                self.context.move_to(backend)
                self.loaded, self.compiles = loaded, backend.compiles
                self.run = lambda *arguments: backend.to_host(program(*arguments))
        return self.run

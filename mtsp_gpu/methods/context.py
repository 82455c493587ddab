"""What every method works within: a backend, a seed and a budget."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from copy import copy
from typing import TYPE_CHECKING, Any, NamedTuple

from mtsp_gpu.backends import Backend
from mtsp_gpu.errors import InputError
from mtsp_gpu.support.pace import slowness

if TYPE_CHECKING:
    from mtsp_gpu.methods.shared.incumbent import Incumbent

LEEWAY = 0.2
"""Seconds of set-up that even the shortest time limit allows."""


class Progress(NamedTuple):
    """What a ``progress`` callback is told."""

    stage: str
    """``"compiling"`` or ``"searching"``."""
    fraction: float
    """Of the budget."""
    seconds: float
    best: float | None
    """The objective of the best routes so far."""


class Context:
    """The backend, the seed and the budget. The clock stands still while programs compile."""

    def __init__(
        self,
        time_limit: float | None = None,
        iterations: int | None = None,
        seed: int = 0,
        listener: Callable[[Progress], object] | None = None,
    ) -> None:
        self.time_limit, self.iterations, self.seed = time_limit, iterations, seed
        self.backend: Backend
        self.done = 0
        """Iterations so far."""
        self.compile_time = 0.0
        self._listener, self._began = listener, time.perf_counter()
        self._best: float | None = None
        self._paused_at: float | None = None

    @property
    def seconds(self) -> float:
        return (self._paused_at or time.perf_counter()) - self._began - self.compile_time

    @property
    def seconds_left(self) -> float:
        return float("inf") if self.time_limit is None else self.time_limit - self.seconds

    @property
    def overtime_left(self) -> float:
        """How long work that is under way may yet be waited for."""
        return self.seconds_left + (self.time_limit or 0) / 25 + LEEWAY / 2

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
        """Time spent here counts as compiling."""
        self.report(self._best, "compiling")
        self._paused_at = time.perf_counter()
        try:
            yield
        finally:
            self.compile_time += time.perf_counter() - self._paused_at
            self._paused_at = None

    def compile(
        self, kernel: Callable[..., Any], static: Hashable, *example: Any
    ) -> Callable[..., Any]:
        with self.compiling():
            return self.backend.compile(kernel, static, *example)

    def timed_backend(self) -> Backend:
        """The backend, for code that compiles by itself, with that time counted as compiling."""
        backend = copy(self.backend)
        backend.compile = self.compile  # type: ignore[method-assign]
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
        """The budget, if the user gave none."""
        if self.time_limit is None and self.iterations is None:
            self.iterations = iterations

    def rounds(self, incumbent: Incumbent, most: int = 1, until: float = 1.0) -> Iterator[range]:
        """Iterations, ``most`` at a time, until a share of the budget is spent or the
        bound is met."""
        last = 0.0
        while self.fraction < until and self.seconds_left > last / 2 and not incumbent.proven:
            left = (
                most if self.iterations is None else math.ceil(until * self.iterations) - self.done
            )
            began, span = self.seconds, range(self.done, self.done + min(most, left))
            yield span
            self.done, last = span.stop, self.seconds - began
            self.report(incumbent.best.objective if incumbent.best else None)

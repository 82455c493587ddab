"""Cut a batch into chunks of one kind, and share the time out among them."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple, Protocol

from mtsp_gpu.backends import Backend
from mtsp_gpu.errors import LimitsError
from mtsp_gpu.methods.context import LEEWAY
from mtsp_gpu.methods.memetic.plan import batch_room
from mtsp_gpu.methods.shared.kind import Kind, kind_of
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules.possible import check_fleet
from mtsp_gpu.solve import Options
from mtsp_gpu.support.arrays import Ints

_WINDOW = 2048
_WINDOW_NUMBERS = 20_000_000
"""Problems are read ahead, to be sorted by kind, until there are this many of them or they hold
this many numbers."""
_CHUNK_SECONDS = 3.0
"""Results appear, and a crash loses work, in steps of about this long."""
_FEWEST_TOGETHER = 16
"""Enough problems to fill the workers, even if their chunk then takes longer."""


class Contents(Protocol):
    """What a chunk holds: problems as objects, or a part of an array."""

    @property
    def kind(self) -> Kind | None:
        """None if they are solved one by one."""

    @property
    def stack(self) -> Stack: ...

    def __len__(self) -> int: ...

    def problem(self, place: int) -> Any: ...

    def part(self, places: Ints) -> Contents: ...


@dataclass(frozen=True)
class Objects:
    """Whatever the user gave as problems."""

    items: list[Any]
    kind: Kind | None

    @cached_property
    def stack(self) -> Stack:
        return Stack.of(self.items, self.kind)

    def __len__(self) -> int:
        return len(self.items)

    def problem(self, place: int) -> Any:
        return self.items[place]

    def part(self, places: Ints) -> Objects:
        return Objects([self.items[place] for place in places], self.kind)


class Chunk(NamedTuple):
    """Problems that are solved together."""

    indices: Sequence[int] | Ints
    load: Contents
    weight: float
    """How much of the batch's time it gets. A problem of average size counts as 1."""


class Share(NamedTuple):
    """A chunk's options, and its place in the batch's budget."""

    options: Options
    spare_seconds: float = 0.0
    """What the batch has left for the later chunks."""
    size: float = 1.0
    """Its weight, as a part of the whole batch's."""
    refusal: str = ""
    """If the chunk is to fail without being begun, the reason."""


class Clock:
    """Gives each chunk its share of the time that is left, so that time saved goes to the rest."""

    def __init__(
        self,
        time_limit: float | None,
        problems: int | None,
        workers: int = 1,
        began: float | None = None,
    ) -> None:
        self.time_limit, self.workers = time_limit, workers
        self._begun = 0
        self._weight = self._weight_left = float(problems or 0)
        self._began = time.perf_counter() if began is None else began
        self.seconds_each = (time_limit or 0) * workers / max(problems or 0, 1)

    def share(self, options: Options, chunk: Chunk, handling: float = 0.0) -> Share:
        """The share of a chunk that is about to begin. ``handling`` is the seconds that each result
        takes to hand over. That time is kept back, since the last chunk's cannot be overlapped."""
        size = chunk.weight / max(self._weight, chunk.weight)
        if self.time_limit is None:
            return Share(options, size=size)
        left = self.time_limit - (time.perf_counter() - self._began) - handling * len(chunk.load)
        # With several workers, the chunks that are running will use some of what is left.
        rivals = self._weight_left + chunk.weight * (self.workers - 1) / 2
        fraction = min(chunk.weight * self.workers / max(rivals, chunk.weight), 1.0)
        self._weight_left -= chunk.weight
        own = max(left * fraction, 1e-6)
        # The default method is always begun, since it can give simple routes in next to no time.
        if left < -LEEWAY and options.method != "memetic":
            return Share(
                options,
                refusal=(
                    f"time_limit ran out before it was begun; this method needs about "
                    f"{self.time_limit / max(self._begun, 1):.2g} s for each problem"
                ),
            )
        self._begun += 1
        return Share(replace(options, time_limit=own), max(left - own, 0), size)

    def excuse(self, compile_time: float) -> None:
        """Do not count these seconds against the time limit."""
        self._began += compile_time / self.workers

    def forget(self, weight: float) -> None:
        """Take out of the reckoning some problems that will take no time."""
        self._weight_left -= weight

    def excusing(self, start_up: Callable[[], Backend]) -> Backend:
        """Start a backend, and do not count the time that it takes."""
        began = time.perf_counter()
        backend = start_up()
        self.excuse(time.perf_counter() - began)
        return backend

    def spans(self, problems: int, kind: Kind | None) -> Iterator[slice]:
        """Cut this number of problems of one kind into chunks."""
        most = batch_room(kind.form) if kind else 1
        if self.seconds_each:
            most = min(most, max(int(_CHUNK_SECONDS / self.seconds_each), _FEWEST_TOGETHER))
        pieces = max(math.ceil(problems / most), min(problems, self.workers))
        size = math.ceil(problems / pieces)
        if size > 4 * _FEWEST_TOGETHER:  # Whole shards, so that few seats stay empty.
            size = math.ceil(size / (2 * _FEWEST_TOGETHER)) * 2 * _FEWEST_TOGETHER
        return (slice(first, first + size) for first in range(0, problems, size))


def chunks_of(problems: Iterable[Any], options: Options, clock: Clock) -> Iterator[Chunk]:
    for window in _windows(problems):
        sizes = {
            index: item.stop_count if isinstance(item, Problem) else 1
            for index, item in window.items()
        }
        mean, buckets = sum(sizes.values()) / len(sizes), defaultdict(list)
        for index, problem in window.items():
            buckets[kind_of(problem) if _joins_others(problem, options) else None].append(index)
        for kind, indices in buckets.items():
            for span in clock.spans(len(indices), kind):
                own = indices[span]
                load = Objects([window[index] for index in own], kind)
                yield Chunk(own, load, sum(sizes[index] for index in own) / mean)


def _windows(problems: Iterable[Any]) -> Iterator[dict[int, Any]]:
    window, numbers = {}, 0
    for index, problem in zip(count(), problems):
        window[index] = problem
        if isinstance(problem, Problem):
            numbers += 10 * problem.size if problem.matrix is None else problem.matrix.size
        if len(window) == _WINDOW or numbers > _WINDOW_NUMBERS:
            yield window
            window, numbers = {}, 0
    if window:
        yield window


def _joins_others(problem: Any, options: Options) -> bool:
    """Whether the problem goes into an array program with others."""
    if not isinstance(problem, Problem) or options.method != "memetic":
        return False
    try:
        if problem.salesmen == 1:  # A larger fleet was checked when the problem was built.
            check_fleet(problem)
    except LimitsError:
        return False
    return True

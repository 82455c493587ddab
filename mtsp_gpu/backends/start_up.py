"""How long this machine takes to import JAX and to load programs, as measured by earlier runs.

Machines differ severalfold, and the figures decide whether a short search gains by leaving NumPy.
They are kept beside the programs in the cache.
"""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from statistics import median_low
from typing import Literal, TypeAlias

from mtsp_gpu.backends import program_cache
from mtsp_gpu.support.pace import slowness

Step: TypeAlias = Literal["import", "load"]

_ON_THE_REFERENCE_CORE: dict[Step, float] = {"import": 2.2, "load": 0.9}
_LONGEST = 600
"""A timing of more seconds than this comes from a damaged file, or a machine that was asleep."""
_KEPT = 3
"""The median of so many timings counts. One slow start, such as from a cold disk, would otherwise
keep JAX from being loaded, and so from ever being timed again."""


def seconds_needed() -> float:
    """The time until a search has its programs, if it begins to load them from the cache now."""
    steps: tuple[Step, ...] = ("load",) if "jax" in sys.modules else ("import", "load")
    return sum(map(_usual_seconds, steps))


@cache
def _usual_seconds(step: Step) -> float:
    return median_low(_timings(step))


@contextmanager
def timing(step: Step) -> Iterator[None]:
    """Keep the time that the block takes, unless it fails."""
    began = time.perf_counter()
    yield
    timings = [*_timings(step), time.perf_counter() - began][-_KEPT:]
    if file := _file(step):
        with suppress(OSError):  # A cache may be read-only.
            file.write_text(json.dumps(timings))


def _timings(step: Step) -> list[float]:
    """The last few timings, or an estimate from the machine's pace if they cannot be read."""
    if file := _file(step):
        with suppress(OSError, ValueError, TypeError):
            timings = list(json.loads(file.read_bytes()))
            if timings and all(0 <= seconds < _LONGEST for seconds in timings):
                return timings
    return [_ON_THE_REFERENCE_CORE[step] * slowness()]


def _file(step: Step) -> Path | None:
    folder = program_cache.folder()
    return folder / f"{program_cache.environment()}-{step}.seconds" if folder else None

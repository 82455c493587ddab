"""How slow this machine is. That tells how long a step will take that cannot be cut short."""

import time
from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

_REFERENCE = 2e-3
"""The seconds that ``slowness`` measures on the 2 GHz core where all estimates were made."""

InTime: TypeAlias = Callable[[], bool]
"""Says whether a loop that may stop early has time for another turn."""


def always() -> bool:
    return True


@cache
def slowness() -> float:
    """How many times longer this machine takes than that core, by a short timed task."""
    values, times = np.sin(np.arange(20_000.0)), []
    for _ in range(6):
        began = time.perf_counter()
        sum(abs(value) for value in np.sort(values)[::2].tolist())
        times.append(time.perf_counter() - began)
    return float(np.clip(min(times) / _REFERENCE, 0.25, 2.5))


def array_slowness() -> float:
    """``slowness`` for work on large arrays. That waits for memory, so a quick core gains less."""
    return max(slowness(), 0.5)

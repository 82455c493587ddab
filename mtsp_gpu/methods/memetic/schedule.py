"""What the population does at each moment of the budget.

::

    race          anneal         breed           balance         polish
    many starts,  copies of the  edge assembly,  the same, drawn the best few,
    ever fewer    leaders cool   loosely level   ever more level cold and level

Temperature and softness are in units of the stops' spacing. The numbers were tuned on uniform,
gridded and clumped instances of 100 to 6,000 stops.
"""

from __future__ import annotations

from typing import NamedTuple

from mtsp_gpu.settings import MemeticSettings

_MOST_MEMBERS = 64
_LARGEST_BRED = 8192
"""A crossing handles every node to change a few, which stops paying beyond this size."""
_LEAST_EFFORT = 200
"""Trials per stop below which a run is too short to start hot, or with spare members."""
_LEVEL = 1e-4


class Stage(NamedTuple):
    """Each pair runs geometrically from its first value to its second."""

    until: float
    members: tuple[float, float]
    temperature: tuple[float, float]
    softness: tuple[float, float] = (5, 5)
    """The least; it is raised for as long as the routes keep within the imbalance."""
    imbalance: tuple[float, float] = (_LEVEL, _LEVEL)
    """By what share the longest route may exceed the mean."""
    crossings: int = 0
    """Generations of breeding between two of annealing."""


class Moment(NamedTuple):
    """The orders for one generation."""

    stage: Stage
    members: int
    temperature: float
    softness: float
    imbalance: float


class Schedule:
    """The stages for a budget of ``effort`` trials per stop.

    ``step`` is how many members the workers run at once, so that fewer would save no time.
    """

    def __init__(
        self, effort: float, step: int, size: int, *, balanced: bool, settings: MemeticSettings
    ) -> None:
        self.step = 1 if settings.members else step
        members = settings.members or self._whole(
            min(effort**0.5 // (5 if balanced else 3.5), _MOST_MEMBERS)
        )
        self.breeds = settings.breeding and members > 1 and size <= _LARGEST_BRED
        if size > _LARGEST_BRED and not settings.members:
            members = step
        spare = max(effort / _LEAST_EFFORT, 1)
        racing = settings.racing and balanced
        self.starts = (
            self._whole(members * 1.5) if racing and spare > 2 and not settings.members else members
        )
        leaders = members / 2 if racing else members
        last = members if settings.members or not settings.racing else step

        if balanced:
            hot, warm = min(spare ** (1 / 3), 3), min(spare ** (1 / 4), 2) / 2
            race = Stage(0.15, (self.starts, leaders), (hot, warm), imbalance=(0.03, 0.03))
            self.stages = [
                race,
                Stage(0.4, (members, members), (warm, 0.1), imbalance=(0.03, 0.03)),
                Stage(0.65, (members, members), (0.03, 0.03), (5, 5), (0.06, 0.06), crossings=3),
                Stage(0.85, (members, leaders), (0.2, 0.2), (5, 2), (0.06, 0.01), crossings=1),
                Stage(1.0, (last, last), (0.2, 0.02), (2, 0.2), (0.01, _LEVEL)),
            ]
        else:
            race, warm = Stage(0.1, (members, members), (1, 0.5)), 0.5
            self.stages = [
                race,
                Stage(0.4, (members, members), (warm, 0.1)),
                Stage(0.95, (members, members), (0.03, 0.03), crossings=3),
                Stage(1.0, (last, last), (0.05, 0.02)),
            ]
        if not self.breeds:
            self.stages = [
                race,
                Stage(1.0, (leaders, last), (warm, 0.03), (5, 0.2), (0.03, _LEVEL)),
            ]

    def _whole(self, members: float) -> int:
        return max(round(members / self.step), 1) * self.step

    def at(self, fraction: float) -> Moment:
        begin = 0.0
        for stage in self.stages:
            if fraction < stage.until or stage.until == 1:
                break
            begin = stage.until
        share = (fraction - begin) / (stage.until - begin)
        members, temperature, softness, imbalance = (
            first * (last / first) ** share
            for first, last in (stage.members, stage.temperature, stage.softness, stage.imbalance)
        )
        return Moment(stage, self._whole(members), temperature, softness, imbalance)

"""What the population does at each moment of the budget.

::

    race            anneal              breed             polish
    many starts,    copies of the       edge assembly,    the best few,
    fewer and fewer leaders drift apart and mending       cold and exactly balanced

Temperature and softness are in units of the stops' spacing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from mtsp_gpu.methods.memetic.plan import E
from mtsp_gpu.settings import MemeticSettings


class Moment(NamedTuple):
    """The orders for one generation."""

    stage: str
    members: int
    temperature: float
    softness: float
    imbalance: float


class _Stage(NamedTuple):
    name: str
    until: float
    members: tuple[int, int]
    temperature: tuple[float, float]
    softness: tuple[float, float]
    imbalance: tuple[float, float] = (1e-4, 1e-4)


class Schedule:
    """``effort`` is the trials per stop that the budget allows; ``step`` is how many members the
    workers run at once, so that fewer would save no time."""

    def __init__(self, effort: float, step: int, stops: int, *, balanced: bool, settings: MemeticSettings) -> None:
        self.step = step = 1 if settings.members else step
        members = settings.members or self._whole(min(effort / (E("EF",400.) if balanced else E("EFS",250.)), 64))
        breeding = settings.breeding and members > 1 and stops < E("BMAX",10000)
        if not breeding and not settings.members:
            members = step
        self.breeds = breeding
        racing = settings.racing and balanced
        self.starts = self._whole(members * E("P0",1.5)) if racing and not settings.members and effort > 400 else members
        leaders = self._whole(members * E("Q",.5)) if racing else members
        last = members if settings.members else step
        hot, warm, cool = (E("T0",3.), E("TM",1.), E("T1",.1)) if balanced else (E("T0S",1.), E("TMS",.5), E("T1",.1))
        a0, a, b = (E("A0",.15), E("A",.4), E("B",.65)) if balanced else (E("A0S",.1), E("AS",.3), E("BS",.95))
        tau, taub = E("TAU",5.), E("TAUB",2.)
        ir, ib, ic = E("IR",1e-4), E("IB",.06), E("IC",.01)
        self.stages = [_Stage("race", a0, (self.starts, leaders), (hot, warm), (tau, tau), (ir, ir))]
        if breeding:
            self.stages += [
                _Stage("anneal", a, (members, members), (warm, cool), (tau, tau), (ir, ir)),
                _Stage("breed", b, (members, members), (E("TB",.03), E("TB",.03)), (tau, tau), (ib, E("IB2",ib))),
            ] + [_Stage("balance", E("C",.85), (members, self._whole(members*E("CM",.5))), (E("TC",.2), E("TC",.2)), (tau, taub), (E("IB2",ib), ic))] * balanced + [
                _Stage("polish", 1.0, (last, last), (E("T2",.2) if balanced else .05, 0.02), (taub, E("TAU2",.2)), (ic, 1e-4)),
            ]
        else:
            self.stages += [_Stage("polish", 1.0, (leaders, last), (warm, 0.03), (tau, E("TAU2",.2)))]

    def _whole(self, members: float) -> int:
        return max(round(members / self.step), 1) * self.step

    def at(self, fraction: float) -> Moment:
        begin = 0.0
        for stage in self.stages:
            if fraction < stage.until or stage.until == 1:
                break
            begin = stage.until
        share = (fraction - begin) / (stage.until - begin)

        def between(ends: tuple[float, float]) -> float:
            return ends[0] * math.pow(ends[1] / ends[0], share)

        return Moment(stage.name, self._whole(between(stage.members)), between(stage.temperature), between(stage.softness), between(stage.imbalance))

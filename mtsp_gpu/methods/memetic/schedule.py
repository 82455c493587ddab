"""What the population does at each moment of the budget.

::

    shape            breed              balance             polish
    varied starts    the members cool   the same, drawn     the best two,
    anneal hot       and cross          ever more level     cold and level

No member drops out before the polish: one that lags still has pieces that the others lack.

Temperature and softness are in units of the stops' spacing. The numbers were tuned on uniform,
gridded and clumped instances of 100 to 34,000 stops.
"""

from __future__ import annotations

from typing import NamedTuple

from mtsp_gpu.methods.encoding import limit_on_stops
from mtsp_gpu.problem import Problem
from mtsp_gpu.search.graph import Form
from mtsp_gpu.settings import MemeticSettings

FULL_EFFORT = 4000
"""Trials per stop from which a run can afford the full heat: a second per hundred stops on two
cores. A shorter run starts cooler, as it has less time to mend what the heat breaks."""
_HOT, _WARM, _MILD, _COOL, _COLD = 7.0, 2.7, 0.5, 0.15, 0.02
"""The temperatures at which the stages meet. Heat reshapes the routes, and breeding repairs the
details far sooner than slow cooling would."""
_LOOSE, _CLOSE, _LEVEL = 0.07, 0.01, 1e-4
"""Imbalances. Most crossings move a piece from one route to another, which needs some room."""
_SMALL, _BOLDER = 512, 1.6
"""Given the full effort, an instance up to this size soon settles the details, and what is left is
to find the right layout. It gets so many times the members and the heat, unless its stops are
limited, which makes details costly."""
_FIRMER = 0.4
"""Such an instance keeps to this share of the least softness throughout, since the layout that is
best when loose need not be the best when level."""
_CROSSINGS = 2
"""Generations of breeding to one of annealing, which is what moves stops between routes."""
_PLAIN_CROSSINGS, _PLAIN_MEMBERS = 8, 2.5
"""A plain problem has no balance to keep, and breeding does most of the work. At the full effort it
gets these generations, and so many times the members, or they would soon all be alike."""
_MOST_MEMBERS = 64
"""However long the run, unless the device is wider."""
_FINALISTS = 2
"""How many members are polished. Their copies fill the workers."""
_LARGEST_BRED = 2**15
"""A child is priced against every node, so beyond this size annealing gains as much in the time."""


def is_plain(problem: Problem) -> bool:
    """Whether the total is all that counts, with no balance, limit or group to hold it back."""
    unlimited = problem.max_length is None and not limit_on_stops(problem)
    free = problem.salesmen == 1 or (problem.objective == "minsum" and unlimited)
    return free and problem.groups is None


class Stage(NamedTuple):
    """Each pair runs geometrically from its first value to its second."""

    until: float
    lines: int
    """How many of the cheapest members go on into the stage."""
    temperature: tuple[float, float]
    softness: tuple[float, float]
    """The least; it is raised for as long as the routes keep within the imbalance."""
    imbalance: tuple[float, float]
    """By what share the longest route may exceed the mean. Limits on stops are eased in step."""
    crossings: int
    """Generations of breeding between two of annealing."""


class Moment(NamedTuple):
    """The orders for one generation."""

    stage: Stage
    members: int
    """The stage's lines, and as many copies of them as the workers can run in the same time."""
    temperature: float
    softness: float
    imbalance: float
    firm: bool
    """Whether the softness stays at its least, whatever imbalance is allowed."""


class Schedule:
    """The stages for a budget of ``effort`` trials per stop, on members of one form.

    ``step`` is how many members the workers run at once, so that fewer would save no time.
    """

    def __init__(
        self, effort: float, step: int, form: Form, settings: MemeticSettings, *, plain: bool
    ) -> None:
        self.step, self.fixed = step, settings.members
        self.ample = form.size <= _SMALL and effort >= FULL_EFFORT
        means = min(effort / FULL_EFFORT, 1)
        boldness = _BOLDER if self.ample and not form.counted else 1
        variety = max(1 + plain * means * (_PLAIN_MEMBERS - 1), boldness)
        crossings = round(_CROSSINGS + plain * means * (_PLAIN_CROSSINGS - _CROSSINGS))
        may_breed = settings.breeding and form.size <= _LARGEST_BRED
        # Small instances gain more from variety, and large ones from time for each member.
        wanted = variety * (effort / form.size**0.5) ** 0.5 if may_breed else 1
        self.members = self._whole(min(wanted, _MOST_MEMBERS))
        self.breeds = may_breed and self.members > 1
        finalists = min(self.members, _FINALISTS) if settings.selection else self.members
        heat = boldness * means**0.4
        hot, warm, mild, cool = (heat * each for each in (_HOT, _WARM, _MILD, _COOL))
        self.stages = [
            Stage(0.12, self.members, (hot, warm), (5, 5), (_LOOSE, _LOOSE), 0),
            Stage(0.68, self.members, (warm, mild), (5, 5), (_LOOSE, _LOOSE), crossings),
            Stage(0.91, self.members, (mild, cool), (5, 2), (_LOOSE, _CLOSE), crossings),
            Stage(1.0, finalists, (cool, _COLD), (2, 0.2), (_CLOSE, _LEVEL), 1),
        ]

    def _whole(self, members: float) -> int:
        return self.fixed or max(round(members / self.step), 1) * self.step

    def at(self, fraction: float) -> Moment:
        begin = 0.0
        for stage in self.stages:
            if fraction < stage.until or stage.until == 1:
                break
            begin = stage.until
        share = (fraction - begin) / (stage.until - begin)
        temperature, softness, imbalance = (
            first * (last / first) ** share
            for first, last in (stage.temperature, stage.softness, stage.imbalance)
        )
        softness *= _FIRMER if self.ample else 1
        return Moment(stage, self._whole(stage.lines), temperature, softness, imbalance, self.ample)

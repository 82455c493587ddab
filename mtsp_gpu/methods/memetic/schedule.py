"""What the population does at each moment of the budget.

::

    shape            breed              balance             polish
    varied starts    the members cool   the same, drawn     the best two,
    anneal hot       and cross          ever more level     cold and level

Until the polish the members also race, in laps: see ``racing``.

Temperature and smoothing are in units of the stops' spacing. The numbers were tuned on uniform,
gridded and clumped instances of 100 to 34,000 stops.
"""

from __future__ import annotations

from bisect import bisect
from typing import NamedTuple

from mtsp_gpu.methods.shared.kind import Kind
from mtsp_gpu.settings import MemeticSettings

FULL_EFFORT = 4000
"""Trials per stop from which a run can afford the full temperature: a second per hundred stops on
two cores. A shorter run starts cooler, as it has less time to mend what that breaks."""
_HOT, _WARM, _MILD, _COOL, _COLD = 7.0, 2.7, 0.5, 0.15, 0.02
"""The temperatures at which the stages meet. A high one reshapes the routes, and breeding repairs
the details far sooner than slow cooling would."""
_LOOSE, _CLOSE, _LEVEL = 0.07, 0.01, 1e-4
"""The imbalances that the stages allow. Most crossings move a piece from one route to another,
which is possible only while the routes may differ in length."""
_FLOOR, _HURRIED = 0.2, 20
"""A run with an effort of up to ``_HURRIED`` keeps its smoothing at ``_FLOOR`` or more, since less
would freeze short routes before they have been improved. With more effort the floor is lower."""
_REACTION, _LAST_REACTION = (2.0, 0.9), (2.0, 1.0)
_ADAPTATION, _LAST_ADAPTATION = (1.02, 0.99), (1.02, 0.995)
"""The factors by which penalties rise and fall: see ``Orders``. They fall less in the last stage,
which has no time to bring routes back within their limits."""
_ADAPTING_STEPS, _FEWEST_STEPS = 50, 12
"""The adaptation is meant for a generation of so many steps. A shorter one adapts faster."""
_OVERLOAD = 3.0
"""How far limits on stops are eased, as a multiple of the imbalance."""
_PACKED_MEMBERS, _PACKED_TEMPERATURE, _PACKED_CROSSINGS = 0.4, 0.6, 1
"""Under a rule such as a capacity, few offspring keep within the limits. The population is then
smaller and cooler by these factors, and breeds less often."""
_BOLDER = 1.6
"""With the full effort, a small instance has its members and its temperature multiplied by this.
One with limits on stops does not, since it is slow to repair what the heat breaks."""
_FIRMER = 0.4
"""With the full effort, a small instance keeps its smoothing at this share of the stage's least, so
that its routes stay level. The best uneven routes need not lead to the best level ones."""
_CROSSINGS = 2
"""Generations of breeding to one of annealing, which is what moves stops between routes."""
_TOTAL_ONLY_CROSSINGS, _TOTAL_ONLY_MEMBERS = 8, 2.5
"""Where only the total counts, breeding does most of the work. At the full effort such a problem
gets these generations, and so many times the members, or they would soon all be alike."""
_FEWEST_MEMBERS, _EFFORT_EACH = 6, 50
"""Breeding needs a few members, so even a short run has this many if each can get this effort."""
_MOST_MEMBERS = 64
"""No run has more members than this, unless its device runs more at once."""
_SEQUENCE_HOT, _SEQUENCE_COLD = 6.0, 0.25
"""Sequences cool from the one to the other. They end warmer than links do, since no breeding
repairs their details."""
_BUNDLE_HOT = 40.0
"""Stops that change their route only together make larger steps, so they begin this hot."""
_SEQUENCE_SMOOTHING = 5, 2
_SEQUENCE_STAGES, _SURVIVORS = 16, 0.5
"""So many times, this share of the sequences goes on, and their copies replace the rest."""
_POLISHED = 2
"""How many members are polished. Their copies fill the workers."""
_LAP_ENDS, _REGROWING_LAPS = (0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85), 5
"""Where in the budget the laps end. With the full effort, routes are also grown anew after the
first few. In a shorter run a lap is too short to mend them."""


class Stage(NamedTuple):
    """Each pair runs geometrically from its first value to its second."""

    until: float
    lines: int
    """How many of the cheapest members go on into the stage."""
    temperature: tuple[float, float]
    smoothing: tuple[float, float]
    """The least smoothing. A member raises its own while its routes keep within the imbalance."""
    imbalance: tuple[float, float]
    """By what share the longest route may exceed the mean."""
    crossings: int
    """Generations of breeding between two of annealing."""

    @property
    def reaction(self) -> tuple[float, float]:
        return _REACTION if self.until < 1 else _LAST_REACTION

    def adaptation(self, steps: int) -> tuple[float, float]:
        rise, fall = _ADAPTATION if self.until < 1 else _LAST_ADAPTATION
        power = _ADAPTING_STEPS / max(steps, _FEWEST_STEPS)
        return rise**power, fall**power


class Moment(NamedTuple):
    """Where a generation stands in the schedule."""

    stage: Stage
    members: int
    """The members that the stage keeps, plus as many copies as the workers can run at no cost."""
    temperature: float
    smoothing: float
    floor: float
    """The least smoothing, however short the routes."""
    imbalance: float
    firm: bool
    overload: float = 0.0
    laps: int = 0
    """How many laps are over."""


DESCENT = Moment(Stage(0.0, 1, (0, 0), (0, 0), (0, 0), 0), 1, 0.3, 1.0, _FLOOR, _CLOSE, firm=True)
"""The first generation on each engine, whose length is not known beforehand."""


def _for_sequences(members: int, hot: float, *, selects: bool) -> list[Stage]:
    """Sequences do not breed. They cool steadily, and at each stage the cheaper half goes on."""
    cold = _SEQUENCE_COLD
    lines = max(round(members * _SURVIVORS), 1) if selects else members

    def between(first: float, last: float, number: int) -> tuple[float, float]:
        begin, end = (
            first * (last / first) ** (own / _SEQUENCE_STAGES) for own in (number, number + 1)
        )
        return begin, end

    stages = [
        Stage(
            0.95 * (number + 1) / _SEQUENCE_STAGES,
            lines if number else members,
            between(hot, cold, number),
            between(*_SEQUENCE_SMOOTHING, number),
            between(_LOOSE, _CLOSE, number),
            0,
        )
        for number in range(_SEQUENCE_STAGES)
    ]
    return [
        *stages,
        Stage(1.0, lines, (cold, _COLD), (_SEQUENCE_SMOOTHING[1], 0.2), (_CLOSE, _LEVEL), 0),
    ]


class Schedule:
    """The stages for a budget of ``effort`` trials per stop, on members of one kind.

    ``step`` is how many members the workers run at once, so that fewer would save no time.
    ``regrows`` says whether the host can grow their routes anew. Only then do they race. In batches
    of small instances, racing loses more in variety than it gains.
    """

    def __init__(
        self,
        effort: float,
        step: int,
        kind: Kind,
        settings: MemeticSettings,
        *,
        regrows: bool = False,
    ) -> None:
        form, total_only = kind
        self.step, self.fixed = step, settings.members
        self.thorough = kind.small and effort >= FULL_EFFORT
        self.floor = _FLOOR * min(_HURRIED / effort, 1) ** 0.8
        means = min(effort / FULL_EFFORT, 1)
        boldness = _BOLDER if self.thorough and not form.counts_stops else 1
        variety = max(1 + total_only * means * (_TOTAL_ONLY_MEMBERS - 1), boldness)
        crossings = round(_CROSSINGS + total_only * means * (_TOTAL_ONLY_CROSSINGS - _CROSSINGS))
        packs = any(rule.packs for rule in form.total_rules)
        self.overload = 0.0 if packs else _OVERLOAD
        if packs:
            variety, boldness, crossings = _PACKED_MEMBERS, _PACKED_TEMPERATURE, _PACKED_CROSSINGS
        may_breed = settings.breeding and kind.suits_breeding
        # Small instances gain more from variety, and large ones from time for each member.
        wanted = variety * (effort / form.size**0.5) ** 0.5 if may_breed else 1
        if may_breed and kind.moderate:
            wanted = max(wanted, min(effort / _EFFORT_EACH, _FEWEST_MEMBERS))
        self.members = self._whole(min(wanted, _MOST_MEMBERS))
        self.breeds = may_breed and self.members > 1
        races = self.breeds and settings.selection and regrows
        self._lap_ends = _LAP_ENDS if races else ()
        self.regrowing_laps = _REGROWING_LAPS * (effort >= FULL_EFFORT)
        polished = min(self.members, _POLISHED) if settings.selection else self.members
        if form.in_sequence:
            hot = (_BUNDLE_HOT if form.bundle_rule else _SEQUENCE_HOT) * means**0.4
            self.stages = _for_sequences(self.members, hot, selects=settings.selection)
            return
        scale = boldness * means**0.4
        hot, warm, mild, cool = (scale * each for each in (_HOT, _WARM, _MILD, _COOL))
        self.stages = [
            Stage(0.12, self.members, (hot, warm), (5, 5), (_LOOSE, _LOOSE), 0),
            Stage(0.68, self.members, (warm, mild), (5, 5), (_LOOSE, _LOOSE), crossings),
            Stage(0.91, self.members, (mild, cool), (5, 2), (_LOOSE, _CLOSE), crossings),
            Stage(1.0, polished, (cool, _COLD), (2, 0.2), (_CLOSE, _LEVEL), 1),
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
        temperature, smoothing, imbalance = (
            first * (last / first) ** share
            for first, last in (stage.temperature, stage.smoothing, stage.imbalance)
        )
        smoothing *= _FIRMER if self.thorough else 1
        return Moment(
            stage,
            self._whole(stage.lines) if self.breeds else self.members,
            temperature,
            smoothing,
            self.floor,
            imbalance,
            self.thorough,
            self.overload * imbalance,
            bisect(self._lap_ends, fraction),
        )

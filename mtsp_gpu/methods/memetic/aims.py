"""What each instance is after. The search proposes records in float32, and float64 decides.

::

    min-max:               LEVEL ──near the bound───> AT_BOUND
    min-sum with a limit:  LEVEL ──within the limit─> TOTAL
                           LEVEL ──near the least that the longest route can be──> AT_BOUND
    other min-sum:         TOTAL

``LEVEL`` shortens the longest route. ``TOTAL`` shortens the total, within any limit. ``AT_BOUND``
does that too, with a limit that is barely within reach and so is priced steeply. Once the bound is
met, the total is polished for a few generations, and the instance is done.
"""

from __future__ import annotations

import numpy as np

from mtsp_gpu.analysis.bounds import meets
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.scoring import Scores, assess
from mtsp_gpu.methods.memetic.population import Population
from mtsp_gpu.methods.memetic.trimming import trimmed
from mtsp_gpu.methods.shared.best_routes import BestRoutes
from mtsp_gpu.methods.shared.links import walk
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.search.state.cost import BROKEN, Score
from mtsp_gpu.search.state.select import NEVER
from mtsp_gpu.search.state.steering import Aim
from mtsp_gpu.support.arrays import Array, Bool, Floats, Ints

LEVEL, TOTAL, AT_BOUND = range(3)
_ROUNDING = 1 + 2e-6
"""Limits on length are eased by this factor at first, so that a route may meet one exactly."""
_MET = _ROUNDING**2
"""Within this factor, the bound is met as far as float32 can tell."""
_NEAR = 1.005
"""Within this factor of the bound, the search aims at the bound itself."""
_WIDEST_MARGIN = 1e-3
"""Float32 misjudges no length by more than this share."""
_POLISH = 0.2 * 0.7 ** np.arange(10)
"""The temperatures of the generations that the total gets once the longest route is proven."""


class _Limits:
    """The limits on length as the search sees them, in the kernels' lengths.

    They begin a little loose. A record that only seems to be within them would keep out those that
    are, so each time that happens they are tightened, by a margin that doubles.
    """

    def __init__(self, shared: Floats) -> None:
        self.shared = np.minimum(shared * _ROUNDING, NEVER)
        self.ease = np.full(len(shared), _ROUNDING)
        """The factor on the limits that the rules hold."""
        self._margin = self.ease - 1

    def tighten(self, index: Ints, longest: Floats) -> None:
        """Tighten the limits of those instances whose record broke them only by rounding."""
        index = index[longest < self.shared[index] * (1 + _WIDEST_MARGIN)]
        factor = 1 + self._margin[index]
        self.shared[index] /= np.where(self.shared[index] < NEVER, factor, 1)
        self.ease[index] /= factor
        self._margin[index] = np.minimum(2 * self._margin[index], _WIDEST_MARGIN)


class Aims:
    """Every array has an entry per instance. ``scale`` converts its lengths to the kernels'."""

    def __init__(self, stack: Stack, best: BestRoutes, scale: Floats) -> None:
        self._stack, self._best, self._scale, count = stack, best, scale, len(stack)
        self._by_total = stack.arrays.by_total
        self._limited_total = self._by_total & stack.limited
        must_level = ~self._by_total | (stack.limited & (best.scores.excess > 0))
        self._phase, self._polished = np.where(must_level, LEVEL, TOTAL), np.zeros(count, int)
        self._limits = _Limits(stack.max_length * scale)
        self._seen = np.full((3, count), NEVER, np.float32)
        """The best record that has been scored in float64."""
        self.outdated = np.zeros(count, bool)
        """The instances whose members' records were scored under an earlier aim."""
        self.restart = np.zeros(count, bool)
        """The instances whose members should all begin again from the best routes."""
        self.changed = False
        form, levelled = (
            stack.kind.form,
            [own for own in stack.kind.form.path_rules if own.sets_finish],
        )
        self._origin = levelled[0].origin(stack.arrays) if levelled else np.zeros(count)
        """The value of the objective that the kernels count as 0."""
        self._rounded = stack.penalised | bool(form.path_rules)
        """Whether some rule has limits that float32 may misjudge."""

    @property
    def done(self) -> Bool[Array, "instance"]:
        return self._polished > len(_POLISH)

    def aim(self) -> Aim:
        """The aims, for members that are being seated and whose outdated records are wiped."""
        self._seen[:, self.outdated] = NEVER
        self.outdated[:] = self.restart[:] = self.changed = False
        return Aim(
            balanced=self._phase == LEVEL,
            max_length=self._limits.shared.astype(np.float32),
            steep=self._phase == AT_BOUND,
            polish=np.append(0, _POLISH).take(self._polished, mode="clip").astype(np.float32),
            ease=self._limits.ease.astype(np.float32),
        )

    def watch(self, population: Population, seconds: float, *, everyone: bool) -> None:
        """Score the new records that could change an aim, or those of ``everyone``."""
        active, scores = population.active, population.report[:3]
        member = np.lexsort(scores[::-1], axis=1)[:, 0] if population.size > 1 else active * 0
        record = Score(*scores[:, np.arange(len(active)), member])
        near, within = self._seems_near_bound(active, record), self._seems_within(active, record)
        has_limit = self._limited_total[active] | self._rounded[active]
        urgent = near | (self._phase[active] == AT_BOUND) | (has_limit & within)
        chosen = np.flatnonzero(record.beats(Score(*self._seen[:, active])) & (urgent | everyone))
        if len(chosen):
            index, links = active[chosen], population.records(chosen, member[chosen])
            self._seen[:, index] = np.array(record)[:, chosen]
            found = self._best.offer(index, walk(self._stack, index, links), seconds)
            self._judge_limits(index, within[chosen], found)
            self._trim(index, seconds)
        self._aim_at_bound(active[near & (self._phase[active] == LEVEL) & ~self.outdated[active]])

    def count_down(self, active: Ints) -> None:
        """Count one generation of polishing for each instance that has met its bound.

        Polishing shortens the total of a min-max answer. A min-sum instance is done at once.
        """
        best, fixed = self._best, self._best.scores.fees[active] + self._origin[active]
        met = best.attained[active] - fixed <= (best.bound[active] - fixed) * _MET
        index = active[met & (self._phase[active] != LEVEL)]
        self._polished[index] += np.where(self._by_total[index], len(_POLISH) + 1, 1)
        self.changed |= len(index) > 0

    def _seems_near_bound(self, index: Ints, record: Score) -> Bool[Array, "instance"]:
        levelling, best = self._phase[index] == LEVEL, self._best
        levelling &= ~best.arrays.by_finish[index]
        bound = np.where(levelling, best.least_longest[index], best.bound[index])
        bound = (bound - self._origin[index]) * self._scale[index]
        return (record.violation == 0) & (record.objective <= bound * _ROUNDING * _NEAR)

    def _seems_within(self, index: Ints, record: Score) -> Bool[Array, "instance"]:
        """While the routes are being levelled, the shared limit is not a part of the violation."""
        too_long = (self._phase[index] == LEVEL) & (record.objective > self._limits.shared[index])
        kept = (
            record.violation < BROKEN
            if self._stack.kind.form.in_sequence
            else record.violation == 0
        )
        return kept & ~too_long

    def _judge_limits(self, index: Ints, seemed_within: Array, found: Scores) -> None:
        """Turn to the total once the limits are met, and tighten those that only seemed to be."""
        current, levelling = ~self.outdated[index], self._phase[index] == LEVEL
        arrived = current & self._limited_total[index] & levelling & (found.excess == 0)
        held = (self._limited_total[index] & ~levelling) | self._rounded[index]
        longest = found.lengths.max(axis=1) * self._scale[index]
        # An infinite length means a forbidden link, for which no limit is to blame.
        misjudged = current & held & seemed_within & (found.excess > 0) & np.isfinite(longest)
        self._phase[index[arrived]] = TOTAL
        self._limits.tighten(index[misjudged], longest[misjudged])
        self._outdate(index[arrived | misjudged])

    def _aim_at_bound(self, index: Ints) -> None:
        self._phase[index], self.restart[index] = AT_BOUND, True
        bound = np.where(self._by_total[index], np.inf, self._best.bound[index])
        bound = (bound - self._origin[index]) * self._scale[index]
        self._limits.shared[index] = np.minimum(self._limits.shared[index], bound * _ROUNDING)
        self._outdate(index)

    def _outdate(self, index: Ints) -> None:
        self.outdated[index] = True
        self.changed |= len(index) > 0

    def _trim(self, index: Ints, seconds: float) -> None:
        """Where the longest route is within rounding of its bound, try to meet it in float64."""
        best = self._best
        objective, bound = best.scores.objective[index], best.bound[index]
        aiming = (self._phase[index] == AT_BOUND) & ~self._by_total[index]
        aiming &= not self._stack.kind.form.in_sequence  # Trimming knows no rule of order.
        for instance in index[
            aiming & ~meets(objective, bound) & (objective <= bound * _MET)
        ].tolist():
            problem = Geometry(best.arrays.problem(instance)).problem
            routes = trimmed(problem, assess(problem, best.routes(instance)), best.bound[instance])
            best.offer_routes(instance, routes, seconds)

"""What each instance is after, as float64 decides it from the records that the search finds.

::

    min-max:              a short longest route ──near the bound──> the total, within the bound
    min-sum with a limit: a short longest route ──within the limit──> the total, within the limit

Once the bound is met, the total is polished for a few generations, and the instance is done.
"""

from __future__ import annotations

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.analysis.scoring import assess
from mtsp_gpu.methods.memetic.population import Population
from mtsp_gpu.methods.memetic.trimming import trimmed
from mtsp_gpu.methods.shared.ledger import Ledger, visits_of
from mtsp_gpu.model.possible import TOLERANCE
from mtsp_gpu.search.state.cost import Score
from mtsp_gpu.search.state.select import NEVER
from mtsp_gpu.search.state.steering import Aim
from mtsp_gpu.support.arrays import Array, Bool, Floats, Ints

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


class Aims:
    """Every array has an entry per instance of the stack."""

    def __init__(self, ledger: Ledger, scale: Floats) -> None:
        stack, count = ledger.stack, len(ledger.stack)
        self._ledger, self._scale, self._by_total = ledger, scale, stack.by_total > 0
        self._limited = self._by_total & stack.limited
        self._ease = np.full(count, _ROUNDING)
        self._max_length = np.minimum(stack.max_length * scale * _ROUNDING, NEVER)
        self._margin = np.full(count, _ROUNDING - 1)
        self._balanced = ~self._by_total | (self._limited & (ledger.best.excess > 0))
        self._steep, self._polished = np.zeros(count, bool), np.zeros(count, int)
        self._seen = np.full((3, count), NEVER, np.float32)
        """The best record that has been reported."""
        self.outdated = np.zeros(count, bool)
        """Whose members' records were scored under another aim."""
        self.restart = np.zeros(count, bool)
        """Whose members should all begin again from the best routes."""
        self.changed = False

    @property
    def done(self) -> Bool[Array, "instance"]:
        return self._polished > len(_POLISH)

    def aim(self) -> Aim:
        """For members that are being seated, with their outdated records wiped."""
        self._seen[:, self.outdated] = NEVER
        self.outdated[:] = self.restart[:] = self.changed = False
        polish = np.append(0, _POLISH).take(self._polished, mode="clip").astype(np.float32)
        return Aim(
            self._balanced.copy(),
            self._max_length.astype(np.float32),
            self._steep.copy(),
            polish,
            self._ease.astype(np.float32),
        )

    def watch(self, population: Population, seconds: float, *, everyone: bool) -> None:
        """Report the new records that could change an aim, or those of ``everyone``."""
        active, scores = population.active, population.report[:3]
        member = np.lexsort(scores[::-1], axis=1)[:, 0] if population.size > 1 else active * 0
        best = scores[:, np.arange(len(active)), member]
        violation, objective, _ = best
        balanced, scale = self._balanced[active], self._scale[active]
        bound = np.where(balanced, self._ledger.least_longest[active], self._ledger.bound[active])
        near = (violation == 0) & (objective <= bound * scale * _ROUNDING * _NEAR)
        within = (violation == 0) & (~balanced | (objective <= self._max_length[active]))
        personal = self._ledger.stack.personal[active]
        urgent = near | self._steep[active] | ((self._limited[active] | personal) & within)
        new = Score(*best).beats(Score(*self._seen[:, active])) & (urgent | everyone)
        if len(chosen := np.flatnonzero(new)):
            index = active[chosen]
            self._seen[:, index] = best[:, chosen]
            found = self._ledger.offer(index, population.records(chosen, member[chosen]), seconds)
            self._hold_to_limit(index, within[chosen], found.excess, found.lengths.max(axis=1))
            self._trim(index[self._steep[index] & ~self._by_total[index]], seconds)
        self._aim_at_bound(active[near & balanced & ~self.outdated[active]])

    def count_down(self, active: Ints) -> None:
        """Note a generation for the instances whose bound is met."""
        ledger = self._ledger
        met = (ledger.best.excess[active] == 0) & (
            ledger.best.objective[active] <= ledger.bound[active] * _MET
        )
        index = active[met & ~self._balanced[active]]
        self._polished[index] += np.where(self._by_total[index], len(_POLISH) + 1, 1)
        self.changed |= len(index) > 0

    def _hold_to_limit(
        self, index: Ints, seemed_within: Array, excess: Floats, longest: Floats
    ) -> None:
        """A record that only seems to be within the limit would keep out those that are."""
        limited, seeking = self._limited[index] & ~self.outdated[index], self._balanced[index]
        personal = self._ledger.stack.personal[index] & ~self.outdated[index]
        arrived = limited & seeking & (excess == 0)
        misjudged = ((limited & ~seeking) | personal) & seemed_within & (excess > 0)
        misjudged &= np.isfinite(longest)  # Else a link is forbidden, and no limit is to blame.
        self._balanced[index[arrived]] = False
        narrowly = longest * self._scale[index] < self._max_length[index] * (1 + _WIDEST_MARGIN)
        tightened = index[misjudged & narrowly]
        shared = tightened[self._max_length[tightened] < NEVER]
        self._max_length[shared] /= 1 + self._margin[shared]
        self._ease[tightened] /= 1 + self._margin[tightened]
        self._margin[tightened] = np.minimum(2 * self._margin[tightened], _WIDEST_MARGIN)
        self._outdate(index[arrived | misjudged])

    def _aim_at_bound(self, index: Ints) -> None:
        self._balanced[index], self._steep[index], self.restart[index] = False, True, True
        bound = np.where(self._by_total[index], np.inf, self._ledger.bound[index])
        self._max_length[index] = np.minimum(
            self._max_length[index], bound * self._scale[index] * _ROUNDING
        )
        self._outdate(index)

    def _outdate(self, index: Ints) -> None:
        self.outdated[index] = True
        self.changed |= len(index) > 0

    def _trim(self, index: Ints, seconds: float) -> None:
        ledger = self._ledger
        objective, bound = ledger.best.objective[index], ledger.bound[index]
        for instance in index[
            (bound * (1 + TOLERANCE) < objective) & (objective <= bound * _MET)
        ].tolist():
            problem = Geometry(ledger.stack.problem(instance)).problem
            routes = trimmed(
                problem, assess(problem, ledger.routes(instance)), ledger.bound[instance]
            )
            ledger.offer_visits(
                np.array([instance]), visits_of(ledger.stack, instance, routes), seconds
            )

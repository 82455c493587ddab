"""Set each instance's parameters from the schedule, and from how its members have fared."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mtsp_gpu.methods.memetic.schedule import Moment
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.methods.shared.kind import limit_on_stops
from mtsp_gpu.search.state.cost import TOTAL_WEIGHT, Params, Score
from mtsp_gpu.search.state.select import NEVER
from mtsp_gpu.support.arrays import Array, Bool, Floats, Ints, map_arrays

ROUNDING = 1 + 2e-6
"""Limits on length are eased by this factor at first, so that a route may meet one exactly."""
_WIDEST_MARGIN = 1e-3
_LONG_ROUTE = 400
"""In spacings. A shorter route has fewer cheap ways to shed length, so it is held more tightly."""
_TIGHTENING = 1.4
"""The least smoothing falls with this power of a short route's length."""
_STEEP = 1000.0
"""What a unit of length beyond the bound costs, once the search aims at the bound."""
_LOWEST_PENALTY, _FIRST_PENALTY, _HIGHEST_PENALTY = 0.1, 10.0, 1e6
"""Per stop or unit of length beyond a limit. The penalty rises quickly while most members break the
limits by more than is tolerated, and falls slowly otherwise, so that the search runs along them."""
_TOLERATED = 3
"""Stops beyond the limits, as a multiple of the imbalance's share of a full route. Full routes
can trade stops only by way of overfull ones."""


class Steering:
    """Every array has an entry per instance. Lengths here are in spacings."""

    def __init__(
        self, encodings: Sequence[Encoding], total: Floats, feasible: Bool[Array, "instance"]
    ) -> None:
        problems = [encoding.problem for encoding in encodings]
        self.counted = encodings[0].form.counted
        self.unit = np.array([encoding.unit for encoding in encodings])
        self.salesmen = np.array([problem.salesmen for problem in problems])
        self.by_total = np.array([problem.objective == "minsum" for problem in problems])
        limits = [
            np.inf if p.max_length is None else p.max_length * e.scale
            for p, e in zip(problems, encodings, strict=True)
        ]
        self.max_length = np.minimum(np.array(limits) * ROUNDING, NEVER)
        self.margin = np.full(len(problems), ROUNDING - 1)
        self.balanced = ~self.by_total | (~feasible & (self.max_length < NEVER))
        """Whether the longest route is lowered. It is for min-sum too, until it is short enough."""
        self.full_route = np.array([limit_on_stops(problem) for problem in problems])
        self.capped = np.zeros(len(problems), bool)
        self.penalty = np.full(len(problems), _FIRST_PENALTY)
        self.mean_length = total / self.unit / self.salesmen
        self.smoothing, self.imbalance = np.ones((2, len(problems)))

    def cap(self, instance: int, bound: float) -> None:
        """Turn min-max into min-sum with the bound as the limit on length."""
        self.balanced[instance], self.capped[instance] = False, True
        self.max_length[instance] = min(bound, self.max_length[instance])

    def tighten(self, instance: int) -> None:
        """Lower a limit on length that float32 has let a route past, by more each time."""
        self.max_length[instance] /= 1 + self.margin[instance]
        self.margin[instance] = min(2 * self.margin[instance], _WIDEST_MARGIN)

    def params(self, moment: Moment, temperature: Floats) -> Params:
        tightness = np.clip(self.mean_length / _LONG_ROUTE, 0.05, 1)
        allowed = moment.imbalance * tightness
        # Beyond this, one small gain would pay for twice the allowed imbalance.
        widest = 0 if moment.firm else (2 * allowed * self.mean_length) ** 2
        # The imbalance is about proportional to the smoothing, but answers late.
        wanted = self.smoothing * np.clip(allowed / self.imbalance, 0.5, 4)
        self.smoothing = np.maximum(
            np.minimum(wanted, widest), moment.smoothing * tightness**_TIGHTENING
        )
        params = Params(
            self.balanced,
            np.where(self.balanced, TOTAL_WEIGHT, 1),
            np.where(self.balanced, self.smoothing * self.unit, NEVER),
            np.where(self.balanced, NEVER, self.max_length),
            np.where(self.balanced, 0, np.where(self.capped, _STEEP, self.penalty)),
            (self.penalty if self.counted else _HIGHEST_PENALTY) * self.unit,
            temperature * self.unit,
        )
        return map_arrays(
            lambda part: part if part.dtype == bool else part.astype(np.float32), params
        )

    def observe(self, moment: Moment, active: Ints, scores: Score, violation: Floats) -> None:
        """Take in a round's results, a row of members for each active instance."""
        tolerated = np.floor(_TOLERATED * moment.imbalance * self.full_route[active, None])
        breaking = (violation > tolerated).mean(axis=1) > 0.5
        easing = 0.9 if moment.stage.until < 1 else 1  # The last stage has no time to recover.
        self.penalty[active] = np.clip(
            self.penalty[active] * np.where(breaking, 2, easing), _LOWEST_PENALTY, _HIGHEST_PENALTY
        )
        mean = np.maximum(scores.total / self.salesmen[active, None], 1e-20)
        self.imbalance[active] = np.maximum(np.median(scores.objective / mean, axis=1) - 1, 1e-9)
        self.mean_length[active] = mean.min(axis=1) / self.unit[active]

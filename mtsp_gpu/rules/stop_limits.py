"""``min_stops`` and ``max_stops``: how many stops a route may have."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError, LimitsError
from mtsp_gpu.model import checks, fleet
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.keywords import PerSalesman
from mtsp_gpu.rules.base import ExactModel, Least, RouteSums, Rule, fleet_in_words
from mtsp_gpu.search.state.rules import (
    STOPS,
    Nodes,
    Prices,
    RouteFigures,
    RuleArrays,
    Salesman,
    TotalRule,
)
from mtsp_gpu.support.arrays import Array, Ints


def _least(name: str, value: Any) -> int:
    return checks.integer(name, value, 0)


def _most(name: str, value: Any) -> int | None:
    """A limit of 0 is accepted only in a list, whose entries are named "... of salesman k"."""
    return (
        None if fleet.is_unlimited(value) else checks.integer(name, value, int(" of " not in name))
    )


MIN_STOPS, MAX_STOPS = PerSalesman("min_stops", _least, 0), PerSalesman("max_stops", _most)


@dataclass(frozen=True)
class StopCount(TotalRule):
    """Every form has this rule, and every ``Salesman`` has its two limits."""

    binding: bool
    """False if the limits say no more than that a salesman may not be idle."""
    name = STOPS
    suits_regions = True

    @property
    def counts_stops(self) -> bool:
        return self.binding

    @property
    def adapts(self) -> bool:
        return self.binding

    def encode(self, nodes: Nodes) -> RuleArrays:
        return RuleArrays()

    def misfit(self, xp: Any, route: RouteFigures) -> Array:
        stops, salesman = route.cargo[STOPS], route.salesman
        return xp.maximum(
            xp.maximum(salesman["min_stops"] - stops, stops - salesman["max_stops"]), 0
        )

    def rate(self, xp: Any, prices: Prices, number: Array) -> Array:
        return prices.soft if self.binding else prices.hard

    def full_route(self, xp: Any, salesman: Salesman, stops: Array, number: Array) -> Array:
        least, most = salesman["min_stops"].min(axis=1), salesman["max_stops"].max(axis=1)
        return xp.where(most < stops, most, xp.where(least > 1, least, 0)).astype("float32")


class StopLimits(Rule):
    title = "max_stops"
    keywords = MIN_STOPS, MAX_STOPS
    suits_clusters = True
    stand_in = StopCount(binding=True)

    def features(self, problem: Description) -> list[str]:
        found = {
            "min_stops above 1": problem.fleet.min_stops.max() > 1,
            "fewer stops than salesmen (min_stops=0)": problem.stop_count < problem.salesmen,
            "max_stops": problem.max_stops is not None,
            "a min_stops per salesman": MIN_STOPS.differs(problem),
            "a max_stops per salesman": MAX_STOPS.differs(problem),
        }
        return [name for name, used in found.items() if used]

    def check(self, problem: Description) -> None:
        least, most, stops = problem.min_stops, problem.max_stops, problem.stop_count
        if isinstance(least, tuple) or isinstance(most, tuple):
            lows, highs = MIN_STOPS.table(problem), MAX_STOPS.table(problem)
            for salesman in np.flatnonzero(lows > highs)[:1]:
                raise InputError(
                    f"{problem.called(salesman)} has min_stops={lows[salesman]:.0f}, which is more "
                    f"than its max_stops={highs[salesman]:.0f}"
                )
        elif most is not None and most < least:
            raise InputError(f"min_stops={least} is more than max_stops={most}")
        needed = sum(least) if isinstance(least, tuple) else problem.salesmen * least
        if needed > stops:
            advice = "min_stops=0 lets salesmen idle" if least == 1 else f"min_stops={least} each"
            need = f"{fleet_in_words(problem)} need{'s' * (problem.salesmen == 1)}"
            raise InputError(f"{need} {needed} stops; there are {stops} ({advice})")

    def check_fleet(self, problem: Description) -> None:
        if problem.max_stops is not None and (room := MAX_STOPS.table(problem).sum()) < len(
            problem.required
        ):
            raise LimitsError(
                f"{fleet_in_words(problem)} with max_stops={problem.max_stops} can serve "
                f"{room:.0f} stops; there are {len(problem.required)}"
            )

    def excess(self, routes: RouteSums) -> Array:
        least = routes.own(MIN_STOPS) if routes.finished else 0
        return np.maximum(np.maximum(least - routes.size, routes.size - routes.own(MAX_STOPS)), 0)

    def faults(
        self, problem: Description, salesman: int, route: list[int], sums: RouteSums
    ) -> Iterator[str]:
        limit = MIN_STOPS if sums.size < sums.own(MIN_STOPS) else MAX_STOPS
        yield f"route {salesman} has {sums.size} stops, {limit.name}={sums.own(limit):.0f}"

    def shares(self, arrays: ProblemArrays, index: Ints, rows: Ints) -> Array:
        most = arrays.own(MAX_STOPS, index).max(axis=1).clip(1, arrays.stops[index])
        return 1 / most[:, None]

    def routes_needed(self, arrays: ProblemArrays, index: Ints, least: Least) -> Array:
        return least.served.sum(axis=1) / np.maximum(arrays.own(MAX_STOPS, index).max(axis=1), 1)

    def constrain(self, problem: Description, model: ExactModel) -> None:
        """The model's own commodity keeps to the widest limits, so only narrower ones are added."""
        for layer in (
            model.layers if MIN_STOPS.differs(problem) or MAX_STOPS.differs(problem) else ()
        ):
            stops, salesman = model.sum(layer.visit.values()), layer.salesmen[0]
            model.require(stops >= int(problem.fleet.min_stops[salesman]))
            model.require(stops <= int(problem.fleet.max_stops[salesman]))

    def searched(self, problem: Description, *, mixed: bool) -> StopCount:
        return StopCount(limits_stops(problem))


def limits_stops(problem: Description) -> bool:
    """Whether a route could have too many stops, or needs more than one."""
    least, most = problem.min_stops, problem.max_stops
    if isinstance(least, tuple) or isinstance(most, tuple):
        least, most = int(problem.fleet.min_stops.max()), int(problem.fleet.max_stops.min())
    return bool(least > 1 or (most is not None and most < problem.stop_count))

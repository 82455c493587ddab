"""``capacity`` where the load changes along a route, because of ``pairs`` or ``reload``.

A pair carries its first stop's demand from there to its second. The demand of a stop that is in no
pair is on board from the depot until that stop. The load must never be above the capacity.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np

from mtsp_gpu.errors import InputError, InputWarning
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import TOLERANCE, Description
from mtsp_gpu.model.keywords import RELOAD
from mtsp_gpu.model.steps import Steps, running_sum
from mtsp_gpu.rules.base import RouteSums, Rule, overrun
from mtsp_gpu.rules.capacity import CAPACITY, DEMAND, Capacity, load_varies
from mtsp_gpu.rules.pairs import PAIRS
from mtsp_gpu.support.arrays import Array, Float, Floats, Ints


def amounts(arrays: ProblemArrays, index: Ints) -> Float[Array, "2 instance row"]:
    """For each row, what is brought to it from the depot, and what pairs add to the load there."""
    demand = arrays.tables[DEMAND][index]
    brought, change = demand.copy(), np.zeros_like(demand)
    if PAIRS in arrays.tables:
        pairs = arrays.tables[PAIRS][index]
        instance, pair = np.nonzero(pairs[..., 0] != pairs[..., 1])
        first, second = pairs[instance, pair].T
        np.add.at(change, (instance, first), demand[instance, first])
        np.add.at(change, (instance, second), -demand[instance, first])
        brought[instance, first] = brought[instance, second] = 0
    return np.array([brought, change])


def loads(steps: Steps) -> Floats:
    """The load on board when each step is left."""
    index, place = np.unique(steps.instance, return_inverse=True)
    brought, change = amounts(steps.arrays, index)[:, place, steps.row] * steps.is_stop
    # Going backwards, each trip begins at its reload or at the route's end.
    ahead = running_sum(~steps.is_stop[::-1], brought[::-1])[::-1]
    return running_sum(steps.starts, change) + np.where(steps.ends, 0, np.roll(ahead, -1))


class OnBoard(Rule):
    title, keywords = Capacity.title, Capacity.keywords
    by_order = in_sequence = True

    def is_given(self, problem: Description) -> bool:
        return super().is_given(problem) and load_varies(problem)

    def is_in(self, arrays: ProblemArrays) -> bool:
        return super().is_in(arrays) and (PAIRS in arrays.tables or RELOAD in arrays.tables)

    def check(self, problem: Description) -> None:
        Capacity().check(problem)
        demand, (first, second) = problem.demands, PAIRS.table(problem).T
        unloads = np.setdiff1d(second, first)
        arriving = np.bincount(second, demand[first], problem.size)
        for row in unloads[(demand[unloads] > 0) & ~np.isclose(demand, arriving)[unloads]][:1]:
            warnings.warn(
                f"the demand of stop {problem.name(row)} is left out: it is the second of a pair, "
                f"so what comes off there is its first's {arriving[row]:.10g}",
                InputWarning,
                stacklevel=5,
            )
        taken = np.bincount(first, demand[first], problem.size)
        needed = np.where(np.isin(np.arange(problem.size), [first, second]), taken, demand)
        needed, room = np.maximum(needed, arriving)[problem.required], CAPACITY.table(problem).max()
        if needed.max(initial=0) > room * (1 + TOLERANCE):
            raise InputError(
                f"stop {problem.name(problem.required[needed.argmax()])} has a demand of "
                f"{needed.max():.10g}, which is above every capacity: the largest is {room:.10g}"
            )

    def doubtful(self, arrays: ProblemArrays) -> Array:
        largest = abs(amounts(arrays, np.arange(len(arrays)))).max(axis=(0, 2))
        return largest > arrays.tables[CAPACITY].min(axis=1)

    def excess(self, routes: RouteSums) -> Array:
        if routes.order is None:
            return 0
        steps = routes.order.steps()
        beyond, trips = np.zeros(len(steps.row)), np.flatnonzero(~steps.is_stop)
        peaks = np.maximum.reduceat(loads(steps), trips)
        beyond[trips] = overrun(peaks, steps.own(CAPACITY)[trips] + _rounding(steps)[trips])
        return steps.by_route(beyond)

    def faults(
        self, problem: Description, salesman: int, route: list[int], sums: RouteSums
    ) -> Iterator[str]:
        assert sums.order
        steps = sums.order.steps()
        load = np.where(steps.route == salesman, loads(steps), 0)
        row = steps.row[load.argmax()]
        place = problem.name(row) if row >= 0 else "its start"
        yield (
            f"route {salesman} has a load of {load.max():.11g} on leaving {place}, "
            f"capacity={sums.own(CAPACITY):.11g}"
        )


def _rounding(steps: Steps) -> Floats:
    """Loads that go on and come off again need not cancel exactly."""
    return 1e-15 * steps.arrays.tables[DEMAND].sum(axis=1)[steps.instance]

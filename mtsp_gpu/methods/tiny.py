"""The optimum of a tiny problem, by dynamic programming over sets of stops.

First the best route through every set (Held and Karp, 1962), then the best way to share the stops
out. Up to a dozen stops this takes less time than starting any search.
"""

from functools import cache

import numpy as np

from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.model.possible import TOLERANCE
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Floats, Ints, Routes

MOST_STOPS = 12


def is_tiny(problem: Problem) -> bool:
    return len(problem.stops) <= MOST_STOPS and problem.salesmen <= 2 * MOST_STOPS


def settle(incumbent: Incumbent, seconds: float) -> None:
    """Give the incumbent the optimum and its proof, or the proof that there is none."""
    routes = optimum(incumbent.problem)
    if routes is None:
        incumbent.impossible = True
    else:
        incumbent.bound = incumbent.offer(routes, seconds).objective
        incumbent.final = True


def optimum(problem: Problem) -> Routes | None:
    """The best routes, or None if no routes meet the limits."""
    starts = problem.fleet.start.tolist()
    tables = {start: _RouteTable(problem, starts.index(start)) for start in set(starts)}
    by_type = {first: tables[starts[first]].cost(first) for first in set(problem.types.tolist())}
    costs = [by_type[first] for first in problem.types.tolist()]
    if problem.objective == "minmax":
        longest, _ = _share_out(costs, np.maximum)
        costs = [np.where(cost <= longest * (1 + 1e-13), cost, np.inf) for cost in costs]
    total, sets = _share_out(costs, np.add)
    if total == np.inf:
        return None
    return [tables[starts[salesman]].route(salesman, stops) for salesman, stops in enumerate(sets)]


class _RouteTable:
    """``path[start, set, last]`` is the shortest way through a set of stops, given as bits.

    It serves all who start where that salesman does.
    """

    def __init__(self, problem: Problem, salesman: int) -> None:
        self.problem, self.stops = problem, (stops := problem.stops)
        count, sets = len(stops), np.arange(1 << len(stops))
        holds = (sets[:, None] >> np.arange(count) & 1).astype(bool)
        size, self.hop = holds.sum(axis=1), problem.distance(stops[:, None], stops)
        same_group = problem.group_ids[stops][:, None] == problem.group_ids[stops]
        finished = (~holds).astype(int) @ same_group == 0
        self.barred = np.where(same_group | finished[:, :, None], 0, np.inf)

        self.holds, self.whole_groups = holds, (finished | ~holds).all(axis=1)
        first = problem.legs(salesman, stops)[0][None]
        if problem.tours:
            first = np.where(np.eye(count), 0, np.inf)
        self.path = np.full((len(first), len(sets), count), np.inf)
        self.path[:, 1 << np.arange(count), np.arange(count)] = first
        for known in range(1, count):
            layer = sets[size == known]
            longer = (self.path[:, layer, :, None] + (self.hop + self.barred[layer])).min(axis=2)
            which, stop = np.nonzero(~holds[layer])
            self.path[:, layer[which] | 1 << stop, stop] = longer[:, which, stop]

    def _back(self, salesman: int) -> Floats:
        return (
            self.hop.T if self.problem.tours else self.problem.legs(salesman, self.stops)[1][None]
        )

    def cost(self, salesman: int) -> Floats:
        """His best length for each set; infinite where a limit rules it out."""
        problem, fleet, holds, stops = self.problem, self.problem.fleet, self.holds, self.stops
        travel = (self.path + self._back(salesman)[:, None]).min(axis=(0, 2))
        cost = travel / fleet.speed[salesman] + holds @ problem.service_times[stops]
        cost[0], size = 0, holds.sum(axis=1)
        able = (size >= fleet.min_stops[salesman]) & (size <= fleet.max_stops[salesman])
        able &= self.whole_groups & (cost <= fleet.max_length[salesman] * (1 + TOLERANCE))
        able &= holds @ problem.demands[stops] <= fleet.capacity[salesman] * (1 + TOLERANCE)
        if problem.allowed is not None:
            able &= ~(holds & ~problem.allowed[salesman, stops]).any(axis=1)
        return np.where(able, cost, np.inf)

    def route(self, salesman: int, stops: int) -> list[int]:
        ends = self.path[:, stops] + self._back(salesman)
        start, last = divmod(int(ends.argmin()), ends.shape[1])
        backwards = []
        while stops:
            backwards.append(int(self.stops[last]))
            stops ^= 1 << last
            last = int(
                (self.path[start, stops] + self.hop[:, last] + self.barred[stops, :, last]).argmin()
            )
        return backwards[::-1]


def _share_out(costs: list[Floats], combine: np.ufunc) -> tuple[float, list[int]]:
    """The lowest combined cost of giving each salesman a set, and those sets."""
    whole, part, first = _subsets(len(costs[0]))
    best = [costs[0]]
    for cost in costs[1:]:
        best.append(np.minimum.reduceat(combine(best[-1][whole ^ part], cost[part]), first[:-1]))
    left, sets = len(costs[0]) - 1, []
    for earlier, cost in zip(best[-2::-1], costs[:0:-1], strict=True):
        options = part[first[left] : first[left + 1]]
        sets.append(int(options[combine(earlier[left ^ options], cost[options]).argmin()]))
        left ^= sets[-1]
    return float(best[-1][-1]), [left, *reversed(sets)]


@cache
def _subsets(sets: int) -> tuple[Ints, Ints, Ints]:
    """Every pair of a set and a subset, by set, and where each set's pairs begin."""
    whole = part = np.zeros(1, np.intp)
    for bit in (1 << shift for shift in range(sets.bit_length() - 1)):
        whole = np.concatenate([whole, whole | bit, whole | bit])
        part = np.concatenate([part, part, part | bit])
    order = np.argsort(whole, kind="stable")
    return whole[order], part[order], np.searchsorted(whole[order], np.arange(sets + 1))

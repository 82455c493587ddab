"""The optimum of a tiny problem, by dynamic programming over sets of stops.

First the best route through every set (Held and Karp, 1962), then the best way to share the stops
out. Up to a dozen stops this takes less time than starting any search. Salesmen who differ
are the search's hardest case, so for them it goes a little further where there is time.
"""

from functools import cache, reduce

import numpy as np

from mtsp_gpu.analysis.sums import Tables
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Floats, Ints, Routes
from mtsp_gpu.support.pace import slowness

MOST_STOPS, _MOST_STOPS_IF_MIXED = 12, 15
_PER_STEP, _PER_SUBSET = 2e-8, 2e-8
"""Seconds for a step of a path, and for a subset of a set."""
_USUAL_SECONDS = 4.0
"""Stands in for a time limit."""
_MOST_STOPS_IN_BATCH, _LEAST_SECONDS_IN_BATCH = 9, 0.008
"""With more stops, or less time each, a batch's problems are better searched together."""


def suits(problem: Problem, seconds: float | None, iterations: int | None, *, alone: bool) -> bool:
    """Whether the tables should answer in place of the search. ``seconds`` is the problem's limit.

    With a count of iterations the answer does not depend on the clock, so that a run repeats.
    """
    stops, few_salesmen = problem.stop_count, problem.salesmen <= 2 * MOST_STOPS
    if not alone:
        hurried = iterations is None and (seconds or np.inf) < _LEAST_SECONDS_IN_BATCH
        return stops <= _MOST_STOPS_IN_BATCH and few_salesmen and not hurried
    if stops <= MOST_STOPS and few_salesmen:
        return True
    if iterations is not None or not problem.mixed or problem.tours or stops > _MOST_STOPS_IF_MIXED:
        return False
    steps = len(set(problem.fleet.start.tolist())) * 2**stops * stops**2
    steps += 2 * problem.salesmen * 2**stops * stops
    subsets = max(problem.salesmen - 2, 0) * 3**stops * (1 + (problem.objective == "minmax"))
    needed = (_PER_STEP * steps + _PER_SUBSET * subsets) * slowness()
    return needed <= (seconds or _USUAL_SECONDS) / 2


def settle(incumbent: Incumbent, seconds: float) -> None:
    """Give the incumbent the optimum and its proof, or the proof that there is none."""
    routes = optimum(incumbent.problem)
    if routes is None:
        incumbent.impossible = True
    else:
        incumbent.raise_bound(incumbent.offer(routes, seconds).objective)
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
        self.holds, self.tables = holds, Tables(problem)
        orders = [rule.may_follow(problem, holds) for rule in problem.rules if rule.by_order]
        self.may_follow = reduce(np.logical_and, orders) if orders else None
        first = problem.legs(salesman, stops)[0][None]
        if problem.tours:
            first = np.where(np.eye(count), 0, np.inf)
        self.path = np.full((len(first), len(sets), count), np.inf)
        self.path[:, 1 << np.arange(count), np.arange(count)] = first
        for known in range(1, count):
            layer = sets[size == known]
            longer = (self.path[:, layer, :, None] + self._hops(layer)).min(axis=2)
            which, stop = np.nonzero(~holds[layer])
            self.path[:, layer[which] | 1 << stop, stop] = longer[:, which, stop]

    def _hops(self, visited: Ints | int) -> Floats:
        """From stop to stop, and infinite where a rule does not let the one follow the other."""
        if self.may_follow is None:
            return self.hop
        return np.where(self.may_follow[visited, :, :-1], self.hop, np.inf)

    def _back(self, salesman: int) -> Floats:
        return (
            self.hop.T if self.problem.tours else self.problem.legs(salesman, self.stops)[1][None]
        )

    def cost(self, salesman: int) -> Floats:
        """What each set adds to the objective as his route; infinite where a rule forbids it."""
        ends = self.path + self._back(salesman)[:, None]
        if self.may_follow is not None:
            ends = np.where(self.may_follow[:, :, -1], ends, np.inf)
        travel = ends.min(axis=(0, 2))
        travel[0] = 0
        routes = self.tables.sets(salesman, self.holds, travel)
        cost, by_total = routes.length, self.problem.objective == "minsum"
        for rule in self.problem.rules:
            cost = np.where(rule.excess(routes) > 0, np.inf, cost + rule.fee(routes) * by_total)
        return cost

    def route(self, salesman: int, stops: int) -> list[int]:
        ends = self.path[:, stops] + self._back(salesman)
        start, last = divmod(int(ends.argmin()), ends.shape[1])
        backwards = []
        while stops:
            backwards.append(int(self.stops[last]))
            stops ^= 1 << last
            last = int((self.path[start, stops] + self._hops(stops)[:, last]).argmin())
        return backwards[::-1]


def _share_out(costs: list[Floats], combine: np.ufunc) -> tuple[float, list[int]]:
    """The lowest combined cost of giving each salesman a set, and those sets."""
    best, every = [costs[0]], np.arange(len(costs[0]))
    for cost in costs[1:-1]:
        best.append(_together(best[-1], cost, combine))
    left, sets = len(every) - 1, []
    for salesman in range(len(costs) - 1, 0, -1):
        options = every[every & left == every]
        combined = combine(best[salesman - 1][left ^ options], costs[salesman][options])
        sets.append(int(options[combined.argmin()]))
        left ^= sets[-1]
    sets = [left, *reversed(sets)]
    return float(reduce(combine, (cost[own] for cost, own in zip(costs, sets, strict=True)))), sets


def _together(one: Floats, other: Floats, combine: np.ufunc) -> Floats:
    """For every set, the lowest cost of splitting it between the two. A dozen stops are taken at
    a time, to bound the memory."""
    block = min(len(one), 1 << MOST_STOPS)
    one, other = one.reshape(-1, block), other.reshape(-1, block)
    whole, part, first = _subsets(block)
    rest, best = whole ^ part, np.full(one.shape, np.inf)
    for others, his in zip(*_subsets(len(one))[:2], strict=True):
        combined = combine(one[others ^ his][rest], other[his][part])
        best[others] = np.minimum(best[others], np.minimum.reduceat(combined, first[:-1]))
    return best.ravel()


@cache
def _subsets(sets: int) -> tuple[Ints, Ints, Ints]:
    """Every pair of a set and a subset, by set, and where each set's pairs begin."""
    whole = part = np.zeros(1, np.intp)
    for bit in (1 << shift for shift in range(sets.bit_length() - 1)):
        whole = np.concatenate([whole, whole | bit, whole | bit])
        part = np.concatenate([part, part, part | bit])
    order = np.argsort(whole, kind="stable")
    return whole[order], part[order], np.searchsorted(whole[order], np.arange(sets + 1))

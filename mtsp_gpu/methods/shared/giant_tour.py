"""One tour through every stop, and ways to cut an order of stops into routes."""

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import wants_level
from mtsp_gpu.support.arrays import Array, Floats, Ints

_CANDIDATES = 7
"""How many of the nearest free ends each end may be joined to in one round."""


def greedy_tour(geometry: Geometry, rng: np.random.Generator, noise: float) -> Ints:
    """The stops' rows in the order of greedy matching: shortest edges first, into one path.

    ``noise`` stretches each edge by up to that share, for varied tours.
    """
    stops = geometry.problem.stops
    other_end = list(range(len(stops)))
    joined: list[list[int]] = [[] for _ in other_end]
    ends, paths = np.arange(len(stops)), len(stops)
    lengths, index = geometry.closest
    lengths, index = lengths[:, :_CANDIDATES], index[:, :_CANDIDATES]
    while paths > 1:
        stretch = 1 + noise * rng.random(len(ends))
        order = np.argsort(lengths * stretch[:, None] * stretch[index], axis=None, kind="stable")
        for a, b in zip(
            ends[order // index.shape[1]].tolist(), ends[index.ravel()[order]].tolist(), strict=True
        ):
            if len(joined[a]) < 2 and len(joined[b]) < 2 and b not in (a, other_end[a]):
                joined[a].append(b)
                joined[b].append(a)
                far_a, far_b = other_end[a], other_end[b]
                other_end[far_a], other_end[far_b] = far_b, far_a
                paths -= 1
        ends = np.array([end for end in ends.tolist() if len(joined[end]) < 2])
        if paths > 1:
            lengths, index = geometry.nearest(stops[ends], stops[ends], _CANDIDATES)
            # Repeated points all list the same few; the next end in line keeps the rounds few.
            index[:, 0] = np.where(
                lengths[:, -1] == 0, np.arange(1, len(ends) + 1) % len(ends), index[:, 0]
            )
    path, previous = [int(ends[0])], -1
    for _ in range(len(stops) - 1):
        options = joined[path[-1]]
        previous, following = path[-1], options[-1] if options[0] == previous else options[0]
        path.append(following)
    tour, problem = stops[path], geometry.problem
    if not problem.symmetric and hops(problem, tour[::-1]).sum() < hops(problem, tour).sum():
        return tour[::-1]
    return tour


def hops(problem: Problem, order: Ints) -> Floats:
    """The distance from each row to the next, and from the last to the first."""
    return problem.distance(order, np.concatenate([order[1:], order[:1]]))


def split(problem: Problem, order: Ints, routes: int) -> Ints:
    """Where to cut the order into ``routes`` pieces, to suit the problem's objective.

    For min-sum, the cuts are at the cheapest places. For min-max, each piece is made as long as a
    limit allows, and a search finds the lowest limit with which the pieces cover the order.
    """
    out, back = problem.legs(0, order)
    between = hops(problem, order)[:-1]
    if not wants_level(problem):
        return np.sort(np.argsort(back[:-1] + out[1:] - between, kind="stable")[: routes - 1]) + 1
    service = problem.service_times[order] * problem.fleet.speed.mean()
    reach = np.concatenate([[0], np.cumsum(between)]) + np.cumsum(service)
    finish = np.maximum.accumulate(reach + back)
    begin = np.append(reach - service - out, np.inf)
    low, high = 0.0, float(finish[-1] - begin.min())
    for _ in range(3):
        limits = np.linspace(low, high, 33)
        cuts = np.zeros((routes + 1, len(limits)), int)
        for route in range(routes):
            cuts[route + 1] = np.searchsorted(
                finish, (begin[cuts[route]] + limits * (1 + 1e-9)), side="right"
            )
        enough = cuts[-1] == len(order)
        first = int(enough.argmax()) if enough.any() else len(limits) - 1
        low, high = limits[max(first - 1, 0)], limits[first]
    return cuts[1:-1, first]


def fit(cuts: Ints, count: float, least: Array, most: Array) -> Array:
    """Move the cuts as little as it takes for every piece to have ``least`` to ``most`` of
    ``count``. Those are one number, or one for each piece."""
    least, most = (np.broadcast_to(limit, len(cuts) + 1).tolist() for limit in (least, most))
    fitted, previous, needed, room = [], 0, sum(least), sum(most)
    for cut, own_least, own_most in zip(cuts.tolist(), least, most, strict=False):
        needed, room = needed - own_least, room - own_most
        low, high = (
            max(previous + own_least, count - room),
            min(previous + own_most, count - needed),
        )
        previous = min(max(cut, low), high)
        fitted.append(previous)
    return np.array(fitted, dtype=cuts.dtype)

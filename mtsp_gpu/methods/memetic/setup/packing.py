"""Move whole groups between routes until each has as many stops as it may.

This is bin packing, which the search's moves between neighbours solve only by luck.
"""

import numpy as np

from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Ints

_STEPS = 200
_MOST_RIVALS = 2000
"""The groups that one step considers on each side."""


def packed(problem: Problem, pieces: list[Ints], rng: np.random.Generator) -> list[Ints]:
    """The pieces, in which groups are unbroken, as near to the limits as trades can bring them."""
    order = np.concatenate(pieces)
    first = np.flatnonzero(np.diff(problem.group_ids[order], prepend=-1))
    size = np.diff(first, append=len(order))
    route = np.repeat(np.arange(len(pieces)), list(map(len, pieces)))[first]
    least, most = max(problem.min_stops, 1), problem.max_stops or len(order)

    def misfit(stops: Ints) -> Ints:
        return np.maximum(np.maximum(least - stops, stops - most), 0)

    # Each route has a group of no stops too, so that a move is a trade.
    size, route = np.append(size, [0] * len(pieces)), np.append(route, np.arange(len(pieces)))
    place = np.append(order[first], [piece[0] for piece in pieces])
    for _ in range(_STEPS):
        stops = np.bincount(route, size, len(pieces)).astype(int)
        if not misfit(stops).any():
            break
        wrong = rng.choice(np.flatnonzero(misfit(stops)))
        own, others = (
            rng.permutation(np.flatnonzero(side))[:count]
            for side, count in (
                (route == wrong, _MOST_RIVALS // 50),
                (route != wrong, _MOST_RIVALS),
            )
        )
        if not len(others):
            break
        more, theirs = size[others] - size[own, None], stops[route[others]]
        change = misfit(stops[wrong] + more) + misfit(theirs - more) - misfit(theirs)
        # Of the best trades a near one, unless none helps: then any, which passes the trouble on.
        best = (change == change[more != 0].min(initial=len(order))) & (more != 0)
        if not best.any():
            break
        helps = change[best][0] < misfit(stops[wrong])
        cost = (
            problem.distance(place[own, None], place[others]) if helps else rng.random(best.shape)
        )
        a, b = np.unravel_index(np.where(best, cost, np.inf).argmin(), best.shape)
        given, taken = own[a], others[b]
        to = route[taken]
        route[given] = to if size[given] else wrong
        route[taken] = wrong if size[taken] else to
    label = np.repeat(route[: len(first)], size[: len(first)])
    return [order[label == number] for number in range(len(pieces))]

"""Choose routes to grow anew. Annealing moves a few stops at a time, so it keeps the way in which
its start divides the stops. Dissolving whole routes is how a member gets to another division."""

import numpy as np

from mtsp_gpu.analysis.scoring import assess
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Routes

_NEIGHBOURING = (2, 3)
"""How many routes round one stop are dissolved."""
_SHORT = 0.97
"""A route counts as short below this share of the longest."""


def dissolved(problem: Problem, routes: Routes, rng: np.random.Generator) -> Routes:
    """The routes, with a few that lie together emptied.

    Half of the time the longest is among them. And half of the time the shortest goes too, wherever
    it lies, so that its salesman can take over a part of the others' work.
    """
    lengths = np.array(assess(problem, routes).lengths)
    busy = [salesman for salesman, route in enumerate(routes) if route]
    first = max(busy, key=lengths.__getitem__) if rng.random() < 0.5 else rng.choice(busy)
    stop = rng.choice(routes[first])
    busy.sort(key=lambda salesman: problem.distance(stop, np.array(routes[salesman])).min())
    gone = busy[: rng.choice(_NEIGHBOURING)]
    if rng.random() < 0.5 and lengths.min() < _SHORT * lengths.max():
        gone.append(int(lengths.argmin()))
    return [[] if salesman in gone else route for salesman, route in enumerate(routes)]

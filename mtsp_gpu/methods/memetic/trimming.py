"""Shorten a longest route that exceeds its bound by less than float32 can show.

When the farthest stop sets the bound, its route may also hold stops that lie almost on the way.
"""

import numpy as np

from mtsp_gpu.analysis.detours import InsertionPlaces
from mtsp_gpu.analysis.scoring import Assessment
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import barred
from mtsp_gpu.support.arrays import Routes

_MOST_MOVED = 50
"""Each stop is tried in every route, so a longest route with more stops is left as it is."""


def trimmed(problem: Problem, found: Assessment, bound: float) -> Routes:
    """The routes with only the farthest stop left on the longest, as far as others have room."""
    routes, lengths = [list(route) for route in found.routes], np.array(found.lengths)
    longest = int(np.argmax(lengths))
    if not problem.depots or len(routes[longest]) > _MOST_MOVED:
        return routes
    by_distance = np.argsort(np.add(*problem.legs(longest, routes[longest])))
    edges, forbidden = InsertionPlaces(problem, routes), barred(problem)
    for stop in np.array(routes[longest], dtype=int)[by_distance[:-1]].tolist():
        longer = edges.detours(stop)
        fits = (edges.salesman != longest) & (lengths[edges.salesman] + longer <= bound)
        if forbidden is not None:
            fits &= ~forbidden[edges.salesman, stop]
        if fits.any():
            edge = int(np.where(fits, longer, np.inf).argmin())
            lengths[edges.salesman[edge]] += longer[edge]
            edges.insert(edge, stop)
            routes[longest].remove(stop)
    return [routes[longest] if k == longest else own for k, own in enumerate(edges.routes())]

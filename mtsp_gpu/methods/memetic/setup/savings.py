"""Routes that are joined end to end for as long as that saves most (Clarke and Wright, 1964)."""

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.rules.base import Cargo
from mtsp_gpu.support.arrays import Ints


def by_savings(geometry: Geometry, cargo: Cargo, shape: float) -> list[Ints]:
    """At most one route per salesman, filled with the cargo.

    ``shape`` weighs the new edge against the legs that it saves.
    """
    problem, stops, fleet = geometry.problem, geometry.problem.stops, geometry.problem.fleet
    leg = np.add(*problem.legs(0, stops)) / 2
    if len(problem.bases) > 1:
        leg = geometry.nearest(stops, np.array(problem.bases), 1)[0][:, 0]
    near = geometry.neighbours
    saving = leg[:, None] + leg[near] - shape * geometry.shorter_way(stops[:, None], stops[near])
    ranked = np.argsort(-saving, axis=None, kind="stable")
    routes = {stop: [stop] for stop in range(len(stops))}
    route, load = list(routes), cargo.amount[stops].tolist()
    room, most = cargo.room.max(), fleet.max_stops.max()
    working = max(int(np.count_nonzero(fleet.min_stops)), 1)
    for a, b in zip((ranked // near.shape[1]).tolist(), near.ravel()[ranked].tolist(), strict=True):
        if route[a] == route[b] or load[route[a]] + load[route[b]] > room:
            continue
        if len(routes[route[a]]) < len(routes[route[b]]):
            a, b = b, a
        own, other = routes[route[a]], routes[route[b]]
        at_ends = a in (own[0], own[-1]) and b in (other[0], other[-1])
        if at_ends and len(own) + len(other) <= most and len(routes) > working:
            if own[-1] != a:
                own.reverse()
            own += other if other[0] == b else other[::-1]
            load[route[a]] += load[route[b]]
            del routes[route[b]]
            for stop in other:
                route[stop] = route[a]
    heaviest = sorted(routes, key=lambda first: -load[first])
    kept, spare = heaviest[: problem.salesmen], heaviest[problem.salesmen :]
    if spare:  # Their stops join the nearest routes, which the search must then relieve.
        held, left = (np.concatenate([routes[first] for first in own]) for own in (kept, spare))
        nearest = held[geometry.nearest(stops[left], stops[held], 1)[1][:, 0]]
        for stop, beside in zip(left.tolist(), nearest.tolist(), strict=True):
            own = routes[route[beside]]
            own.insert(own.index(beside), stop)
    return [stops[routes[first]] for first in kept]

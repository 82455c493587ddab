"""A problem too large for its time, cut into regions that are solved as a batch.

Every worker then improves the one answer. The stops are shared out in wedges round the depot, and
those are halved into regions. Each region gets a tour, and the tours are joined where they meet.
The wedges' tours, end to end, are cut anew into level routes::

    +-----+-----+        +-----+-----+
    | ,-. | ,-. |        | ,-------. |
    | `-' | `-' |   ->   | `-------' |
    +-----+-----+        +-----+-----+
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mtsp_gpu.analysis.bounds import rough_bound
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic.setup.starts import Starts
from mtsp_gpu.methods.shared.best_routes import BestRoutes
from mtsp_gpu.methods.shared.giant_tour import fit
from mtsp_gpu.methods.shared.incumbent import NOT_SEARCHED, Incumbent
from mtsp_gpu.methods.shared.kind import kind_of
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.problem import Problem
from mtsp_gpu.search.starting.sectors import bearings, cuts_by_work
from mtsp_gpu.support.arrays import Floats, Ints
from mtsp_gpu.support.pace import array_slowness

_REGION = 8190
"""The most stops in a region. Joining tours of this size adds under 1 % to their length."""
_FEWEST_STOPS, _SHORTEST_ROUTE = 2**15, 2000
"""Regions are used beyond this many stops, and only if each route has about this many. In a shorter
route the legs to the depot matter too much for it to be cut from one tour."""
_SECONDS_PER_STOP, _ITERATIONS = 3e-4, 30
"""With a larger budget, one search of the whole does better, unless it is far beyond any cache."""
_BEYOND_CACHES = 250_000
_JOINING_SECONDS_PER_STOP = 4e-6
_BORDER = 200
"""Two tours are joined at one of this many stops of each that lie nearest their border."""


def suits(problem: Problem, context: Context) -> bool:
    stops, form = problem.stop_count, kind_of(problem).form
    large = stops > max(_FEWEST_STOPS, problem.salesmen * _SHORTEST_ROUTE) and form.measure
    short = (context.iterations or math.inf) <= _ITERATIONS
    enough = stops * _SECONDS_PER_STOP * (1 + stops / _BEYOND_CACHES) * array_slowness()
    short = short or context.seconds_left < enough
    return bool(
        large and short and not form.mixed and all(rule.suits_regions for rule in form.rules)
    )


def run(
    incumbent: Incumbent, context: Context, search: Callable[[Stack, BestRoutes], None]
) -> None:
    problem, geometry = incumbent.problem, incumbent.geometry
    gaps = geometry.nearest(problem.stops, problem.stops, 3)[0].sum(axis=1) / 2
    trees = [
        _halved(geometry, own, math.ceil(len(own) / _REGION)) for own in _wedges(geometry, gaps)
    ]
    regions, coords = [own for tree in trees for own in _leaves(tree)], np.asarray(problem.coords)
    parts = [Problem(coords[own], metric=problem.metric, objective="minsum") for own in regions]
    stack = Stack.of(parts, kind_of(max(parts, key=lambda own: own.size)))
    best = BestRoutes(stack.arrays)
    incumbent.raise_bound(rough_bound(problem, gaps))
    try:
        with context.keeping(problem.stop_count * _JOINING_SECONDS_PER_STOP * array_slowness()):
            search(stack, best)
    finally:
        tours = (own[[0, *best.routes(number)[0]]] for number, own in enumerate(regions))
        starts = Starts(geometry, np.random.default_rng(context.seed), 1)
        incumbent.offer(
            starts.cut_from([_joined(geometry, tree, tours) for tree in trees]), context.seconds
        )
    if not best.searched.any() and context.iterations != 0:
        incumbent.remark = NOT_SEARCHED


def _wedges(geometry: Geometry, gaps: Floats) -> list[Ints]:
    """The stops of one wedge for each salesman, if they share a depot and must share the work.
    Otherwise all the stops are one wedge."""
    problem, stops = geometry.problem, geometry.problem.stops
    if len(problem.bases) != 1 or (problem.objective == "minsum" and kind_of(problem).total_only):
        return [stops]
    x, y = (geometry.chart[stops] - geometry.chart[problem.bases[0]]).T
    order = np.argsort(bearings(np, x, y, (x.sum(), y.sum())))
    work = gaps + problem.service_times[stops] * problem.fleet.speed[0]
    cuts = cuts_by_work(work[order], np.ones(problem.salesmen))
    return np.split(stops[order], fit(cuts, len(stops), _BORDER, len(stops)))


def _halved(geometry: Geometry, stops: Ints, regions: int) -> Any:
    """The stops of one region, or a pair of such trees and the axis along which they lie."""
    if regions == 1:
        return stops
    points, lower = geometry.chart[stops], regions // 2
    axis, middle = int(np.ptp(points, axis=0).argmax()), len(stops) * lower // regions
    low, high = np.split(stops[np.argpartition(points[:, axis], middle)], [middle])
    return _halved(geometry, low, lower), _halved(geometry, high, regions - lower), axis


def _leaves(tree: Any) -> Iterator[Ints]:
    if isinstance(tree, tuple):
        yield from _leaves(tree[0])
        yield from _leaves(tree[1])
    else:
        yield tree


def _joined(geometry: Geometry, tree: Any, tours: Iterator[Ints]) -> Ints:
    """One tour, by the cheapest exchange of two edges at each border (Karp, 1977)."""
    if not isinstance(tree, tuple):
        return next(tours)
    low, high = (_joined(geometry, half, tours) for half in tree[:2])
    along, distance = geometry.chart[:, tree[2]], geometry.problem.distance
    a, b = (
        np.argpartition(-along[low], _BORDER)[:_BORDER, None],
        np.argpartition(along[high], _BORDER)[:_BORDER],
    )
    (p, q), (r, s) = (low[a - 1], low[a]), (high[b - 1], high[b])
    cost = np.stack([distance(p, s) + distance(r, q), distance(p, r) + distance(s, q)])
    turned, i, j = np.unravel_index((cost - distance(p, q) - distance(r, s)).argmin(), cost.shape)
    return np.concatenate([np.roll(low, -a[i, 0]), np.roll(high, -b[j])[:: -1 if turned else 1]])

"""FA-GA and its baseline KM-GA (Hamdan, Bashir and Cheaitou, 2021).

1. Cluster the rows, by factor analysis and an assignment model, or by k-means++.
2. Route every cluster at once. The population falls into random groups of eight; the best of each
   stays, and seven mutants of it replace the rest.

A mutant is held as its parent and its mutation, and written out only if it wins a group.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mtsp_gpu.clustering import centres, factor, find_clusters
from mtsp_gpu.errors import InputError
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.published.parts import permutations as ops
from mtsp_gpu.methods.published.parts.generations import GaStage, evolve, keys
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.search.state.graph import Graph
from mtsp_gpu.search.state.random import draws, fold
from mtsp_gpu.search.state.select import cheapest, pick, rows
from mtsp_gpu.settings import FaGaSettings
from mtsp_gpu.support.arrays import Array, Float, Int

GROUP = (
    ops.KEEP,
    ops.REVERSE,
    ops.REVERSE,
    ops.REVERSE,
    ops.SWAP,
    ops.SWAP,
    ops.SLIDE_RIGHT,
    ops.SLIDE_LEFT,
)
_SECONDS_PER_GENE = 1.5e-7


class Winners(NamedTuple):
    """The best tour of each group of each cluster."""

    tour: Int[Array, "cluster*group place"]
    """The depot, the stops, and the depot again to the end of the row."""
    length: Float[Array, "cluster*group"]


def run(
    incumbent: Incumbent, settings: FaGaSettings, context: Context, clustering: str = "factor"
) -> None:
    problem, rng = incumbent.problem, np.random.default_rng(context.seed)
    estimate = factor.seconds_needed if clustering == "factor" else centres.seconds_needed
    on_device = 0 if context.backend.on_gpu else estimate(problem.size, problem.salesmen)
    first_tours = problem.size * settings.population * _SECONDS_PER_GENE
    context.require(on_device + first_tours, "cluster these stops")
    try:
        labels = find_clusters(
            context.timed_backend(), problem, clustering, rng, lambda: context.seconds_left
        ).labels
    except TimeoutError as needed:
        raise InputError(
            f"this method needs {needed} to assign the stops to clusters within their limits; "
            "raise time_limit, or use the default method"
        ) from None
    clusters = [problem.stops[labels[problem.stops] == label] for label in range(problem.salesmen)]
    incumbent.offer([cluster.tolist() for cluster in clusters], context.seconds)

    encoding, groups = Encoding(incumbent.geometry), settings.population // len(GROUP)
    sizes = np.array([len(cluster) for cluster in clusters], np.int32)
    tours = np.zeros(
        (len(clusters), settings.population, max(32, 1 << int(sizes.max() + 1).bit_length())),
        np.int32,
    )
    for cluster, members in zip(clusters, tours, strict=True):
        members[:, 1 : len(cluster) + 1] = rng.permuted(
            np.tile(encoding.nodes[cluster], (len(members), 1)), axis=1
        )
    tours = tours.reshape(-1, len(GROUP), tours.shape[-1])
    visited = encoding.rows[tours]
    lengths = problem.distance(visited[..., :-1], visited[..., 1:]).sum(axis=2) * encoding.scale
    first = Winners(
        tours[np.arange(len(tours)), lengths.argmin(axis=1)], lengths.min(axis=1).astype(np.float32)
    )

    context.by_default(settings.generations or 10_000 + 60 * int(sizes.max()))
    stage = GaStage(groups_of_eight, groups, first.tour.size // 8 + 20 * len(lengths))
    for winners in evolve(context, incumbent, encoding, stage, np.repeat(sizes, groups), first):
        best = winners.length.reshape(-1, groups).argmin(axis=1) + np.arange(len(sizes)) * groups
        routes = [
            encoding.rows[tour[1 : size + 1]].tolist()
            for tour, size in zip(winners.tour[best], sizes, strict=True)
        ]
        incumbent.offer(routes, context.seconds)


def run_baseline(incumbent: Incumbent, settings: FaGaSettings, context: Context) -> None:
    run(incumbent, settings, context, "kmeans")


def groups_of_eight(
    graph: Graph, groups: int, size: Array, winners: Winners, key: Array
) -> Winners:
    """One generation: mutate each winner seven times, regroup at random, keep each group's best."""
    backend, xp, eight = graph.backend, graph.backend.xp, len(GROUP)
    members = len(size) * eight
    parent, kind = (
        rows(backend, members, 0) // eight,
        xp.tile(xp.asarray(GROUP, dtype="int32"), len(size))[:, None],
    )
    key = keys(graph, key, members)
    low, high = (
        cut + 1 for cut in ops.cuts(backend, draws(backend, key, 2), backend.take(size, parent))
    )
    length = backend.take(winners.length, parent) + change(
        graph, winners.tour, parent, kind, low, high
    )

    seats = ops.shuffled(backend, fold(key, 2).reshape(-1, groups * eight))
    seats = backend.keep((seats + rows(backend, len(seats)) * groups * eight).reshape(-1, eight).T)
    best = backend.keep(
        pick(backend, seats, cheapest(backend, backend.take(backend.keep(length), seats)))
    )
    origin = ops.source(
        backend,
        *backend.keep((kind[best], low[best], high[best])),
        rows(backend, winners.tour.shape[1], 0),
    )
    return Winners(
        backend.take(winners.tour, origin + (best // eight * winners.tour.shape[1])[:, None]),
        length[best],
    )


def change(
    graph: Graph, tours: Array, parent: Array, kind: Array, low: Array, high: Array
) -> Array:
    """How much longer each mutation makes its parent, from the edges at its cuts."""
    backend, xp = graph.backend, graph.backend.xp
    kind, low, high = kind[:, 0], low[:, 0], high[:, 0]
    nodes = backend.take(
        tours, parent * tours.shape[1] + xp.stack([low - 1, low, low + 1, high - 1, high, high + 1])
    )
    sites = graph.locate(backend.keep(nodes))
    before, first, second, penultimate, last, after = (
        {k: v[i] for k, v in sites.items()} for i in range(6)
    )
    d = graph.distance
    outer = d(before, first) + d(last, after)
    reverse = d(before, last) + d(first, after) - outer
    swap = (
        reverse + d(last, second) + d(penultimate, first) - d(first, second) - d(penultimate, last)
    )
    right = d(before, second) + d(last, first) + d(first, after) - outer - d(first, second)
    left = d(before, last) + d(last, first) + d(penultimate, after) - outer - d(penultimate, last)
    slide = xp.where(kind == ops.SLIDE_RIGHT, right, left)
    longer = xp.where(
        (kind == ops.REVERSE) | (high == low + 1), reverse, xp.where(kind == ops.SWAP, swap, slide)
    )
    return xp.where((kind == ops.KEEP) | (low == high), 0, longer)

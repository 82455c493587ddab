"""CGA-MTSP (Shabanpour, Yadollahi and Hasani, 2017): one GA, run twice, with no depot.

1. Cluster: lower the distances from each cluster's first stop to its others (equation 1).
2. Route: lower the tours' lengths (equation 2), with every stop kept in its cluster.

Both fitness functions are a sum over the salesmen plus its largest term.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.published.parts import permutations as ops
from mtsp_gpu.methods.published.parts import two_part
from mtsp_gpu.methods.published.parts.generations import Stage, evolve, keys
from mtsp_gpu.methods.published.parts.two_part import Chromosomes
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.search.state.graph import Graph
from mtsp_gpu.search.state.random import below, draws
from mtsp_gpu.search.state.select import NEVER, rows
from mtsp_gpu.settings import CgaSettings
from mtsp_gpu.support.arrays import Array, Float

_GENERATIONS = ((50, 1000), (100, 5000), (300, 15_000), (500, 30_000), (np.inf, 50_000))
"""Table 1: by the number of stops."""


class Rules(NamedTuple):
    """What differs between the stages, as numbers, so that they share one program."""

    crossover_rate: Array
    mutation_rate: Array
    clustering: Array
    confined: Array
    """Whether a swap stays within a route."""


class Population(NamedTuple):
    """The first member is the best of the generation before."""

    chromosomes: Chromosomes
    cost: Float[Array, "member"]


def run(incumbent: Incumbent, settings: CgaSettings, context: Context) -> None:
    encoding, rng = Encoding(incumbent.geometry), np.random.default_rng(context.seed)
    stops, size = encoding.count, settings.population
    generations = settings.generations or next(
        count for most, count in _GENERATIONS if stops <= most
    )
    context.by_default(generations * (1 + settings.clustering))
    stage = Stage(cga_generation, None, 4 * size * encoding.form.size)

    def search(orders: Array, ends: Array, *, clustering: bool, until: float) -> Chromosomes:
        population = Population(
            Chromosomes(two_part.padded(encoding, orders), ends), np.full(size, NEVER, np.float32)
        )
        rates = np.array([[settings.crossover_rate], [settings.mutation_rate]], np.float32)
        stage_flags = np.array([[clustering], [settings.clustering and not clustering]])
        rules = Rules(*rates, *stage_flags)
        best = Chromosomes(orders[0], ends[0])
        incumbent.offer(two_part.routes_of(encoding, *best), context.seconds)
        for later in evolve(context, incumbent, encoding, stage, rules, population, until):
            best = Chromosomes(*(part[later.cost.argmin()] for part in later.chromosomes))
            incumbent.offer(two_part.routes_of(encoding, *best), context.seconds)
        return best

    orders, ends = (
        rng.permuted(np.tile(np.arange(stops), (size, 1)), axis=1),
        two_part.random_ends(encoding, size, rng),
    )
    if settings.clustering:
        best = search(orders, ends, clustering=True, until=0.5)
        clusters = np.split(best.genes, best.ends)[:-1]
        orders = np.hstack(
            [rng.permuted(np.tile(cluster, (size, 1)), axis=1) for cluster in clusters]
        )
        ends = np.tile(best.ends, (size, 1))
    search(orders, ends, clustering=False, until=1.0)


def cga_generation(
    graph: Graph, _: None, rules: Rules, population: Population, key: Array
) -> Population:
    """Select by tournament, cross, swap two genes, and carry the best member over."""
    backend, xp = graph.backend, graph.backend.xp
    (genes, ends), cost = population
    u = draws(backend, keys(graph, key, len(cost)), 10)
    elite = rows(backend, len(cost), 0) == 0
    mother = xp.where(elite, cost.argmin().astype("int32"), ops.tournament(backend, cost, u[0:2]))
    mother, father, ends = genes[mother], genes[ops.tournament(backend, cost, u[2:4])], ends[mother]

    crossed = ops.minor_mapped(backend, mother, father, *ops.cuts(backend, u[4:6], graph.count))
    genes = backend.keep(
        xp.where(((u[6] < rules.crossover_rate) & ~elite)[:, None], crossed, mother)
    )

    _, start, end = two_part.spans(backend, ends, genes.shape[1])
    one = below(u[7], graph.count)[:, None]
    first, last = ops.along(backend, start, one), ops.along(backend, end, one)
    other = xp.where(
        rules.confined,
        first + below(u[8][:, None], last - first),
        below(u[8], graph.count)[:, None],
    )
    kind = ((u[9] < rules.mutation_rate) & ~elite).astype("int32")[:, None] * ops.SWAP
    genes = ops.mutate(backend, genes, kind, xp.minimum(one, other), xp.maximum(one, other))
    return Population(
        Chromosomes(genes, ends), fitness(graph, Chromosomes(genes, ends), rules.clustering)
    )


def fitness(graph: Graph, chromosomes: Chromosomes, clustering: Array) -> Float[Array, "member"]:
    """Equation 1 if ``clustering``, else equation 2."""
    backend, xp, (genes, ends) = graph.backend, graph.backend.xp, chromosomes
    _, start, end = two_part.spans(backend, ends, genes.shape[1])
    following = rows(backend, genes.shape[1], 0) + 1
    partner = ops.along(backend, genes, xp.where(clustering | (following >= end), start, following))
    each = two_part.per_route(backend, ends, backend.keep(graph.between(genes, partner)))
    return each.sum(axis=1) + each.max(axis=1)

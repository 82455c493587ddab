"""CGA-MTSP (Shabanpour, Yadollahi and Hasani, 2017): one GA, run twice, with no depot.

1. Cluster: lower the distances from each cluster's first stop to its others (equation 1).
2. Route: lower the tours' lengths (equation 2), starting from those clusters.

Both fitness functions are a sum over the salesmen plus its largest term. The rest is ours, and
the preset ``"paper"`` switches it off: more mutations, a new population for one that has stalled,
and a second stage that lowers the total alone if that is the problem's objective.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.published.parts import permutations as ops
from mtsp_gpu.methods.published.parts import two_part
from mtsp_gpu.methods.published.parts.generations import GaStage, evolve, keys
from mtsp_gpu.methods.published.parts.two_part import Chromosomes
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.search.state.graph import Graph
from mtsp_gpu.search.state.random import below, draws, fold
from mtsp_gpu.search.state.select import NEVER, rows
from mtsp_gpu.settings import CgaSettings
from mtsp_gpu.support.arrays import Array, Float, Int, Ints, map_arrays

_GENERATIONS = ((50, 1000), (100, 5000), (300, 15_000), (500, 30_000), (np.inf, 50_000))
"""Table 1: up to each number of stops, how many generations are run."""
_PATIENCE = 25, 0.01
"""A population has stalled after so many generations with no gain, and more per pair of stops."""
_NOISE = 1e-5
"""Costs that differ by less than this share are equal."""


class StageParameters(NamedTuple):
    """The parameters of a stage. They are arrays, so that both stages share one program."""

    crossover_rate: Array
    mutation_rate: Array
    mutates_copies: Array
    clustering: Array
    balanced: Array
    """Whether the fitness includes its largest term a second time."""
    swaps_only: Array
    sizes: Int[Array, "2"]
    """The fewest stops of a route, and the most."""


class CgaPopulation(NamedTuple):
    """The members and their costs, the cheapest first."""

    chromosomes: Chromosomes
    cost: Float[Array, "member"]


def run(incumbent: Incumbent, settings: CgaSettings, context: Context) -> None:
    search = _Search(incumbent, settings, context)
    stops = search.encoding.count
    generations = settings.generations or next(
        count for most, count in _GENERATIONS if stops <= most
    )
    context.by_default(generations * (1 + settings.clustering))
    try:
        clusters = search.stage(None, clustering=True, until=0.5) if settings.clustering else None
        search.stage(clusters, clustering=False, until=1.0)
    finally:  # An interrupted search also hands in what it has.
        if search.fittest:
            search.offer(search.fittest)


class _Search:
    """What the two stages share."""

    def __init__(self, incumbent: Incumbent, settings: CgaSettings, context: Context) -> None:
        self.incumbent, self.settings, self.context = incumbent, settings, context
        self.encoding, self.rng = Encoding(incumbent.geometry), np.random.default_rng(context.seed)
        self.fittest: list[Ints] | None = None
        """The stops of each salesman in the fittest member of the latest stage."""

    def stage(
        self, clusters: list[Ints] | None, *, clustering: bool, until: float
    ) -> list[Ints] | None:
        """Run one population after another until that share of the budget is spent.

        Clustering ends sooner if it finds its best twice. Balanced clusters can rule out the
        shortest routes, so after each population that gains nothing, routing switches between
        starting from the clusters and starting at random.
        """
        context, settings, encoding = self.context, self.settings, self.encoding
        regroups = clustering and settings.mutations == "all"
        patience = _PATIENCE[0] + int(_PATIENCE[1] * encoding.count**2 * (not regroups))
        work = 4 * settings.population * encoding.form.size
        stage = GaStage(cga_generation, regroups, work, most=patience)
        params, least, start = self._parameters(clustering=clustering), math.inf, clusters
        while True:
            first, cost, since, earlier = self._drawn(start), math.inf, 0, least
            for later in evolve(context, self.incumbent, encoding, stage, params, first, until):
                routes = _routes_of_first(later)
                if later.cost[0] < cost * (1 - _NOISE):
                    cost, since = later.cost[0], context.done
                    if settings.goal == "objective":
                        self.offer(routes)
                if cost < least:
                    self.fittest, least = routes, cost
                if settings.restarts and context.done - since > patience:
                    break
            else:
                return self.fittest
            if clustering and math.isclose(cost, earlier, rel_tol=_NOISE):
                return self.fittest
            if cost > earlier * (1 - _NOISE):
                start = None if start else clusters

    def offer(self, routes: list[Ints]) -> None:
        stops = self.encoding.problem.stops
        self.incumbent.offer([stops[genes].tolist() for genes in routes], self.context.seconds)

    def _parameters(self, *, clustering: bool) -> StageParameters:
        settings, problem = self.settings, self.encoding.problem
        total_alone = problem.by_total and settings.goal == "objective" and not clustering
        return StageParameters(
            crossover_rate=np.array([settings.crossover_rate], np.float32),
            mutation_rate=np.array([settings.mutation_rate], np.float32),
            mutates_copies=np.array([settings.mutate_copies and settings.mutation_rate > 0]),
            clustering=np.array([clustering]),
            balanced=np.array([not total_alone]),
            swaps_only=np.array([settings.mutations == "swap"]),
            sizes=np.array(problem.sizes, np.int32),
        )

    def _drawn(self, clusters: list[Ints] | None) -> CgaPopulation:
        """Each member is the clusters, shuffled. With none, it is all the stops, cut at random."""
        encoding, size = self.encoding, self.settings.population
        pieces = clusters or [np.arange(encoding.count)]
        orders = np.hstack([self.rng.permuted(np.tile(own, (size, 1)), axis=1) for own in pieces])
        if clusters:
            ends: Ints = np.tile(np.cumsum(list(map(len, clusters)), dtype=np.int32), (size, 1))
        else:
            ends = two_part.random_ends(encoding, size, self.rng)
        members = Chromosomes(two_part.padded(encoding, orders), ends)
        population = CgaPopulation(members, np.full(size, NEVER, np.float32))
        if self.fittest is None:
            self.offer(_routes_of_first(population))
        return population


def _routes_of_first(population: CgaPopulation) -> list[Ints]:
    genes, ends = population.chromosomes
    return np.split(genes[0], ends[0])[:-1]


def cga_generation(
    graph: Graph, regroups: bool, params: StageParameters, population: CgaPopulation, key: Array
) -> CgaPopulation:
    """Parents by tournament, two children for each pair, and the best of old and new survive."""
    backend, xp = graph.backend, graph.backend.xp
    (genes, ends), cost = population
    member, key = rows(backend, len(cost), 0), keys(graph, key, len(cost))
    pair = draws(backend, key[member // 2], 7)
    one, other = ops.tournament(backend, cost, pair[0:2]), ops.tournament(backend, cost, pair[2:4])
    mother, father = xp.where(member % 2 == 0, one, other), xp.where(member % 2 == 0, other, one)
    crossed = ops.minor_mapped(
        backend, genes[mother], genes[father], *ops.cuts(backend, pair[4:6], graph.count)
    )
    child = backend.keep(
        xp.where((pair[6] < params.crossover_rate)[:, None], crossed, genes[mother])
    )
    copy = (child == genes[mother]).all(axis=1) | (child == genes[father]).all(axis=1)
    u = draws(backend, fold(key, 7), 6)
    mutates = (u[4] < params.mutation_rate) | (copy & params.mutates_copies)
    children = mutate(graph, params, Chromosomes(child, ends[mother]), mutates, u)
    if regroups:
        chosen = (mutates & (u[5] < 0.5))[:, None]
        children = map_arrays(
            lambda a, b: xp.where(chosen, a, b), regroup(graph, children), children
        )
    return survivors(graph, population, CgaPopulation(children, _cost(graph, params, children)))


def mutate(
    graph: Graph,
    params: StageParameters,
    old: Chromosomes,
    chosen: Array,
    u: Float[Array, "draw member"],
) -> Chromosomes:
    """The paper swaps any two genes. Of our mutations, half stay within a route, and a slide out of
    one changes two routes' sizes."""
    backend, xp, (genes, ends) = graph.backend, graph.backend.xp, old
    _, start, end = two_part.spans(backend, ends, genes.shape[1])
    one = below(u[0], graph.count)[:, None]
    first, last = ops.along(backend, start, one), ops.along(backend, end, one)
    other = xp.where(
        (u[1][:, None] < 0.5) & ~params.swaps_only,
        first + below(u[2][:, None], last - first),
        below(u[2], graph.count)[:, None],
    )
    kind = (xp.where(params.swaps_only, ops.SWAP, 1 + below(u[3], 4)) * chosen)[:, None]
    low, high = xp.minimum(one, other), xp.maximum(one, other)
    shift = (kind == ops.SLIDE_LEFT).astype("int32") - (kind == ops.SLIDE_RIGHT).astype("int32")
    return Chromosomes(
        ops.mutate(backend, genes, kind, low, high), ends + shift * ((ends > low) & (ends <= high))
    )


def regroup(graph: Graph, old: Chromosomes) -> Chromosomes:
    """Every stop joins the cluster whose first stop is nearest."""
    backend, xp, (genes, ends) = graph.backend, graph.backend.xp, old
    (_, length), routes = genes.shape, ends.shape[1]
    place, (route, start, _) = rows(backend, length, 0), two_part.spans(backend, ends, length)
    heads = ops.along(
        backend,
        genes,
        xp.minimum(xp.concatenate([ends[:, :1] * 0, ends[:, :-1]], axis=1), length - 1),
    )
    nearest = graph.between(heads[:, :, None], genes[:, None]).argmin(axis=1).astype("int32")
    label = xp.where(place < ends[:, -1:], xp.where(place == start, route, nearest), routes)
    order = xp.argsort((2 * label + (place != start)) * length + place, axis=1).astype("int32")
    ends = (label[:, None] <= rows(backend, routes)).sum(axis=2, dtype="int32")
    return Chromosomes(ops.along(backend, genes, order), ends)


def _cost(graph: Graph, params: StageParameters, members: Chromosomes) -> Float[Array, "member"]:
    xp, ends = graph.backend.xp, members.ends
    sizes = ends - xp.concatenate([ends[:, :1] * 0, ends[:, :-1]], axis=1)
    fits = ((sizes >= params.sizes[0]) & (sizes <= params.sizes[1])).all(axis=1)
    members = members._replace(ends=xp.maximum(ends, 1))
    return xp.where(fits, fitness(graph, members, params.clustering, params.balanced), NEVER)


def survivors(graph: Graph, old: CgaPopulation, new: CgaPopulation) -> CgaPopulation:
    """The cheapest of the old and the new members. A new one that repeats a cost comes last."""
    xp, size = graph.backend.xp, len(old.cost)
    both = map_arrays(lambda a, b: xp.concatenate([a, b]), old, new)
    member, cost = rows(graph.backend, 2 * size, 0), both.cost
    copy = ((cost[:, None] == cost) & (member[:, None] > member)).any(axis=1)
    order = xp.argsort(xp.where(copy & (member >= size), 2 * NEVER, cost))[:size]
    return map_arrays(lambda part: part[order], both)


def fitness(
    graph: Graph, chromosomes: Chromosomes, clustering: Array, balanced: Array
) -> Float[Array, "member"]:
    """Equation 1 if ``clustering``, else equation 2. Unless ``balanced``, only the sum."""
    backend, xp, (genes, ends) = graph.backend, graph.backend.xp, chromosomes
    _, start, end = two_part.spans(backend, ends, genes.shape[1])
    following = rows(backend, genes.shape[1], 0) + 1
    partner = ops.along(backend, genes, xp.where(clustering | (following >= end), start, following))
    each = two_part.per_route(backend, ends, backend.keep(graph.between(genes, partner)))
    return each.sum(axis=1) + each.max(axis=1) * balanced

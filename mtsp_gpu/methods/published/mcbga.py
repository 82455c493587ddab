"""MCBGA, a modified Chu-Beasley genetic algorithm (Bolaños, Toro and Granada, 2016).

1. Giant tours by nearest neighbour, Christofides and Lin-Kernighan, cut at random within the size
   limits of equations 10 to 12.
2. Parents by tournament, two children by PMX, of which the better goes on.
3. Local search: five neighbourhoods between routes, then 2-opt.
4. A child replaces the worst member if it is better, and not there already.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.backends import Backend
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.published import tsp_tours
from mtsp_gpu.methods.published.parts import descent, two_part
from mtsp_gpu.methods.published.parts import permutations as ops
from mtsp_gpu.methods.published.parts.two_part import Chromosomes
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.methods.shared.giant_tour import greedy_tour
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.problem import Problem
from mtsp_gpu.search.state.cost import TOTAL_WEIGHT
from mtsp_gpu.search.state.form import Form
from mtsp_gpu.search.state.graph import Graph, Instances
from mtsp_gpu.search.state.random import draws
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.search.state.tours import lay_out
from mtsp_gpu.settings import McbgaSettings
from mtsp_gpu.support.arrays import Array, Float, Int, Ints, map_arrays

NEIGHBOURHOODS = ((0, 1), (0, 2), (1, 1), (2, 1), (2, 2), (0, 0))
"""Shift(1,0), Shift(2,0), Swap(1,1), Swap(2,1), Swap(2,2) and 2-opt, as the sizes of two blocks."""


class _Static(NamedTuple):
    form: Form
    balanced: bool
    tournament: int


def run(incumbent: Incumbent, settings: McbgaSettings, context: Context) -> None:
    problem, rng, backend = incumbent.problem, np.random.default_rng(context.seed), context.backend
    stops = len(problem.stops)
    context.require(stops**2 * 4e-7 + stops * settings.population * 3e-6, "build its first tours")
    if settings.lower_size_limit:
        problem = problem.replace(min_stops=lower_size_limit(problem))
    encoding = Encoding(Geometry(problem))
    tours = _giant_tours(problem, settings, context, rng)
    population = Chromosomes(
        two_part.padded(encoding, tours), two_part.random_ends(encoding, len(tours), rng)
    )
    starts = [
        incumbent.offer(two_part.routes_of(encoding, *member), context.seconds)
        for member in zip(*population, strict=True)
    ]
    cost = np.array([start.objective for start in starts])
    known = [_signature(start.routes) for start in starts]

    static = _Static(encoding.form, not problem.by_total, settings.tournament)
    instances, unit = backend.to_device(encoding.instances()), np.full(1, encoding.unit, np.float32)
    key, rate = (
        np.zeros(settings.offspring, np.uint32),
        np.full(1, settings.crossover_rate, np.float32),
    )
    recombine = context.compile(
        offspring, static, instances, population, cost.astype(np.float32), key, rate
    )
    shape = map_arrays(lambda part: part[np.zeros(len(key), int)], population)
    improve = context.compile(local_search, static, instances, shape, unit)

    unlimited = context.time_limit is None and context.iterations is None
    patience, improved = settings.patience if unlimited else math.inf, 0
    context.by_default(settings.generations)
    for _ in incumbent.rounds(context):
        if context.done - improved >= patience:
            break
        key = rng.integers(2**32, size=len(key), dtype=np.uint32)
        crossed = children = recombine(
            instances, population, (cost * encoding.scale).astype(np.float32), key, rate
        )
        moved = True
        while moved and context.seconds_left > 0:
            children, changed = improve(instances, children, unit)
            moved = bool(backend.to_host(changed))
        crossed, children = backend.to_host((crossed, children))
        for index, mutated in enumerate(rng.random(len(key)) < settings.mutation_rate):
            genes, ends = (part[index] for part in (children if mutated else crossed))
            child = incumbent.offer(two_part.routes_of(encoding, genes, ends), context.seconds)
            worst = int(cost.argmax())
            improved = context.done + 1 if child.objective < cost.min() else improved
            if (
                child.objective < cost[worst]
                and _signature(child.routes) not in known
                and not child.faults
            ):
                population.genes[worst], population.ends[worst] = genes, ends
                cost[worst], known[worst] = child.objective, _signature(child.routes)


def lower_size_limit(problem: Problem) -> int:
    """Equations 11 and 12, unless the salesmen could not all have that many stops."""
    given, most = int(problem.fleet.min_stops[0]), problem.max_stops
    if not isinstance(most, int):
        return given
    least = problem.size // (math.ceil(problem.size / most) + 1)
    fits = least * problem.salesmen <= len(problem.stops) and least <= most
    return max(least, given) if fits else given


def _signature(routes: list[list[int]]) -> frozenset[tuple[int, ...]]:
    """A key that is equal for equal routes, whoever drives them and in whichever direction."""
    return frozenset(tuple(min(route, route[::-1])) for route in routes)


def _giant_tours(
    problem: Problem, settings: McbgaSettings, context: Context, rng: np.random.Generator
) -> Ints:
    """Section 4.2. Each tour begins at another stop, and the depot is in none."""
    stops = problem.stops
    distance, starts = (
        problem.distance(stops[:, None], stops),
        np.resize(rng.permutation(len(stops)), settings.population),
    )
    shares = np.cumsum([settings.nearest_neighbour_share, settings.christofides_share])
    near, euler, deep = np.split(starts, np.round(shares * len(starts)).astype(int))
    tours = [
        *tsp_tours.nearest_neighbour(distance, near),
        *tsp_tours.christofides(distance, euler, context.seconds_left / 5),
    ]

    alone = Encoding(Geometry(Problem(matrix=distance, depot=None)))
    succ = descent.tidy(
        context,
        alone,
        alone.links([greedy_tour(alone.geometry, rng, 0)])[None],
        "lin-kernighan",
        0.5,
    )
    for number, start in enumerate(deep):
        tour = np.roll(alone.routes(succ[0])[0], start)
        if number:  # "Slightly modified through exchanges between genes."
            swapped = rng.integers(len(tour), size=2)
            tour[swapped] = tour[swapped[::-1]]
        tours.append(tour)
    return np.array(tours)


def offspring(
    backend: Backend,
    static: _Static,
    instances: Instances,
    population: Chromosomes,
    cost: Array,
    key: Array,
    rate: Array,
) -> Chromosomes:
    """For each key, two parents by tournament and the better of their two children."""
    xp, count = backend.xp, len(key)
    graph = Graph.of(backend, static.form, instances, xp.zeros(2 * count, dtype="int32"))
    u = draws(backend, key, 2 * static.tournament + 3)
    first, second = (ops.tournament(backend, cost, u[3 + side :: 2]) for side in (0, 1))
    mother, father = xp.concatenate([first, second]), xp.concatenate([second, first])
    low, high = ops.cuts(backend, xp.tile(u[:2], (1, 2)), graph.count - graph.salesmen)
    crossed = ops.partially_mapped(
        backend, population.genes[mother], population.genes[father], low, high
    )
    genes = xp.where(xp.tile(u[2] < rate, 2)[:, None], crossed, population.genes[mother])
    children = Chromosomes(genes, population.ends[mother])
    length = lay_out(graph, _links(graph, children)).totals.length
    fitness = length.max(axis=1) if static.balanced else length.sum(axis=1)
    better = rows(backend, count, 0) + (fitness[count:] < fitness[:count]).astype("int32") * count
    return Chromosomes(children.genes[better], children.ends[better])


def local_search(
    backend: Backend,
    static: _Static,
    instances: Instances,
    children: Chromosomes,
    unit: Float[Array, "1"],
) -> tuple[Chromosomes, Array]:
    """One pass through the neighbourhoods, and whether it changed anything."""
    xp = backend.xp
    graph = Graph.of(backend, static.form, instances, xp.zeros(len(children.genes), dtype="int32"))
    params = descent.by_total(graph, unit)
    if static.balanced:
        params = params._replace(
            balanced=~params.balanced,
            weight=params.weight * TOTAL_WEIGHT,
            smoothing=params.smoothing * unit,
        )
    trials, sizes = descent.every_pair(graph, params), xp.asarray(NEIGHBOURHOODS, dtype="int32")
    before = lay_out(graph, _links(graph, children))
    after = backend.loop(
        len(NEIGHBOURHOODS),
        lambda turn, layout: descent.sweep(trials, layout, sizes[turn, 0], sizes[turn, 1], unit),
        before,
    )

    salesmen, base = children.ends.shape[1], rows(backend, graph.members) * static.form.size
    ends = backend.cumsum(after.totals.stops[:, :salesmen], 1)
    route, _, _ = two_part.spans(backend, ends, static.form.size)
    place = rows(backend, static.form.size, 0)
    node = (
        backend.take(after.order, base + xp.minimum(place + route + 1, static.form.size - 1)) - base
    )
    genes = xp.where(place < ends[:, -1:], node - salesmen, place)
    return Chromosomes(genes, ends), (after.succ != before.succ).any()


def _links(graph: Graph, chromosomes: Chromosomes) -> Int[Array, "node"]:
    backend, xp, (genes, ends) = graph.backend, graph.backend.xp, chromosomes
    size, salesmen = graph.form.size, ends.shape[1]
    route, start, end = two_part.spans(backend, ends, size)
    place, base = rows(backend, size, 0), rows(backend, len(genes)) * size
    real, node = place < ends[:, -1:], genes + salesmen
    following = xp.where(place + 1 == end, route, xp.roll(node, -1, axis=1))
    succ = backend.put(
        graph.nodes().reshape(-1),
        base + xp.where(real, node, size - 1),
        base + xp.where(real, following, size - 1),
    )
    begins = place == start
    return backend.put(
        succ, base + xp.where(begins, route, size - 1), base + xp.where(begins, node, size - 1)
    )

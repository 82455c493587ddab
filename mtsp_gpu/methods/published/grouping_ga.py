"""The two-phase GA of Bao, Wang, Xu and Wang (2023), for stops in groups.

1. A cycle through each group (``group_tours``).
2. A grouping GA shares the groups out and orders them. A group is entered at the stop nearest to
   the one before, and left at one of that stop's two neighbours on the cycle: the one nearer to
   the next group, or either, by chance.

A chromosome lists each salesman, then his groups. Salesmen are the genes below ``m``::

    0 g g g 1 g g 2 g g g | loose groups, while a child is being repaired
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.published.group_tours import Groups, shortest_cycles
from mtsp_gpu.methods.published.parts import permutations as ops
from mtsp_gpu.methods.published.parts.generations import Stage, evolve, keys
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.search.state.graph import Graph
from mtsp_gpu.search.state.random import below, draws, fold, uniform
from mtsp_gpu.search.state.select import NEVER, rows, total
from mtsp_gpu.settings import GroupingGaSettings
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, Ints, Routes

_MOST_GROUPS = 500
_SECONDS_PER_ELEMENT = {True: 1.5e-8, False: 4e-8}
"""Of the second phase on a core, by whether the backend compiles."""


class Tables(NamedTuple):
    """Per gene: a salesman counts as a group of one stop, his depot."""

    groups: Groups
    cycle: Float[Array, "gene"]
    to_gene: Float[Array, "node gene"]
    """From a node to the nearest stop of a group."""
    between: Float[Array, "gene gene"]
    """Between the nearest stops of two groups: the auxiliary problem's distances."""
    rates: Float[Array, "3"]
    """The paper's p1, p2 and p3."""


class Population(NamedTuple):
    """The first member is the best of the generation before."""

    genes: Int[Array, "member place"]
    joins: Int[Array, "member gene"]
    """How each group is left: 0 or 1 for a side, 2 or 3 greedily."""
    weight: Float[Array, "member salesman"]
    cost: Float[Array, "member"]
    visits: Int[Array, "member place"]
    """Twice the place on its cycle where each group is entered, plus the side where it is left."""


def run(incumbent: Incumbent, settings: GroupingGaSettings, context: Context) -> None:
    problem, encoding, rng = (
        incumbent.problem,
        Encoding(incumbent.geometry),
        np.random.default_rng(context.seed),
    )
    salesmen, members = problem.salesmen, settings.population
    groups = _groups(encoding)
    length = len(groups.size)
    if not salesmen <= length - salesmen <= _MOST_GROUPS:
        raise InputError(
            f"method 'grouping-ga' needs {salesmen} to {_MOST_GROUPS} groups; "
            f"there are {length - salesmen}"
        )
    work = members * length * (length * salesmen + 100)
    context.require(
        2 * work * _SECONDS_PER_ELEMENT[context.backend.compiles] * (not context.backend.on_gpu),
        "run a generation",
    )
    slots = np.concatenate(
        [np.arange(salesmen) * 2, rng.permutation(length - salesmen) % salesmen * 2 + 1]
    )
    first = np.argsort(slots, kind="stable").astype(np.int32)
    incumbent.offer(_routes(encoding, groups, first, np.zeros(length, int)), context.seconds)

    context.by_default(2 * settings.generations)
    groups = shortest_cycles(context, incumbent, encoding, groups, members, 0.5)
    genes, zeros = np.tile(first, (members, 1)), np.zeros((members, length), np.int32)
    genes[:, first >= salesmen] = rng.permuted(genes[:, first >= salesmen], axis=1)
    population = Population(
        genes,
        zeros,
        np.ones((members, salesmen), np.float32),
        np.full(members, NEVER / 2, np.float32),
        zeros,
    )
    stage = Stage(
        grouping_generation,
        problem.objective == "minmax",
        work,
    )
    for later in evolve(
        context, incumbent, encoding, stage, _tables(encoding, groups, settings), population
    ):
        best = later.cost.argmin()
        incumbent.offer(
            _routes(encoding, groups, later.genes[best], later.visits[best]), context.seconds
        )


def _groups(encoding: Encoding) -> Groups:
    labels = np.concatenate(
        [np.arange(-encoding.heads, 0), encoding.problem.group_ids[encoding.problem.stops]]
    )
    members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    width = max(map(len, members))
    nodes = [np.pad(group, (0, width - len(group)), constant_values=group[0]) for group in members]
    return Groups(np.array(nodes, np.int32), np.array(list(map(len, members)), np.int32))


def _tables(encoding: Encoding, groups: Groups, settings: GroupingGaSettings) -> Tables:
    cycles = [encoding.rows[nodes[:size]] for nodes, size in zip(*groups, strict=True)]
    distance = encoding.problem.distance
    to_gene = np.stack(
        [distance(encoding.rows[:, None], cycle).min(axis=1) for cycle in cycles], axis=1
    )
    between = np.stack([to_gene[nodes].min(axis=0) for nodes in groups.nodes])
    lengths = np.array([distance(cycle, np.roll(cycle, 1)).sum() for cycle in cycles])
    rates = np.array(
        [settings.greedy_rate, settings.keep_rate, settings.crossover_rate], np.float32
    )
    scaled = [(table * encoding.scale).astype(np.float32) for table in (lengths, to_gene, between)]
    return Tables(groups, scaled[0], scaled[1], scaled[2], rates)


def _routes(encoding: Encoding, groups: Groups, genes: Ints, visits: Ints) -> Routes:
    routes: Routes = []
    for gene, visit in zip(genes, visits, strict=True):
        if gene < encoding.heads:
            routes.append([])
        else:
            size, (entry, side) = groups.size[gene], divmod(visit, 2)
            routes[-1] += encoding.rows[
                groups.nodes[gene, (entry + np.arange(size) * (1 - 2 * side)) % size]
            ].tolist()
    return routes


def grouping_generation(
    graph: Graph, balanced: bool, tables: Tables, old: Population, key: Array
) -> Population:
    """Roulette; crossover or else mutation; repair; elitism."""
    backend, xp = graph.backend, graph.backend.xp
    (members, length), salesmen = old.genes.shape, old.weight.shape[1]
    key = keys(graph, key, members)
    u, chance = (
        draws(backend, key, 3),
        uniform(fold(fold(key, 3)[:, None], rows(backend, 4 * length, 0))).reshape(
            members, 4, length
        ),
    )
    elite = rows(backend, members) == 0
    mother, father = (
        ops.roulette(backend, (old.cost.min() / xp.maximum(old.cost, 1e-20))[None], spin[None])[0]
        for spin in u[:2]
    )
    mother = xp.where(elite[:, 0], old.cost.argmin().astype("int32"), mother)

    crossing = (u[2] < tables.rates[2])[:, None] & ~elite
    from_father = crossing & (chance[:, 0, :salesmen] < 0.5)
    dropped = ~crossing & ~elite & (chance[:, 1] >= tables.rates[1])
    genes, placed, fathers = inherit(
        graph,
        (old.genes[mother], old.weight[mother]),
        (old.genes[father], old.weight[father]),
        from_father,
        dropped,
    )
    loose = ops.places(backend, genes) >= placed
    joins = xp.where(
        loose, below(chance[:, 2], 4), xp.where(fathers, old.joins[father], old.joins[mother])
    )
    genes = repair(graph, tables, genes, placed, chance[:, 3] < tables.rates[0], salesmen)

    weight, visits = decode(graph, tables, genes, joins, salesmen)
    idle = ((genes < salesmen) & (xp.roll(genes, -1, axis=1) < salesmen)).any(axis=1)
    cost = weight.max(axis=1) if balanced else weight.sum(axis=1)
    return Population(genes, joins, weight, xp.where(idle, NEVER, cost), visits)


def inherit(
    graph: Graph,
    mother: tuple[Array, Array],
    father: tuple[Array, Array],
    from_father: Array,
    dropped: Array,
) -> tuple[Array, Int[Array, "member 1"], Bool[Array, "member gene"]]:
    """Section 3.2.4, step 1. The child's ``i``-th route is what is left of the ``i``-th lightest of
    one parent. Gives its genes, how many of them are placed, and which came from the father."""
    backend, xp = graph.backend, graph.backend.xp
    length, salesmen = dropped.shape[1], from_father.shape[1]
    gene, turns = rows(backend, length, 0), []
    for (genes, weight), chosen in ((mother, ~from_father), (father, from_father)):
        place = ops.places(backend, genes)
        route = ops.along(backend, backend.cumsum((genes < salesmen).astype("int32"), 1) - 1, place)
        rank = ops.along(
            backend, ops.places(backend, xp.argsort(weight, axis=1).astype("int32")), route
        )
        turns.append(
            xp.where(ops.along(backend, chosen, rank) & ~dropped, rank, salesmen) * length + place
        )
    turn = xp.where(gene < salesmen, gene * length, xp.minimum(*turns))
    placed = (turn < salesmen * length).sum(axis=1, dtype="int32")[:, None]
    return xp.argsort(turn * length + gene, axis=1).astype("int32"), placed, turns[1] < turns[0]


def repair(
    graph: Graph, tables: Tables, genes: Array, placed: Array, greedy: Array, salesmen: int
) -> Array:
    """Step 2. A loose group goes where it leaves its route lightest, or it goes to the end of the
    lightest route and takes the best 2-opt move from there."""
    backend, xp, length = graph.backend, graph.backend.xp, genes.shape[1]
    place = rows(backend, length, 0)

    def d(a: Array, b: Array) -> Array:
        return backend.take(tables.between, a * length + b)

    def insert(turn: Array, genes: Array) -> Array:
        spot = placed * 0 + turn
        loose, live = ops.along(backend, genes, spot), place < turn
        following = xp.where(place + 1 < turn, xp.roll(genes, -1, axis=1), 0)
        route, edge = backend.cumsum((genes < salesmen).astype("int32"), 1) - 1, d(genes, following)
        weight = _by_route(graph, route, xp.where(live, edge + tables.cycle[genes], 0), salesmen)
        load, lightest = ops.along(backend, weight, route), route == weight.argmin(axis=1)[:, None]
        after = xp.where(live, load + d(genes, loose) + d(loose, following) - edge, NEVER).argmin(
            axis=1
        )
        end = xp.where(live & lightest, place, 0).max(axis=1)[:, None]
        last = ops.along(backend, genes, end)
        closing = xp.where(
            place == end, d(loose, loose * 0), d(last, loose) + d(following, following * 0) - edge
        )
        turned = (
            xp.where(live & lightest, d(genes, loose) + closing, NEVER)
            .argmin(axis=1)
            .astype("int32")[:, None]
        )
        is_greedy, active = ops.along(backend, greedy, spot), (turn >= placed).astype("int32")
        target = xp.where(is_greedy, after.astype("int32")[:, None], end) + 1
        genes = ops.mutate(backend, genes, active * ops.SLIDE_LEFT, target, spot)
        return ops.mutate(backend, genes, active * ~is_greedy * ops.REVERSE, turned + 1, target)

    return backend.loop(
        length - salesmen, lambda turn, genes: insert(turn + salesmen, genes), genes
    )


def _by_route(
    graph: Graph, route: Array, values: Array, salesmen: int
) -> Float[Array, "member salesman"]:
    return total(
        graph.backend, values.T[:, :, None], route.T[:, :, None] == rows(graph.backend, salesmen, 0)
    )


def decode(
    graph: Graph, tables: Tables, genes: Array, joins: Array, salesmen: int
) -> tuple[Array, Array]:
    """Section 3.2.1: the true length of each route, and how each group is visited."""
    backend, xp, length = graph.backend, graph.backend.xp, genes.shape[1]
    order, joins = genes.T, ops.along(backend, joins, genes).T
    side = rows(backend, 2, 0)

    def visit(place: Array, previous: Array) -> tuple[Array, Array]:
        gene, following, join = order[place], order[(place + 1) % length], joins[place][:, None]
        nodes, size = tables.groups.nodes[gene], tables.groups.size[gene][:, None]
        gaps = xp.where(
            rows(backend, nodes.shape[1], 0) < size, graph.between(previous, nodes), NEVER
        )
        entry = gaps.argmin(axis=1).astype("int32")[:, None]
        exits = ops.along(backend, nodes, (entry + size - 1 + 2 * side) % size)
        onward = backend.take(tables.to_gene, exits * length + following[:, None])
        chosen = xp.where(join < 2, join, (onward[:, 1:] < onward[:, :1]).astype("int32"))
        leave = ops.along(backend, exits, chosen)
        inside = xp.where(
            size > 1,
            tables.cycle[gene][:, None] - graph.between(ops.along(backend, nodes, entry), leave),
            0,
        )
        home = xp.where(following[:, None] < salesmen, graph.between(leave, leave * 0), 0)
        arrive = xp.where(gene[:, None] < salesmen, 0, ops.along(backend, gaps, entry))
        return leave, xp.concatenate(
            [arrive + inside + home, (2 * entry + chosen).astype("float32")], axis=1
        )

    _, steps = backend.scan(length, visit, genes[:, :1] * 0)
    route = backend.cumsum((genes < salesmen).astype("int32"), 1) - 1
    return _by_route(graph, route, steps[:, :, 0].T, salesmen), steps[:, :, 1].T.astype("int32")

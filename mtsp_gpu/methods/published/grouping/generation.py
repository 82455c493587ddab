"""Phase 2: a grouping GA shares the groups out and orders them.

A chromosome lists each salesman, then his groups. Salesmen are the genes below ``m``::

    0 g g g 1 g g 2 g g g | loose groups, while a child is being repaired
"""

from __future__ import annotations

from typing import NamedTuple

from mtsp_gpu.methods.published.grouping.joins import JoinTables, by_route, decode
from mtsp_gpu.methods.published.parts import permutations as ops
from mtsp_gpu.methods.published.parts.generations import keys
from mtsp_gpu.search.state.graph import Graph
from mtsp_gpu.search.state.random import below, draws, fold, uniform
from mtsp_gpu.search.state.select import NEVER, rows
from mtsp_gpu.support.arrays import Array, Bool, Float, Int


class GroupingPopulation(NamedTuple):
    """The members, of which the first is the best of the generation before."""

    genes: Int[Array, "member place"]
    joins: Int[Array, "member gene"]
    """How each group is left: 0 or 1 for a side, 2 or 3 greedily."""
    weight: Float[Array, "member salesman"]
    cost: Float[Array, "member"]
    visits: Int[Array, "member place"]
    """Where each group is entered and left, as ``Joins.routes`` reads it."""


def grouping_generation(
    graph: Graph, balanced: bool, tables: JoinTables, old: GroupingPopulation, key: Array
) -> GroupingPopulation:
    """One generation: parents by roulette, a crossover or else a mutation, and a repair. The best
    member is kept."""
    backend, xp = graph.backend, graph.backend.xp
    (members, length), salesmen = old.genes.shape, old.weight.shape[1]
    key = keys(graph, key, members)
    u, chance = (
        draws(backend, key, 3),
        uniform(fold(fold(key, 3)[:, None], rows(backend, 4 * length, 0))).reshape(
            members, 4, length
        ),
    )
    elite, (mother, father) = rows(backend, members) == 0, parents(graph, old, u[:2])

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
    redrawn = (ops.places(backend, genes) >= placed) | (~tables.inherits & ~elite)
    joins = xp.where(
        redrawn, below(chance[:, 2], 4), xp.where(fathers, old.joins[father], old.joins[mother])
    )
    genes = repair(graph, tables, genes, placed, chance[:, 3] < tables.rates[0], salesmen)
    return scored(graph, balanced, tables, genes, joins, salesmen)


def parents(
    graph: Graph, old: GroupingPopulation, u: Float[Array, "2 member"]
) -> tuple[Array, Array]:
    """Mothers and fathers, drawn by roulette. The first mother is the best member."""
    backend, xp = graph.backend, graph.backend.xp
    fitness = (old.cost.min() / xp.maximum(old.cost, 1e-20))[None]
    mother, father = (ops.roulette(backend, fitness, u[side][None])[0] for side in (0, 1))
    elite = rows(backend, len(mother), 0) == 0
    return xp.where(elite, old.cost.argmin().astype("int32"), mother), father


def scored(
    graph: Graph, balanced: bool, tables: JoinTables, genes: Array, joins: Array, salesmen: int
) -> GroupingPopulation:
    xp = graph.backend.xp
    weight, visits = decode(graph, tables, genes, joins, salesmen)
    idle = ((genes < salesmen) & (xp.roll(genes, -1, axis=1) < salesmen)).any(axis=1)
    cost = weight.max(axis=1) if balanced else weight.sum(axis=1)
    return GroupingPopulation(genes, joins, weight, xp.where(idle, NEVER, cost), visits)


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
    graph: Graph, tables: JoinTables, genes: Array, placed: Array, greedy: Array, salesmen: int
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
        weight = by_route(graph, route, xp.where(live, edge + tables.cycle[genes], 0), salesmen)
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

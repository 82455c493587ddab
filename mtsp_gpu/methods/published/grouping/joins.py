"""How a route enters and leaves its groups, and what it then weighs.

The paper (3.2.1) enters a group at the stop nearest to the one before, and leaves it at one of that
stop's two neighbours on the cycle: the one nearer to the next group, or either, by chance. That can
rule out every route within 10 % of the optimum. So small groups get a path for each pair of ends,
and a route takes the best of them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mtsp_gpu.methods.published.grouping import paths
from mtsp_gpu.methods.published.grouping.cycles import GroupMembers
from mtsp_gpu.methods.published.parts import permutations as ops
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.search.state.graph import Graph
from mtsp_gpu.search.state.select import NEVER, rows, total
from mtsp_gpu.settings import GroupingGaSettings
from mtsp_gpu.support.arrays import Array, Bool, Float, Ints, Routes


class JoinTables(NamedTuple):
    """The distances between genes. A salesman's gene counts as a group of one stop, his depot."""

    groups: GroupMembers
    cycle: Float[Array, "gene"]
    to_gene: Float[Array, "node gene"]
    """From a node to the nearest stop of a group."""
    between: Float[Array, "gene gene"]
    """Between the nearest stops of two groups: the auxiliary problem's distances."""
    rates: Float[Array, "3"]
    """The paper's p1, p2 and p3."""
    inherits: Bool[Array, "1"]
    """Whether a child leaves each group in the way that its parent did."""
    inside: Float[Array, "gene entry exit"] | None
    """The length of each path through a group, unless groups keep to their cycles."""


class Joins:
    """The tables of some groups, and the routes that a chromosome stands for."""

    def __init__(
        self,
        encoding: Encoding,
        groups: GroupMembers,
        settings: GroupingGaSettings,
        *,
        any_ends: bool,
    ) -> None:
        self.encoding, distance, inside = encoding, encoding.problem.distance, None
        self.cycles = [encoding.rows[nodes[:size]] for nodes, size in zip(*groups, strict=True)]
        to_gene = np.stack(
            [distance(encoding.rows[:, None], cycle).min(axis=1) for cycle in self.cycles], axis=1
        )
        between = np.stack([to_gene[nodes].min(axis=0) for nodes in groups.nodes])
        lengths = np.array([distance(cycle, np.roll(cycle, 1)).sum() for cycle in self.cycles])
        self.orders, self.width = list[Ints](), groups.nodes.shape[1]
        if any_ends:
            inside = np.full((len(self.cycles), self.width, self.width), NEVER, np.float32)
            for table, cycle in zip(inside, self.cycles, strict=True):
                order, length = paths.between_all(distance(cycle[:, None], cycle))
                table[: len(cycle), : len(cycle)] = np.minimum(length * encoding.scale, NEVER)
                self.orders.append(order)
        rates = np.array([settings.greedy_rate, settings.keep_rate, settings.crossover_rate], "f")
        scaled = [(own * encoding.scale).astype(np.float32) for own in (lengths, to_gene, between)]
        inherits = np.array([settings.inherit_exits])
        self.tables = JoinTables(groups, scaled[0], scaled[1], scaled[2], rates, inherits, inside)

    def routes(self, genes: Ints, visits: Ints) -> Routes:
        routes: Routes = []
        for gene, visit in zip(genes, visits, strict=True):
            cycle = self.cycles[gene]
            if gene < self.encoding.heads:
                routes.append([])
            elif self.orders:
                routes[-1] += cycle[self.orders[gene][divmod(visit, self.width)]].tolist()
            else:
                routes[-1] += round_from(cycle, visit).tolist()
        return routes


def round_from(cycle: Ints, visit: int) -> Ints:
    """``visit`` is twice the place where the cycle is entered, plus the side where it is left."""
    entry, side = divmod(visit, 2)
    return cycle[(entry + np.arange(len(cycle)) * (1 - 2 * side)) % len(cycle)]


def by_route(
    graph: Graph, route: Array, values: Array, salesmen: int
) -> Float[Array, "member salesman"]:
    return total(
        graph.backend, values.T[:, :, None], route.T[:, :, None] == rows(graph.backend, salesmen, 0)
    )


def decode(
    graph: Graph, tables: JoinTables, genes: Array, joins: Array, salesmen: int
) -> tuple[Array, Array]:
    """The true length of each route, and how each group is visited."""
    lengths, visits = (
        _by_nearest(graph, tables, genes, joins, salesmen)
        if tables.inside is None
        else _by_shortest(graph, tables, genes, salesmen)
    )
    route = graph.backend.cumsum((genes < salesmen).astype("int32"), 1) - 1
    return by_route(graph, route, lengths.T, salesmen), visits.T.astype("int32")


def _by_shortest(
    graph: Graph, tables: JoinTables, genes: Array, salesmen: int
) -> tuple[Array, Array]:
    """Dynamic programming over where each group is left, then back along the choices."""
    backend, xp, length = graph.backend, graph.backend.xp, genes.shape[1]
    order, (nodes, _), inside = genes.T, tables.groups, xp.asarray(tables.inside)
    width = nodes.shape[1]

    def onwards(place: Array, reach: Array) -> tuple[Array, Array]:
        gene, before = order[place], nodes[order[(place + length - 1) % length]]
        arrive = reach[:, :, None] + graph.between(before[:, :, None], nodes[gene][:, None])
        leave = xp.where(gene[:, None] < salesmen, 0, arrive.min(axis=1))[:, :, None] + inside[gene]
        reach = leave.min(axis=1)
        home = reach + graph.between(nodes[gene], nodes[gene] * 0)
        picks = [each.argmin(axis=1).astype("float32") for each in (arrive, leave)]
        return reach, xp.stack([*picks, home])

    _, steps = backend.scan(length, onwards, nodes[order[0]].astype("float32") * 0)

    def back(trip: Array, leave: Array) -> tuple[Array, Array]:
        step, last = steps[length - 1 - trip], order[(length - trip) % length][:, None] < salesmen
        leave = xp.where(last, step[2].argmin(axis=1).astype("int32")[:, None], leave)
        entry = ops.along(backend, step[1], leave).astype("int32")
        whole = xp.where(last, ops.along(backend, step[2], leave), 0)
        return ops.along(backend, step[0], entry).astype("int32"), xp.concatenate(
            [whole, (entry * width + leave).astype("float32")], axis=1
        )

    _, chosen = backend.scan(length, back, genes[:, :1] * 0)
    return chosen[::-1, :, 0], chosen[::-1, :, 1]


def _by_nearest(
    graph: Graph, tables: JoinTables, genes: Array, joins: Array, salesmen: int
) -> tuple[Array, Array]:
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
    return steps[:, :, 0], steps[:, :, 1]

"""The two algorithms that the paper compares its own with (3.3)."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from mtsp_gpu.methods.published.grouping import generation, paths
from mtsp_gpu.methods.published.grouping.cycles import GroupMembers
from mtsp_gpu.methods.published.grouping.generation import GroupingPopulation
from mtsp_gpu.methods.published.grouping.joins import Joins, JoinTables, round_from
from mtsp_gpu.methods.published.parts import permutations as ops
from mtsp_gpu.methods.published.parts.generations import keys
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.search.state.graph import Graph
from mtsp_gpu.search.state.random import below, draws, fold, uniform
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.settings import GroupingGaSettings
from mtsp_gpu.support.arrays import Array, Ints, Routes


class Centres(Joins):
    """A1: the GA sees only each group's central stop. A path through the group then leads from the
    last stop so far towards the next centre."""

    def __init__(
        self, encoding: Encoding, groups: GroupMembers, settings: GroupingGaSettings
    ) -> None:
        distance, self.whole = encoding.problem.distance, list[Ints]()
        central = groups.nodes[:, :1].copy()
        for centre, nodes, size in zip(central, *groups, strict=True):
            self.whole.append(own := encoding.rows[nodes[:size]])
            centre[:] = nodes[(distance(own[:, None], own) ** 2).sum(axis=1).argmin()]
        super().__init__(
            encoding, GroupMembers(central, groups.size * 0 + 1), settings, any_ends=False
        )

    def routes(self, genes: Ints, visits: Ints) -> Routes:
        walks: Routes = []
        for gene, following in pairwise([*genes, 0]):
            if gene < self.encoding.heads:
                walks.append(self.cycles[gene].tolist())
            else:
                walks[-1] += self._path(walks[-1][-1], self.whole[gene], self.cycles[following][0])
        return [walk[1:] for walk in walks]

    def _path(self, start: int, cycle: Ints, end: int) -> list[int]:
        distance = self.encoding.problem.distance
        entry, leave = cycle[:, None], np.c_[np.roll(cycle, 1), np.roll(cycle, -1)]
        cost = distance(start, entry) - distance(entry, leave) + distance(leave, end)
        path = np.r_[start, round_from(cycle, int(cost.argmin())), end]
        if len(cycle) <= paths.MOST_STOPS:
            order = paths.shortened(distance(path[:, None], path), np.arange(len(path))[None])
            path = path[order[0]]
        return list(path[1:-1].tolist())


def single_generation(
    graph: Graph, balanced: bool, tables: JoinTables, old: GroupingPopulation, key: Array
) -> GroupingPopulation:
    """A2: the chromosome is one permutation, in which the salesmen are genes like any other.

    Parents are drawn by roulette. A child comes from PMX, or else from a swap or a reversal. The
    best member is kept.
    """
    backend, xp = graph.backend, graph.backend.xp
    (members, length), salesmen = old.genes.shape, old.weight.shape[1]
    key, gene = keys(graph, key, members), rows(backend, length, 0)
    u, elite = draws(backend, key, 6), rows(backend, members) == 0
    mother, father = generation.parents(graph, old, u[:2])
    low, high = (cut + 1 for cut in ops.cuts(backend, u[2:4], mother * 0 + (length - 1)))
    kind = xp.where(u[4] < 0.5, ops.SWAP, xp.full_like(mother, ops.REVERSE))[:, None]
    crossing, genes = (u[5] < tables.rates[2])[:, None], old.genes[mother]
    child = xp.where(
        crossing,
        ops.partially_mapped(backend, genes, old.genes[father], low, high),
        ops.mutate(backend, genes, kind, low, high),
    )
    mutated = ~crossing & (gene == ops.along(backend, genes, low))
    drawn = below(uniform(fold(fold(key, 6)[:, None], gene)), 4)
    joins = xp.where((mutated | ~tables.inherits) & ~elite, drawn, old.joins[mother])
    genes = xp.where(elite, genes, child)
    return generation.scored(graph, balanced, tables, genes, joins, salesmen)

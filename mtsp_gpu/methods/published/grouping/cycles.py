"""Phase 1 of Bao et al. (2023): a cycle through each group, by one GA per group, all at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.published.parts import permutations as ops
from mtsp_gpu.methods.published.parts.generations import GaStage, evolve, keys
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.search.state.graph import Graph
from mtsp_gpu.search.state.random import draws
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.support.arrays import Array, Float, Int, Ints


class GroupMembers(NamedTuple):
    """The nodes of each group, padded with its first."""

    nodes: Int[Array, "group place"]
    size: Int[Array, "group"]


class GroupCycles(NamedTuple):
    """Each group's population. Its first member is the best of the generation before."""

    genes: Int[Array, "group*member place"]
    length: Float[Array, "group member"]


_MUTATION_RATE = 0.3
"""The paper gives no rates for this phase; every child is crossed."""


def shortest_cycles(
    context: Context,
    incumbent: Incumbent,
    encoding: Encoding,
    groups: GroupMembers,
    population: int,
    until: float,
) -> GroupMembers:
    """The same groups, each in the order of its best cycle."""
    rng, (count, width) = np.random.default_rng(context.seed), groups.nodes.shape
    order = np.where(
        np.arange(width) < groups.size[:, None, None], rng.random((count, population, width)), 1
    )
    genes: Ints = np.argsort(order, axis=2, kind="stable").astype(np.int32)
    best = genes[:, 0]
    first = GroupCycles(genes.reshape(-1, width), np.ones((count, population), np.float32))
    stage = GaStage(cycle_generation, None, 10 * genes.size + population**2 * count // 4)
    for cycles in evolve(context, incumbent, encoding, stage, groups, first, until):
        best = cycles.genes.reshape(genes.shape)[np.arange(count), cycles.length.argmin(axis=1)]
    return groups._replace(nodes=np.take_along_axis(groups.nodes, best, 1))


def cycle_generation(
    graph: Graph, _: None, groups: GroupMembers, cycles: GroupCycles, key: Array
) -> GroupCycles:
    """One generation: parents by roulette, crossover by PMX or OX, and mutation by a swap or a
    reversal. The best member is kept."""
    backend, xp = graph.backend, graph.backend.xp
    count, population = cycles.length.shape
    u, base = (
        draws(backend, keys(graph, key, count * population), 9),
        rows(backend, count) * population,
    )
    size, fitness = xp.repeat(groups.size, population), 1 / xp.maximum(cycles.length, 1e-10)
    mother, father = (
        cycles.genes[(ops.roulette(backend, fitness, spin.reshape(count, -1)) + base).reshape(-1)]
        for spin in u[:2]
    )

    low, high = ops.cuts(backend, u[2:4], size)
    mapped, ordered = (
        ops.partially_mapped(backend, mother, father, low, high),
        ops.ordered(backend, mother, father, low, high, size[:, None]),
    )
    kind = xp.where(u[5] < 0.5, ops.SWAP, xp.full_like(size, ops.REVERSE)) * (u[6] < _MUTATION_RATE)
    genes = ops.mutate(
        backend,
        xp.where(u[4][:, None] < 0.5, mapped, ordered),
        kind[:, None],
        *ops.cuts(backend, u[7:9], size),
    )
    elite = xp.repeat(cycles.length.argmin(axis=1).astype("int32") + base[:, 0], population)
    genes = backend.keep(
        xp.where(rows(backend, len(genes)) % population == 0, cycles.genes[elite], genes)
    )

    place = rows(backend, genes.shape[1], 0)
    node = ops.along(backend, xp.repeat(groups.nodes, population, axis=0), genes)
    hop = graph.between(node, ops.along(backend, node, (place + 1) % size[:, None]))
    return GroupCycles(
        genes, xp.where(place < size[:, None], hop, 0).sum(axis=1).reshape(count, population)
    )

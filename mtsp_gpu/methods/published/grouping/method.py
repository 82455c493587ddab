"""A cycle through each group (``cycles``); then the groups are shared out (``generation``)."""

from __future__ import annotations

import math

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.published.grouping import baselines, paths
from mtsp_gpu.methods.published.grouping.cycles import GroupMembers, shortest_cycles
from mtsp_gpu.methods.published.grouping.generation import GroupingPopulation, grouping_generation
from mtsp_gpu.methods.published.grouping.joins import Joins
from mtsp_gpu.methods.published.parts.generations import GaStage, evolve
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.search.state.select import NEVER
from mtsp_gpu.settings import GroupingGaSettings

_MOST_GROUPS = 500
_MOST_FOR_PATHS = 20.0
"""The most seconds that may go to finding paths through the groups."""
_SECONDS_PER_ELEMENT = {True: 1.5e-8, False: 4e-8}
"""The second phase's time on one core. The key is whether the backend compiles."""


def run(incumbent: Incumbent, settings: GroupingGaSettings, context: Context) -> None:
    problem, encoding, rng = (
        incumbent.problem,
        Encoding(incumbent.geometry),
        np.random.default_rng(context.seed),
    )
    salesmen, members = problem.salesmen, settings.population
    groups = groups_of(encoding)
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
    walks = np.split(first, np.flatnonzero(first < salesmen))[1:]
    stops = [encoding.rows[nodes[:size]].tolist() for nodes, size in zip(*groups, strict=True)]
    incumbent.offer(
        [[row for gene in walk[1:] for row in stops[gene]] for walk in walks], context.seconds
    )

    context.by_default(2 * settings.generations)
    groups = shortest_cycles(context, incumbent, encoding, groups, members, 0.5)
    genes, zeros = np.tile(first, (members, 1)), np.zeros((members, length), np.int32)
    genes[:, first >= salesmen] = rng.permuted(genes[:, first >= salesmen], axis=1)
    population = GroupingPopulation(
        genes,
        zeros,
        np.ones((members, salesmen), np.float32),
        np.full(members, NEVER / 2, np.float32),
        zeros,
    )
    joins = _joins(encoding, groups, settings, context)
    stage = GaStage(
        baselines.single_generation if settings.baseline == "a2" else grouping_generation,
        not problem.by_total,
        work + members * length * joins.width**2 * bool(joins.orders),
    )
    offered = math.inf
    for later in evolve(context, incumbent, encoding, stage, joins.tables, population):
        if later.cost[best := later.cost.argmin()] < offered:
            offered = later.cost[best]
            incumbent.offer(joins.routes(later.genes[best], later.visits[best]), context.seconds)


def _joins(
    encoding: Encoding, groups: GroupMembers, settings: GroupingGaSettings, context: Context
) -> Joins:
    if settings.baseline == "a1":
        return baselines.Centres(encoding, groups, settings)
    any_ends = settings.joining == "shortest" and groups.size.max() <= paths.MOST_STOPS
    needed = paths.seconds_needed(groups.size)
    any_ends = any_ends and needed <= _MOST_FOR_PATHS and context.has_time_for(2 * needed)
    return Joins(encoding, groups, settings, any_ends=bool(any_ends))


def groups_of(encoding: Encoding) -> GroupMembers:
    labels = np.concatenate(
        [np.arange(-encoding.heads, 0), encoding.problem.group_ids[encoding.problem.stops]]
    )
    members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    width = max(map(len, members))
    nodes = [np.pad(group, (0, width - len(group)), constant_values=group[0]) for group in members]
    return GroupMembers(np.array(nodes, np.int32), np.array(list(map(len, members)), np.int32))

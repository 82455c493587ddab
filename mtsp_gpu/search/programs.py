"""The two programs of the default method. Each runs to its end on the device."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.annealing.anneal import Record, anneal
from mtsp_gpu.search.breeding import edge_assembly
from mtsp_gpu.search.breeding.ports import twins
from mtsp_gpu.search.moves import exchange, lin_kernighan
from mtsp_gpu.search.moves.proposals import propose
from mtsp_gpu.search.state.cost import Params, cost_of, score_of
from mtsp_gpu.search.state.graph import Form, Graph, Instances
from mtsp_gpu.search.state.random import fold
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.search.state.tours import Layout, Loads, anchor, lay_out
from mtsp_gpu.search.state.trials import Tournaments, Trials
from mtsp_gpu.support.arrays import Array, Float, Int

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend


class Recipe(NamedTuple):
    """The sizes that a program is compiled for."""

    form: Form
    sweeps: int
    exchanges: Tournaments
    chains: Tournaments
    steps: int
    ruins: Tournaments
    crossings: int
    offspring: edge_assembly.Offspring


class Shard(NamedTuple):
    """Members that run together. Their links are numbered from 0 in each."""

    instance: Int[Array, "member"]
    succ: Int[Array, "member node"]
    key: Int[Array, "member"]
    params: Params


class Outcome(NamedTuple):
    """Where the members ended, and the best that they saw."""

    succ: Int[Array, "member node"]
    cost: Float[Array, "member"]
    violation: Float[Array, "member"]
    record: Record


def improve(backend: Backend, recipe: Recipe, instances: Instances, shard: Shard) -> Outcome:
    """Sweeps of long moves, then a run of ruin and recreate, all at one temperature."""
    graph, succ = enter(backend, recipe.form, instances, shard.instance, shard.succ, shard.key)

    def sweep(turn: Array, layout: Layout) -> Layout:
        key = fold(fold(shard.key, 1), turn)
        if recipe.chains.number:
            chains = Trials.of(graph, shard.params, recipe.chains)
            layout = lay_out(graph, lin_kernighan.sweep(chains, layout, chains.keys(fold(key, 0))))
        if recipe.exchanges.number:
            moves = Trials.of(graph, shard.params, recipe.exchanges)
            key = moves.keys(fold(key, 1))
            blocks, slack = propose(moves, layout, fold(key, 0)), moves.slack(fold(key, 1))
            layout = lay_out(graph, exchange.sweep(moves, layout, blocks, slack))
        return layout

    layout = backend.loop(recipe.sweeps, sweep, lay_out(graph, succ))
    ruins = Trials.of(graph, shard.params, recipe.ruins)
    walk = anneal(ruins, layout, fold(shard.key, 2), recipe.steps)
    return _leave(graph, shard.params, walk.links.succ, walk.loads, walk.record)


def breed(
    backend: Backend,
    recipe: Recipe,
    instances: Instances,
    shard: Shard,
    mate: Int[Array, "member node"],
) -> Outcome:
    """Let each member take from its mate what makes it cheaper."""
    graph, succ = enter(backend, recipe.form, instances, shard.instance, shard.succ, shard.key)
    twin = twins(graph, (mate + rows(backend, len(mate)) * recipe.form.size).reshape(-1))

    def cross(turn: Array, layout: Layout) -> Layout:
        key = fold(fold(shard.key, 3), turn)
        return edge_assembly.cross(graph, shard.params, recipe.offspring, layout, twin, key)

    layout = backend.loop(recipe.crossings, cross, lay_out(graph, succ))
    succ, loads = layout.succ, layout.loads
    record = Record(succ.reshape(graph.members, -1), score_of(graph, shard.params, loads))
    return _leave(graph, shard.params, succ, loads, record)


def enter(
    backend: Backend, form: Form, instances: Instances, instance: Array, succ: Array, key: Array
) -> tuple[Graph, Int[Array, "node"]]:
    """The members' graph, and their links numbered across all of them."""
    graph = Graph.of(backend, form, instances, instance)
    succ = (succ + rows(backend, graph.members) * form.size).reshape(-1)
    return anchor(graph, succ, fold(key, 0)), succ


def _leave(graph: Graph, params: Params, succ: Array, loads: Loads, record: Record) -> Outcome:
    base = rows(graph.backend, graph.members) * graph.form.size
    return Outcome(
        succ.reshape(graph.members, -1) - base,
        cost_of(graph, params, loads),
        score_of(graph, params, loads).violation,
        record._replace(succ=record.succ - base),
    )

"""The two programs that search. Each is a whole generation, and runs to its end on the device."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.annealing.anneal import anneal
from mtsp_gpu.search.breeding import edge_assembly
from mtsp_gpu.search.breeding.ports import twins
from mtsp_gpu.search.moves import exchange, lin_kernighan
from mtsp_gpu.search.moves.proposals import propose
from mtsp_gpu.search.state.cost import Params, Record, cost_of, score_of
from mtsp_gpu.search.state.form import Form
from mtsp_gpu.search.state.graph import Graph, Instances
from mtsp_gpu.search.state.members import Members, Outcome, Seats
from mtsp_gpu.search.state.random import fold
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.search.state.steering import Orders, Steering, common_params, observe, steer
from mtsp_gpu.search.state.tours import Layout, Totals, anchor, lay_out, tagged, untagged
from mtsp_gpu.search.state.trials import StepSize, Tournaments, Trials
from mtsp_gpu.support.arrays import Array, Int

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
    step: StepSize = StepSize()


def improve(
    backend: Backend,
    recipe: Recipe,
    instances: Instances,
    seats: Seats,
    orders: Orders,
    members: Members,
) -> Outcome:
    """Sweeps of long moves, then a run of ruin and recreate."""
    if recipe.form.in_sequence:
        from mtsp_gpu.search.sequences.generation import generation

        graph = Graph.of(backend, recipe.form, instances, seats.instance)
        return generation(graph, seats, orders, members, recipe.ruins, recipe.steps, recipe.step)
    key, graph, layout, params, steering = _begin(
        backend, recipe.form, instances, seats, orders, members
    )

    def sweep(turn: Array, layout: Layout) -> Layout:
        own = fold(fold(key, 1), turn)
        if recipe.chains.number:
            chains = Trials.of(graph, params, recipe.chains)
            layout = lay_out(graph, lin_kernighan.sweep(chains, layout, chains.keys(fold(own, 0))))
        if recipe.exchanges.number:
            moves = Trials.of(graph, params, recipe.exchanges)
            own = moves.keys(fold(own, 1))
            blocks, slack = propose(moves, layout, fold(own, 0)), moves.slack(fold(own, 1))
            layout = lay_out(graph, exchange.sweep(moves, layout, blocks, slack))
        return layout

    layout = backend.loop(recipe.sweeps, sweep, layout)
    walk = anneal(
        Trials.of(graph, params, recipe.ruins), layout, fold(key, 2), recipe.steps, recipe.step
    )
    if params.soft:
        steering = steering._replace(penalty=steering.penalty * walk.strictness)
    ended = Members(walk.links.succ, walk.record, steering)
    return _leave(graph, seats, orders, params, walk.totals, ended, members.record)


def breed(
    backend: Backend,
    recipe: Recipe,
    instances: Instances,
    seats: Seats,
    orders: Orders,
    members: Members,
    others: tuple[Int[Array, "member node"], ...],
) -> Outcome:
    """Cross each member with its mate, and keep the changes that lower its cost.

    ``others`` are the links of the shards that ``shards_of_mates`` names.
    """
    key, graph, layout, params, steering = _begin(
        backend, recipe.form, instances, seats, orders, members
    )
    mate = mates(backend, seats, orders.shift, others)
    mate = (mate + rows(backend, len(mate)) * recipe.form.size).reshape(-1)
    twin = twins(graph, untagged(graph, mate))

    def cross(turn: Array, layout: Layout) -> Layout:
        own = fold(fold(key, 3), turn)
        return edge_assembly.cross(graph, params, recipe.offspring, layout, twin, own)

    layout = backend.loop(recipe.crossings, cross, layout)
    ended = Members(
        layout.succ, Record(layout.succ, score_of(graph, params, layout.totals)), steering
    )
    return _leave(graph, seats, orders, params, layout.totals, ended, members.record)


def shards_of_mates(first: int, shift: int, lanes: int, members: int) -> tuple[int, int, int]:
    """The three shards that can hold a shard's mates: two consecutive ones, and the first, since
    the members' numbers wrap round."""
    shard = (first + shift) % members // lanes
    return shard, min(shard + 1, (members - 1) // lanes), 0


def mates(
    backend: Backend, seats: Seats, shift: Int[Array, "1"], others: tuple[Array, ...]
) -> Int[Array, "member node"]:
    xp, width = backend.xp, len(seats.number)
    number = (seats.number + shift) % seats.members
    onward = number // seats.lanes - (seats.first + shift) % seats.members // seats.lanes
    source = xp.where((onward < 0) | (onward > 1), 2, onward)
    row = source * width + seats.instance * seats.lanes + number % seats.lanes
    return backend.keep(backend.take_rows(xp.concatenate(others), row))


def enter(
    backend: Backend, form: Form, instances: Instances, instance: Array, succ: Array, key: Array
) -> tuple[Graph, Int[Array, "node"]]:
    """The members' graph, and their links numbered across all of them."""
    graph = Graph.of(backend, form, instances, instance)
    succ = (succ + rows(backend, graph.members) * form.size).reshape(-1)
    return anchor(graph, succ, fold(key, 0)), untagged(graph, succ)


def _begin(
    backend: Backend,
    form: Form,
    instances: Instances,
    seats: Seats,
    orders: Orders,
    members: Members,
) -> tuple[Int[Array, "member"], Graph, Layout, Params, Steering]:
    key = fold(orders.key, seats.number)
    graph, succ = enter(backend, form, instances, seats.instance, members.succ, key)
    graph = graph.eased(seats.aim.ease)
    layout = lay_out(graph, succ)
    if form.limited:
        orders = orders._replace(overload=orders.overload * (seats.number & 1).astype("float32"))
    return key, graph, layout, *steer(graph, seats.aim, orders, members.steering, layout.totals)


def _leave(
    graph: Graph,
    seats: Seats,
    orders: Orders,
    params: Params,
    totals: Totals,
    ended: Members,
    earlier: Record,
) -> Outcome:
    backend = graph.backend

    def local(succ: Array) -> Array:
        succ = tagged(graph, succ.reshape(-1)).reshape(graph.members, -1)
        return succ - rows(backend, graph.members) * graph.form.size

    best = ended.record.score
    record = earlier.or_better(backend, Record(local(ended.record.succ), best))
    latest = record.score if graph.form.limited else score_of(graph, params, totals)
    steering = observe(graph, orders, ended.steering, best, latest.violation)
    cost = cost_of(graph, common_params(graph, seats.aim, orders, totals), totals)
    return Members(local(ended.succ), record, steering), backend.xp.stack([*record.score, cost])

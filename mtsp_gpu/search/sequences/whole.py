"""All that a step must know of each member's whole sequence."""

from __future__ import annotations

from typing import NamedTuple

from mtsp_gpu.search.sequences.paths import Figures, Network, Owner, trace
from mtsp_gpu.search.state.order_rules import NODE, RELOADS, Positions, Summary
from mtsp_gpu.search.state.scans import Scan
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays


class Whole(NamedTuple):
    """Positions, like nodes, are numbered across all the members."""

    entry: Int[Array, "position"]
    places: Positions
    start: Int[Array, "member route"]
    end: Int[Array, "member route"]
    """The positions of each route's two ends."""
    served: Int[Array, "member"]
    """How many positions are on routes."""
    trip: Int[Array, "position"] | None
    """How many reloads have come so far."""
    summaries: dict[str, Summary]
    troubled: Bool[Array, "position"]
    """Where a ``PathRule`` is broken."""
    so_far: tuple[Array, dict[str, Array]] | None
    """The length and the cargo of each position's route up to it, in a form that swaps tails."""
    routes: Figures
    """For each member and route, except that the misfit is for each member."""
    breaks: Int[Array, "member"]
    forgone: Float[Array, "member"]


def survey(network: Network, entry: Int[Array, "position"]) -> Whole:
    graph, form = network.graph, network.graph.form
    backend, xp, shape = graph.backend, graph.backend.xp, (graph.members, form.size)
    every, member, salesmen = graph.nodes(), rows(backend, graph.members), graph.salesmen[:, None]
    node = entry & NODE
    position = backend.keep(backend.put(xp.zeros_like(entry), node, every.reshape(-1)))
    start = backend.take(position, graph.head)
    end = backend.take(position, graph.head + xp.where(graph.staffed(), salesmen, 0))
    served = backend.take(position, member * form.size + 2 * salesmen - 1) + 1 - member * form.size
    local, on_route = node.reshape(shape) - member * form.size, every % form.size < served
    route = backend.cumsum((local < salesmen).astype("int32"), 1) - 1 + member * form.routes
    first = ~on_route | (local < salesmen)
    last = ~on_route | ((local >= salesmen) & (local < 2 * salesmen))
    first, last, route, on_route = backend.keep(
        tuple(table.reshape(-1) for table in (first, last, route, on_route))
    )
    legs, each = trace(
        network,
        entry,
        first,
        last,
        Owner.of(graph, route),
        reach=form.size,
        return_to=backend.take(node, backend.take(start, route) + 1) if form.returning else None,
    )

    def by_member(values: Array) -> Array:
        return values.reshape(shape).sum(axis=1, dtype=values.dtype)

    def running_sum(values: Array) -> Array:
        values = xp.where(first, 0, values)
        if values.dtype == "float32":  # A difference of running sums would not be precise.
            return Scan(backend, form.size).sum(first, values)
        sums = backend.keep(backend.cumsum(values.reshape(shape), 1).reshape(-1))
        return backend.keep(sums - backend.take(backend.take(sums, start), route))

    so_far = map_arrays(running_sum, (each.length, each.cargo))
    length, cargo = map_arrays(
        lambda sums: xp.where(graph.staffed(), backend.take(sums, end), 0), so_far
    )
    misfit = backend.keep(xp.where(first, 0, each.misfit))
    finish = None if each.finish is None else backend.take(xp.where(first, 0, each.finish), end)
    places = Positions(node, position, xp.where(on_route, route, -1))
    breaks, forgone = xp.zeros_like(graph.count), xp.zeros(graph.members, dtype="float32")
    for rule in form.placement_rules:
        breaks = breaks + by_member(rule.breaks(backend, network.tables[rule.name], places))
    for permit in form.assignment_rules:
        barred = graph.bars(permit, backend.take(graph.fleet[permit.name], route), node)
        breaks = breaks + by_member(xp.where(on_route, barred, 0))
    if form.prize_rule:
        prize = network.tables[form.prize_rule.name][0]
        forgone = by_member(xp.where(backend.take(on_route, position), 0, prize))
    trip = backend.cumsum((entry >= RELOADS).astype("int32").reshape(shape), 1)
    whole = Whole(
        entry,
        places,
        start,
        end,
        served[:, 0],
        trip.reshape(-1) if form.reloads else None,
        legs.summaries,
        misfit > 0,
        so_far if form.swaps_tails else None,
        Figures(length, finish, cargo, by_member(misfit)),
        breaks,
        forgone,
    )
    return backend.keep(whole)

"""Put removed stops back, each into the slot where it costs least.

A stop splits a slot in two. The first half stays in the slot, the second goes to its spare::

    slot: tail -> head        becomes        slot: tail -> stop,   spare: stop -> head

This is the hottest loop of the search. All that a slot knows about its head is stacked in one
int32 table, so that an insertion is one read and one write per trial.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.annealing.ruin import FIRST_SPARE, Ruin
from mtsp_gpu.search.state.cost import BREAK_PENALTY
from mtsp_gpu.search.state.rules import STOPS, Cargo, Site
from mtsp_gpu.search.state.select import NEVER, cheapest, pick, rows, total
from mtsp_gpu.search.state.trials import Changes, Trials
from mtsp_gpu.support.arrays import Array, Float, Int

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend
    from mtsp_gpu.search.state.tours import Totals

_FAR = 1e12
"""Caps lengths that are about to be multiplied, so that the product stays finite."""
_BARRED = NEVER / 10
"""The cost of a slot whose salesman may not serve the stop: the last resort."""


class Rebuilt(NamedTuple):
    """The edge that leaves each slot's tail once every stop is back."""

    head: Int[Array, "slot trial"]
    route: Int[Array, "slot trial"]
    changes: Changes


class _Slots(NamedTuple):
    edges: Int[Array, "field slot trial"]
    """The head's site, with its ``node``, the ``route`` and its salesman, and the edge's length as
    ``span``."""
    excess: Float[Array, "slot trial"]
    """The length of the slot's route above the level, with the trial's changes so far."""
    cargo: dict[str, Array]
    """What that route carries. Its stops are followed only if the form ``counts_stops``."""


def recreate(
    trials: Trials, ruin: Ruin, route: Int[Array, "node"], totals: Totals, level: Array
) -> Rebuilt:
    """Insert the ruin's stops one after another, in every trial at once."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    slots_per_trial, width = ruin.tail.shape
    spares = slots_per_trial - FIRST_SPARE
    tail = graph.locate(ruin.tail) | {"node": ruin.tail}
    opened, excess, cargo = _open_slots(trials, ruin, tail, route, totals, level)
    placed = rows(backend, spares) < ruin.removed
    amounts = {
        name: backend.keep(backend.take(of, ruin.tail[FIRST_SPARE:]))
        for name, of in graph.carried().items()
    }
    level = trials.each(level)
    cell = rows(backend, len(opened)) * (slots_per_trial * width) + rows(backend, width, 0)

    def by_name(table: Array) -> Site:
        return {name: row.view(opened[name].dtype) for name, row in zip(opened, table, strict=True)}

    def as_table(fields: Site) -> Array:
        return _stacked(backend, [fields[name] for name in opened])

    def insert(turn: Array, slots: _Slots) -> tuple[_Slots, Array]:
        spare, active = FIRST_SPARE + turn, turn < ruin.removed
        stop = {name: values[spare] for name, values in tail.items()}
        added = {STOPS: 1} | {name: of[turn] for name, of in amounts.items()}
        cost = _insertion_cost(trials, tail, by_name(slots.edges), slots, stop, added, level)
        # A trial with nothing left to insert splits its own unused spare, which changes nothing.
        best = xp.where(active, cheapest(backend, cost), spare)
        split = backend.keep(cell + best * width)
        old = by_name(backend.keep(backend.take(slots.edges, split)))
        start = {name: pick(backend, values, best) for name, values in tail.items()}
        into = backend.keep(xp.where(active, graph.distance(start, stop), -NEVER))
        out = backend.keep(xp.where(active, graph.distance(stop, old), -NEVER))
        longer = graph.timed(old, into + out - old["span"], 2 * stop.get("half_service", 0))
        longer = backend.keep(xp.where(active, longer, 0))

        first = as_table(old | stop | {"span": into})
        edges = backend.put_cells(slots.edges, split, first)
        edges = backend.put_row(edges, spare, as_table(old | {"span": out}), axis=1)
        joined = by_name(edges)["route"] == old["route"]
        excess = xp.where(
            joined, backend.keep(pick(backend, slots.excess, best) + longer), slots.excess
        )
        cargo = {
            name: xp.where(joined, backend.keep(pick(backend, held, best) + added[name]), held)
            for name, held in slots.cargo.items()
        }
        return _Slots(edges, excess, cargo), longer

    slots, longer = backend.scan(
        spares, insert, _Slots(as_table(opened), excess, cargo), light=True
    )

    head, cut, breaks = by_name(slots.edges), ruin.changes, ruin.changes.breaks
    if graph.form.edge_rules:
        now = total(backend, graph.entries(tail, head), head["span"] > -NEVER)
        breaks = breaks + now - total(backend, graph.entries(tail, opened), ruin.usable)
    for rule in graph.form.assignment_rules:
        barred = graph.bars(rule, head[rule.name][FIRST_SPARE:], ruin.tail[FIRST_SPARE:])
        breaks = breaks + total(backend, barred, placed)
    more = {STOPS: placed.astype("int32")} | amounts
    changes = Changes(
        xp.concatenate([cut.route, head["route"][FIRST_SPARE:]]),
        xp.concatenate([cut.longer, longer]),
        {name: xp.concatenate([less, more[name]]) for name, less in cut.more.items()},
        breaks,
    )
    return Rebuilt(head["node"], head["route"], backend.keep(changes))


def _stacked(backend: Backend, fields: list[Array]) -> Int[Array, "field ..."]:
    return backend.keep(backend.xp.stack([field.view("int32") for field in fields]))


def _open_slots(
    trials: Trials, ruin: Ruin, tail: Site, route: Int[Array, "node"], totals: Totals, level: Array
) -> tuple[Site, Float[Array, "slot trial"], dict[str, Array]]:
    """The slots as the ruin left them. A span of ``-NEVER`` marks a slot as closed."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    head, cut = graph.locate(ruin.head), ruin.changes
    route = backend.keep(backend.take(route, ruin.tail))

    def left(by_route: Array, changes: Array) -> Array:
        found = backend.keep(backend.take(by_route, route))
        for cut_route, change in zip(cut.route, changes, strict=True):
            found = xp.where(route == cut_route, found + change, found)
        return found

    excess = left(backend.keep(totals.length - level[:, None]), cut.longer)
    cargo = {
        name: left(held, cut.more[name])
        for name, held in totals.cargo.items()
        if name != STOPS or graph.form.counts_stops
    }
    span = backend.keep(xp.where(ruin.usable, graph.distance(tail, head), -NEVER))
    edges = head | graph.salesman(route) | {"node": ruin.head, "route": route, "span": span}
    return edges, excess, cargo


def _insertion_cost(
    trials: Trials,
    tail: Site,
    head: Site,
    slots: _Slots,
    stop: Site,
    added: Cargo,
    level: Float[Array, "trial"],
) -> Float[Array, "slot trial"]:
    """``RouteCost.change`` for one more stop, in fewer operations."""
    graph, xp = trials.graph, trials.graph.backend.xp
    route_cost = trials.route_cost.of(head if graph.form.mixed else {}, level)
    detour = graph.distance(tail, stop) + graph.distance(stop, head) - head["span"]
    detour = graph.timed(head, detour, 2 * stop.get("half_service", 0))
    after = xp.clip(slots.excess + detour, 0, _FAR)
    rate = route_cost.slope + (after + xp.maximum(slots.excess, 0)) * route_cost.curve
    cost = route_cost.weight * detour + xp.minimum(after, detour) * rate
    grown = slots.excess + xp.minimum(detour, _FAR) if graph.form.limits_length else None
    cost = route_cost.with_rules(graph, cost, slots.excess, slots.cargo, grown, added)
    if not (graph.form.counts_stops or graph.form.anchored):
        # Stops are not counted here, so min_stops matters only where an idle salesman gets his
        # first. His head links to itself.
        idle_penalty = route_cost.rates[STOPS] * route_cost.salesman["min_stops"].astype("float32")
        cost = xp.where(head["node"] == tail["node"], cost - idle_penalty, cost)
    if graph.form.edge_rules:
        runs = graph.entries(tail, stop) + graph.entries(stop, head) - graph.entries(tail, head)
        # A stop that opens a run of its own pays less than one that cuts another's in two.
        tier = xp.where(runs > 1, BREAK_PENALTY, xp.ones_like(cost)) * BREAK_PENALTY
        cost = xp.where(runs > 0, xp.clip(cost + 1, 1, _FAR) * tier, cost)
    for rule in graph.form.assignment_rules:
        cost = xp.where(graph.bars(rule, head[rule.name], stop["node"]) > 0, _BARRED, cost)
    return xp.where(head["span"] > -NEVER, cost, NEVER)

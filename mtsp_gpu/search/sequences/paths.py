"""Measure routes, or pieces of them, and have the rules judge them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from mtsp_gpu.search.state.graph import Graph
from mtsp_gpu.search.state.order_rules import NODE, RELOADS, Stretch, Summary, Tables
from mtsp_gpu.search.state.rules import STOPS, Salesman, Site
from mtsp_gpu.search.state.scans import Scan
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays


@dataclass(frozen=True)
class Network:
    """The graph, with its tables laid out for this search. Its distances have no service."""

    graph: Graph
    service: Float[Array, "node"] | None
    is_stop: Bool[Array, "node"]
    tables: dict[str, Tables]
    """Each ``OrderRule``'s, under its name."""

    @classmethod
    def of(cls, graph: Graph, ease: Float[Array, "member"]) -> Network:
        backend, form, sites = graph.backend, graph.form, dict(graph.sites)
        service = 2 * sites.pop("half_service") if form.serviced else None
        is_stop = graph.real() & (rows(backend, form.size, 0) >= 2 * graph.salesmen[:, None])
        tables = {
            own.name: own.tables(backend, graph.rules[own.name], ease) for own in form.order_rules
        }
        graph = replace(graph, form=replace(form, serviced=False), sites=sites)
        return cls(graph, *backend.keep((service, is_stop.reshape(-1), tables)))

    def service_at(self, node: Int[Array, "..."]) -> Float[Array, "..."]:
        if self.service is None:
            return self.graph.backend.xp.zeros(node.shape, dtype="float32")
        return self.graph.backend.take(self.service, node)

    def amounts_at(self, node: Int[Array, "..."]) -> dict[str, Array]:
        """What each of these stops adds to its route's cargo, apart from its count."""
        take = self.graph.backend.take
        return {name: take(table, node) for name, table in self.graph.carried().items()}

    def travel(self, salesman: Salesman, a: Site, b: Site) -> Float[Array, "..."]:
        distance = self.graph.distance(a, b)
        return distance * salesman["pace"] if self.graph.form.mixed else distance

    def with_reloads(self, cargo: dict[str, Array], time: Array) -> dict[str, Array]:
        """The cargo, with the time spent on reloading added for the rules that count it."""
        counting = {rule.name for rule in self.graph.form.total_rules if rule.counts_standing}
        return {name: own + time if name in counting else own for name, own in cargo.items()}


class Owner(NamedTuple):
    """Whose route each piece belongs to."""

    salesman: Salesman
    depot: Int[Array, "..."]
    numbers: dict[str, Array]
    """The ``number`` of each ``PathRule``."""

    @classmethod
    def of(cls, graph: Graph, route: Int[Array, "..."]) -> Owner:
        take, member = graph.backend.take, route // graph.form.routes
        owner = cls(
            {name: take(table, route) for name, table in graph.fleet.items()},
            take(graph.head, route),
            {own.name: take(graph.rules[own.name].number, member) for own in graph.form.path_rules},
        )
        return graph.backend.keep(owner)


class Figures(NamedTuple):
    """What routes, pieces of routes or single legs add up to."""

    length: Array
    finish: Array
    """None unless the form levels finishing times."""
    cargo: dict[str, Array]
    misfit: Array
    """Of all the ``PathRule``s."""

    @property
    def levelled(self) -> Array:
        return self.length if self.finish is None else self.finish


class Legs(NamedTuple):
    """What choosing a place for a stop needs to know of each place, and of the leg to it."""

    site: Site
    travel: Float[Array, "place ..."]
    idle: Bool[Array, "place ..."]
    by_depot: tuple[Array, Array] | None
    """The times from here to the depot and from there to here, in a form with reloads."""
    summaries: dict[str, Summary]


def trace(
    network: Network,
    entry: Int[Array, "place ..."],
    first: Bool[Array, "place ..."],
    last: Bool[Array, "place ..."],
    owner: Owner,
    *,
    reach: int,
    return_to: Int[Array, "..."] | None,
    ends: tuple[dict[str, Summary], dict[str, Summary]] | None = None,
) -> tuple[Legs, Figures]:
    """The figures of the leg to each place, with its service. Those of a first place mean nothing.

    ``return_to`` is each route's first stop, in a form whose routes end there.
    """
    graph, form, salesman = network.graph, network.graph.form, owner.salesman
    backend, xp = graph.backend, graph.backend.xp
    forwards, backwards = Scan(backend, reach), Scan(backend, reach, backwards=True)
    node = backend.keep(entry & NODE) if form.reloads else entry
    is_stop = backend.keep(backend.take(network.is_stop, node))
    idle = ~is_stop & ~forwards.before(is_stop)
    site = graph.locate(xp.where(is_stop | first, node, return_to) if form.returning else node)
    travel = network.travel(salesman, map_arrays(forwards.before, site), site)
    cargo = network.amounts_at(node) | {STOPS: is_stop.astype("int32")}
    reload = by_depot = None
    if form.reloads:
        reload, depot = entry >= RELOADS, graph.locate(owner.depot)
        by_depot = network.travel(salesman, site, depot), network.travel(salesman, depot, site)
        by_depot = backend.keep(by_depot)
        by_way = forwards.before(by_depot[0]) + salesman["reload"] + by_depot[1]
        travel = xp.where(reload, by_way, travel)
        cargo = network.with_reloads(cargo, xp.where(reload, salesman["reload"], 0))
    travel, service = backend.keep((xp.where(first | idle, 0, travel), network.service_at(node)))
    home = by_depot and by_depot[0]
    path = Stretch(
        node,
        first,
        last,
        idle,
        travel,
        service,
        reload,
        home,
        owner.depot,
        salesman,
        forwards,
        backwards,
    )
    summaries, misfit, finish = {}, xp.zeros_like(travel), None
    for rule in form.path_rules:
        own = ends and (ends[0][rule.name], ends[1][rule.name])
        verdict = rule.judge(backend, network.tables[rule.name], path, own)
        summaries[rule.name] = verdict.summary
        misfit = misfit + verdict.misfit * owner.numbers[rule.name]
        finish = verdict.finish if rule.sets_finish else finish
    legs = Legs(site, travel, idle, by_depot, summaries)
    return legs, Figures(travel + service, finish, cargo, misfit)

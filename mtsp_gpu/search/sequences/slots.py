"""What it would cost to put a stop into each leg of a trial's runs."""

from __future__ import annotations

from operator import itemgetter
from typing import NamedTuple

from mtsp_gpu.search.sequences.paths import Figures, Legs, Network, Owner
from mtsp_gpu.search.sequences.prices import Tariff
from mtsp_gpu.search.state.order_rules import NODE, RELOADS, Insertion
from mtsp_gpu.search.state.rules import STOPS
from mtsp_gpu.search.state.scans import Scan
from mtsp_gpu.search.state.select import NEVER, rows
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays

_TAILS, _HEADS = itemgetter(slice(None, -1)), itemgetter(slice(1, None))
RELOAD_BEFORE, RELOAD_AFTER = 1, 2
"""In a form with reloads there are three ways to insert. In the first, both new legs are like the
old one. In the others, just one of them has a reload."""


class Slots(NamedTuple):
    """The legs of each trial's runs."""

    network: Network
    tariff: Tariff
    owner: Owner
    entry: Int[Array, "place run trial"]
    legs: Legs
    usable: Bool[Array, "leg run trial"]
    held: Figures
    """What each run's whole route adds up to."""
    last_stop: Int[Array, "run trial"] | None
    """That route's last stop, in a form whose routes return to their first."""

    def costs(
        self, stop: Int[Array, "trial"], ahead: tuple[Array, Array] | None
    ) -> tuple[Array, Array]:
        """The rise in the objective and in the penalties, as (way, leg, run, trial) tables.

        ``ahead`` is the next stop to insert, and whether it must then go into the same route.
        """
        network, graph, xp = self.network, self.network.graph, self.network.graph.backend.xp
        ways, amounts = self._ways(stop), network.amounts_at(stop) | {STOPS: 1}
        further, its_penalty = self._mate(ways[0][0], *ahead) if ahead else (0, 0)
        if graph.form.returning:
            further = further + self._new_return(stop)
        objectives, penalties = [], []
        for new, possible in ways:
            misfit, later = self._judged(new)
            cargo = amounts
            if new.reloads:
                into, out, replaced = (own.astype("float32") for own in new.reloads)
                cargo = network.with_reloads(
                    cargo, (into + out - replaced) * new.salesman["reload"]
                )
            finish = None if self.held.finish is None else later + further
            more = Figures(_longer(new) + further, finish, cargo, None)
            objective, penalty = self.tariff.change(graph, new.salesman, self.held, more)
            objectives.append(xp.where(possible, objective, NEVER))
            penalties.append(
                penalty + its_penalty + self.tariff.misfit * misfit + xp.zeros_like(objective)
            )
        return xp.stack(objectives), xp.stack(penalties)

    def _direct(self, stop: Int[Array, "trial"]) -> Insertion:
        network, legs, salesman = self.network, self.legs, self.owner.salesman
        backend, site = network.graph.backend, network.graph.locate(stop)
        into = network.travel(salesman, map_arrays(_TAILS, legs.site), site)
        out = network.travel(salesman, site, map_arrays(_HEADS, legs.site))
        service, reloads = backend.keep(network.service_at(stop)), None
        if network.graph.form.reloads:
            reload = self.entry[1:] >= RELOADS
            reloads = reload & False, reload & False, reload
        into, out = backend.keep((into, out))
        return Insertion(
            stop, service, into, out, legs.travel[1:], reloads, legs.idle[1:], salesman
        )

    def _ways(self, stop: Int[Array, "trial"]) -> list[tuple[Insertion, Array]]:
        """Each way to insert the stop, and the legs where that is possible."""
        network, graph, direct = self.network, self.network.graph, self._direct(stop)
        if direct.reloads is None or self.legs.by_depot is None:
            return [(direct, self.usable)]
        backend, xp, salesman = graph.backend, graph.backend.xp, self.owner.salesman
        site, depot, (home, away) = (
            graph.locate(stop),
            graph.locate(self.owner.depot),
            self.legs.by_depot,
        )
        into = home[:-1] + backend.keep(salesman["reload"] + network.travel(salesman, depot, site))
        out = away[1:] + backend.keep(salesman["reload"] + network.travel(salesman, site, depot))
        no, _, old = direct.reloads
        is_stop = (self.entry & NODE) - self.owner.depot // graph.form.size * graph.form.size
        is_stop = is_stop >= backend.keep(
            2 * backend.take(graph.salesmen, self.owner.depot // graph.form.size)
        )
        may = self.usable & (salesman["reload"] >= 0)
        alike = direct._replace(
            into=xp.where(old, into, direct.into),
            out=xp.where(old, out, direct.out),
            reloads=(old, old, old),
        )
        return [
            (alike, self.usable),
            (direct._replace(into=into, reloads=(~no, no, old)), may & is_stop[:-1]),
            (direct._replace(out=out, reloads=(no, ~no, old)), may & is_stop[1:]),
        ]

    def _judged(self, new: Insertion) -> tuple[Array, Array]:
        """The rise in the misfit, and in the time at which the route finishes."""
        graph, misfit, later = self.network.graph, 0, 0
        for rule in graph.form.path_rules:
            tail, head = (
                map_arrays(side, self.legs.summaries[rule.name]) for side in (_TAILS, _HEADS)
            )
            rise, delay = rule.inserted(
                graph.backend, self.network.tables[rule.name], tail, head, new
            )
            misfit, later = misfit + rise * self.owner.numbers[rule.name], later + delay
        return misfit, later

    def _mate(
        self, new: Insertion, mate: Int[Array, "trial"], follows: Bool[Array, "trial"]
    ) -> tuple[Array, Array]:
        """The length and the penalty that the mate would add at best, at once or further on."""
        network, backend, xp = (
            self.network,
            self.network.graph.backend,
            self.network.graph.backend.xp,
        )
        apart = self._direct(mate)
        step = network.travel(
            new.salesman, network.graph.locate(new.stop), network.graph.locate(mate)
        )
        at_once = apart._replace(into=new.into + new.service + backend.keep(step))
        penalty, own_penalty = (
            self.tariff.misfit * xp.maximum(self._judged(own)[0], 0 * own.into)
            for own in (apart, at_once)
        )
        cost = self._least_further_on(xp.maximum(_longer(apart), 0) + penalty)
        cost = xp.minimum(
            cost,
            at_once.into
            + apart.service
            + apart.out
            - new.into
            - new.service
            - new.out
            + own_penalty,
        )
        penalty = (
            xp.minimum(self._least_further_on(penalty), own_penalty)
            if network.graph.form.path_rules
            else 0 * cost
        )
        return backend.keep((xp.where(follows, cost - penalty, 0), xp.where(follows, penalty, 0)))

    def _least_further_on(self, values: Float[Array, "leg run trial"]) -> Array:
        backend, xp = self.network.graph.backend, self.network.graph.backend.xp
        scan = Scan(backend, len(values), backwards=True)
        last = rows(backend, len(values), 2) == len(values) - 1
        following = xp.where(last, -NEVER, scan.before(xp.where(self.usable, -values, -NEVER)))
        return -scan.running(last, xp.zeros_like(values[:, :1, :1]), following)

    def _new_return(self, stop: Int[Array, "trial"]) -> Array:
        """A stop that becomes the first of its route also changes the leg that closes the route."""
        network, graph, salesman = self.network, self.network.graph, self.owner.salesman
        last, first = graph.locate(self.last_stop), map_arrays(itemgetter(1), self.legs.site)
        change = network.travel(salesman, last, graph.locate(stop)) - network.travel(
            salesman, last, first
        )
        return graph.backend.xp.where(self.entry[:-1] == self.owner.depot, change, 0)


def _longer(new: Insertion) -> Float[Array, "leg run trial"]:
    return new.into + new.service + new.out - new.replaced

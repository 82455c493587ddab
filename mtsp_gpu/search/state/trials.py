"""Judge many trials of every member side by side, and accept several of them at once.

Trials compete in tournaments. The best of each is a candidate, and a member's candidates that
clash are dropped. The rest are judged again against the sum of their changes, so that they do not
overshoot together::

    trial axis:   entrant 0: [member 0: tournament 0, 1 ..] [member 1: ..]   entrant 1: ...
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.state.cost import BREAK_PENALTY, Params, RouteCost, route_cost_of
from mtsp_gpu.search.state.random import below, fold, uniform
from mtsp_gpu.search.state.select import NEVER, cheapest, rows, total
from mtsp_gpu.search.state.tours import Totals
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays

if TYPE_CHECKING:
    from mtsp_gpu.search.state.graph import Graph

MOST_SHARED_ROUTES = 512
"""Judging candidates together takes time for every route. With more routes than this, candidates
rarely change the same one, so each route is simply given to the first that does."""


class Tournaments(NamedTuple):
    """How many trials each member runs at once."""

    number: int
    size: int


class StepSize(NamedTuple):
    """How much one step of annealing does, besides its number of trials."""

    removed: int = 10
    """The most stops that a trial removes. They go back one after another."""
    rounds: int = 1
    """In how many rounds the winners that clash compete: see ``unrivalled``."""
    runs: int = 0
    """How many pieces of routes a trial copies, in the search on sequences."""


class Changes(NamedTuple):
    """What each trial does to the routes it touches. A route may appear more than once."""

    route: Int[Array, "entry trial"]
    longer: Float[Array, "entry trial"]
    more: dict[str, Array]
    """An (entry, trial) table for each of ``Totals.cargo``."""
    breaks: Int[Array, "trial"]


@dataclass(frozen=True)
class Trials:
    """The trials of one step, and whose they are."""

    graph: Graph
    params: Params
    tournaments: Tournaments
    member: Int[Array, "trial"]
    number: Int[Array, "trial"]
    """Each trial's number within its member, so that its random numbers are the same in any
    seat."""
    route_cost: RouteCost

    @classmethod
    def of(cls, graph: Graph, params: Params, tournaments: Tournaments) -> Trials:
        candidates = graph.members * tournaments.number
        trial = graph.backend.xp.arange(candidates * tournaments.size, dtype="int32")
        member, number = graph.backend.keep(
            (
                trial % candidates // tournaments.number,
                trial // candidates * tournaments.number + trial % tournaments.number,
            )
        )
        return cls(graph, params, tournaments, member, number, route_cost_of(graph, params, member))

    def each(self, values: Array) -> Array:
        """A value per member, repeated for each of its trials."""
        return self.graph.backend.take(values, self.member)

    def keys(self, key: Int[Array, "member"]) -> Int[Array, "trial"]:
        return self.graph.backend.keep(fold(self.each(key), self.number))

    def any_node(self, u: Float[Array, "... trial"]) -> Int[Array, "... trial"]:
        """A random node, or position, that is not padding."""
        return self.member * self.graph.form.size + below(u, self.each(self.graph.count))

    def slack(self, key: Int[Array, "trial"]) -> Float[Array, "trial"]:
        """The rise in cost that the Metropolis rule lets each trial make."""
        return -self.each(self.params.temperature) * self.graph.backend.xp.log(uniform(key))

    def cost(self, totals: Totals, level: Float[Array, "member"], changes: Changes) -> Array:
        """The change in cost if each trial were the only one."""
        backend, route = self.graph.backend, changes.route
        entry = rows(backend, len(route))
        earlier = (route[:, None] == route) & (entry[:, None] < entry)
        excess = backend.take(totals.length - level[:, None], route)
        excess = backend.keep(excess + total(backend, changes.longer[:, None], earlier))
        cargo = {
            name: backend.keep(
                backend.take(held, route) + total(backend, changes.more[name][:, None], earlier)
            )
            for name, held in totals.cargo.items()
        }
        route_cost = self.route_cost.of(self.graph.salesman(route), self.each(level))
        steps = route_cost.change(self.graph, excess, cargo, changes.longer, changes.more)
        return backend.keep(
            backend.keep(steps).sum(axis=0) + BREAK_PENALTY * changes.breaks.astype("float32")
        )

    def candidates(
        self, margin: Float[Array, "trial"], valid: Bool[Array, "trial"]
    ) -> tuple[Int[Array, "candidate"], Bool[Array, "candidate"]]:
        """The valid trial with the lowest margin in each tournament, and whether that is below 0. A
        margin is the change in cost less the ``slack``."""
        backend, xp = self.graph.backend, self.graph.backend.xp
        margin = backend.keep(xp.where(valid, margin, NEVER).reshape(self.tournaments.size, -1))
        tournaments = margin.shape[1]
        trial = backend.keep(
            cheapest(backend, margin) * tournaments + xp.arange(tournaments, dtype="int32")
        )
        return trial, backend.keep(backend.take(margin, trial) < 0)

    def columns(self, table: Array, trial: Int[Array, "candidate"]) -> Array:
        """The given trials' columns of a (..., trial) table, or their entries of a vector."""
        backend = self.graph.backend
        if table.ndim > 1:
            row = rows(backend, table.size // table.shape[-1]).reshape(*table.shape[:-1], 1)
            trial = row * table.shape[-1] + trial
        return backend.keep(backend.take(table, trial))

    def disjoint(
        self,
        first: Int[Array, "span candidate"],
        last: Int[Array, "span candidate"],
        priority: Float[Array, "candidate"],
        won: Bool[Array, "candidate"],
    ) -> Bool[Array, "candidate"]:
        """Drop each candidate whose spans of positions overlap those of a winner that goes before
        it. A lower ``priority`` goes first."""
        backend, tournaments = self.graph.backend, self.tournaments.number
        first, last = (
            first.reshape(len(first), -1, tournaments),
            last.reshape(len(last), -1, tournaments),
        )
        priority, won = priority.reshape(-1, tournaments), won.reshape(-1, tournaments)
        tournament = rows(backend, tournaments, 0)

        def rivals(values: Array) -> Array:
            return values.T[:, :, None]

        ahead = (rivals(priority) < priority) | (
            (rivals(priority) == priority) & (tournament[:, None, None] < tournament)
        )
        meet = False
        for low, high in zip(first, last, strict=True):
            for own_low, own_high in zip(first, last, strict=True):
                meet = meet | ((rivals(low) <= own_high) & (own_low <= rivals(high)))
        return backend.keep((won & ~(meet & ahead & rivals(won)).any(axis=0)).reshape(-1))

    def settle(
        self,
        totals: Totals,
        level: Float[Array, "member"],
        changes: Changes,
        slack: Float[Array, "candidate"],
        won: Bool[Array, "candidate"],
    ) -> tuple[Totals, Bool[Array, "candidate"]]:
        """Judge each candidate after those before it. Gives the new totals and the winners."""
        graph, backend = self.graph, self.graph.backend
        if graph.form.routes > MOST_SHARED_ROUTES:
            return self._settle_apart(totals, changes, won)
        shape = (graph.members, self.tournaments.number)
        route = rows(backend, graph.members * graph.form.routes, 0).reshape(graph.members, 1, -1)

        def by_route(values: Array) -> Array:
            mine = changes.route.reshape(-1, *shape, 1) == route
            return backend.keep(total(backend, values.reshape(-1, *shape, 1), mine))

        longer, more = by_route(changes.longer), map_arrays(by_route, changes.more)
        won, breaks = won.reshape(shape), changes.breaks.reshape(shape)

        def of_winners(values: Array) -> Array:
            return backend.xp.where(won[:, :, None], values, 0)

        if self.tournaments.number > 1:
            excess = (totals.length - level[:, None])[:, None] - longer
            excess = excess + backend.cumsum(of_winners(longer), 1)
            cargo = {
                name: held[:, None] + backend.cumsum(of_winners(more[name]), 1) - more[name]
                for name, held in totals.cargo.items()
            }
            route_cost = route_cost_of(graph, self.params, rows(backend, graph.members, 2))
            route_cost = route_cost.of(graph.salesman(route), level[:, None, None])
            cost = route_cost.change(self.graph, excess, cargo, longer, more).sum(axis=2)
            cost = cost + BREAK_PENALTY * breaks.astype("float32")
            won = backend.keep(won & (cost < slack.reshape(shape)))
        totals = Totals(
            totals.length + of_winners(longer).sum(axis=1),
            {
                name: held + of_winners(more[name]).sum(axis=1, dtype=held.dtype)
                for name, held in totals.cargo.items()
            },
            totals.breaks + total(backend, breaks.T, won.T),
        )
        return totals, won.reshape(-1)

    def _settle_apart(
        self, totals: Totals, changes: Changes, won: Bool[Array, "candidate"]
    ) -> tuple[Totals, Bool[Array, "candidate"]]:
        """``settle``, where a route goes to the first candidate that changes it."""
        backend, xp = self.graph.backend, self.graph.backend.xp
        candidate, spare = rows(backend, len(won), 0), totals.length.size
        changed = changes.longer != 0
        for more in changes.more.values():
            changed = changed | (more != 0)
        route = backend.keep(xp.where(changed & won, changes.route, spare))
        owner = backend.put_min(xp.full(spare + 1, len(won), dtype="int32"), route, candidate)
        won = backend.keep(
            won & ((route == spare) | (backend.take(owner, route) == candidate)).all(axis=0)
        )
        route = backend.keep(xp.where(won, route, spare))
        same = (route[:, None] == route) & (route != spare)

        def added(values: Array) -> Array:
            blank = xp.zeros(spare + 1, dtype=values.dtype)
            sums = backend.put(blank, route, total(backend, values[:, None], same))
            return sums[:spare].reshape(totals.length.shape)

        breaks = xp.where(won, changes.breaks, 0).reshape(self.graph.members, -1)
        return Totals(
            totals.length + added(changes.longer),
            {name: held + added(changes.more[name]) for name, held in totals.cargo.items()},
            totals.breaks + breaks.sum(axis=1, dtype="int32"),
        ), won


def unrivalled(
    graph: Graph,
    tail: Int[Array, "slot candidate"],
    sink: Array,
    won: Bool[Array, "candidate"],
    rounds: int,
) -> Bool[Array, "candidate"]:
    """A choice of the winners in which no two share an edge, or whatever else ``tail`` numbers.

    In each round, a candidate is kept if no earlier one shares an edge with it. One that was
    blocked only by candidates that were dropped themselves tries again in the next round.
    """
    backend, xp = graph.backend, graph.backend.xp
    candidate, unclaimed = xp.arange(len(won), dtype="int32"), tail == sink
    nobody = xp.full(len(graph.movable), len(won), dtype="int32")
    kept: Array = False
    for left in reversed(range(rounds)):
        owner = backend.put_min(nobody, tail, xp.where(won, candidate, len(won)))
        owner = backend.take(owner, tail)
        first = backend.keep(won & (unclaimed | (owner == candidate)).all(axis=0))
        kept = first | kept
        if left:
            taken = ~unclaimed & backend.take(first, xp.minimum(owner, len(won) - 1))
            won = backend.keep(won & ~first & ~taken.any(axis=0))
    return kept

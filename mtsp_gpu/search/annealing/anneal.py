"""Simulated annealing by ruin and recreate, many trials per member per step.

Trials that rewrite different edges commute, so all of a step's winners are written together.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.annealing.recreate import recreate
from mtsp_gpu.search.annealing.ruin import FIRST_SPARE, STRINGS, Links, long_edges, ruin
from mtsp_gpu.search.state.cost import Score, level_of, route_cost_of, score_of
from mtsp_gpu.search.state.random import fold
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend
    from mtsp_gpu.search.state.graph import Graph
    from mtsp_gpu.search.state.tours import Layout, Totals
    from mtsp_gpu.search.state.trials import Trials


class StepSize(NamedTuple):
    """How much one step of annealing does, besides its number of trials."""

    removed: int = 10
    """The most stops that a trial removes. They go back one after another."""
    rounds: int = 1
    """In how many rounds the winners that clash compete: see ``unrivalled``."""


class Record(NamedTuple):
    """The best routes that each member has passed through."""

    succ: Int[Array, "member node"]
    score: Score

    def or_better(self, backend: Backend, other: Record) -> Record:
        xp, better = backend.xp, backend.keep(other.score.beats(self.score))
        return Record(
            xp.where(better[:, None], other.succ, self.succ),
            map_arrays(lambda new, old: xp.where(better, new, old), other.score, self.score),
        )


class Walk(NamedTuple):
    """The state of the annealing."""

    links: Links
    totals: Totals
    level: Float[Array, "member"]
    record: Record
    strictness: Float[Array, "member"] | None
    """The factor by which the penalties have adapted, where the form has limits."""


def anneal(
    trials: Trials, layout: Layout, key: Int[Array, "member"], steps: int, size: StepSize
) -> Walk:
    """Run ``steps`` steps from the layout."""
    graph, params, totals = trials.graph, trials.params, layout.totals
    walk = Walk(
        Links(layout.succ, layout.pred, layout.route),
        totals,
        level_of(graph, params, totals.length),
        Record(layout.succ.reshape(graph.members, -1), score_of(graph, params, totals)),
        graph.backend.xp.ones_like(params.penalty) if params.soft else None,
    )
    long = long_edges(graph, layout)
    elapsed = graph.backend.xp.arange(max(steps, 1), dtype="float32") / max(steps, 1)

    def cooler(number: Array, walk: Walk) -> Walk:
        temperature = params.temperature * (1 - params.cooling * elapsed[number])
        now = replace(trials, params=params._replace(temperature=temperature))
        if params.soft:
            stricter = now.params.stricter(walk.strictness)
            now = replace(
                now, params=stricter, route_cost=route_cost_of(graph, stricter, trials.member)
            )
        return step(now, walk, long, fold(key, number), size)

    return graph.backend.loop(steps, cooler, walk)


def step(
    trials: Trials,
    walk: Walk,
    long: Int[Array, "member edge"],
    key: Int[Array, "member"],
    size: StepSize,
) -> Walk:
    """Try many ruins, and commit those that win."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    links, totals, level, record, strictness = walk
    key = trials.keys(key)
    ruined = ruin(trials, links, totals, long, key, size.removed)
    rebuilt = recreate(trials, ruined, links.route, totals, level)

    slot = rows(backend, len(ruined.tail))
    spare = slot >= FIRST_SPARE
    rewired = backend.keep(rebuilt.head != backend.take(links.succ, ruined.tail))
    slack = backend.keep(trials.slack(fold(key, 3)) * ruined.temperature_scale)
    margin = trials.cost(totals, level, rebuilt.changes) - slack
    trial, won = trials.candidates(margin, rewired.any(axis=0))

    # A trial claims every edge that it cut, even one that it then put back as it was.
    sink = (trials.member + 1) * graph.form.size - 1
    claimed = backend.keep(xp.where(rewired | spare | (slot < STRINGS), ruined.tail, sink))
    tail, (head, route, changes), slack, sink = map_arrays(
        lambda table: trials.columns(table, trial), (claimed, rebuilt, slack, sink)
    )
    if trials.tournaments.number > 1:
        won = unrivalled(graph, tail, sink, won, size.rounds)
    totals, won = trials.settle(totals, level, changes, slack, won)

    write = won & (tail != sink)
    tail, head, route = backend.keep(
        (
            xp.where(write, tail, sink),
            xp.where(write, head, sink),
            xp.where(write, route, backend.keep(backend.take(links.route, sink))),
        )
    )
    links = Links(
        backend.put(links.succ, tail, head),
        backend.put(links.pred, head, tail),
        backend.put(links.route, tail, route),
    )
    level = level_of(graph, trials.params, totals.length, level)
    score = backend.keep(score_of(graph, trials.params, totals))
    record = record.or_better(backend, Record(links.succ.reshape(record.succ.shape), score))
    if soft := trials.params.soft:
        rise, fall = soft.adaptation
        strictness = strictness * xp.where(score.violation > soft.tolerated, rise, fall)
    return Walk(links, totals, level, record, strictness)


def unrivalled(
    graph: Graph,
    tail: Int[Array, "slot candidate"],
    sink: Array,
    won: Bool[Array, "candidate"],
    rounds: int,
) -> Bool[Array, "candidate"]:
    """A choice of the winners in which no two share an edge.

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

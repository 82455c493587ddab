"""Simulated annealing on sequences, many trials per member per step.

Two changes that are each on time can together be late, so only one winner may change a route in a
step. That would starve long routes, so those are shared out in sections. Far sections hardly affect
each other, and a step that turns out dearer than its winners allowed for is undone.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from mtsp_gpu.search.sequences.paths import Network
from mtsp_gpu.search.sequences.prices import Tariff, rise_in_cost, true_score
from mtsp_gpu.search.sequences.recreate import recreate
from mtsp_gpu.search.sequences.ruin import RunRanges, ruin, sink_of, urgencies
from mtsp_gpu.search.sequences.tails import swap_tails
from mtsp_gpu.search.sequences.whole import Whole, survey
from mtsp_gpu.search.state.cost import BROKEN, Record, level_of
from mtsp_gpu.search.state.random import fold
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.search.state.trials import StepSize, Trials, unrivalled
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays

_SECTION = 64
"""The fewest positions of a route that one winner claims."""
_SWAPS = 2
"""How many swaps of tails are tried for each ruin."""
_LEEWAY = 4.0
"""Length may outweigh a change of prize only by about this many times the temperature."""


class _Walk(NamedTuple):
    whole: Whole
    level: Float[Array, "member"]
    record: Record
    strictness: Float[Array, "member"]
    """The factor by which the penalties have adapted."""


def anneal(
    trials: Trials,
    network: Network,
    whole: Whole,
    key: Int[Array, "member"],
    steps: int,
    size: StepSize,
) -> _Walk:
    graph, params, xp = trials.graph, trials.params, trials.graph.backend.xp
    record = Record(whole.entry.reshape(graph.members, -1), true_score(graph, params, whole))
    walk = _Walk(
        whole, level_of(graph, params, whole.routes.levelled), record, xp.ones_like(params.penalty)
    )
    urgency = graph.backend.keep(urgencies(network))
    elapsed = xp.arange(max(steps, 1), dtype="float32") / max(steps, 1)

    def cooler(number: Array, walk: _Walk) -> _Walk:
        temperature = params.temperature * (1 - params.cooling * elapsed[number])
        now = params._replace(temperature=temperature).stricter(walk.strictness)
        return _step(replace(trials, params=now), network, walk, urgency, fold(key, number), size)

    return graph.backend.loop(steps, cooler, walk)


def _step(
    trials: Trials, network: Network, walk: _Walk, urgency: Array, key: Array, size: StepSize
) -> _Walk:
    graph, params, (whole, level, record, strictness) = trials.graph, trials.params, walk
    backend, xp, key, step_key = graph.backend, graph.backend.xp, trials.keys(key), key
    ruined = ruin(trials, network, whole, urgency, fold(key, 0), (size.runs, size.removed))
    tariff = Tariff.of(graph, params, level, trials.member)
    rebuilt = recreate(trials, network, tariff, whole, ruined, fold(key, 1))

    changed, objective = (
        backend.keep((rebuilt.entry != ruined.before).any(axis=0)),
        rebuilt.objective,
    )
    if graph.form.prize_rule:
        most = abs(rebuilt.prize) / 2 + _LEEWAY * trials.each(params.temperature)
        objective = xp.where(rebuilt.prize == 0, objective, xp.clip(objective, -most, most))
    slack = trials.slack(fold(key, 2))
    margin = objective + rebuilt.penalty + rebuilt.prize - slack
    trial, won = trials.candidates(margin, rebuilt.valid & changed.any(axis=0))
    allowance = slack + (rebuilt.objective - objective)
    runs, entry, sizes, listed, placed, changed, allowance, sink = map_arrays(
        lambda table: trials.columns(table, trial),
        (
            ruined.runs,
            rebuilt.entry,
            rebuilt.size,
            ruined.listed,
            rebuilt.placed,
            changed,
            allowance,
            sink_of(trials),
        ),
    )
    before, extra = whole, 0
    if graph.form.swaps_tails:
        moves = Trials.of(
            graph, params, trials.tournaments._replace(size=_SWAPS * trials.tournaments.size)
        )
        moved, touched, extra = swap_tails(moves, network, whole, level, fold(step_key, -2 % 2**31))
        won = backend.keep(won & ~(changed & backend.take(touched, runs.route)).any(axis=0))
    if trials.tournaments.number > 1:
        claims = _claims(trials, whole, runs, changed, xp.where(placed, listed, sink), sink)
        won = unrivalled(graph, claims, sink, won, size.rounds)
    if graph.form.swaps_tails:
        before = whole._replace(entry=backend.put(whole.entry, moved, whole.entry))
        runs = runs._replace(begin=backend.keep(backend.take(moved, runs.begin)))
    entry = _rewritten(trials, before, runs, changed & won, entry, sizes, sink)
    if graph.form.prize_rule:
        entry = _with_pool(trials, whole, entry, xp.where(won, listed, sink), placed & won)

    after = survey(network, backend.keep(entry))
    allowance = xp.where(won, allowance, 0).reshape(graph.members, -1).sum(axis=1) + extra
    undone = backend.keep(rise_in_cost(graph, params, level, whole, after) > allowance)

    def kept(old: Array, new: Array) -> Array:
        shape = graph.members, -1
        return xp.where(undone[:, None], old.reshape(shape), new.reshape(shape)).reshape(old.shape)

    whole = backend.keep(map_arrays(kept, whole, after))
    score = backend.keep(true_score(graph, params, whole))
    assert params.soft
    rise, fall = params.soft.adaptation
    return _Walk(
        whole,
        level_of(graph, params, whole.routes.levelled, level),
        record.or_better(backend, Record(whole.entry.reshape(graph.members, -1), score)),
        strictness * xp.where(score.violation >= BROKEN, rise, fall),
    )


def _claims(
    trials: Trials, whole: Whole, runs: RunRanges, changed: Array, placed: Array, sink: Array
) -> Array:
    """The positions that stand for the sections that each candidate changes, and those of the stops
    that it brings in."""
    backend, xp, form = trials.graph.backend, trials.graph.backend.xp, trials.graph.form
    start, section = backend.take(whole.start, runs.route), max(_SECTION, form.span)
    claims = [
        xp.where(changed, own - (own - start) % section, sink) for own in (runs.begin, runs.end)
    ]
    if form.prize_rule:
        position = backend.take(whole.places.position, placed)
        claims.append(xp.where(backend.take(whole.places.route, position) < 0, position, sink))
    return backend.keep(xp.concatenate(claims))


def _rewritten(
    trials: Trials,
    whole: Whole,
    runs: RunRanges,
    written: Bool[Array, "run candidate"],
    entry: Int[Array, "place run candidate"],
    size: Int[Array, "run candidate"],
    sink: Int[Array, "candidate"],
) -> Int[Array, "position"]:
    """The sequences with these runs in place of the old ones, and only padding after the routes."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    every, none = graph.nodes(), xp.zeros_like(whole.entry)
    inside, past = (xp.where(written, own + 1, sink) for own in (runs.begin, runs.end))
    # One running sum does two jobs: its lowest bit marks the old runs, and the rest is the shift.
    marks = xp.stack([written.astype("int32"), xp.where(written, 2 * (size - runs.size) - 1, 0)])
    marks = backend.put_add(none, xp.stack([inside, past]), marks).reshape(every.shape)
    marks = backend.keep(backend.cumsum(marks, 1))
    stays = (marks & 1 == 0) & (whole.places.route.reshape(every.shape) >= 0)
    moved, last = backend.keep(every + (marks >> 1)), every[:, -1:]
    target, kept = (xp.where(stays, own, last) for own in (moved, whole.entry.reshape(every.shape)))
    found = backend.put(every.reshape(-1), *backend.keep((target, kept)))
    place = rows(backend, len(entry), 2)
    new = written & (place < size)
    target = xp.where(new, backend.take(moved, runs.begin) + place, sink)
    return backend.put(found, *backend.keep((target, xp.where(new, entry, sink))))


def _with_pool(trials: Trials, whole: Whole, entry: Array, listed: Array, placed: Array) -> Array:
    """The sequences with the nodes that are on no route after the routes, in their own order."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    every, size = graph.nodes(), graph.form.size
    left_out = backend.take(whole.places.route, whole.places.position) < 0
    # Only changes are written, since another winner may have listed the same stop.
    changes = placed == backend.take(left_out, listed)
    listed = xp.where(changes, listed, listed - listed % size + size - 1)
    left_out = backend.put(left_out, listed, ~(placed & changes)).reshape(every.shape)
    count = backend.keep(backend.cumsum(left_out.astype("int32"), 1))
    last = every[:, -1:]
    target = xp.where(left_out, last - count[:, -1:] + count, last)
    return backend.put(entry, *backend.keep((target, xp.where(left_out, every, last))))

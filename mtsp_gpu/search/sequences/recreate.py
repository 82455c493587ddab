"""Insert each trial's listed stops one after another, each where it costs least."""

from __future__ import annotations

from operator import add, sub
from typing import NamedTuple, TypeVar

from mtsp_gpu.search.sequences.paths import Figures, Legs, Network, Owner, trace
from mtsp_gpu.search.sequences.prices import Tariff
from mtsp_gpu.search.sequences.ruin import RuinedRuns, sink_of
from mtsp_gpu.search.sequences.slots import RELOAD_AFTER, RELOAD_BEFORE, Slots
from mtsp_gpu.search.sequences.whole import Whole
from mtsp_gpu.search.state.order_rules import NODE, RELOADS, Draft, Summary
from mtsp_gpu.search.state.random import fold, uniform
from mtsp_gpu.search.state.select import NEVER, cheapest, pick, rows, total
from mtsp_gpu.search.state.trials import Trials
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays

_BLINK, _BLINK_PENALTY = 0.02, 1e3
"""The chance that a leg is overlooked, as in SISR, and by how many spacings it seems dearer."""
_SHUNNED = 0.03
"""The chance that a stop which may be left out is not even tried."""
_Tables = TypeVar("_Tables")


class NewRuns(NamedTuple):
    entry: Int[Array, "place run trial"]
    size: Int[Array, "run trial"]
    placed: Bool[Array, "entry trial"]
    valid: Bool[Array, "trial"]
    objective: Float[Array, "trial"]
    penalty: Float[Array, "trial"]
    prize: Float[Array, "trial"]
    """The three parts of the rise in cost."""


class _Surroundings(NamedTuple):
    """What lies beyond each run, which the trial does not change."""

    owner: Owner
    ends: tuple[dict[str, Summary], dict[str, Summary]]
    first_stop: Int[Array, "run trial"] | None


class _Progress(NamedTuple):
    entry: Int[Array, "place run trial"]
    size: Int[Array, "run trial"]
    legs: Legs
    figures: Figures
    placed: Bool[Array, "entry trial"]


def recreate(
    trials: Trials,
    network: Network,
    tariff: Tariff,
    whole: Whole,
    ruin: RuinedRuns,
    key: Int[Array, "trial"],
) -> NewRuns:
    graph, form, runs, listed = trials.graph, trials.graph.form, ruin.runs, ruin.listed
    backend = graph.backend

    def at(index: Array, tables: _Tables) -> _Tables:
        found: _Tables = map_arrays(lambda table: backend.take(table, index), tables)
        return backend.keep(found)

    first_stop = last_stop = None
    if form.returning:
        first_stop = at(at(runs.route, whole.start) + 1, whole.places.node)
        last_stop = at(at(runs.route, whole.end) - 1, whole.places.node)
    ends = at(runs.begin, whole.summaries), at(runs.end, whole.summaries)
    beyond = _Surroundings(Owner.of(graph, runs.route), ends, first_stop)
    routes = at(runs.route, whole.routes._replace(misfit=None))
    before = backend.keep(_measured(network, ruin.before, runs.size, beyond)[1])
    same_route = backend.keep(runs.route[:, None] == runs.route)

    def gained(figures: Figures) -> Figures:
        """What each run's whole route has gained, by all the runs that are on it."""
        more = backend.keep(map_arrays(sub, figures, before)._replace(misfit=None))
        found: Figures = map_arrays(lambda own: total(backend, own[:, None], same_route), more)
        return found

    def insert(turn: Array, now: _Progress) -> _Progress:
        stop, held = listed[turn], backend.keep(map_arrays(add, routes, gained(now.figures)))
        usable = (rows(backend, form.span - 1, 2) < now.size - 1) & (now.size < form.span)
        slots = Slots(network, tariff, beyond.owner, now.entry, now.legs, usable, held, last_stop)
        node = now.entry & NODE if form.reloads else now.entry
        draft = Draft(whole.places, node, runs.begin, runs.route, listed, now.placed, form.size)
        cost = _costs(trials, slots, draft, turn, fold(key, turn))
        choice = cheapest(backend, cost)
        goes = backend.keep((pick(backend, cost, choice) < NEVER / 2) & (stop != sink_of(trials)))
        now = _inserted(network, now, beyond, stop, choice, goes)
        return now._replace(placed=backend.put_row(now.placed, turn, goes, 0))

    now = _Progress(
        ruin.after, ruin.size, *_measured(network, ruin.after, ruin.size, beyond), listed < 0
    )
    now = backend.loop(len(listed), insert, now)
    objective, penalty = tariff.change(
        graph, beyond.owner.salesman, routes, backend.keep(gained(now.figures))
    )
    run = rows(backend, len(runs.route))
    counted = ~(same_route & (run[:, None] < run)).any(axis=0)  # Each route counts once.
    penalty = total(backend, penalty, counted) + tariff.misfit * (
        now.figures.misfit - before.misfit
    ).sum(axis=0)
    valid, lost = _losses(trials, network, whole, listed, now.placed)
    rebuilt = NewRuns(
        now.entry,
        now.size,
        now.placed,
        valid,
        total(backend, objective, counted),
        penalty,
        tariff.prize * lost,
    )
    return backend.keep(rebuilt)


def _measured(
    network: Network, entry: Int[Array, "place ..."], size: Int[Array, "..."], beyond: _Surroundings
) -> tuple[Legs, Figures]:
    """The legs of some runs, and what each run adds up to after its first place."""
    backend, xp = network.graph.backend, network.graph.backend.xp
    place, return_to = rows(backend, len(entry), size.ndim), beyond.first_stop
    if return_to is not None:
        return_to = xp.where(entry[0] == beyond.owner.depot, entry[1], return_to)
    legs, each = trace(
        network,
        entry,
        place == 0,
        place >= size - 1,
        beyond.owner,
        reach=len(entry),
        return_to=return_to,
        ends=beyond.ends,
    )
    inside = (place > 0) & (place < size)
    sums = map_arrays(
        lambda values: backend.keep(xp.where(inside, values, 0)).sum(axis=0, dtype=values.dtype),
        each._replace(finish=None),
    )
    if each.finish is not None:
        sums = sums._replace(finish=total(backend, each.finish, inside & (place == size - 1)))
    return legs, sums


def _costs(
    trials: Trials, slots: Slots, draft: Draft, turn: Array, key: Array
) -> Float[Array, "choice trial"]:
    """The cost of each way, leg and run for the stop whose turn it is, or ``NEVER``."""
    graph, form, tables = trials.graph, trials.graph.form, slots.network.tables
    backend, xp, listed = graph.backend, graph.backend.xp, draft.listed
    stop, ahead = listed[turn], None
    tied: Array = False
    given_up: Array = False
    if rule := form.bundle_rule:
        following = xp.concatenate([listed[1:], sink_of(trials)[None]])[turn]
        mates = backend.keep(rule.mates(backend, tables[rule.name], stop))
        ahead = following, backend.keep(((mates == following) & (mates != stop)).any(axis=0))
        is_mate = (mates[:, None] == listed) & (listed != stop)
        on_route = backend.take(draft.places.route, backend.take(draft.places.position, mates)) >= 0
        stayed = on_route & (mates != stop) & ~is_mate.any(axis=1)
        tied = stayed.any(axis=0) | (is_mate & draft.placed).any(axis=(0, 1))
        given_up = ~tied & (is_mate & (rows(backend, len(listed)) < turn)).any(axis=(0, 1))
    objective, penalty = slots.costs(stop, ahead)
    leg = rows(backend, form.span - 1, 2) * len(draft.route) + rows(backend, len(draft.route))
    blinks = uniform(fold(backend.keep(key), leg)) < _BLINK
    unit = backend.keep(trials.each(backend.take(graph.instances.unit, graph.instance)))
    cost = objective + penalty + xp.where(blinks, _BLINK_PENALTY * unit, 0)
    for placement in form.placement_rules:
        cost = xp.where(placement.barred(backend, tables[placement.name], draft, stop), NEVER, cost)
    for permit in form.assignment_rules:
        barred = backend.keep(graph.bars(permit, slots.owner.salesman[permit.name], stop))
        cost = xp.where(barred > 0, NEVER, cost)
    if form.prize_rule:
        # A prize comes before any length, so the stop goes in unless the penalties outweigh it.
        worth = backend.take(tables[form.prize_rule.name][1], stop)
        optional, price = backend.keep(
            ((worth >= 0) & xp.logical_not(tied), worth * slots.tariff.prize)
        )
        shunned = backend.keep((uniform(key) < _SHUNNED) | given_up)
        too_dear = (penalty > price) | ((price == 0) & (objective + penalty > 0))
        cost = xp.where(optional & (shunned | too_dear), NEVER, cost)
    return backend.keep(cost.reshape(-1, len(stop)))


def _inserted(
    network: Network, now: _Progress, beyond: _Surroundings, stop: Array, choice: Array, goes: Array
) -> _Progress:
    """Put the stop in, and measure again the one run of each trial that has changed."""
    backend, xp, form = network.graph.backend, network.graph.backend.xp, network.graph.form
    runs, place = len(now.size), rows(backend, form.span)
    run, leg, way = backend.keep(
        (choice % runs, choice // runs % (form.span - 1), choice // (runs * (form.span - 1)))
    )

    def chosen(table: Array) -> Array:
        found = table[..., 0, :]
        for number in range(1, runs):
            found = xp.where(run == number, table[..., number, :], found)
        return found

    entry, size, beyond = backend.keep(map_arrays(chosen, (now.entry, now.size, beyond)))
    moved = xp.concatenate([entry[:1], entry[:-1]])
    if form.reloads:
        old = pick(backend, entry, leg + 1) & RELOADS
        bits = (
            xp.where(way == 0, old, (way == own).astype("int32") * RELOADS)
            for own in (RELOAD_BEFORE, RELOAD_AFTER)
        )
        stop, moved = (
            stop + next(bits),
            xp.where(place == leg + 2, (moved & NODE) + next(bits), moved),
        )
    entry = backend.keep(xp.where(place <= leg, entry, xp.where(place == leg + 1, stop, moved)))
    changed = backend.keep(goes & (rows(backend, runs) == run))
    new = backend.keep((entry, size + 1, *_measured(network, entry, size + 1, beyond)))
    kept = map_arrays(lambda one, every: xp.where(changed, one[..., None, :], every), new, now[:4])
    return _Progress._make((*kept, now.placed))


def _losses(
    trials: Trials, network: Network, whole: Whole, listed: Array, placed: Array
) -> tuple[Bool[Array, "trial"], Float[Array, "trial"]]:
    """Whether all that must be served is, and by how much the prize has fallen."""
    backend, xp, form = trials.graph.backend, trials.graph.backend.xp, trials.graph.form
    missing = ~placed & (listed != sink_of(trials))
    if not form.prize_rule:
        return ~missing.any(axis=0), xp.zeros(listed.shape[1], dtype="float32")

    def was_served(stop: Array) -> Array:
        return backend.take(whole.places.route, backend.take(whole.places.position, stop)) >= 0

    prize, worth = (backend.take(table, listed) for table in network.tables[form.prize_rule.name])
    wrong = missing & (worth < 0)
    if rule := form.bundle_rule:
        mates = backend.keep(rule.mates(backend, network.tables[rule.name], listed))
        is_listed = mates == listed[:, None, None]
        served = xp.where(
            is_listed.any(axis=0),
            (is_listed & placed[:, None, None]).any(axis=0),
            was_served(mates),
        )
        wrong = wrong | (served != placed).any(axis=0)
    lost = was_served(listed).astype("float32") - placed.astype("float32")
    return ~wrong.any(axis=0), (prize * lost).sum(axis=0)

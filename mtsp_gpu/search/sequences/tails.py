"""Two salesmen who are alike swap the rest of their routes: the 2-opt* of Potvin and Rousseau.

Moving a few stops at a time cannot do this, and with windows it is the only long move that keeps
every stop's direction. Each trial is judged from the summaries at the two legs that it cuts::

    start - a | a+1 - end        start - a   b - end
    start - b-1 | b - end   ->   start - b-1   a+1 - end
"""

from __future__ import annotations

from operator import add, itemgetter, sub
from typing import NamedTuple

from mtsp_gpu.search.sequences.paths import Network, Owner, trace
from mtsp_gpu.search.sequences.prices import Tariff
from mtsp_gpu.search.sequences.ruin import any_stop, sink_of
from mtsp_gpu.search.sequences.whole import Whole
from mtsp_gpu.search.state.random import below, draws, fold
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.search.state.trials import Trials, unrivalled
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays

_WITH_ANYONE = 0.1
"""The chance that the other route is cut at its start, which can give an idle salesman work."""


class Swaps(NamedTuple):
    moved: Int[Array, "position"]
    """Where each position's entry goes."""
    touched: Bool[Array, "member*route"]
    allowance: Float[Array, "member"]
    """By how much the winners may raise the cost."""


def swap_tails(trials: Trials, network: Network, whole: Whole, level: Array, key: Array) -> Swaps:
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    key = trials.keys(key)
    cut, route, valid = _proposed(trials, whole, fold(key, 0))
    slack = trials.slack(fold(key, 1))
    trial, won = trials.candidates(_cost(trials, network, whole, level, cut, route) - slack, valid)
    cut, route, slack, sink = (
        trials.columns(own, trial) for own in (cut, route, slack, sink_of(trials))
    )
    won = unrivalled(graph, backend.take(whole.start, route), sink, won, 1)

    every = rows(backend, whole.start.size + 1, 0)  # The last entry takes the losers' writes.
    written = backend.keep(xp.where(won, route, whole.start.size))
    partner = backend.put(every, written, written[::-1])[:-1]
    uncut = xp.concatenate([whole.end.reshape(-1) - 1, every[:1]])
    cut = backend.put(uncut, written, xp.where(won, cut, 0))[:-1]
    allowance = xp.where(won, slack, 0).reshape(graph.members, -1).sum(axis=1)
    return backend.keep(
        Swaps(
            _moved(trials, whole, *backend.keep((cut, partner))), partner != every[:-1], allowance
        )
    )


def _proposed(trials: Trials, whole: Whole, key: Array) -> tuple[Array, Array, Array]:
    """The last position that stays on each of the two routes, the routes, and whether that is a
    swap at all. A stop is joined to one of its neighbours."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    u, places = draws(backend, key, 4), whole.places
    stop = backend.keep(any_stop(trials, u[0]))
    other = graph.neighbour(
        trials.member, stop, 1 + below(u[1] * u[1], graph.instances.near.shape[-1] - 1)
    )
    onward, anyone = (u[2] < 0.5).astype("int32"), u[3] < _WITH_ANYONE
    other = xp.where(
        anyone, trials.member * graph.form.size + below(u[1], trials.each(graph.salesmen)), other
    )
    position = backend.keep(backend.take(places.position, xp.stack([stop, other])))
    route = backend.keep(backend.take(places.route, position))
    valid = (route >= 0).all(axis=0) & (route[0] != route[1])
    cut = position - xp.stack([1 - onward, xp.where(anyone, 0, onward)])
    route, cut = backend.keep(
        (
            xp.where(valid, route, trials.member * graph.form.routes),
            xp.where(valid, cut, trials.member * graph.form.size),
        )
    )
    at_starts, at_ends = (
        cut == backend.take(whole.start, route),
        cut + 1 == backend.take(whole.end, route),
    )
    return cut, route, backend.keep(valid & ~at_starts.all(axis=0) & ~at_ends.all(axis=0))


def _cost(
    trials: Trials, network: Network, whole: Whole, level: Array, cut: Array, route: Array
) -> Float[Array, "trial"]:
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp

    def at(index: Array, tables: Array) -> Array:
        return backend.keep(map_arrays(lambda table: backend.take(table, index), tables))

    # The legs' axes are their two places, the old and the new, and the two routes.
    legs = backend.keep(xp.stack([xp.stack([cut, cut]), xp.stack([cut, cut[::-1]]) + 1]))
    owner, place = Owner.of(graph, route), rows(backend, 2, 3)
    ends = at(legs[0], whole.summaries), at(legs[1], whole.summaries)
    found = trace(
        network,
        at(legs, whole.entry),
        place == 0,
        place == 1,
        owner,
        reach=2,
        return_to=None,
        ends=ends,
    )[1]
    found = backend.keep(map_arrays(itemgetter(1), found))
    more = map_arrays(lambda own: own[1] - own[0], found)
    held = at(route, whole.routes._replace(misfit=None))
    rest = map_arrays(sub, (held.length, held.cargo), at(cut + 1, whole.so_far))
    length, cargo = map_arrays(
        add, (more.length, more.cargo), map_arrays(lambda own: own[::-1] - own, rest)
    )
    tariff = Tariff.of(graph, trials.params, level, trials.member)
    objective, penalty = tariff.change(
        graph, owner.salesman, held, backend.keep(more._replace(length=length, cargo=cargo))
    )
    return backend.keep((objective + penalty + tariff.misfit * more.misfit).sum(axis=0))


def _moved(trials: Trials, whole: Whole, cut: Array, partner: Array) -> Int[Array, "position"]:
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    end, position = whole.end.reshape(-1), graph.nodes().reshape(-1)
    growth = (backend.take(end - cut, partner) - (end - cut)).reshape(whole.start.shape)
    end_shift = backend.keep(backend.cumsum(growth, 1).reshape(-1))
    shift = backend.keep(end_shift - growth.reshape(-1))
    tail_shift = backend.take(cut + shift, partner) - cut
    route = xp.maximum(whole.places.route, 0)
    cut, end, shift, tail_shift, end_shift = (
        backend.take(own, route) for own in backend.keep((cut, end, shift, tail_shift, end_shift))
    )
    shift = xp.where(position <= cut, shift, xp.where(position < end, tail_shift, end_shift))
    return position + xp.where(whole.places.route < 0, 0, shift)

"""A generation of the search on sequences."""

from __future__ import annotations

from mtsp_gpu.search.sequences.anneal import anneal
from mtsp_gpu.search.sequences.paths import Network
from mtsp_gpu.search.sequences.prices import common_cost, totals_of
from mtsp_gpu.search.sequences.whole import survey
from mtsp_gpu.search.state.cost import BROKEN, Record
from mtsp_gpu.search.state.graph import Graph
from mtsp_gpu.search.state.members import Members, Outcome, Seats
from mtsp_gpu.search.state.random import fold
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.search.state.steering import Orders, common_params, observe, steer
from mtsp_gpu.search.state.trials import StepSize, Tournaments, Trials

_STRICTNESS, _COLD = 30.0, 0.15
"""The most that such a member's penalty is at a temperature of 1, and the temperature below which
there is no such limit."""


def generation(
    graph: Graph,
    seats: Seats,
    orders: Orders,
    members: Members,
    ruins: Tournaments,
    steps: int,
    size: StepSize,
) -> Outcome:
    backend, xp, aim = graph.backend, graph.backend.xp, seats.aim
    network = Network.of(graph.eased(aim.ease), aim.ease)
    graph, offset = network.graph, rows(backend, graph.members) * graph.form.size
    whole = survey(network, (members.succ + offset).reshape(-1))
    params, steering = steer(graph, aim, orders, members.steering, totals_of(whole))
    key = fold(orders.key, seats.number)
    whole, _, best, strictness = anneal(
        Trials.of(graph, params, ruins), network, whole, key, steps, size
    )

    record = members.record.or_better(backend, Record(best.succ - offset, best.score))
    steering = steering._replace(penalty=steering.penalty * strictness)
    steering = observe(graph, orders, steering, best.score, record.score.violation >= BROKEN)
    # A member that has never kept the limits must not freeze, so its penalty waits for the cold.
    cool = orders.temperature[1]
    waits = (record.score.violation >= BROKEN) & (cool > _COLD)
    steering = steering._replace(
        penalty=xp.where(waits, xp.minimum(steering.penalty, _STRICTNESS / cool), steering.penalty)
    )
    cost = common_cost(graph, common_params(graph, aim, orders, totals_of(whole)), whole)
    ended = Members(whole.entry.reshape(graph.members, -1) - offset, record, steering)
    return ended, xp.stack([*record.score, cost])

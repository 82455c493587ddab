"""The heuristics of Na (2006) for min-max tours with no depot.

1. Construct the tours, in one of six ways or all of them side by side.
2. Improve each tour by 2-opt or Lin-Kernighan.
3. Relocate and exchange stops between two tours so that the longer gets shorter: by descent, or by
   simulated annealing.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from mtsp_gpu.analysis.geometry import NEIGHBOURS
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.published.na_constructions import Constructions
from mtsp_gpu.methods.published.parts import descent
from mtsp_gpu.methods.published.parts.generations import GaStage, evolve, keys
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.methods.shared.giant_tour import greedy_tour
from mtsp_gpu.methods.shared.incumbent import Incumbent
from mtsp_gpu.search.moves import exchange
from mtsp_gpu.search.moves.exchange import Blocks
from mtsp_gpu.search.state.graph import Graph
from mtsp_gpu.search.state.random import below, draws, fold
from mtsp_gpu.search.state.rules import STOPS
from mtsp_gpu.search.state.select import NEVER, rows
from mtsp_gpu.search.state.tours import Layout, anchor, lay_out
from mtsp_gpu.search.state.trials import Tournaments, Trials
from mtsp_gpu.settings import CONSTRUCTIONS, NaSettings
from mtsp_gpu.support.arrays import Array, Float, Int, Ints, map_arrays


class _Static(NamedTuple):
    within: str
    moves: int
    nearby_share: float


class Cooling(NamedTuple):
    """The cooling schedule, in the kernels' lengths."""

    unit: Float[Array, "1"]
    temperature: Float[Array, "1"]
    cooling: Float[Array, "1"]
    trials: Int[Array, "1"]
    steps: Int[Array, "1"]
    """After this many, the annealing starts again."""


class Search(NamedTuple):
    """Each member's tours, and the best that it has had."""

    succ: Int[Array, "member node"]
    step: Int[Array, "1"]
    best: Int[Array, "member node"]
    longest: Float[Array, "member"]


def run(incumbent: Incumbent, settings: NaSettings, context: Context) -> None:
    encoding, rng = Encoding(incumbent.geometry), np.random.default_rng(context.seed)
    each = encoding.count**2 * 6e-8  # Seconds for the distances, and again for a construction.
    context.require(2 * each, "construct its tours")
    names = CONSTRUCTIONS if settings.construction == "all" else (settings.construction,)

    @cache
    def giant_tour() -> Ints:
        rough = np.array(
            [encoding.links([greedy_tour(incumbent.geometry, rng, 0.2)]) for _ in names]
        )
        tours = [
            encoding.routes(succ)[0]
            for succ in descent.tidy(context, encoding, rough, settings.within, 0.2)
        ]
        return np.array(
            min(tours, key=lambda tour: incumbent.problem.distance(tour, np.roll(tour, 1)).sum())
        )

    constructions = Constructions(incumbent.problem, giant_tour, rng)
    starts: list[Ints] = []
    for name in names:
        if not starts or (context.seconds_left > 0 and context.has_time_for(2 * each)):
            tours = constructions.build(name)
            incumbent.offer([tour.tolist() for tour in tours], context.seconds)
        starts.append(encoding.links(tours))
    succ = descent.tidy(context, encoding, np.array(starts), settings.within, 0.5)

    temperature = settings.temperature * encoding.scale * (settings.search == "annealing")
    steps = min(settings.trials * settings.levels, 2**30)
    schedule = Cooling(
        *np.array([[encoding.unit], [temperature], [settings.cooling]], np.float32),
        *np.array([[settings.trials], [steps]], np.int32),
    )
    first = Search(succ, np.zeros(1, np.int32), succ, np.full(len(succ), NEVER, np.float32))
    context.by_default(steps)
    static = _Static(settings.within, settings.moves, settings.nearby_share)
    stage = GaStage(na_step, static, 40 * succ.size, len(succ))
    for search in evolve(context, incumbent, encoding, stage, schedule, first):
        incumbent.offer(encoding.routes(search.best[search.longest.argmin()]), context.seconds)


def na_step(graph: Graph, static: _Static, schedule: Cooling, search: Search, key: Array) -> Search:
    """Moves between tours, then a sweep within them."""
    backend, xp = graph.backend, graph.backend.xp
    key, base = keys(graph, key, graph.members), rows(backend, graph.members) * graph.form.size
    succ = (search.succ + base).reshape(-1)
    graph = anchor(graph, succ, fold(key, 0))
    level = (search.step % schedule.steps // schedule.trials).astype("float32")
    params = descent.by_total(graph, schedule.unit)
    params = params._replace(
        temperature=params.weight * schedule.temperature * schedule.cooling**level
    )
    trials = Trials.of(graph, params, Tournaments(static.moves, graph.form.size // 2))
    succ = between_tours(
        trials, lay_out(graph, succ), trials.keys(fold(key, 1)), static.nearby_share
    )
    layout = descent.within_routes(
        graph, lay_out(graph, succ), static.within, schedule.unit, fold(key, 2)
    )
    succ, longest = layout.succ.reshape(graph.members, -1) - base, layout.totals.length.max(axis=1)
    best = xp.where((longest < search.longest)[:, None], succ, search.best)
    return Search(succ, search.step + 1, best, xp.minimum(longest, search.longest))


def between_tours(
    trials: Trials, layout: Layout, key: Int[Array, "trial"], nearby_share: float
) -> Int[Array, "node"]:
    """Algorithms 7 and 8: a move is judged by the longer of its two tours, and each tour
    takes one."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    take, u = backend.take, draws(backend, key, 5)
    stop = backend.keep(trials.any_node(u[0]))
    place = xp.where(
        u[1] < nearby_share,
        graph.neighbour(trials.member, stop, 1 + below(u[2], NEIGHBOURS - 1)),
        trials.any_node(u[2]),
    )
    exchanges = (u[3] < 0.5).astype("int32")
    first = xp.stack(
        [
            take(layout.position, stop),
            take(layout.position, place) + (1 - exchanges) * below(u[4], 2),
        ]
    )
    moves = exchange.score(
        graph, layout, trials.member, Blocks(first, xp.stack([exchanges * 0 + 1, exchanges]))
    )

    route, longer, more, _ = moves.changes
    before, salesman = take(layout.totals.length, route), trials.route_cost.salesman
    stops = take(layout.totals.stops, route) + more[STOPS]
    fits = (stops >= salesman["min_stops"]) & (stops <= salesman["max_stops"])
    margin = (before + longer).max(axis=0) - before.max(axis=0) - trials.slack(fold(key, 5))
    trial, won = trials.candidates(margin, moves.valid & (route[0] != route[1]) & fits.all(axis=0))
    moves, margin = map_arrays(lambda table: trials.columns(table, trial), (moves, margin))
    return exchange.apply(
        graph, layout, moves, trials.disjoint(moves.changes.route, moves.changes.route, margin, won)
    )

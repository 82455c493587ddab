"""Local search for the published methods, on the default method's kernels."""

from __future__ import annotations

import numpy as np

from mtsp_gpu.backends import Backend
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.search.moves import exchange, lin_kernighan
from mtsp_gpu.search.moves.exchange import Blocks
from mtsp_gpu.search.programs import enter
from mtsp_gpu.search.state.cost import Params
from mtsp_gpu.search.state.form import Form
from mtsp_gpu.search.state.graph import Graph, Instances
from mtsp_gpu.search.state.random import fold
from mtsp_gpu.search.state.select import NEVER, rows
from mtsp_gpu.search.state.tours import Layout, lay_out
from mtsp_gpu.search.state.trials import Tournaments, Trials
from mtsp_gpu.support.arrays import Array, Int, Ints

NEIGHBOURS = 8
"""A move joins a stop to one of this many nearest."""
NOISE = 1e-4
"""A gain below this, in units of the stops' spacing, is rounding."""
_SWEEPS = 20
"""How many sweeps the device makes between two checks for progress."""
_SECONDS_PER_NODE = {True: 2e-6, False: 6e-6}
"""The time per node of a sweep on one core. The key is whether the backend compiles."""


def by_total(graph: Graph, unit: Array) -> Params:
    """Parameters that minimise the total length at zero temperature. The penalty on the number of
    stops is too high for any saving to outweigh."""
    one = graph.backend.xp.ones(graph.members, dtype="float32")
    return Params(one < 0, one, one, one * NEVER, one * 0, one * 1e9 * unit, one * 0, one * 0)


def every_pair(graph: Graph, params: Params) -> Trials:
    """A trial for each node, each of its nearest neighbours, and each side."""
    tournaments = 32
    return Trials.of(
        graph, params, Tournaments(tournaments, graph.form.size * NEIGHBOURS * 2 // tournaments)
    )


def neighbourhood(trials: Trials, layout: Layout, gives: Array, takes: Array) -> Blocks:
    """``gives`` stops beside each node trade places with ``takes`` stops from its neighbour on,
    if that is on another route. Where ``takes`` is 0, this is 2-opt within a route."""
    graph, backend, xp = trials.graph, trials.graph.backend, trials.graph.backend.xp
    node = trials.member * graph.form.size + trials.number // (2 * NEIGHBOURS)
    other = graph.neighbour(trials.member, node, 1 + trials.number // 2 % NEIGHBOURS)
    after = trials.number % 2 == 0
    here, there = backend.take(layout.position, node), backend.take(layout.position, other)
    same = backend.take(layout.route, node) == backend.take(layout.route, other)
    first = xp.stack(
        [xp.where(after, here + 1, here - gives), xp.where(after, there, there - takes + 1)]
    )
    size = xp.stack([here * 0 + gives, xp.where(same, -1, here * 0 + takes)])
    turn_first, turn_size = (
        xp.minimum(here, there) + after.astype("int32"),
        xp.where(same, abs(here - there), -1),
    )
    return Blocks(xp.where(takes == 0, turn_first, first), xp.where(takes == 0, turn_size, size))


def sweep(trials: Trials, layout: Layout, gives: Array, takes: Array, unit: Array) -> Layout:
    """Make the best improving moves of one neighbourhood."""
    slack = trials.graph.backend.xp.zeros(len(trials.member), dtype="float32") - NOISE * unit
    blocks = neighbourhood(trials, layout, gives, takes)
    return lay_out(trials.graph, exchange.sweep(trials, layout, blocks, slack, may_reverse=False))


def within_routes(
    graph: Graph, layout: Layout, within: str, unit: Array, key: Int[Array, "member"]
) -> Layout:
    """One sweep of ``"2-opt"`` or ``"lin-kernighan"``."""
    params = by_total(graph, unit)
    if within == "2-opt":
        none = graph.backend.xp.zeros(1, dtype="int32")
        return sweep(every_pair(graph, params), layout, none, none, unit)
    trials = Trials.of(graph, params, Tournaments(32, graph.form.size // 32))
    return lay_out(graph, lin_kernighan.sweep(trials, layout, trials.keys(key)))


def tidy(context: Context, encoding: Encoding, succ: Ints, within: str, until: float) -> Ints:
    """Improve each route of each member until that stops paying, or that share of the time
    is up."""
    backend, rng = context.backend, np.random.default_rng(context.seed)
    instances, unit = backend.to_device(encoding.instances()), np.full(1, encoding.unit, np.float32)
    key = np.zeros(len(succ), np.uint32)
    program, total = (
        context.compile(_tidy, (encoding.form, within), instances, succ, key, unit),
        np.inf,
    )
    needed = succ.size * _SWEEPS * _SECONDS_PER_NODE[backend.compiles] * (not backend.on_gpu)
    while context.seconds < until * (context.time_limit or np.inf) and context.has_time_for(needed):
        key = rng.integers(2**32, size=len(succ), dtype=np.uint32)
        previous, (succ, lengths) = total, backend.to_host(program(instances, succ, key, unit))
        total = lengths.sum()
        if total >= previous * (1 - 1e-5):
            break
    return succ


def _tidy(
    backend: Backend,
    static: tuple[Form, str],
    instances: Instances,
    succ: Array,
    key: Array,
    unit: Array,
) -> tuple[Array, Array]:
    form, within = static
    graph, succ = enter(
        backend, form, instances, backend.xp.zeros(len(succ), dtype="int32"), succ, key
    )
    layout = backend.loop(
        _SWEEPS,
        lambda turn, layout: within_routes(graph, layout, within, unit, fold(key, turn + 1)),
        lay_out(graph, succ),
    )
    return layout.succ.reshape(graph.members, -1) - rows(
        backend, graph.members
    ) * form.size, layout.totals.length

"""The smooth cost that the search lowers, and the true score that it keeps.

The longest route alone is a flat objective: most moves leave it as it is. So each route costs::

    weight * length + over * (slope + over / (2 * smoothing)),    over = max(length - level, 0)

For min-max the level floats, so that the routes' ``over`` adds up to ``salesmen * smoothing``: a
route of average length then costs about 1 per unit, a longer one more and a shorter one less. For
min-sum the level is ``max_length``. Stops beyond their limits and broken groups are penalised.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.support.arrays import Array, Bool, Float, Int

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend
    from mtsp_gpu.search.state.graph import Graph
    from mtsp_gpu.search.state.tours import Loads

TOTAL_WEIGHT = 0.05
"""In min-max, what a unit of length costs on a route that is well below the longest."""
BREAK_PENALTY = 1e7
"""Per broken group: more than any change of length, so that groups act as a hard limit."""
_TIE = 1e-6
"""Relative difference that float32 sums cannot be trusted to show."""


class Params(NamedTuple):
    """The parameters of the cost and of acceptance, a number per member."""

    balanced: Bool[Array, "member"]
    """Min-max, as against min-sum."""
    weight: Float[Array, "member"]
    smoothing: Float[Array, "member"]
    max_length: Float[Array, "member"]
    slope: Float[Array, "member"]
    penalty: Float[Array, "member"]
    """Per stop beyond a route's limits."""
    temperature: Float[Array, "member"]
    cooling: Float[Array, "member"]
    """The share by which the temperature falls in a run of annealing."""


class RouteCost(NamedTuple):
    """The cost of a route, in the shape of whatever is being scored."""

    weight: Array
    slope: Array
    curve: Array
    penalty: Array
    min_stops: Array
    max_stops: Array

    def change(
        self, backend: Backend, excess: Array, stops: Array, longer: Array, more: Array
    ) -> Array:
        """What it costs a route, ``excess`` above the level, to get longer and have more stops."""
        xp = backend.xp
        before, after = xp.maximum(excess, 0), xp.maximum(excess + longer, 0)
        over = xp.where((before > 0) & (after > 0), longer, after - before)
        misfit = self.misfit(backend, stops + more) - self.misfit(backend, stops)
        length_cost = self.weight * longer + over * (self.slope + (before + after) * self.curve)
        return length_cost + self.penalty * misfit.astype("float32")

    def misfit(self, backend: Backend, stops: Array) -> Array:
        """How many stops a route has too few or too many."""
        xp = backend.xp
        return xp.maximum(xp.maximum(self.min_stops - stops, stops - self.max_stops), 0)


class Score(NamedTuple):
    """Compared field by field; lower is better."""

    violation: Float[Array, "member"]
    objective: Float[Array, "member"]
    total: Float[Array, "member"]

    def beats(self, other: Score) -> Bool[Array, "member"]:
        lower = self.objective < other.objective * (1 - _TIE)
        tied = (self.objective <= other.objective * (1 + _TIE)) & (
            self.total < other.total * (1 - _TIE)
        )
        same = self.violation == other.violation
        return (self.violation < other.violation) | (same & (lower | tied))


def route_cost_of(graph: Graph, params: Params, member: Int[Array, "..."]) -> RouteCost:
    """What a route of each of the given members costs."""
    take, instances = graph.backend.take, graph.instances
    route_cost = RouteCost(
        params.weight,
        params.slope,
        0.5 / params.smoothing,
        params.penalty,
        take(instances.min_stops, graph.instance),
        take(instances.max_stops, graph.instance),
    )
    return graph.backend.keep(RouteCost(*(take(values, member) for values in route_cost)))


def level_of(
    graph: Graph,
    params: Params,
    length: Float[Array, "member route"],
    guess: Float[Array, "member"] | None = None,
) -> Float[Array, "member"]:
    """The level above which length costs more, by Newton's method. One step mends a guess."""
    backend, xp = graph.backend, graph.backend.xp
    volume = params.smoothing * graph.salesmen.astype("float32")
    staffed, longest = graph.staffed(), length.max(axis=1)

    def refine(_: Array, level: Array) -> Array:
        level = xp.minimum(level, longest - params.smoothing)
        above = staffed & (length >= level[:, None])
        over = xp.where(above, length - level[:, None], 0).sum(axis=1)
        return level + (over - volume) / above.sum(axis=1, dtype="float32")

    if guess is None:
        level = backend.loop(4, refine, longest - volume, light=True)
    else:
        level = refine(0, guess)
    return backend.keep(xp.where(params.balanced, level, params.max_length))


def cost_of(graph: Graph, params: Params, loads: Loads) -> Float[Array, "member"]:
    """The smooth cost of whole members. Adding the level's share makes them comparable."""
    backend, xp = graph.backend, graph.backend.xp
    route_cost = route_cost_of(graph, params, xp.arange(graph.members, dtype="int32")[:, None])
    level = level_of(graph, params, loads.length)
    over = xp.maximum(loads.length - level[:, None], 0)
    each = route_cost.weight * loads.length + over * (route_cost.slope + over * route_cost.curve)
    each = each + route_cost.penalty * route_cost.misfit(backend, loads.stops).astype("float32")
    share = xp.where(params.balanced, level, 0) * graph.salesmen.astype("float32")
    penalties = BREAK_PENALTY * loads.breaks.astype("float32")
    return xp.where(graph.staffed(), each, 0).sum(axis=1) + share + penalties


def score_of(graph: Graph, params: Params, loads: Loads) -> Score:
    """The true objective, behind a measure of how far the limits are broken."""
    backend, xp = graph.backend, graph.backend.xp
    route_cost = route_cost_of(graph, params, xp.arange(graph.members, dtype="int32")[:, None])
    misfit = xp.where(graph.staffed(), route_cost.misfit(backend, loads.stops), 0)
    longest, total = loads.length.max(axis=1), loads.length.sum(axis=1)
    too_long = xp.maximum(longest - params.max_length, 0) / xp.maximum(longest, 1e-20)
    violation = (misfit.sum(axis=1, dtype="int32") + loads.breaks).astype("float32") + too_long
    return Score(violation, xp.where(params.balanced, longest, total), total)

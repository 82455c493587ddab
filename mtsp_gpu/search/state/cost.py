"""The smooth cost that the search lowers, and the true score that it keeps.

The longest route alone is a flat objective: most moves leave it as it is. So each route costs::

    weight * length + over * (slope + over / (2 * smoothing)),    over = max(length - level, 0)

For min-max the level floats, so that the routes' ``over`` adds up to ``salesmen * smoothing``: a
route of average length then costs about 1 per unit, a longer one more and a shorter one less. For
min-sum the level is ``max_length``. Each unit beyond a ``Limit`` is penalised, and so are broken
groups and stops with the wrong salesman.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.state.select import NEVER, rows
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays

if TYPE_CHECKING:
    from collections.abc import Sequence

    from mtsp_gpu.backends.protocol import Backend
    from mtsp_gpu.search.state.graph import Graph, Site
    from mtsp_gpu.search.state.tours import Loads

TOTAL_WEIGHT = 0.05
"""In min-max, what a unit of length costs on a route that is well below the longest."""
BREAK_PENALTY = 1e7
"""Per broken group or barred stop: more than any change of length, so that it is a hard limit."""
_TIE = 1e-6
"""Relative difference that float32 sums cannot be trusted to show."""


class SoftLimits(NamedTuple):
    """How a form with limits holds each member to them."""

    penalty: Float[Array, "member"]
    """For a mean stop's demand, or a spacing of length, too much."""
    tolerated: Float[Array, "member"]
    adaptation: Float[Array, "2"]
    """The factors for the penalties after a step that ends beyond what is tolerated, and within."""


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
    soft: SoftLimits | None = None

    def stricter(self, factor: Float[Array, "member"], *, counted: bool) -> Params:
        """With the penalties that adapt multiplied by the factor."""
        assert self.soft
        return self._replace(
            slope=self.slope * factor,
            penalty=self.penalty * factor if counted else self.penalty,
            soft=self.soft._replace(penalty=self.soft.penalty * factor),
        )


class Limit(NamedTuple):
    """On one thing that a route carries."""

    penalty: Array
    least: Array
    most: Array

    def misfit(self, backend: Backend, amount: Array) -> Array:
        """How much too little or too much that is."""
        xp = backend.xp
        return xp.maximum(xp.maximum(self.least - amount, amount - self.most), 0)

    def change(self, backend: Backend, amount: Array, more: Array) -> Float[Array, "..."]:
        misfit = self.misfit(backend, amount + more) - self.misfit(backend, amount)
        return self.penalty * misfit.astype("float32")


class RouteCost(NamedTuple):
    """The cost of a route, in the shape of whatever is being scored."""

    weight: Array
    slope: Array
    curve: Array
    limits: tuple[Limit, ...]
    """One for each entry of ``Loads.cargo``."""
    overtime: Limit | None
    """On the excess over the level, where each salesman has a ``max_length`` of his own."""

    def of(self, salesman: Site, level: Array) -> RouteCost:
        """With the limits of ``Graph.salesman``."""
        if self.overtime is None:
            return self
        stops, *demand = self.limits
        limits = (
            stops._replace(least=salesman["min_stops"], most=salesman["max_stops"]),
            *(limit._replace(most=salesman["capacity"]) for limit in demand),
        )
        overtime = self.overtime._replace(most=salesman["max_length"] - level)
        return self._replace(limits=limits, overtime=overtime)

    def change(
        self,
        backend: Backend,
        excess: Array,
        cargo: Sequence[Array],
        longer: Array,
        more: Sequence[Array],
    ) -> Array:
        """What it costs a route, ``excess`` above the level, to get longer and carry more."""
        xp = backend.xp
        before, after = xp.maximum(excess, 0), xp.maximum(excess + longer, 0)
        over = xp.where((before > 0) & (after > 0), longer, after - before)
        cost = self.weight * longer + over * (self.slope + (before + after) * self.curve)
        for limit, amount, added in zip(self.limits, cargo, more, strict=True):
            cost = cost + limit.change(backend, amount, added)
        return cost + self.overtime.change(backend, excess, longer) if self.overtime else cost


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
    least, most = (take(of, graph.instance) for of in (instances.min_stops, instances.max_stops))
    limits, overtime = [Limit(params.penalty, least, most)], None
    if graph.form.loaded and params.soft:
        capacity = graph.fleet["capacity"].reshape(graph.members, -1)[:, 0]
        limits.append(Limit(params.soft.penalty * graph.rules["worth"][:, 0], least * 0, capacity))
    if graph.form.mixed and params.soft:
        rate = params.soft.penalty / take(instances.unit, graph.instance)
        overtime = Limit(rate, rate * 0 - NEVER, rate * 0 + NEVER)
    route_cost = RouteCost(
        params.weight, params.slope, 0.5 / params.smoothing, tuple(limits), overtime
    )
    found: RouteCost = map_arrays(lambda values: take(values, member), route_cost)
    return graph.backend.keep(found)


def every_route_cost(graph: Graph, params: Params, level: Float[Array, "member"]) -> RouteCost:
    """In the shape (member, route)."""
    member, routes = rows(graph.backend, graph.members), graph.form.routes
    salesman = graph.salesman(member * routes + rows(graph.backend, routes, 0))
    return route_cost_of(graph, params, member).of(salesman, level[:, None])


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
    limit = params.max_length
    if graph.form.mixed:  # The excess must still show the length. There is then no slope.
        limit = xp.where(limit < NEVER, limit, 0)
    return backend.keep(xp.where(params.balanced, level, limit))


def cost_of(graph: Graph, params: Params, loads: Loads) -> Float[Array, "member"]:
    """The smooth cost of whole members. Adding the level's share makes them comparable."""
    backend, xp = graph.backend, graph.backend.xp
    level = level_of(graph, params, loads.length)
    route_cost, excess = every_route_cost(graph, params, level), loads.length - level[:, None]
    over = xp.maximum(excess, 0)
    each = route_cost.weight * loads.length + over * (route_cost.slope + over * route_cost.curve)
    for limit, amount in zip(route_cost.limits, loads.cargo, strict=True):
        each = each + limit.penalty * limit.misfit(backend, amount).astype("float32")
    if route_cost.overtime:
        each = each + route_cost.overtime.penalty * route_cost.overtime.misfit(backend, excess)
    share = xp.where(params.balanced, level, 0) * graph.salesmen.astype("float32")
    penalties = BREAK_PENALTY * loads.breaks.astype("float32")
    return xp.where(graph.staffed(), each, 0).sum(axis=1) + share + penalties


def score_of(graph: Graph, params: Params, loads: Loads) -> Score:
    """The true objective, behind a measure of how far the limits are broken."""
    backend, xp = graph.backend, graph.backend.xp
    longest, total = loads.length.max(axis=1), loads.length.sum(axis=1)
    route_cost = every_route_cost(graph, params, xp.zeros_like(total))

    def misfit(limit: Limit, amount: Array) -> Array:
        return xp.where(graph.staffed(), limit.misfit(backend, amount), 0).sum(
            1, dtype=amount.dtype
        )

    stops, *demand = map(misfit, route_cost.limits, loads.cargo)
    too_long = xp.maximum(longest - params.max_length, 0)
    if route_cost.overtime:
        too_long = too_long + misfit(route_cost.overtime, loads.length)
    violation = (stops + loads.breaks).astype("float32") + too_long / xp.maximum(longest, 1e-20)
    for overload in demand:
        violation = violation + overload.astype("float32") * graph.rules["worth"][:, 0]
    return Score(violation, xp.where(params.balanced, longest, total), total)

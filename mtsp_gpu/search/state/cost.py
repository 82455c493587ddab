"""The smooth cost that the search lowers, and the true score that it keeps.

The longest route alone is a flat objective: most moves leave it as it is. So each route costs::

    weight * length + over * (slope + over / (2 * smoothing)),    over = max(length - level, 0)

For min-max the level floats, so that the routes' ``over`` adds up to ``salesmen * smoothing``: a
route of average length then costs about 1 per unit, a longer one more and a shorter one less. For
min-sum the level is ``max_length``. To this each of the form's rules adds its own cost.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from mtsp_gpu.search.state.rules import STOPS, Cargo, Prices, RouteFigures, Salesman, TotalRule
from mtsp_gpu.search.state.select import NEVER, rows
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, map_arrays

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend
    from mtsp_gpu.search.state.graph import Graph
    from mtsp_gpu.search.state.tours import Totals

TOTAL_WEIGHT = 0.05
"""In min-max, what a unit of length costs on a route that is well below the longest."""
BREAK_PENALTY = 1e7
"""The cost of each break of a hard rule. It is more than any change of length."""
BROKEN = 1.0
"""For sequences, a score's violation is at least this if a rule is broken. A lower one is the prize
that is forgone, so that scores compare as the answers do."""
_TIE = 1e-6
"""Relative difference that float32 sums cannot be trusted to show."""


class SoftLimits(NamedTuple):
    """How a form with limits holds each member to them."""

    penalty: Float[Array, "member"]
    """The cost of being beyond a limit by about as much as one stop adds."""
    tolerated: Float[Array, "member"]
    """The violation up to which the penalty does not rise."""
    adaptation: Float[Array, "2"]
    """The factors for the penalties after a step that ends beyond ``tolerated``, and within it."""


class Params(NamedTuple):
    """The parameters of the cost and of acceptance, a number per member."""

    balanced: Bool[Array, "member"]
    """True for min-max, and false for min-sum."""
    weight: Float[Array, "member"]
    smoothing: Float[Array, "member"]
    max_length: Float[Array, "member"]
    slope: Float[Array, "member"]
    penalty: Float[Array, "member"]
    """The cost of a stop too many or too few, in forms where that penalty does not adapt."""
    temperature: Float[Array, "member"]
    cooling: Float[Array, "member"]
    """The share by which the temperature falls in a run of annealing."""
    soft: SoftLimits | None = None

    def stricter(self, factor: Float[Array, "member"]) -> Params:
        """With the penalties that adapt multiplied by the factor."""
        assert self.soft
        return self._replace(
            slope=self.slope * factor,
            soft=self.soft._replace(penalty=self.soft.penalty * factor),
        )


class RouteCost(NamedTuple):
    """The coefficients of a route's cost, in the shape of the trials or routes being scored."""

    weight: Array
    slope: Array
    curve: Array
    rates: dict[str, Array]
    """What a unit of each ``TotalRule``'s misfit costs."""
    salesman: Salesman
    level: Array = None

    def of(self, salesman: Salesman, level: Array) -> RouteCost:
        """The same cost for these salesmen's routes, with their excess counted from this level."""
        return self._replace(salesman=salesman or self.salesman, level=level)

    def misfit(self, graph: Graph, rule: TotalRule, excess: Array, cargo: Cargo) -> Array:
        return rule.misfit(graph.backend.xp, RouteFigures(self.salesman, self.level, excess, cargo))

    def change(
        self, graph: Graph, excess: Array, cargo: Cargo, longer: Array, more: Cargo
    ) -> Array:
        """What it costs a route, ``excess`` above the level, to get longer and carry more."""
        cost = self.weight * longer + self.above(graph.backend.xp, excess, longer)
        return self.with_rules(graph, cost, excess, cargo, excess + longer, more)

    def above(self, xp: Any, excess: Array, longer: Array) -> Array:
        """The part of that cost which is for being above the level."""
        before, after = xp.maximum(excess, 0), xp.maximum(excess + longer, 0)
        over = xp.where((before > 0) & (after > 0), longer, after - before)
        return over * (self.slope + (before + after) * self.curve)

    def with_rules(
        self, graph: Graph, cost: Array, excess: Array, cargo: Cargo, grown: Array, more: Cargo
    ) -> Array:
        """The cost of a change, with the rules' part added. ``grown`` is the excess after it.

        A caller may leave the stops out of the cargo unless the form ``counts_stops``.
        """
        xp, rules = graph.backend.xp, graph.form.total_rules
        loaded = {name: held + more[name] for name, held in cargo.items()}
        before = RouteFigures(self.salesman, self.level, excess, cargo)
        after = RouteFigures(self.salesman, self.level, grown, loaded)
        for rule in rules:
            if rule.name != STOPS or STOPS in cargo:
                misfit = rule.misfit(xp, after) - rule.misfit(xp, before)
                cost = cost + self.rates[rule.name] * misfit.astype("float32")
        return cost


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


def route_cost_of(graph: Graph, params: Params, member: Int[Array, "..."]) -> RouteCost:
    """What a route of each of the given members costs."""
    take, xp = graph.backend.take, graph.backend.xp
    soft = params.soft.penalty if params.soft else params.penalty
    prices = Prices(
        params.penalty, soft, take(graph.instances.unit, graph.instance), params.balanced
    )
    rates = {
        rule.name: rule.rate(xp, prices, graph.number(rule)) for rule in graph.form.total_rules
    }
    route_cost = RouteCost(
        params.weight, params.slope, 0.5 / params.smoothing, rates, graph.common_salesman()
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
    """The level above which length costs more, by Newton's method: one step from a ``guess``, or
    four without."""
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
    if graph.form.limits_length:
        # Such rules read a route's length from its excess, so the level must be a real number.
        # With no shared limit it is 0, and the steering puts no price on the excess.
        limit = xp.where(limit < NEVER, limit, 0)
    return backend.keep(xp.where(params.balanced, level, limit))


def cost_of(graph: Graph, params: Params, totals: Totals) -> Float[Array, "member"]:
    """The smooth cost of whole members. Each route also pays for the level itself, so that members
    with different levels can be compared."""
    xp = graph.backend.xp
    level = level_of(graph, params, totals.length)
    route_cost, excess = every_route_cost(graph, params, level), totals.length - level[:, None]
    over = xp.maximum(excess, 0)
    each = route_cost.weight * totals.length + over * (route_cost.slope + over * route_cost.curve)
    for rule in graph.form.total_rules:
        misfit = route_cost.misfit(graph, rule, excess, totals.cargo)
        each = each + route_cost.rates[rule.name] * misfit.astype("float32")
    share = xp.where(params.balanced, level, 0) * graph.salesmen.astype("float32")
    penalties = BREAK_PENALTY * totals.breaks.astype("float32")
    return xp.where(graph.staffed(), each, 0).sum(axis=1) + share + penalties


def score_of(graph: Graph, params: Params, totals: Totals) -> Score:
    """How far each member breaks the rules, its true objective, and its total length."""
    xp = graph.backend.xp
    longest, total = totals.length.max(axis=1), totals.length.sum(axis=1)
    route_cost = every_route_cost(graph, params, xp.zeros_like(total))
    objective, scale = total, xp.maximum(longest, 1e-20)
    violation = totals.breaks.astype("float32") + xp.maximum(longest - params.max_length, 0) / scale
    for rule in graph.form.total_rules:
        misfit = route_cost.misfit(graph, rule, totals.length, totals.cargo)
        misfit = xp.where(graph.staffed(), misfit, 0).sum(1, dtype=misfit.dtype)
        if rule.is_fee:
            objective = objective + misfit
        else:
            violation = violation + rule.violation(misfit, scale, graph.number(rule))
    return Score(violation, xp.where(params.balanced, longest, objective), total)

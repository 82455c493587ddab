"""Each member sets its own parameters, from the schedule's orders and from how it has fared.

Nothing here looks across members, so a generation needs no word from the host but its orders.
Lengths are in spacings, except ``Aim.max_length``.
"""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.state.cost import TOTAL_WEIGHT, Params, Score, SoftLimits
from mtsp_gpu.search.state.select import NEVER
from mtsp_gpu.support.arrays import Array, Bool, Float, Int

if TYPE_CHECKING:
    from mtsp_gpu.search.state.graph import Graph
    from mtsp_gpu.search.state.tours import Totals

_LONG_ROUTE = 400
"""A route shorter than this has fewer cheap ways to shed length, so it is allowed less
imbalance."""
_TIGHTENING = 1.4
"""The least smoothing falls with this power of a short route's length."""
_FEW_ROUTES, _CROWDED = 5, 0.3
"""With more than ``_FEW_ROUTES``, the allowed imbalance shrinks, down to the share ``_CROWDED``.
Among many routes, one that has become short is hemmed in by the others and cannot grow again."""
_STEEP = 1000.0
"""What a unit of length beyond the bound costs, once the search aims at the bound."""
_LOWEST_PENALTY, FIRST_PENALTY, _HIGHEST_PENALTY = 0.1, 10.0, 1e6
"""The penalty for each stop or unit of length beyond a limit. It rises quickly while the member
breaks the limits by more than is tolerated, and falls slowly otherwise, so the search stays near
them."""


class Orders(NamedTuple):
    """What the host sends for a generation. All instances get the same."""

    key: Int[Array, "1"]
    shift: Int[Array, "1"]
    """Each member mates with the one this many places on, in the ring of its instance's members."""
    temperature: Float[Array, "2"]
    """At the beginning and at the end."""
    smoothing: Float[Array, "2"]
    """The least smoothing for long routes, and a floor for routes of any length. A member raises
    its own while its routes keep within the imbalance."""
    imbalance: Float[Array, "1"]
    """By what share the longest route may exceed the mean."""
    firm: Bool[Array, "1"]
    """Whether the smoothing stays at its least, whatever imbalance is allowed."""
    reaction: Float[Array, "2"]
    """The factors for the penalty of a member that breaks the limits, and of one that does not."""
    adaptation: Float[Array, "2"]
    """The same factors for each step of annealing. Forms with limits use these instead."""
    overload: Float[Array, "1"]
    """The share of a full route by which members with odd numbers may break their limits, since
    full routes can trade stops only by being overfull for a while. The other members keep finding
    feasible routes."""


class Aim(NamedTuple):
    """What each member's instance is after."""

    balanced: Bool[Array, "member"]
    """True to shorten the longest route, and false to shorten the total."""
    max_length: Float[Array, "member"]
    steep: Bool[Array, "member"]
    """Whether ``max_length`` is barely within reach, as a bound is."""
    polish: Float[Array, "member"]
    """If above 0, the temperature that takes the place of the schedule's."""
    ease: Float[Array, "member"]
    """The factor on each salesman's own limits on length, to allow for float32's rounding."""


class Steering(NamedTuple):
    """What each member remembers between generations."""

    smoothing: Float[Array, "member"]
    penalty: Float[Array, "member"]
    imbalance: Float[Array, "member"]


def steer(
    graph: Graph, aim: Aim, orders: Orders, steering: Steering, totals: Totals
) -> tuple[Params, Steering]:
    """The parameters of a generation that begins with these totals."""
    xp = graph.backend.xp
    mean_length, tightness = _tightness(graph, totals)
    few = xp.clip((_FEW_ROUTES / graph.salesmen.astype("float32")) ** 1.5, _CROWDED, 1)
    allowed = orders.imbalance * tightness * few
    # With more smoothing than this, saving one spacing would be worth twice the allowed imbalance.
    widest = xp.where(orders.firm, 0, xp.minimum(2 * allowed * mean_length, 1e15) ** 2)
    # The imbalance is about proportional to the smoothing but lags it, so each change is capped.
    wanted = steering.smoothing * xp.clip(allowed / steering.imbalance, 0.5, 4)
    least = _least_smoothing(graph, orders, tightness)
    steering = steering._replace(smoothing=xp.maximum(xp.minimum(wanted, widest), least))
    return _params(graph, aim, orders, steering), steering


def common_params(graph: Graph, aim: Aim, orders: Orders, totals: Totals) -> Params:
    """Parameters under which the costs of an instance's members can be compared."""
    least = _least_smoothing(graph, orders, _tightness(graph, totals)[1])
    return _params(graph, aim, orders, Steering(least, least * 0 + FIRST_PENALTY, least))


def observe(
    graph: Graph, orders: Orders, steering: Steering, best: Score, violation: Float[Array, "member"]
) -> Steering:
    """Update the steering from a generation's best score, and from how far it ended beyond the
    limits. In forms with limits, ``violation`` is that of the member's record instead."""
    xp, (rise, fall) = graph.backend.xp, orders.reaction
    penalty = steering.penalty * xp.where(violation > 0, rise, 1 if graph.form.limited else fall)
    mean = xp.maximum(best.total / graph.salesmen.astype("float32"), 1e-20)
    return Steering(
        steering.smoothing,
        xp.clip(penalty, _LOWEST_PENALTY, _HIGHEST_PENALTY),
        xp.maximum(best.objective / mean - 1, 1e-9),
    )


def _tightness(graph: Graph, totals: Totals) -> tuple[Array, Array]:
    unit = graph.backend.take(graph.instances.unit, graph.instance)
    mean_length = totals.length.sum(axis=1) / (graph.salesmen.astype("float32") * unit)
    return mean_length, graph.backend.xp.clip(mean_length / _LONG_ROUTE, 0.05, 1)


def _least_smoothing(graph: Graph, orders: Orders, tightness: Array) -> Array:
    return graph.backend.xp.maximum(
        orders.smoothing[0] * tightness**_TIGHTENING, orders.smoothing[1]
    )


def _params(graph: Graph, aim: Aim, orders: Orders, steering: Steering) -> Params:
    xp, unit = graph.backend.xp, graph.backend.take(graph.instances.unit, graph.instance)
    polishing, (first, last) = aim.polish > 0, orders.temperature
    slope = xp.where(aim.steep, _STEEP, steering.penalty)
    sloped = ~aim.balanced & (aim.max_length < NEVER) if graph.form.limits_length else ~aim.balanced
    params = Params(
        aim.balanced,
        xp.where(aim.balanced, TOTAL_WEIGHT, xp.ones_like(unit)),
        xp.where(aim.balanced, steering.smoothing * unit, NEVER),
        xp.where(aim.balanced, NEVER, aim.max_length),
        xp.where(sloped, slope, 0),
        _HIGHEST_PENALTY * unit,
        xp.where(polishing, aim.polish, first) * unit,
        xp.where(polishing, 0, xp.ones_like(unit) - last / xp.maximum(first, 1e-20)),
    )
    if graph.form.limited:
        tolerated = xp.floor(orders.overload * _full_route(graph))
        soft = SoftLimits(steering.penalty * unit, tolerated, orders.adaptation)
        params = params._replace(soft=soft)
    return graph.backend.keep(params)


def _full_route(graph: Graph) -> Float[Array, "member"]:
    """About how many stops fill a route; 0 if nothing limits them."""
    xp, stops = graph.backend.xp, graph.count - (0 if graph.form.anchored else graph.salesmen)
    sizes = (
        rule.full_route(xp, graph.fleet, stops, graph.number(rule))
        for rule in graph.form.total_rules
    )
    return reduce(xp.maximum, sizes)

"""What a change to some routes costs, and the true score of a sequence. See ``state/cost.py``."""

from __future__ import annotations

from operator import sub
from typing import NamedTuple

from mtsp_gpu.search.sequences.paths import Figures
from mtsp_gpu.search.sequences.whole import Whole
from mtsp_gpu.search.state.cost import (
    BREAK_PENALTY,
    BROKEN,
    Params,
    RouteCost,
    Score,
    level_of,
    route_cost_of,
    score_of,
)
from mtsp_gpu.search.state.graph import Graph
from mtsp_gpu.search.state.rules import STOPS, Salesman
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.search.state.tours import Totals
from mtsp_gpu.support.arrays import Array, Float, Int, map_arrays

_PRIZE = 10.0
"""What leaving out a stop of average prize costs, in spacings."""


class Tariff(NamedTuple):
    """The prices of some members, in the shape of whatever is being scored."""

    route_cost: RouteCost
    level: Array
    misfit: Array
    prize: Array

    @classmethod
    def of(cls, graph: Graph, params: Params, level: Array, member: Int[Array, "..."]) -> Tariff:
        assert params.soft
        take, rule = graph.backend.take, graph.form.prize_rule
        prize = _PRIZE * take(graph.instances.unit, graph.instance)
        prize = prize * (graph.rules[rule.name].number if rule else 0)
        each = (take(own, member) for own in (level, params.soft.penalty, prize))
        return cls(route_cost_of(graph, params, member), *graph.backend.keep(tuple(each)))

    def change(
        self, graph: Graph, salesman: Salesman, held: Figures, more: Figures
    ) -> tuple[Array, Array]:
        """What routes that hold so much pay for so much more: in the objective, and as penalties.
        The misfit is left to the caller."""
        xp, costs = graph.backend.xp, self.route_cost.of(salesman, 0)
        objective = costs.weight * more.length + costs.above(
            xp, held.levelled - self.level, more.levelled
        )
        cargo, penalty = {name: own + more.cargo[name] for name, own in held.cargo.items()}, 0
        for rule in graph.form.total_rules:
            before = costs.misfit(graph, rule, held.length, held.cargo)
            rise = costs.misfit(graph, rule, held.length + more.length, cargo) - before
            rise = costs.rates[rule.name] * rise.astype("float32")
            objective, penalty = (
                (objective + rise, penalty) if rule.is_fee else (objective, penalty + rise)
            )
        return objective, penalty


def rise_in_cost(
    graph: Graph, params: Params, level: Float[Array, "member"], before: Whole, after: Whole
) -> Float[Array, "member"]:
    xp, tariff = (
        graph.backend.xp,
        Tariff.of(graph, params, level, rows(graph.backend, graph.members)),
    )
    more = map_arrays(sub, after.routes, before.routes)
    objective, penalty = tariff.change(graph, graph.fleet, before.routes, more)
    return (
        xp.where(graph.staffed(), objective + penalty, 0).sum(axis=1)
        + tariff.misfit[:, 0] * more.misfit
        + tariff.prize[:, 0] * (after.forgone - before.forgone)
        + BREAK_PENALTY * (after.breaks - before.breaks).astype("float32")
    )


def common_cost(graph: Graph, params: Params, whole: Whole) -> Float[Array, "member"]:
    """The smooth cost of whole members. Adding the level's share makes them comparable."""
    xp, level = graph.backend.xp, level_of(graph, params, whole.routes.levelled)
    # Routes with nothing on them would have too few stops, which must not count as a gain here.
    none = map_arrays(xp.zeros_like, whole)
    cargo = none.routes.cargo | {STOPS: graph.fleet["min_stops"]}
    none = none._replace(routes=none.routes._replace(cargo=cargo))
    share = xp.where(params.balanced, level, 0) * graph.salesmen.astype("float32")
    return rise_in_cost(graph, params, level, none, whole) + share


def totals_of(whole: Whole) -> Totals:
    return Totals(whole.routes.length, whole.routes.cargo, whole.breaks)


def true_score(graph: Graph, params: Params, whole: Whole) -> Score:
    xp = graph.backend.xp
    violation, objective, total = score_of(graph, params, totals_of(whole))
    violation = violation + whole.routes.misfit
    if whole.routes.finish is not None:
        last = whole.routes.finish.max(axis=1)
        objective = xp.where(params.balanced, last, objective)
        violation = violation + xp.maximum(last - params.max_length, 0) / xp.maximum(last, 1e-20)
    return Score(xp.where(violation > 0, BROKEN + violation, whole.forgone), objective, total)

"""``pairs``: two stops that one salesman serves in order, such as a pickup and its delivery.

Stops that pairs tie together, however indirectly, are a *bundle*. ``on_board.py`` has their load.
"""

from __future__ import annotations

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks, fleet
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description, connected
from mtsp_gpu.model.keywords import Keyword, Shape
from mtsp_gpu.rules.base import ExactModel, RouteSums, Rule
from mtsp_gpu.support.arrays import Array, Bool, Int, Ints


class _Pairs(Keyword):
    """Where tables are padded, a row is paired with itself."""

    axes = ("pair", "side")

    def checked(self, value: Any, shape: Shape) -> tuple[tuple[int, int], ...] | None:
        if value is None:
            return None
        value = value.to_numpy() if checks.is_frame(value) else value
        given = value.items() if hasattr(value, "items") else fleet.listed(value)
        if given is None and not isinstance(value, str) and hasattr(value, "__iter__"):
            given = list(value)
        pairs = [fleet.listed(pair) for pair in ([value] if given is None else given)]
        found: dict[tuple[int, int], None] = {}
        for number, pair in enumerate(pairs):
            if pair is None or len(pair) != 2:
                raise InputError(
                    f"pairs must be a list of (first, second), as rows or names; entry {number} "
                    "is not"
                )
            first, second = (
                checks.row("the paired stop", fleet.plain(own), shape.rows, shape.names)
                for own in pair
            )
            found[first, second] = None
        return tuple(found) or None

    def table(self, problem: Description) -> Int[Array, "pair 2"]:
        return np.array(problem.pairs or (), int).reshape(-1, 2)


PAIRS = _Pairs("pairs")


def with_bundles(
    arrays: ProblemArrays, index: Ints, marked: Bool[Array, "instance row"]
) -> Bool[Array, "instance row"]:
    """The marked rows, and all those that pairs tie to them."""
    if PAIRS not in arrays.tables:
        return marked
    first_row = np.arange(len(index))[:, None, None] * marked.shape[1]
    bundle = connected(marked.size, (arrays.tables[PAIRS][index] + first_row).reshape(-1, 2))
    return np.isin(bundle, bundle[marked.ravel()]).reshape(marked.shape)


class Pairs(Rule):
    title = "pairs"
    keywords = (PAIRS,)
    hard = by_order = in_sequence = ties_stops = True

    def check(self, problem: Description) -> None:
        order, bases = TopologicalSorter[int](), set(problem.bases)
        for pair in problem.pairs or ():
            order.add(pair[1], pair[0])
            for row in bases.intersection(pair):
                raise InputError(
                    f"pairs has {problem.name(row)}, a depot or an end; it takes stops"
                )
        try:
            order.prepare()
        except CycleError as error:
            circle = " before ".join(map(problem.name, error.args[1]))
            raise InputError(f"the pairs go round in a circle: {circle}") from None
        if (bundles := problem.bundle_count) < (busy := np.count_nonzero(problem.fleet.min_stops)):
            raise InputError(
                f"{busy} salesmen must work, and the pairs leave stops for only {bundles} "
                "(min_stops=0 lets salesmen idle)"
            )

    def excess(self, routes: RouteSums) -> Array:
        """Each broken pair counts for the route of its first stop, or else for the other's."""
        if routes.order is None:
            return 0
        steps, (instances, salesmen) = routes.order.steps(), routes.size.shape
        # An instance whose routes are all empty breaks no pair, so its table does not matter.
        instance = np.zeros(instances, int)
        instance[steps.route // salesmen] = steps.instance
        step = np.full((instances, steps.arrays.rows.max()), -1)
        served = np.flatnonzero(steps.is_stop)
        step[steps.route[served] // salesmen, steps.row[served]] = served
        pairs = steps.arrays.tables[PAIRS][instance]
        first, second = (np.take_along_axis(step, pairs[..., side], 1) for side in (0, 1))
        route = np.append(steps.route, -1)
        broken = (route[first] != route[second]) | (first > second)
        blamed = route[np.where(first >= 0, first, second)[broken]]
        return np.bincount(blamed, minlength=routes.size.size).reshape(routes.size.shape)

    def faults(
        self, problem: Description, salesman: int, route: list[int], sums: RouteSums
    ) -> Iterator[str]:
        place = {row: number for number, row in enumerate(route)}
        for first, second in problem.pairs or ():
            one, other = problem.name(first), problem.name(second)
            if (first in place) != (second in place):
                yield f"the pair {one} and {other} is not served by one salesman"
            elif place.get(first, 0) > place.get(second, 0):
                yield f"{other} is served before {one}, which must come first"

    def may_follow(self, problem: Description, holds: Bool[Array, "set stop"]) -> Array:
        first, second = np.transpose(np.searchsorted(problem.stops, PAIRS.table(problem)))
        waits_for = np.zeros((len(problem.stops),) * 2, int)
        waits_for[first, second] = 1
        ready = (~holds).astype(int) @ waits_for == 0
        whole = (holds[:, first] == holds[:, second]).all(axis=1)
        return np.column_stack([ready, whole])[:, None]

    def constrain(self, problem: Description, model: ExactModel) -> None:
        for first, second in problem.pairs or ():
            model.require(model.stops_left[first] - model.stops_left[second] >= model.served[first])
            for layer in model.layers:
                model.require(layer.visit[first] == layer.visit[second])

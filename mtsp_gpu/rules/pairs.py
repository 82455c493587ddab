"""``pairs``: two stops that one salesman serves in order, such as a pickup and its delivery.

Stops that pairs tie together, however indirectly, are a *bundle*. ``on_board.py`` has their load.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks, fleet
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description, connected
from mtsp_gpu.model.keywords import Keyword, Shape
from mtsp_gpu.rules.base import ExactModel, RouteSums, Rule
from mtsp_gpu.search.state.order_rules import (
    BundleRule,
    Draft,
    Positions,
    Tables,
)
from mtsp_gpu.search.state.rules import Nodes, RuleArrays
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.support.arrays import Array, Bool, Int, Ints

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend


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


@lru_cache(4)
def _relations(
    pairs: tuple[tuple[int, int], ...], size: int, width: int
) -> Int[Array, "field node"]:
    """The tables of ``InOrder``, for pairs of nodes."""
    found, order = np.zeros((2 + 2 * width, size), int), TopologicalSorter[int]()
    firsts: dict[int, list[int]] = {}
    for first, second in pairs:
        order.add(second, first)
        firsts.setdefault(second, []).append(first)
    leader, earlier, bundles = (
        connected(size, pairs).tolist(),
        dict[int, set[int]](),
        dict[int, list[int]](),
    )
    for node in order.static_order():
        earlier[node] = set(firsts.get(node, ())).union(
            *(earlier[own] for own in firsts.get(node, ()))
        )
        bundles.setdefault(leader[node], []).append(node)
    for bundle in bundles.values():
        for turn, node in enumerate(bundle):
            mates = [
                bundle[other]
                for other in sorted(range(len(bundle)), key=lambda k: abs(k - turn))[1:]
            ]
            found[: 2 + len(mates), node] = bundle[0] - node, turn, *(mate - node for mate in mates)
            signs = [(node in earlier[mate]) - (mate in earlier[node]) for mate in mates]
            found[2 + width : 2 + width + len(mates), node] = signs
    return found


@dataclass(frozen=True)
class InOrder(BundleRule):
    """Its tables have, for each node: its bundle's first node, its turn in the bundle, its mates,
    and for each of those 1 if it must come later, -1 if sooner, and 0 if it may do either. Nodes
    are given as differences from the node itself."""

    width: int
    name = "pairs"

    @property
    def most_mates(self) -> int:
        return self.width

    @property
    def arrays_per_node(self) -> int:
        return 2 + 2 * self.width

    def encode(self, nodes: Nodes) -> RuleArrays:
        count, size = nodes.rows.shape
        rows = (
            nodes.arrays.tables[PAIRS][nodes.instances]
            if PAIRS in nodes.arrays.tables
            else np.zeros((count, 0, 2), int)
        )
        pairs = nodes.of_rows(rows.reshape(count, 2 * rows.shape[1])).reshape(rows.shape).tolist()
        each = [
            _relations(tuple((a, b) for a, b in own if a != b), size, self.width) for own in pairs
        ]
        return RuleArrays(nodes=np.array(each))

    def tables(self, backend: Backend, arrays: RuleArrays, ease: Array) -> Tables:
        table = arrays.nodes.swapaxes(0, 1).reshape(arrays.nodes.shape[1], -1)
        node = rows(backend, table.shape[1], 0)
        return [
            table[0] + node,
            table[1],
            table[2 : 2 + self.width] + node,
            table[2 + self.width :],
        ]

    def _each_mate(self, backend: Backend, table: Array, stop: Array) -> Array:
        return backend.take(table, rows(backend, self.width, stop.ndim) * table.shape[1] + stop)

    def mates(self, backend: Backend, tables: Tables, stop: Array) -> Array:
        return self._each_mate(backend, tables[2], stop)

    def turn(self, backend: Backend, tables: Tables, stop: Array) -> tuple[Array, Array]:
        return backend.take(tables[0], stop), backend.take(tables[1], stop)

    def breaks(self, backend: Backend, tables: Tables, places: Positions) -> Array:
        position, route = (
            backend.take(places.position, tables[2]),
            backend.take(places.route, places.position),
        )
        too_soon = (tables[3] > 0) & (position < places.position) & (route >= 0)
        return (too_soon | (backend.take(places.route, position) != route)).sum(
            axis=0, dtype="int32"
        )

    def barred(self, backend: Backend, tables: Tables, draft: Draft, stop: Array) -> Array:
        """Places are compared by a key that follows the order of the whole sequence."""
        xp, span, size = backend.xp, len(draft.node), draft.size
        mates, sign = backend.keep(tuple(self._each_mate(backend, own, stop) for own in tables[2:]))
        base = stop - stop % size
        key = (draft.begin - base) * span + rows(backend, span, 2)
        found = (
            xp.where(draft.node == mates[:, None, None], key, -1)
            .reshape(self.width, -1, len(stop))
            .max(axis=1)
        )
        # A mate that is in no run is where it was, unless it is waiting for its turn.
        waits = (mates[:, None] == draft.listed).any(axis=1)
        where = xp.where(
            backend.keep(found) < 0,
            (backend.take(draft.places.position, mates) - base) * span,
            found,
        )
        route = xp.where(
            waits & (found < 0), -1, backend.take(draft.places.route, base + where // span)
        )
        low = xp.where((route >= 0) & (sign < 0), where, 0).max(axis=0)
        high = xp.where((route >= 0) & (sign > 0), where, size * span).min(axis=0)
        low, high, route = backend.keep((low, high, route.max(axis=0)))
        return (key[:-1] < low) | (key[:-1] >= high) | ((route >= 0) & (draft.route != route))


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
                # In PuLP 4, `==` between two variables asks whether they are the same one.
                model.require(layer.visit[first] - layer.visit[second] == 0)

    def searched_in_sequence(self, problem: Description, *, mixed: bool) -> InOrder | None:
        if not self.applies(problem):
            return None
        mates = int(np.bincount(problem.bundle_ids).max()) - 1
        return InOrder(1 << (mates - 1).bit_length())

"""``groups``: stops that are visited in one unbroken run on one route."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator
from itertools import groupby, permutations
from typing import TYPE_CHECKING, Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.keywords import Keyword, Shape
from mtsp_gpu.rules.base import ExactModel, RouteSums, Rule, fleet_in_words
from mtsp_gpu.search.state.order_rules import (
    Draft,
    PlacementRule,
    Positions,
    Tables,
)
from mtsp_gpu.search.state.rules import EdgeRule, Nodes, RuleArrays, Site
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.support.arrays import Array, Bool, Ints

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend


class _Labels(Keyword):
    """A label for each row. In the table, a group is identified by the row of its first stop."""

    axes = ("row",)

    def checked(self, value: Any, shape: Shape) -> tuple[Hashable, ...] | None:
        return checks.labels(self.name, value, shape.rows)

    def table(self, problem: Description) -> Ints:
        return problem.group_ids

    def with_extra_row(self, value: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
        return (*value, None)


GROUPS = _Labels("groups")


class Runs(EdgeRule):
    name = "group"

    @property
    def arrays_per_node(self) -> int:
        return 2

    def encode(self, nodes: Nodes) -> RuleArrays:
        group = nodes.at_stops(GROUPS) if GROUPS in nodes.arrays.tables else nodes.rows
        return RuleArrays(
            nodes=np.where(nodes.is_stop, group, -1).astype(np.int32),
            number=(nodes.is_stop & (group == nodes.rows)).sum(axis=1, dtype=np.int32),
        )

    def crosses(self, a: Site, b: Site) -> Array:
        return (a[self.name] != b[self.name]).astype("int32")


class WholeRuns(PlacementRule):
    """Groups on sequences. Its table has the first node of each node's group."""

    name = "group"

    def encode(self, nodes: Nodes) -> RuleArrays:
        rows, found = nodes.rows, np.zeros((len(nodes.rows), 1, nodes.rows.shape[1]), int)
        if GROUPS in nodes.arrays.tables:
            first = nodes.at_stops(GROUPS).astype(int)
            found[:, 0] = (nodes.of_rows(first) - np.arange(rows.shape[1])) * nodes.is_stop
        return RuleArrays(nodes=found)

    def tables(self, backend: Backend, arrays: RuleArrays, ease: Array) -> Tables:
        return [arrays.nodes.reshape(-1) + rows(backend, arrays.nodes.size, 0)]

    @staticmethod
    def _served(backend: Backend, group: Array, places: Positions) -> Array:
        """How many stops of each group are on routes."""
        on_route = (backend.take(places.route, places.position) >= 0).astype("int32")
        return backend.put_add(backend.xp.zeros_like(group), group, on_route)

    def breaks(self, backend: Backend, tables: Tables, places: Positions) -> Array:
        group = backend.take(tables[0], places.node)
        begins = (group != backend.xp.concatenate([group[-1:], group[:-1]])) & (places.route >= 0)
        return begins.astype("int32") - backend.xp.minimum(
            self._served(backend, tables[0], places), 1
        )

    def barred(self, backend: Backend, tables: Tables, draft: Draft, stop: Array) -> Array:
        group, own, listed = backend.keep(
            tuple(backend.take(tables[0], each) for each in (draft.node, stop, draft.listed))
        )
        was_served = (
            backend.take(draft.places.route, backend.take(draft.places.position, draft.listed)) >= 0
        )
        change = (draft.placed.astype("int32") - was_served.astype("int32")) * (listed == own)
        present = (
            backend.take(self._served(backend, tables[0], draft.places), own)
            + change.sum(axis=0, dtype="int32")
            > 0
        )
        tail, head = group[:-1], group[1:]
        return (tail != own) & (head != own) & ((tail == head) | backend.keep(present))


class Groups(Rule):
    title = "groups"
    keywords = (GROUPS,)
    hard = by_order = True
    stand_in = Runs()

    def check(self, problem: Description) -> None:
        if problem.group_count < (busy := np.count_nonzero(problem.fleet.min_stops)):
            raise InputError(
                f"{fleet_in_words(problem)} need {busy} groups; there are {problem.group_count}"
            )

    def excess(self, routes: RouteSums) -> Array:
        """Every run of a group counts, apart from the first that its instance has."""
        if routes.order is None:
            return 0
        sizes, group = routes.order.sizes, routes.order.at(GROUPS)
        busy = np.flatnonzero(sizes)
        last = np.cumsum(sizes)[busy] - 1
        first = last - sizes[busy] + 1
        begins = np.diff(group, prepend=-1) != 0
        begins[first] = True
        # A ring has no start, so a run may wrap round the end of its list.
        several = np.add.reduceat(begins.astype(int), first) > 1
        begins[first[routes.order.rings[busy] & several & (group[first] == group[last])]] = False
        route = np.repeat(np.arange(len(sizes)), sizes)[begins]
        label = route // routes.size.shape[1] * (group.max(initial=0) + 1) + group[begins]
        further = np.delete(route, np.unique(label, return_index=True)[1])
        return np.bincount(further, minlength=len(sizes)).reshape(routes.size.shape)

    def faults(
        self, problem: Description, salesman: int, route: list[int], sums: RouteSums
    ) -> Iterator[str]:
        assert problem.groups is not None and sums.order
        stops = [row for row in route if row not in problem.bases]
        runs = [group for group, _ in groupby(problem.group_ids[stops].tolist())]
        elsewhere = set(problem.group_ids[np.setdiff1d(sums.order.rows, stops)].tolist())
        wraps = problem.rings and len(runs) > 1 and runs[0] == runs[-1]
        for group, count in Counter(runs[wraps:]).items():
            if count > (group not in elsewhere):
                yield f"group {problem.groups[group]!r} is not visited in one run"

    def misplaced(self, problem: Description, tail: Ints, head: Ints, stop: int) -> Array:
        """1 where the stop would begin a run of its own, and 2 where that would split another."""
        group = np.append(problem.group_ids, -1)
        group[list(problem.bases)] = -1
        before, after, own = group[tail], group[head], group[stop]
        splits = (before == after) & (before >= 0) & (tail != head)
        return ((before != own) & (after != own)) * (1 + splits)

    def may_follow(self, problem: Description, holds: Bool[Array, "set stop"]) -> Array:
        """A group may be left once its required stops are served, and never entered again."""
        group = problem.group_ids[problem.stops]
        same = group[:, None] == group
        finished = (~holds & np.isin(problem.stops, problem.required)).astype(int) @ same == 0
        untouched = np.pad(holds.astype(int) @ same == 0, ((0, 0), (0, 1)), constant_values=True)
        return np.pad(same, ((0, 0), (0, 1))) | (finished[..., None] & untouched[:, None])

    def claims(self, arrays: ProblemArrays, index: Ints, stops: Ints) -> Array:
        group = arrays.at(GROUPS, index, stops)
        return 1 << (group[..., None] == group[:, None]).argmax(axis=2)

    def constrain(self, problem: Description, model: ExactModel) -> None:
        """``k`` stops are one run if ``k - 1`` arcs lie between them (Bao et al., eq. 9)."""
        stops, group = problem.stops, problem.group_ids[problem.stops]
        for label, size in Counter(group.tolist()).items():
            if size > 1:
                own = stops[group == label].tolist()
                inside = model.sum(model.used(a, b) for a, b in permutations(own, 2))
                runs = model.sum(model.served[stop] for stop in own) - inside
                model.require(runs == 1 if np.isin(own, problem.required).any() else runs <= 1)

    def searched(self, problem: Description, *, mixed: bool) -> Runs | None:
        return (
            Runs() if self.applies(problem) and problem.group_count < problem.stop_count else None
        )

    def searched_in_sequence(self, problem: Description, *, mixed: bool) -> WholeRuns | None:
        return WholeRuns() if self.searched(problem, mixed=mixed) else None

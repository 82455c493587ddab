"""``inf`` in the matrix: a link that no route may take.

The search sees a very long link instead (``analysis/geometry.py``), and the exact methods see an
infinite length.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.rules.base import RouteSums, Rule
from mtsp_gpu.search.state.graph import LONGEST
from mtsp_gpu.search.state.order_rules import (
    Insertion,
    Judgement,
    PathRule,
    Stretch,
    Summary,
    Tables,
)
from mtsp_gpu.search.state.rules import Nodes, RuleArrays
from mtsp_gpu.support.arrays import Array

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend


class ForbiddenLegs(PathRule):
    """On sequences the long link must also count as a fault, or a prize would pay for it."""

    name = "forbidden"

    def encode(self, nodes: Nodes) -> RuleArrays:
        return RuleArrays(number=np.full(len(nodes.rows), 1e3, np.float32))

    def tables(self, backend: Backend, arrays: RuleArrays, ease: Array) -> Tables:
        return []

    def judge(
        self, backend: Backend, tables: Tables, path: Stretch, ends: tuple[Summary, Summary] | None
    ) -> Judgement:
        return Judgement({}, self._count(path.travel, path.salesman))

    def inserted(
        self, backend: Backend, tables: Tables, tail: Summary, head: Summary, new: Insertion
    ) -> tuple[Array, Array]:
        into, out, replaced = (
            self._count(own, new.salesman) for own in (new.into, new.out, new.replaced)
        )
        return into + out - replaced, 0

    @staticmethod
    def _count(travel: Array, salesman: Mapping[str, Array]) -> Array:
        return (travel > 1.5 * LONGEST * salesman.get("pace", 1)).astype("float32")


class ForbiddenLinks(Rule):
    title = "forbidden links (inf in the matrix)"

    def is_given(self, problem: Description) -> bool:
        return problem.forbids_links

    def check(self, problem: Description) -> None:
        """Every stop must be within reach of a start, and an end within reach of every stop."""
        assert problem.matrix is not None
        links, fleet = np.isfinite(problem.matrix), problem.fleet
        for bases, table, way in (
            (fleet.start, links, "from a depot to stop {}"),
            (fleet.end, links.T, "from stop {} to where a route ends"),
        ):
            if NOWHERE in bases:
                continue
            waiting, frontier = np.zeros(problem.size, bool), np.unique(bases)
            waiting[problem.stops] = True
            while len(frontier := np.flatnonzero(table[frontier].any(axis=0) & waiting)):
                waiting[frontier] = False
            waiting[np.setdiff1d(problem.stops, problem.required)] = False
            # After a reload, the way to the end may lead through the depot.
            if waiting.any() and not (
                problem.reloads and bases is fleet.end and problem.end is not None
            ):
                way = way.format(problem.name(int(waiting.argmax())))
                raise InputError(f"every way {way} takes a forbidden link")

    def excess(self, routes: RouteSums) -> Array:
        return np.isinf(routes.length)

    def faults(
        self, problem: Description, salesman: int, route: list[int], sums: RouteSums
    ) -> Iterator[str]:
        assert problem.matrix is not None
        for a, b in pairwise(problem.path(salesman, route)):
            if problem.matrix[a, b] == np.inf:
                link = f"from {problem.name(a)} to {problem.name(b)}"
                yield f"route {salesman} takes the forbidden link {link}"

    def searched_in_sequence(self, problem: Description, *, mixed: bool) -> ForbiddenLegs | None:
        return ForbiddenLegs() if self.applies(problem) else None

"""``inf`` in the matrix: a link that no route may take.

The search sees a very long link instead (``analysis/geometry.py``), and the exact methods see an
infinite length.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.rules.base import RouteSums, Rule
from mtsp_gpu.support.arrays import Array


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

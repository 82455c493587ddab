"""Running sums, maxima and clamps down the first axis of a table, in a few whole-table rounds.

Each row stands for a function of the value in the row before it. Two such functions join into one
of the same kind, so every round multiplies the number of rows that each row has taken in. A row at
which a run *begins* is a constant, which keeps the runs apart. The first row must be such a row.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from mtsp_gpu.search.state.select import NEVER
from mtsp_gpu.support.arrays import Array, Bool

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend

_Functions = tuple[Array, ...]


class Scan(NamedTuple):
    """One direction along the rows of some tables."""

    backend: Backend
    reach: int
    """No run has more rows than this."""
    backwards: bool = False

    def before(self, table: Array, by: int = 1) -> Array:
        """Each row's predecessor in this direction. A row that has none stands for itself."""
        parts = (table[by:], table[-by:]) if self.backwards else (table[:by], table[:-by])
        return self.backend.xp.concatenate(parts)

    def running(self, begins: Bool[Array, "row ..."], added: Array, floor: Array) -> Array:
        """``x = max(x before + added, floor)``, and ``x = floor`` where a run begins."""
        xp = self.backend.xp

        def join(first: _Functions, then: _Functions) -> _Functions:
            return xp.maximum(first[0] + then[1], then[0]), first[1] + then[1]

        return self._joined(join, (floor, xp.where(begins, -NEVER, added)))

    def sum(self, begins: Bool[Array, "row ..."], values: Array) -> Array:
        return self.running(begins, values, self.backend.xp.where(begins, values, -NEVER))

    def clamped(self, added: Array, floor: Array, ceiling: Array) -> Array:
        """``x = min(max(x before + added, floor), ceiling)``. A run begins where the two meet."""
        xp = self.backend.xp

        def join(first: _Functions, then: _Functions) -> _Functions:
            low, high = (xp.minimum(xp.maximum(x + then[2], then[0]), then[1]) for x in first[:2])
            return low, high, first[2] + then[2]

        return self._joined(join, (floor, ceiling, added))

    def _joined(
        self, join: Callable[[_Functions, _Functions], _Functions], own: _Functions
    ) -> Array:
        backend, span = self.backend, 1
        while span < self.reach:
            own = taken = backend.keep(own)
            for by in range(span, min(span * backend.hops, self.reach), span):
                own = join(tuple(self.before(part, by) for part in taken), own)
            span *= backend.hops
        return backend.keep(own[0])

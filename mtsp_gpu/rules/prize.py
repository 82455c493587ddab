"""``prize``: stops that may be left out. The most prize comes first, and then the objective."""

from __future__ import annotations

from typing import Any

import numpy as np

from mtsp_gpu.model import checks
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.keywords import AmountPerRow, Shape
from mtsp_gpu.rules.base import Rule
from mtsp_gpu.support.arrays import Array, Floats, Int, Ints

ADVICE = "prize=1 would serve as many stops as fit"
"""What to tell someone whose limits cannot be met."""


class _Prize(AmountPerRow):
    """A stop that may not be left out has an infinite prize."""

    @property
    def harmless(self) -> float:
        return 1.0

    def checked(self, value: Any, shape: Shape) -> Floats | None:
        if value is None:
            return None
        given = checks.numbers(self.name, value)
        needed = np.isnan(given) | (given == np.inf)
        prizes = checks.per_row(self.name, np.where(needed, 0, given), shape.rows)
        return None if needed.all() else np.where(needed, np.inf, prizes)


PRIZE = _Prize("prize")


def collected(problem: Description, served: Ints) -> float:
    """The prizes of these rows. One that may not be left out has none."""
    prizes = PRIZE.table(problem)[np.unique(served)]
    return float(prizes[prizes < np.inf].sum())


class Prize(Rule):
    title = "prize"
    keywords = (PRIZE,)
    in_sequence = True

    def forgone(
        self, arrays: ProblemArrays, index: Ints, order: Int[Array, "instance place"]
    ) -> Floats:
        # The extra column takes the padding's -1.
        prizes = np.pad(arrays.tables[PRIZE][index], ((0, 0), (0, 1)))
        np.put_along_axis(prizes, order, 0, axis=1)
        return prizes.sum(axis=1)

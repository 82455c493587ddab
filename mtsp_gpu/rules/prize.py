"""``prize``: stops that may be left out. The most prize comes first, and then the objective."""

from __future__ import annotations

from typing import Any

import numpy as np

from mtsp_gpu.model import checks
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.keywords import AmountPerRow, Shape
from mtsp_gpu.rules.base import ExactModel, Rule
from mtsp_gpu.rules.pairs import with_bundles
from mtsp_gpu.support.arrays import Array, Bool, Floats, Int, Ints

ADVICE = "prize=1 would serve as many stops as fit"
"""What to tell someone whose limits cannot be met."""


class _Prize(AmountPerRow):
    """A stop that may not be left out has an infinite prize."""

    @property
    def harmless(self) -> float:
        return 1.0

    def filled(self, numbers: Floats) -> Floats:
        """An infinite prize is not ``in_range``, so an instance with required stops is built, and
        its limits are checked against those."""
        return np.where(np.isnan(numbers), np.inf, numbers)

    def checked(self, value: Any, shape: Shape) -> Floats | None:
        if value is None:
            return None
        given = checks.numbers(self.name, value)
        needed = np.isnan(given) | (given == np.inf)
        prizes = checks.per_row(self.name, np.where(needed, 0, given), shape.rows)
        return None if needed.all() else np.where(needed, np.inf, prizes)

    def table(self, problem: Description) -> Floats:
        return problem.at_stops(
            np.full(problem.size, np.inf) if problem.prize is None else problem.prize
        )


PRIZE = _Prize("prize")


def collected(problem: Description, served: Ints) -> float:
    """The prizes of these rows. One that may not be left out has none."""
    prizes = PRIZE.table(problem)[np.unique(served)]
    return float(prizes[prizes < np.inf].sum())


def tally(
    arrays: ProblemArrays, order: Int[Array, "instance place"]
) -> tuple[Bool[Array, "instance row"], Floats]:
    """The stops that each instance's routes leave out, and the prizes of those that they serve."""
    skipped = np.pad(arrays.is_stop, ((0, 0), (0, 1)))  # The extra column takes the padding's -1.
    np.put_along_axis(skipped, order, False, axis=1)
    skipped, prizes = skipped[:, :-1], arrays.tables[PRIZE]
    return skipped, np.where(skipped | (prizes == np.inf), 0, prizes).sum(axis=1)


def to_serve(
    arrays: ProblemArrays, index: Ints, unable: Bool[Array, "instance row"]
) -> tuple[Bool[Array, "instance row"], Bool[Array, "instance row"], Floats]:
    """Given the stops that nobody can serve: those that all routes serve, those that are served by
    routes which collect every other prize, and the prizes that even such routes forgo."""
    prizes = arrays.tables[PRIZE][index]
    required = with_bundles(arrays, index, prizes == np.inf)
    lost = with_bundles(arrays, index, unable) & ~required
    wanted = with_bundles(arrays, index, prizes > 0) & ~lost
    return required, wanted, np.where(lost, prizes, 0).sum(axis=1)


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

    def constrain(self, problem: Description, model: ExactModel) -> None:
        prizes = PRIZE.table(problem).tolist()
        for stop in np.setdiff1d(problem.stops, problem.required).tolist():
            model.lose(prizes[stop], 1 - model.served[stop])

"""``prize``: stops that may be left out. The most prize comes first, and then the objective."""

from __future__ import annotations

from typing import Any

import numpy as np

from mtsp_gpu.model import checks
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description, connected
from mtsp_gpu.model.keywords import AmountPerRow, Shape
from mtsp_gpu.rules.base import ExactModel, Rule
from mtsp_gpu.rules.pairs import PAIRS, with_bundles
from mtsp_gpu.search.state.order_rules import (
    PrizeRule,
    Tables,
)
from mtsp_gpu.search.state.rules import Nodes, RuleArrays
from mtsp_gpu.support.arrays import Array, Bool, Floats, Int, Ints

ADVICE = "prize=1 would serve as many stops as fit"
"""What to tell someone whose limits cannot be met."""
_TIE = 1e-13
"""Two sums of prizes that differ by this share count as equal."""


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
    forgone = np.where(lost, prizes, 0).sum(axis=1)
    # A prize that rounding hides beside those that are lost may be left out by the richest routes.
    wanted = with_bundles(arrays, index, prizes > 2 * _TIE * forgone[:, None]) & ~lost
    return required, wanted, forgone


def are_richest(forgone: Array, least: Array) -> Array:
    """Whether routes forgo no more than the least that any must, but for rounding."""
    return forgone <= least * (1 + _TIE)


class Forgone(PrizeRule):
    name = "prize"

    @property
    def arrays_per_node(self) -> int:
        return 2

    def encode(self, nodes: Nodes) -> RuleArrays:
        arrays, (count, size) = nodes.arrays, nodes.rows.shape
        prize = worth = np.where(nodes.is_stop, arrays.at(PRIZE, nodes.instances, nodes.rows), 0)
        if PAIRS in arrays.tables:
            pairs = nodes.of_rows(arrays.tables[PAIRS][nodes.instances].reshape(count, -1))
            bundle = connected(
                count * size, (pairs + np.arange(count)[:, None] * size).reshape(-1, 2).tolist()
            )
            worth = np.bincount(bundle, prize.ravel())[bundle].reshape(count, size)
        prize = np.where(worth < np.inf, prize, 0)
        whole = np.maximum(prize.sum(axis=1, keepdims=True), 1e-200)
        # A power of two keeps whole numbers exact, so that equal prizes tie.
        grain = 2.0 ** np.floor(np.log2(0.5 / whole))
        tables = np.stack([prize * grain, np.where(worth < np.inf, worth * grain, -1)], 1)
        return RuleArrays(
            nodes=tables,
            number=((prize > 0).sum(axis=1) / (whole * grain)[:, 0]).astype(np.float32),
        )

    def urgencies(self, xp: Any, tables: Tables) -> list[Array]:
        return [xp.where(tables[1] < 0, 2, tables[1])] * 2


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

    def searched_in_sequence(self, problem: Description, *, mixed: bool) -> Forgone | None:
        return Forgone() if self.applies(problem) else None

"""The optimum of some instances that have the same numbers of stops and of salesmen.

First come the best routes through every set of stops, for each salesman, and then the best way to
share the stops out. The instances are the last axis.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple, Protocol

import numpy as np

from mtsp_gpu.analysis.scoring import Visits
from mtsp_gpu.backends import Backend
from mtsp_gpu.methods.tiny.kernels import best_splits
from mtsp_gpu.methods.tiny.labels import LabelTable
from mtsp_gpu.methods.tiny.paths import PathTable
from mtsp_gpu.methods.tiny.sets import StopSets, needs_labels
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.support.arrays import Array, Bool, Float, Floats, Int, Ints

_TIE = 1e-13


class Verdicts(NamedTuple):
    """What the tables have proven. An instance that they did not settle is in neither list."""

    solved: Ints
    visits: Visits
    """The optimal routes of the solved instances."""
    impossible: Ints


class _RouteTable(Protocol):
    """The routes that keep the rules. Its tables are infinite where a set has no such route."""

    complete: Bool[Array, "instance"]
    """False where the table was given up."""

    def figures(self) -> list[Float[Array, "set instance"]]:
        """For each salesman, the least length or, for the makespan, the earliest finish."""

    def costs(self) -> list[Float[Array, "set instance"]]:
        """For each salesman, the least length, with any fees that the objective has."""

    def limit(self, highest: Floats) -> None:
        """Forget the routes whose figure is above their instance's highest."""

    def visits(self, shares: Int[Array, "salesman instance"], chosen: Ints) -> Visits:
        """The cheapest routes through these sets of the chosen instances."""


def optimum(backend: Backend, arrays: ProblemArrays, index: Ints) -> Verdicts:
    """The instances must also agree in whether their objective is the total, and in whether their
    routes are tours with no depot."""
    sets = StopSets(arrays, index)
    table: _RouteTable = LabelTable(sets) if needs_labels(arrays) else PathTable(backend, sets)
    sharing = _Sharing(backend, sets.forgone(), sets.claims())
    if not sets.by_total:  # The longest or the last route is settled first, and then the total.
        table.limit(sharing.best(table.figures(), "maximum")[0] * (1 + _TIE))
    total, shares = sharing.best(table.costs(), "add")
    solved = np.flatnonzero(table.complete & (total < np.inf))
    impossible = table.complete & (total == np.inf)
    return Verdicts(index[solved], table.visits(shares[:, solved], solved), index[impossible])


class _Sharing(NamedTuple):
    """Gives each salesman a set of stops. ``StopSets`` describes the two tables."""

    backend: Backend
    forgone: Float[Array, "set instance"] | None
    claims: Int[Array, "set instance"] | None

    def best(
        self, costs: list[Float[Array, "set instance"]], operation: str
    ) -> tuple[Floats, Int[Array, "salesman instance"]]:
        """Of the ways that forgo least, the lowest cost, and its sets. ``operation`` names the
        function that combines two costs."""
        backend, forgone, claims = self
        combine: Callable[[Array, Array], Array] = getattr(np, operation)
        # ``best[k]`` is the lowest cost of sharing each set among the salesmen up to ``k``.
        best, so_far = [costs[0]], backend.to_device(costs[0])
        for cost in costs[1:-1] if forgone is None else costs[1:]:
            so_far = self._split(so_far, backend.to_device(cost), getattr(backend.xp, operation))
            best.append(backend.to_host(so_far))
        every, instance = np.arange(len(costs[0]))[:, None], np.arange(costs[0].shape[1])
        sets = np.zeros((len(costs), len(instance)), int)
        sets[0] = len(every) - 1  # The first salesman keeps what the others do not take.
        if forgone is not None:
            least = np.where(best[-1] < np.inf, forgone, np.inf).min(axis=0)
            richest = np.where(forgone <= least * (1 + _TIE), best[-1], np.inf).argmin(axis=0)
            sets[0] = np.where(least < np.inf, richest, sets[0])
        for salesman in range(len(costs) - 1, 0, -1):
            rest, clash = (sets[0] ^ every) * len(instance) + instance, every & ~sets[0]
            if claims is not None:
                clash |= claims.take(rest) & claims
            others = best[salesman - 1].take(rest)
            sets[salesman] = np.where(clash, np.inf, combine(others, costs[salesman])).argmin(0)
            sets[0] ^= sets[salesman]
        own = (cost[own, instance] for cost, own in zip(costs, sets, strict=True))
        return reduce(combine, own), sets

    def _split(self, one: Array, other: Array, combine: Callable[[Array, Array], Array]) -> Array:
        """``best_splits``, without the splits whose two sets have a claim in common. Each set's
        claims travel beside its cost, on a third axis."""
        backend, xp = self.backend, self.backend.xp
        if self.claims is None:
            return best_splits(backend, one, other, combine)

        def combine_unless_claimed(a: Array, b: Array) -> Array:
            clash = a[..., 1:].astype("int32") & b[..., 1:].astype("int32")
            return xp.where(clash > 0, np.inf, combine(a[..., :1], b[..., :1]))

        claims = backend.to_device(self.claims.astype(float))
        one, other = (xp.stack([own, claims], axis=2) for own in (one, other))
        return best_splits(backend, one, other, combine_unless_claimed)[..., 0]

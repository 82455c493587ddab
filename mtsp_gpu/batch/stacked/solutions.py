"""The answers to a stack, as arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

from mtsp_gpu.batch.answers import Result, Searched, failure
from mtsp_gpu.batch.chunks import Chunk
from mtsp_gpu.batch.stacked.inputs import Arguments
from mtsp_gpu.solution import STATUSES, Solution
from mtsp_gpu.solve import Options
from mtsp_gpu.support.arrays import Array, Floats, Ints

_OPTIMAL, _FEASIBLE, _INTERRUPTED, _INFEASIBLE, _FAILED = range(len(STATUSES))


class Solutions(Sequence[Solution]):
    """What ``solve_stack`` returns: NumPy arrays with a row for each instance.

    ``solutions[i]`` builds the ``Solution`` of one instance.

    Attributes:
        order: (instances, stops): each instance's routes, one after another, as rows. A reload
            is its depot's row, and the array is then wider. What an instance does not use is -1.
        sizes: (instances, salesmen): how many of those each route has.
        lengths: (instances, salesmen), in float64. NaN where the instance failed.
        lower_bound: (instances,). So are ``longest``, ``total``, ``makespan``, ``status``,
            ``feasible`` and ``optimal``.
        skipped: (instances, n): true at the rows of the stops that are left out.
        collected: (instances,): the prizes of the stops that are served.
        fixed_cost: (instances,): what a min-sum objective has besides the total.
        searched: (instances,): false where the time ran out before the search began.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> solutions = mtsp.solve_stack([[(0, 0), (3, 0), (3, 4)], [(0, 0), (6, 0), (6, 8)]])
        >>> solutions.longest.tolist()
        [12.0, 24.0]
        >>> solutions[1].status
        'optimal'
    """

    def __init__(self, given: Arguments, options: Options) -> None:
        self._options, count = options, len(given)
        self.order, self.sizes = np.zeros((2, count, 0), np.int32)
        self.lengths = np.zeros((count, 0))
        self.lower_bound, self.searched = np.zeros(count), np.zeros(count, bool)
        self.fixed_cost, self.collected = np.zeros((2, count))
        self.makespan = np.full(count, np.inf)
        self._rows = given.rows
        self._skipped: Array | None = None
        """It is made only once a stop is left out."""
        self._status = np.full(count, _FAILED, np.int8)
        self._parts: list[Searched | Sequence[Solution]] = []
        self._source = np.full((count, 2), -1, np.int32)
        """The part that has each instance's solution, and the place in it."""
        self._refusals: dict[int, str] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle has no fixed costs, prizes or waiting."""
        self.__dict__.update(state)
        if "collected" not in state:
            self.fixed_cost = state.get("fixed_cost", np.zeros(len(self)))
            self.collected, self.makespan, self._skipped = np.zeros(len(self)), self.longest, None
            self._rows = int(self.order.max(initial=-1)) + 1

    @property
    def status(self) -> Array:
        return np.array(STATUSES)[self._status]

    @property
    def feasible(self) -> Array:
        return self._status < _INFEASIBLE

    @property
    def optimal(self) -> Array:
        return self._status == _OPTIMAL

    @property
    def skipped(self) -> Array:
        return np.zeros((len(self), self._rows), bool) if self._skipped is None else self._skipped

    @property
    def longest(self) -> Floats:
        return np.where(self._status == _FAILED, np.inf, self.lengths.max(axis=1, initial=0))

    @property
    def total(self) -> Floats:
        return np.where(self._status == _FAILED, np.inf, self.lengths.sum(axis=1))

    def __len__(self) -> int:
        return len(self._status)

    @overload
    def __getitem__(self, instance: int) -> Solution: ...

    @overload
    def __getitem__(self, instance: slice) -> list[Solution]: ...

    def __getitem__(self, instance: Any) -> Any:
        chosen = range(len(self))[instance]
        if isinstance(chosen, range):
            return [self[each] for each in chosen]
        part, place = self._source[chosen].tolist()
        if part < 0:
            return failure(
                None, self._options, self._refusals.get(chosen, "interrupted before it was begun")
            )
        return self._parts[part][place]

    def __iter__(self) -> Iterator[Solution]:
        return (self[instance] for instance in range(len(self)))

    def __repr__(self) -> str:
        counts = np.bincount(self._status, minlength=len(STATUSES)).tolist()
        parts = [f"{count} {name}" for name, count in zip(STATUSES, counts, strict=True) if count]
        if idle := np.count_nonzero(~self.searched & (self._status == _FEASIBLE)):
            parts.append(f"{idle} not searched")
        return f"<Solutions: {', '.join(parts) or 'none'}>"

    def refuse(self, instance: int, message: str) -> None:
        """Record why an instance cannot be solved. Only the solver calls this."""
        self._refusals[instance] = message

    def take(self, chunk: Chunk, result: Result) -> None:
        """Record the answers for one chunk. Only the solver calls this."""
        for places, part in result.parts:
            index = np.asarray(chunk.indices)[places]
            self._source[index, 0], self._source[index, 1] = len(self._parts), np.arange(len(part))
            self._parts.append(part)
            if isinstance(part, Searched):
                self._take_arrays(index, part)
            else:
                for instance, solution in zip(index.tolist(), part, strict=True):
                    self._take_object(instance, solution)

    def _take_arrays(self, index: Ints, part: Searched) -> None:
        scores, proven = part.scores, part.bound == part.scores.objective
        if part.richest is not None:
            proven &= part.richest
        status = np.where(part.interrupted, _INTERRUPTED, np.where(proven, _OPTIMAL, _FEASIBLE))
        self._status[index] = np.where(scores.excess > 0, _INFEASIBLE, status)
        self._status[index[list(part.refusals)]] = _FAILED
        kept, (order, sizes) = self._status[index] != _FAILED, scores.visits
        self._write(index[kept], order[kept], sizes[kept], scores.lengths[kept])
        self.lower_bound[index[kept]], self.fixed_cost[index[kept]] = (
            part.bound[kept],
            scores.fees[kept],
        )
        self.searched[index], self.makespan[index[kept]] = part.searched, scores.finish[kept]
        if part.skipped is not None and part.collected is not None:
            self.collected[index[kept]] = part.collected[kept]
            instance, rows = np.nonzero(part.skipped[kept])
            self._skip(index[kept][instance], rows)

    def _take_object(self, instance: int, solution: Solution) -> None:
        self._status[instance], self.lower_bound[instance] = (
            STATUSES.index(solution.status),
            solution.lower_bound,
        )
        if routes := solution.routes:
            order, sizes = [row for route in routes for row in route], list(map(len, routes))
            self._write(
                np.array([instance]),
                *(np.array([each]) for each in (order, sizes, solution.lengths)),
            )
            self.searched[instance], self.fixed_cost[instance] = True, solution.fixed_cost
            self.makespan[instance], self.collected[instance] = (
                solution.makespan,
                solution.collected,
            )
            self._skip(instance, solution.skipped)

    def _skip(self, instances: Ints | int, rows: Ints | list[int]) -> None:
        if len(rows):
            self._skipped = self.skipped
            self._skipped[instances, rows] = True

    def _write(self, index: Ints, order: Array, sizes: Array, lengths: Array) -> None:
        """The arrays widen as longer orders and larger fleets turn up."""
        if (more := order.shape[1] - self.order.shape[1]) > 0:
            self.order = np.pad(self.order, ((0, 0), (0, more)), constant_values=-1)
        if (more := sizes.shape[1] - self.sizes.shape[1]) > 0:
            self.sizes = np.pad(self.sizes, ((0, 0), (0, more)))
            self.lengths = np.pad(self.lengths, ((0, 0), (0, more)))
            self.lengths[self._status == _FAILED] = np.nan
        self.lengths[index] = 0
        self.order[index, : order.shape[1]] = order
        self.sizes[index, : sizes.shape[1]], self.lengths[index, : sizes.shape[1]] = sizes, lengths

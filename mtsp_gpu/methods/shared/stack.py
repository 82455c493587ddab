"""Problems of one kind, with their rows numbered as the kernels' nodes.

An instance's nodes are a head for each salesman (none for closed tours with no depot), then its
stops, then padding. For sequences each salesman has two heads: all the starts, then all the ends.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mtsp_gpu.methods.shared.kind import Kind, kind_of
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.keywords import SPEED
from mtsp_gpu.problem import Problem, arrays_of
from mtsp_gpu.rules.max_length import shared_limit
from mtsp_gpu.search.state.form import Form
from mtsp_gpu.support.arrays import Array, Bool, Floats, Int, Ints


@dataclass(frozen=True)
class Stack:
    kind: Kind
    arrays: ProblemArrays
    rows: Int[Array, "instance node"]
    """The row of each node. A head that is at no row has row 0, and so has the padding."""
    nodes: Int[Array, "instance row"]
    """The node of each row that is a stop."""
    heads: Ints

    @classmethod
    def of(cls, problems: Sequence[Problem], kind: Kind | None = None) -> Stack:
        return cls.numbered(arrays_of(problems), kind or kind_of(problems[0]))

    @classmethod
    def numbered(cls, arrays: ProblemArrays, kind: Kind) -> Stack:
        form, is_stop = kind.form, arrays.is_stop
        heads = arrays.salesmen * (2 if form.in_sequence else not form.anchored)
        most = int((heads + arrays.stops).max() + form.tagged * arrays.salesmen.max())
        size = min((most // 16 + 1) * 16, form.size)
        start = head_rows(arrays, np.arange(len(arrays)), size, form)
        rows = np.where(np.arange(size) < heads[:, None], np.maximum(start, 0), 0).astype(np.int32)
        nodes = heads[:, None] + np.cumsum(is_stop, axis=1, dtype=np.int32) - 1
        instance, row = np.nonzero(is_stop)
        rows[instance, nodes[is_stop]] = row
        return cls(kind, arrays, rows, nodes, heads)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def size(self) -> int:
        return int(self.rows.shape[1])

    @cached_property
    def count(self) -> Ints:
        """How many nodes each instance has, without the padding."""
        return self.heads + self.arrays.stops

    @cached_property
    def is_stop(self) -> Bool[Array, "instance node"]:
        node = np.arange(self.size)
        return (node >= self.heads[:, None]) & (node < self.count[:, None])

    @cached_property
    def max_length(self) -> Floats:
        """The limit on length that all the salesmen share, or infinity. The search on sequences
        has none, since it prices every limit as a rule."""
        return (
            np.full(len(self), np.inf) if self.kind.form.in_sequence else shared_limit(self.arrays)
        )

    @cached_property
    def penalised(self) -> Bool[Array, "instance"]:
        """Whether one of the form's rules puts a penalty on lengths beyond some other limit."""
        found = np.zeros(len(self), bool)
        for rule in self.kind.form.total_rules:
            found |= np.isfinite(rule.time_limits(self.arrays)).any(axis=1)
        return found

    @property
    def limited(self) -> Bool[Array, "instance"]:
        """Whether any salesman has a limit on length, of either sort."""
        return self.penalised | np.isfinite(self.max_length)

    @cached_property
    def speed(self) -> Floats:
        """The kernels count a time as the distance that this speed covers in it."""
        speeds = self.arrays.own(SPEED, np.arange(len(self)))
        return (speeds.min(axis=1) + speeds.max(axis=1)) / 2

    @property
    def tight_form(self) -> Form:
        """The smallest form that holds every instance, for a backend that compiles nothing."""
        return replace(self.kind.form, size=self.size, routes=int(self.arrays.salesmen.max()))

    def at_nodes(self, by_row: Array, index: Ints) -> Array:
        """The instances' entries of an (instance, row, ...) array, for each node."""
        return by_row[index[:, None], self.rows[index]]


def head_rows(
    arrays: ProblemArrays, index: Ints, size: int, form: Form
) -> Int[Array, "instance node"]:
    """The row that each node has if it is a head, or ``NOWHERE``."""
    start, end = arrays.bases(index, size)
    if not form.in_sequence:
        return start
    salesman = np.arange(size) - arrays.salesmen[index, None]
    return np.where(salesman < 0, start, np.take_along_axis(end, np.maximum(salesman, 0), 1))


def resized(succ: Int[Array, "... node"], size: int) -> Int[Array, "... node"]:
    """The same links with more or less padding."""
    if succ.shape[-1] >= size:
        return succ[..., :size]
    padding = np.arange(succ.shape[-1], size, dtype=succ.dtype)
    return np.concatenate([succ, np.broadcast_to(padding, (*succ.shape[:-1], len(padding)))], -1)

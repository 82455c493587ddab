"""What kind of problem this is. Problems of one kind share their programs and their schedule."""

from typing import NamedTuple

import numpy as np

from mtsp_gpu.problem import Problem
from mtsp_gpu.search.state.graph import Form

_LARGEST_SMALL = 512
_SMALLEST_CHAINED = 2**13
_LARGEST_BRED = 2**15


class Kind(NamedTuple):
    """All that the plan and the schedule may ask about a problem."""

    form: Form
    """The part that programs are compiled for."""
    total_only: bool
    """Whether the total is all that counts, with no balance, limit or group to hold it back."""

    @property
    def small(self) -> bool:
        """Whether a run of full length soon settles the details, and only the layout is left."""
        return self.form.size <= _LARGEST_SMALL

    @property
    def suits_chains(self) -> bool:
        """Lin-Kernighan pays where a run has few trials per stop. On smaller problems, breeding
        finds the same gains for less."""
        return self.form.size >= _SMALLEST_CHAINED and not self.form.directed

    @property
    def suits_breeding(self) -> bool:
        """A child is scored against every node, so on larger problems annealing gains as much."""
        return self.form.size <= _LARGEST_BRED


def kind_of(problem: Problem) -> Kind:
    unlimited = problem.max_length is None and not limit_on_stops(problem)
    free = problem.salesmen == 1 or (problem.objective == "minsum" and unlimited)
    return Kind(_form_of(problem), total_only=free and problem.groups is None)


def _form_of(problem: Problem) -> Form:
    """The form is coarse, so that nearby sizes share their programs."""
    anchored = problem.closed and not problem.depots
    nodes = len(problem.stops) + (0 if anchored else problem.salesmen)
    size = max(64, 1 << nodes.bit_length())
    if size > 256 and nodes < size * 3 // 4:
        size = size * 3 // 4
    routes = 32
    while routes < problem.salesmen:
        routes *= 4
    return Form(
        size,
        routes,
        measure=problem.measure if problem.matrix is None else None,
        axes=problem.points.shape[1] if problem.matrix is None else 0,
        directed=not problem.symmetric,
        serviced=bool(problem.service_times.any()),
        open=not problem.closed,
        counted=limit_on_stops(problem) > 0,
        grouped=bool((problem.group_ids != np.arange(problem.size)).any()),
        anchored=anchored,
    )


def limit_on_stops(problem: Problem) -> int:
    """``max_stops`` if a route could exceed it, else a ``min_stops`` above 1, else 0."""
    if problem.max_stops is not None and problem.max_stops < len(problem.stops):
        return problem.max_stops
    return problem.min_stops if problem.min_stops > 1 else 0

"""What kind of problem this is. Problems of one kind share their programs and their schedule."""

from bisect import bisect
from collections.abc import Iterator
from itertools import combinations, product
from typing import Any, NamedTuple

from mtsp_gpu.problem import Problem
from mtsp_gpu.search.state.graph import Form

_SIZES = sorted({*(2**power for power in range(6, 22)), *(3 * 2**power for power in range(7, 21))})
_ROUTES = (32, 128, 512)
_OPTIONAL = ("serviced", "counted", "open", "directed", "grouped")
"""A form with one of these can search a problem without it."""
_ROOMIEST = 4
"""A stand-in more than this many times too large would gain little on NumPy."""
_LARGEST_DENSE = 256
_LARGEST_SMALL = 512
_LARGEST_MODERATE = 4096
_SMALLEST_CHAINED = 2**13
_LARGEST_BRED = 2**15


class Kind(NamedTuple):
    """All that the plan and the schedule may ask about a problem."""

    form: Form
    """The part that programs are compiled for."""
    total_only: bool
    """Whether the total is all that counts, with no balance, limit or group to hold it back."""

    @property
    def dense(self) -> bool:
        """Whether it is set up from all its pairs of nodes."""
        form = self.form
        return form.size <= _LARGEST_DENSE and not (form.grouped or form.mixed or form.ended)

    @property
    def small(self) -> bool:
        """Whether a run of full length soon settles the details, and only the layout is left."""
        return self.form.size <= _LARGEST_SMALL

    @property
    def moderate(self) -> bool:
        """Whether even a short run gains from several members."""
        return self.form.size <= _LARGEST_MODERATE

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
    form = _form_of(problem)
    unlimited = problem.max_length is None and not form.limited
    free = problem.salesmen == 1 or (problem.objective == "minsum" and unlimited)
    return Kind(form, total_only=free and problem.groups is None)


def _form_of(problem: Problem) -> Form:
    """The form is coarse, so that similar problems share their programs."""
    anchored, mixed, closed, ended = problem.tours, problem.mixed, problem.closed, False
    if problem.end is not None:
        ended = bool((problem.fleet.start != problem.fleet.end).any())
        closed = not ended
    nodes = problem.stop_count + (0 if anchored and not mixed else problem.salesmen)
    permits = 0 if problem.allowed is None else len(set(map(bytes, problem.allowed)))
    size = _SIZES[bisect(_SIZES, nodes)]
    return Form(
        size,
        next(room for room in (*_ROUTES, min(size, 2**14)) if room >= problem.salesmen),
        measure=problem.measure if problem.matrix is None else None,
        axes=problem.points.shape[1] if problem.matrix is None else 0,
        directed=not problem.symmetric,
        serviced=problem.service is not None and bool(problem.service_times.any()),
        open=not closed,
        counted=limits_stops(problem),
        grouped=problem.groups is not None and problem.group_count < problem.stop_count,
        anchored=anchored,
        ended=ended,
        loaded=problem.capacity is not None,
        unlike=mixed
        or (tuple in map(type, (problem.depot, problem.end)) and problem.types.any().item()),
        mixed=mixed,
        permits=permits and 1 << max(permits - 1, 7).bit_length(),
    )


def stand_ins(form: Form) -> Iterator[Form]:
    """Larger or more general forms whose programs could search this one, the nearest first."""
    sizes = [size for size in _SIZES if form.size <= size <= _ROOMIEST * form.size]
    routes = [room for room in _ROUTES if form.routes < room <= _ROOMIEST * form.routes]
    optional = [name for name in _OPTIONAL if not getattr(form, name)]
    if form.anchored:
        optional.remove("open")
    if form.measure is not None:
        optional.remove("directed")
    if form.unlike and not (form.mixed or form.ended):  # It lacks only the handovers.
        yield form._replace(unlike=False)
    extras = [each for count in range(len(optional) + 1) for each in combinations(optional, count)]
    for size, room, flags in product(sizes, (form.routes, *routes), extras):
        changes: dict[str, Any] = {"size": size, "routes": room} | dict.fromkeys(flags, True)
        if (other := form._replace(**changes)) != form:
            yield other


def limits_stops(problem: Problem) -> bool:
    """Whether a route could have too many stops, or needs more than one."""
    least, most = problem.min_stops, problem.max_stops
    if isinstance(least, tuple) or isinstance(most, tuple):
        least, most = int(problem.fleet.min_stops.max()), int(problem.fleet.max_stops.min())
    return bool(least > 1 or (most is not None and most < problem.stop_count))

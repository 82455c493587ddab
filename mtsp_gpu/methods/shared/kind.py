"""What kind of problem this is. Problems of one kind share their programs and their schedule."""

from bisect import bisect
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import Any, NamedTuple

from mtsp_gpu.problem import Problem
from mtsp_gpu.rules import RULES, in_sequence, wants_level
from mtsp_gpu.search.state.form import Form
from mtsp_gpu.search.state.rules import SearchRule

_SIZES = sorted({*(2**power for power in range(6, 22)), *(3 * 2**power for power in range(7, 21))})
_ROUTES = (32, 128, 512)
_SPANS = (16, 32, 64, 128)
_MOST_OVERSIZE = 4
"""A program for a form more than this many times too large would be little faster than NumPy."""
_LARGEST_DENSE = 256
_LARGEST_SMALL = 512
_LARGEST_MODERATE = 4096
_SMALLEST_CHAINED, _SMALLEST_CHAINED_ON_NUMPY = 2**13, 384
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
        # With no depot, only the host's first routes vary in how many salesmen go out.
        fewer_tours = form.anchored and any(rule.is_fee for rule in form.total_rules)
        simple = all(rule.suits_dense for rule in form.rules) and not fewer_tours
        return form.size <= _LARGEST_DENSE and simple and not (form.mixed or form.ended)

    @property
    def small(self) -> bool:
        """Whether a run of full length soon settles the details, and only the layout is left."""
        return self.form.size <= _LARGEST_SMALL

    @property
    def moderate(self) -> bool:
        """Whether even a short run gains from several members."""
        return self.form.size <= _LARGEST_MODERATE

    def suits_chains(self, *, on_numpy: bool) -> bool:
        """Lin-Kernighan pays where a run has few trials per stop, as most runs on NumPy have. On
        smaller problems, breeding finds the same gains for less."""
        smallest = _SMALLEST_CHAINED_ON_NUMPY if on_numpy else _SMALLEST_CHAINED
        return self.form.size >= smallest and not self.form.directed

    @property
    def suits_breeding(self) -> bool:
        """A child is scored against every node, so on larger problems annealing gains as much."""
        return self.form.size <= _LARGEST_BRED and not self.form.in_sequence


def kind_of(problem: Problem) -> Kind:
    form = _form_of(problem)
    if in_sequence(problem):
        return Kind(_for_sequences(problem, form), total_only=False)
    free = problem.salesmen == 1 or not (wants_level(problem) or form.limited)
    return Kind(form, total_only=free and not any(rule.by_order for rule in problem.rules))


def _form_of(problem: Problem) -> Form:
    """The form is coarse, so that similar problems share their programs."""
    anchored, mixed, closed, ended = problem.tours, problem.mixed, problem.closed, False
    if problem.end is not None:
        ended = bool((problem.fleet.start != problem.fleet.end).any())
        closed = not ended
    nodes = problem.stop_count + (0 if anchored and not mixed else problem.salesmen)
    placed_apart = tuple in map(type, (problem.depot, problem.end)) and bool(problem.types.any())
    size = _SIZES[bisect(_SIZES, nodes)]
    return Form(
        size,
        next(room for room in (*_ROUTES, min(size, 2**14)) if room >= problem.salesmen),
        measure=problem.measure if problem.matrix is None else None,
        axes=problem.points.shape[1] if problem.matrix is None else 0,
        directed=not problem.symmetric,
        serviced=problem.service is not None and bool(problem.service_times.any()),
        open=not closed,
        anchored=anchored,
        ended=ended,
        unlike=mixed or placed_apart,
        mixed=mixed,
        rules=tuple(filter(None, (rule.searched(problem, mixed=mixed) for rule in RULES))),
    )


def _for_sequences(problem: Problem, form: Form) -> Form:
    rules = (rule.searched_in_sequence(problem, mixed=form.mixed) for rule in RULES)
    form = replace(
        form,
        size=_SIZES[bisect(_SIZES, problem.stop_count + 2 * problem.salesmen)],
        open=problem.depot is None or not problem.closed,
        anchored=False,
        ended=False,
        rules=tuple(filter(None, rules)),
        reloads=problem.reloads,
        returning=problem.tours,
    )
    # A bundle changes its route only if a trial holds all of it, so its runs must be long.
    places = problem.stop_count / problem.salesmen * (1.25 if form.bundle_rule else 0.25)
    spans = _SPANS[1:] if form.bundle_rule else _SPANS[:2]

    return replace(
        form,
        span=next((span for span in spans if span >= places), spans[-1]),
    )


def stand_ins(form: Form) -> Iterator[Form]:
    """Larger or more general forms whose programs could search this one, the nearest first."""
    sizes = [size for size in _SIZES if form.size <= size <= _MOST_OVERSIZE * form.size]
    routes = [room for room in _ROUTES if form.routes < room <= _MOST_OVERSIZE * form.routes]
    flags = {"serviced": True, "open": not form.anchored, "directed": form.measure is None}
    optional: list[Any] = [name for name, can in flags.items() if can and not getattr(form, name)]
    if not form.in_sequence:
        optional += [rule.stand_in for rule in RULES if rule.stand_in not in (None, *form.rules)]
    if form.unlike and not (form.mixed or form.ended):
        # Programs for salesmen who are alike can serve. They only never swap two whole routes.
        yield replace(form, unlike=False)
    extras = [each for count in range(len(optional) + 1) for each in combinations(optional, count)]
    for size, room, features in product(sizes, (form.routes, *routes), extras):
        if (other := _with(replace(form, size=size, routes=room), features)) != form:
            yield other


def _with(form: Form, features: tuple[str | SearchRule, ...]) -> Form:
    """The form with more flags set, and with more rules or more general ones."""
    rules = {rule.name: rule for rule in (*form.rules, *features) if isinstance(rule, SearchRule)}
    flags: dict[str, Any] = {name: True for name in features if isinstance(name, str)}
    return replace(form, rules=tuple(rules.values()), **flags)

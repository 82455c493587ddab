"""The methods that a rule may implement, and the figures of routes that they are given.

Every method has a default that has no effect, so a rule implements only those that it needs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import TOLERANCE, Description
from mtsp_gpu.model.errands import Errands
from mtsp_gpu.model.keywords import Keyword, PerSalesman
from mtsp_gpu.model.steps import Steps
from mtsp_gpu.search.state.rules import SearchRule
from mtsp_gpu.support.arrays import Array, Bool, Float, Floats, Int, Ints


class Order(NamedTuple):
    """The stops of some routes, one route after another, for rules that depend on their order."""

    rows: Ints
    at: Callable[[Keyword], Array]
    """A keyword's value at each of those visits."""
    rings: Bool[Array, "route"]
    """Whether each route returns to its first stop, and might as well begin at any other."""
    sizes: Int[Array, "route"]
    steps: Callable[[], Steps]
    """The same routes with their starts, reloads and ends, and the times between those."""


class RouteSums(NamedTuple):
    """What some routes add up to, in float64. The arrays broadcast.

    The routes may be an answer, every set of a few stops, or routes with one stop more. A rule
    judges them all alike.
    """

    size: Array
    length: Array
    distance: Callable[[], Array]
    own: Callable[[PerSalesman], Array]
    """A keyword's value for each route's salesman."""
    total: Callable[[Keyword], Array]
    """The sum of a keyword's values over each route's stops."""
    finished: bool = True
    """False if more stops may yet be added, so that too little is no fault."""
    order: Order | None = None
    """None unless these are the routes of an answer."""


class Least(NamedTuple):
    """Lower bounds on the distances and lengths of routes that serve some of the stops."""

    rows: Int[Array, "instance stop"]
    served: Bool[Array, "instance stop"]
    distance: Floats
    """The least that all the routes travel together."""
    length: Floats


class Cargo(NamedTuple):
    """Something that each stop adds to its route, and of which a route can take only so much."""

    amount_name: str
    room_name: str
    amount: Float[Array, "row"]
    room: Float[Array, "salesman"]


class Advance(NamedTuple):
    """One step of each of many routes that the exact tables are building for one salesman."""

    kind: Literal["start", "stop", "reload", "end"]
    instance: Ints
    """Its place among the instances of the tables."""
    row: Ints
    """Where the step leads. ``NOWHERE`` is a start or an end that has no row."""
    served: Ints
    """The set of stops served after the step, with a bit for each stop."""
    travel: Array
    dwell: Array
    length: Floats
    """Of the route so far, on arriving."""


class Gauge(NamedTuple):
    """A figure that a rule follows along a route, such as the time. Lower is never worse."""

    after: Callable[[Floats, Advance], Floats]
    """From the figures before a step, those after it: infinite where the rule is broken. They are
    0 before the start."""
    is_time: bool = False
    """Whether its last figure is the route's finishing time."""


SetSums: TypeAlias = Callable[[Float[Array, "instance row"]], Float[Array, "set instance"]]
"""Adds up values over every set of stops."""


class Layer(NamedTuple):
    """The exact model's expressions for one salesman, or for several who are alike."""

    salesmen: list[int]
    visit: dict[int, Any]
    """For each stop, whether the layer serves it."""
    busy: Any
    """How many of the layer's salesmen go out."""
    distance: Any
    length: Any
    first: dict[int, Any]
    last: dict[int, Any]
    """For each stop, whether it is the first, or the last, of one of the layer's routes."""
    direct: dict[tuple[int, int], Any]
    reloading: dict[tuple[int, int], Any]
    """Whether a route goes from one stop to another straight, or by way of a reload. The second is
    empty if the layer's salesmen may not reload."""
    homeward: dict[int, Any]
    """For each stop, the distance that remains if a route ends with it, and otherwise 0."""


class ExactModel(Protocol):
    """The mixed-integer model, as far as a rule adds to it. Lengths are multiplied by ``scale``."""

    scale: float
    layers: list[Layer]
    served: dict[int, Any]
    """For each stop, whether anybody serves it. It is the number 1 if the stop is required."""
    stops_left: dict[int, Any]
    """For each stop, how many its route has from there on, itself included."""

    def variable(self, name: str, least: float, most: float) -> Any:
        """A new continuous variable."""

    def require(self, row: Any) -> None:
        """Add a constraint."""

    def charge(self, fee: float, times: Any) -> None:
        """Add a fee to the total that is minimised, as many times as the expression says."""

    def finish(self, time: Any) -> None:
        """Say that the makespan is at least this. It may be on any clock that keeps the order of
        times and is never ahead of the true one."""

    def lose(self, prize: float, times: Any) -> None:
        """Add to the prizes that are forgone, as many times as the expression says."""

    def sum(self, terms: Iterable[Any]) -> Any:
        """The sum of some expressions."""

    def used(self, a: int, b: int) -> Any:
        """Whether a route serves the second stop next after the first."""

    def carry(
        self, name: str, taken: list[float], least: float, most: float, *, refilled: bool = False
    ) -> dict[int, Any]:
        """Each route sets out with ``least`` to ``most`` of a commodity, which its stops take; or
        each trip does, if it is ``refilled``. Gives what is on board on arriving at each stop."""


class Rule:
    """Something that routes must keep to, or pay for."""

    title: str
    """What messages call it."""
    keywords: tuple[Keyword, ...] = ()
    """Its arguments of ``Problem``. The rule is given if the first of them is not None."""
    hard = False
    """Whether even a first draft of the routes should keep to it before all else."""
    limits_length = False
    """Whether it is easier to meet with level routes, and needs each route's own length."""
    by_order = False
    """Whether it depends on the order of a route's stops."""
    in_sequence = False
    """Whether only the search on sequences can honour it: see ``search/sequences``."""
    ties_stops = False
    """Whether it needs to know which stops share a route."""
    has_gauge = False
    """Whether it can rule out the shortest way through a set of stops, and allow a longer one that
    ends at the same stop."""
    suits_clusters = False
    """Whether ``cluster`` keeps to it, or can leave it to the routes that are made later."""
    stand_in: SearchRule | None = None
    """Its search rule, if a program compiled with that can also search problems that lack the rule.
    This works only for a rule that every form has, or for the last of ``RULES``, because the order
    of a form's rules must not change."""

    def applies(self, problem: Description) -> bool:
        return self.is_given(problem) and not self.left_out(problem)

    def is_given(self, problem: Description) -> bool:
        return self.keywords[0].value(problem) is not None

    def is_in(self, arrays: ProblemArrays) -> bool:
        """Whether any of the instances uses it."""
        return all(own in arrays.tables for own in self.keywords)

    def left_out(self, problem: Description) -> str:
        """Why the rule does not count in this problem even if it is given, or an empty string."""
        return ""

    def features(self, problem: Description) -> list[str]:
        """What a method must be able to honour, in words."""
        return [self.title]

    # Refusing what no routes can meet.

    def check(self, problem: Description) -> None:
        """Raise ``InputError`` for what can be seen when the problem is built."""

    def check_fleet(self, problem: Description) -> None:
        """Raise ``LimitsError`` if there are too few salesmen."""

    def doubtful(self, arrays: ProblemArrays) -> Array:
        """Which instances of a stack the checks above might refuse. Only those are then built as
        problems and checked, which saves time."""
        return False

    def refusals(
        self, arrays: ProblemArrays, index: Ints, least: Least
    ) -> Iterator[tuple[int, str]]:
        """Each of the instances that its lower bounds rule out, and why."""
        return iter(())

    # Scoring in float64.

    def excess(self, routes: RouteSums) -> Array:
        """How badly each route breaks the rule: 0 if it does not, and about 1 for a stop."""
        return 0

    def combined(self, excess: Float[Array, "instance route"]) -> Floats:
        """How badly each instance's routes break it."""
        return excess.sum(axis=1)

    def faults(
        self, problem: Description, salesman: int, route: list[int], sums: RouteSums
    ) -> Iterable[str]:
        """In words, what is wrong with one route that has an excess."""
        return ()

    def fee(self, routes: RouteSums) -> Array:
        """What each route adds to a min-sum objective, besides its length."""
        return 0

    def finish(self, routes: RouteSums) -> Array:
        """When each route of an answer is over, if the rule can make that later than its length."""
        return 0

    def forgone(
        self, arrays: ProblemArrays, index: Ints, order: Int[Array, "instance place"]
    ) -> Array:
        """What each instance loses by the stops that its routes leave out."""
        return 0

    def remark(self, problem: Description) -> str:
        """What the user should know about any answer."""
        return ""

    # Lower bounds. A rule that says nothing here is left out of them, which keeps them true.

    def shares(self, arrays: ProblemArrays, index: Ints, rows: Ints) -> Array:
        """The least share of a route that each of the rows takes up."""
        return 0

    def routes_needed(self, arrays: ProblemArrays, index: Ints, least: Least) -> Array:
        """How many routes each instance has at least. It need not be a whole number."""
        return 0

    def rules_out(self, errands: Errands) -> Array:
        """Where no route of the errand's salesman can serve its stops."""
        return self.excess(errand_sums(errands)) > 0

    def errand_fault(self, problem: Description, errands: Errands) -> str:
        """In words, why it rules out one errand for every salesman. It may be left unsaid."""
        return ""

    def errand_finish(self, errands: Errands) -> Array:
        """The earliest that each errand is over, if the rule makes that later than its length."""
        return 0

    def least_start(self, arrays: ProblemArrays, index: Ints) -> Array:
        """The earliest that any of each instance's salesmen sets out."""
        return 0

    def least_fees(self, arrays: ProblemArrays, index: Ints, routes: Ints) -> Array:
        """The least that each instance pays if it has at least so many routes."""
        return 0

    # Making first routes.

    def cargo(self, problem: Description) -> Cargo | None:
        return None

    def barred(self, problem: Description) -> Bool[Array, "salesman row"] | None:
        return None

    def time_limits(self, problem: Description) -> Array:
        """The longest time that the rule lets each salesman spend travelling."""
        return np.inf

    def misplaced(self, problem: Description, tail: Ints, head: Ints, stop: int) -> Array:
        """For a rule that goes ``by_order``: how badly the stop fits into each edge."""
        return 0

    # The exact methods and the search.

    def may_follow(self, problem: Description, holds: Bool[Array, "set stop"]) -> Array:
        """For a rule that goes ``by_order``: booleans for each set of stops served, the last of
        them, and the next stop. One more entry on the last axis says whether the route may end."""
        return True

    def claims(self, arrays: ProblemArrays, index: Ints, stops: Ints) -> Array:
        """For each (instance, stop), the bits that a route takes by serving it. No two routes may
        take the same bit. It is asked only where stops may be left out."""
        return 0

    def gauge(
        self, arrays: ProblemArrays, index: Ints, salesman: int, sums: SetSums
    ) -> Gauge | None:
        """For a rule that ``has_gauge``: what the exact tables must follow along a route."""
        return None

    def constrain(self, problem: Description, model: ExactModel) -> None:
        """Add its rows to the mixed-integer model."""

    def searched(self, problem: Description, *, mixed: bool) -> SearchRule | None:
        """The rule in the form that the kernels use, or None if they need nothing.

        This is called even where the rule does not apply. The answer must not depend on the numbers
        of a keyword that has a ``harmless`` number, since a stack's instances share it.
        """
        return None

    def searched_in_sequence(self, problem: Description, *, mixed: bool) -> SearchRule | None:
        """The same, for a problem in which some rule is ``in_sequence``."""
        return self.searched(problem, mixed=mixed)


def errand_sums(errands: Errands) -> RouteSums:
    size, distance = 1 + errands.paired, lambda: errands.distance
    return RouteSums(size, errands.length, distance, errands.own, errands.total, finished=False)


def overrun(amount: Array, limit: Array) -> Floats:
    """The share of each amount that lies beyond its limit, if that is more than rounding."""
    beyond = amount > limit * (1 + TOLERANCE)
    return 1 - np.divide(limit, amount, out=np.ones(np.shape(beyond)), where=beyond)


def fleet_in_words(problem: Description) -> str:
    return "1 salesman" if problem.salesmen == 1 else f"{problem.salesmen} salesmen"

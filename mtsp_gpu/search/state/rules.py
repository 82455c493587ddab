"""The three kinds of rule that the kernels know. They go over a form's rules, and name none.

===================  ===================================  =========================================
``TotalRule``        prices what a route adds up to       a limit that the search may pay to break
``EdgeRule``         counts breaks on edges               hard
``AssignmentRule``   counts breaks by who serves a stop   hard
===================  ===================================  =========================================

Each kind's changes add up, so a move is judged from the edges that it cuts and joins. Every rule
implements one of them in its own module of ``mtsp_gpu.rules``. An object of these classes is part
of what a program is compiled for: it holds no arrays, and is handed its own.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.keywords import Keyword, PerSalesman
from mtsp_gpu.support.arrays import Array, Bool, Float, Floats, Int, Ints

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend

STOPS = "stops"
"""The name under which every route's stops are counted."""

Cargo: TypeAlias = Mapping[str, Array]
"""What routes carry: their ``STOPS``, and the amount of each ``TotalRule`` under its name."""
Salesman: TypeAlias = dict[str, Array]
"""Some salesmen's ``min_stops``, ``max_stops`` and ``pace``, and each rule's trait by its name."""
Site: TypeAlias = dict[str, Array]
"""Some nodes' places, as ``Graph.distance`` reads them, and each ``EdgeRule``'s label."""


class Nodes(NamedTuple):
    """Some instances on the host, with their rows in the order of the kernels' nodes."""

    arrays: ProblemArrays
    instances: Ints
    rows: Int[Array, "instance node"]
    is_stop: Bool[Array, "instance node"]
    routes: int
    time_scale: Floats
    """Converts each instance's lengths to the kernels'."""
    unit: Floats
    """The stops' spacing, in the kernels' lengths."""

    def at_stops(self, keyword: Keyword) -> Float[Array, "instance node"]:
        return self.arrays.at(keyword, self.instances, self.rows) * self.is_stop

    def of_rows(self, rows: Int[Array, "instance place"]) -> Int[Array, "instance place"]:
        """The nodes of some rows that are stops."""
        found, (instance, node) = (
            np.zeros((len(rows), self.arrays.rows.max()), int),
            np.nonzero(self.is_stop),
        )
        found[instance, self.rows[instance, node]] = node
        return np.take_along_axis(found, rows, 1)

    def own(self, keyword: PerSalesman) -> Float[Array, "instance route"]:
        return self.arrays.own(keyword, self.instances, self.routes)


class RuleArrays(NamedTuple):
    """A rule's data for the device, in float32 or int32. It leaves out what it does not need."""

    trait: Array = None
    """For each instance and route: what the rule must know about the salesman."""
    nodes: Array = None
    """For each instance, with the nodes on the last axis. The padding is filled with zeros."""
    number: Array = None
    """One for each instance."""


@dataclass(frozen=True)
class SearchRule(ABC):
    name: ClassVar[str]
    suits_dense: ClassVar[bool] = True
    """Whether the array programs that make a batch's first routes can honour it."""
    suits_regions: ClassVar[bool] = False
    """Whether routes that are cut from a few long tours can honour it."""

    @property
    def arrays_per_node(self) -> int:
        """About how many numbers it adds to each node of a member, for estimates of memory."""
        return 0

    @abstractmethod
    def encode(self, nodes: Nodes) -> RuleArrays:
        """Its arrays. They must also come out if the instances do not use the rule."""


class Prices(NamedTuple):
    """Each member's present penalties."""

    hard: Float[Array, "member"]
    """The cost of a stop too many or too few, where that must never happen."""
    soft: Float[Array, "member"]
    """The cost of being beyond a limit by about as much as one stop adds. It rises while the member
    breaks its limits, and falls while it keeps them."""
    unit: Float[Array, "member"]
    balanced: Bool[Array, "member"]


class RouteFigures(NamedTuple):
    """What a ``TotalRule`` may read of some routes. The arrays broadcast."""

    salesman: Salesman
    level: Array
    excess: Array
    """The length less the level. Only a rule that ``limits_length`` may read these two."""
    cargo: Cargo


class TotalRule(SearchRule):
    """A route costs ``rate * misfit``. The rule's ``nodes`` are amounts that routes add up."""

    limits_length: ClassVar[bool] = False
    """Whether its trait is a limit on length. Such a limit is eased a little for float32."""
    is_fee: ClassVar[bool] = False
    """Whether its misfit is a part of the objective, and no violation."""
    counts_standing: ClassVar[bool] = False
    """Whether its amounts are times spent standing still, to which reloads add."""
    packs: ClassVar[bool] = False
    """Whether it makes routes hard to fill, as bins are. Large amounts are then placed first."""

    @property
    def counts_stops(self) -> bool:
        """Whether the kernels must follow each route's stops, and not only see that it has one."""
        return False

    @property
    def adapts(self) -> bool:
        """Whether it is a limit whose penalty follows how often the member breaks it."""
        return not self.is_fee

    @abstractmethod
    def misfit(self, xp: Any, route: RouteFigures) -> Array:
        """How far each route is beyond the rule, in the rule's own unit."""

    @abstractmethod
    def rate(self, xp: Any, prices: Prices, number: Array) -> Float[Array, "member"]:
        """What a unit of misfit costs."""

    def violation(self, misfit: Array, longest: Array, number: Array) -> Float[Array, "member"]:
        """A member's misfit on a scale where one stop too many is 1."""
        return misfit.astype("float32")

    def full_route(self, xp: Any, salesman: Salesman, stops: Array, number: Array) -> Array:
        """About how many of an instance's stops fill a route; 0 if the rule does not say."""
        return 0

    def time_limits(self, arrays: ProblemArrays) -> Float[Array, "instance salesman"]:
        """The limits that a rule which ``limits_length`` holds the salesmen to, as times."""
        return np.full((len(arrays), 1), np.inf)


class EdgeRule(SearchRule):
    """A rule that judges each edge by the labels of its two nodes, which ``nodes`` holds. Its
    ``number`` is the count that even valid routes have, which is taken off their breaks."""

    suits_dense = False

    @abstractmethod
    def crosses(self, a: Site, b: Site) -> Int[Array, "..."]:
        """1 where the edge is a border between two runs of stops. Each run counts as a break."""


class AssignmentRule(SearchRule):
    """A rule on who may serve which stop. Each salesman's trait is the number of a row of
    ``nodes``, which has 1 for every stop that he may not serve."""

    suits_dense = False

    @abstractmethod
    def for_members(self, backend: Backend, arrays: RuleArrays) -> RuleArrays:
        """Its arrays, once they have been copied for each member."""

    @abstractmethod
    def breaks(self, backend: Backend, table: Array, trait: Array, node: Array) -> Array:
        """The entries of its ``nodes``, or of their running sums, for some salesmen and nodes."""

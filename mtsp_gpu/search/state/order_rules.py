"""The kinds of rule that only the search on sequences knows, and what it shows them.

=================  ====================================  =========================================
``PathRule``       prices what happens along a route     a limit that the search may pay to break
``PlacementRule``  bars the places where a stop may go   hard: first routes keep it, and so do moves
``PrizeRule``      says what leaving out a stop costs    comes before the objective
=================  ====================================  =========================================

That search also honours every ``TotalRule``. Nodes are numbered across all the members.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.search.state.rules import RuleArrays, Salesman, SearchRule
from mtsp_gpu.search.state.scans import Scan
from mtsp_gpu.support.arrays import Array, Bool, Float, Floats, Int

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend

RELOADS = 1 << 30
"""The bit of an entry that says that he reloads on the way to its node."""
NODE = RELOADS - 1
Tables: TypeAlias = Sequence[Array]
"""A rule's own flat tables, as its ``tables`` method made them."""
Summary: TypeAlias = dict[str, Array]
"""What a ``PathRule`` must know, at each place, of the route before and after it."""


class Stretch(NamedTuple):
    """Whole routes or pieces of them, with their places down the first axis."""

    node: Int[Array, "place ..."]
    first: Bool[Array, "place ..."]
    last: Bool[Array, "place ..."]
    """Where each piece begins and ends. Padding counts as ends."""
    idle: Bool[Array, "place ..."]
    """True at the end of a route that has no stops."""
    travel: Float[Array, "place ..."]
    """The time from the place before, with any reload on the way."""
    service: Float[Array, "place ..."]
    reload: Bool[Array, "place ..."] | None
    """Whether he reloads on the way here. This and the next are None in a form with no reloads."""
    home: Float[Array, "place ..."] | None
    """The time from here back to the depot."""
    depot: Int[Array, "..."]
    """The node at which the route starts."""
    salesman: Salesman
    forwards: Scan
    backwards: Scan


class Judgement(NamedTuple):
    summary: Summary
    misfit: Float[Array, "place ..."]
    """For the leg to each place. That of a piece's last place includes the rest of the route, apart
    from a constant."""
    finish: Float[Array, "place ..."] | None = None
    """When the route is over, if the rule ``sets_finish``. It is read at a piece's last place."""


class Insertion(NamedTuple):
    """A stop, put into each of some legs. The arrays broadcast."""

    stop: Int[Array, "trial"]
    service: Float[Array, "trial"]
    into: Float[Array, "leg run trial"]
    out: Float[Array, "leg run trial"]
    replaced: Float[Array, "leg run trial"]
    """The times of the two new legs and of the old one, each with its reload."""
    reloads: tuple[Array, Array, Array] | None
    """Whether those three legs have a reload."""
    idle: Bool[Array, "leg run trial"]
    salesman: Salesman


class Positions(NamedTuple):
    """Where every node is in its member's sequence."""

    node: Int[Array, "position"]
    position: Int[Array, "node"]
    route: Int[Array, "position"]
    """Numbered across all the members, and -1 for what is on no route."""


class Draft(NamedTuple):
    """The pieces of routes that each trial is rebuilding, which are its *runs*."""

    places: Positions
    """As they were before the trial."""
    node: Int[Array, "place run trial"]
    begin: Int[Array, "run trial"]
    """The position that each run's first place had."""
    route: Int[Array, "run trial"]
    listed: Int[Array, "entry trial"]
    """The stops that the trial is to insert, which it removed or found left out."""
    placed: Bool[Array, "entry trial"]
    size: int
    """The nodes of one member."""


class OrderRule(SearchRule):
    suits_dense = False

    def tables(self, backend: Backend, arrays: RuleArrays, ease: Float[Array, "member"]) -> Tables:
        """By default, each row of its ``nodes``. ``ease`` is the factor on its limits that allows
        for rounding."""
        return [arrays.nodes[:, row].reshape(-1) for row in range(arrays.nodes.shape[1])]

    def urgencies(self, xp: Any, tables: Tables) -> list[Float[Array, "node"]]:
        """Orders in which it can pay to insert stops. The highest value comes first."""
        return []


class PathRule(OrderRule):
    """Its ``number`` converts its misfit to the scale on which a stop too many is 1."""

    @property
    def sets_finish(self) -> bool:
        """Whether the search levels the routes' finishing times, in place of their lengths."""
        return False

    @abstractmethod
    def judge(
        self, backend: Backend, tables: Tables, path: Stretch, ends: tuple[Summary, Summary] | None
    ) -> Judgement:
        """For pieces of routes, ``ends`` are the summaries at their first and last places."""

    @abstractmethod
    def inserted(
        self, backend: Backend, tables: Tables, tail: Summary, head: Summary, new: Insertion
    ) -> tuple[Array, Array]:
        """About how much the misfit rises, and how much later the route finishes. This only chooses
        a place: the trial is then judged exactly."""

    def origin(self, arrays: ProblemArrays) -> Floats:
        """The time that the kernels count as 0."""
        return np.zeros(len(arrays))


class PlacementRule(OrderRule):
    @abstractmethod
    def breaks(self, backend: Backend, tables: Tables, places: Positions) -> Array:
        """Integers for each node or position, whose sum over a member counts its breaks."""

    @abstractmethod
    def barred(
        self, backend: Backend, tables: Tables, draft: Draft, stop: Int[Array, "trial"]
    ) -> Bool[Array, "leg run trial"]:
        """The legs into which the stop may not go."""


class BundleRule(PlacementRule):
    """Stops that one salesman serves all or none of. They are removed and inserted together."""

    @property
    @abstractmethod
    def most_mates(self) -> int:
        """How many other stops a bundle can have."""

    @abstractmethod
    def mates(self, backend: Backend, tables: Tables, stop: Array) -> Int[Array, "mate ..."]:
        """The other stops of the bundle, padded with the stop itself."""

    @abstractmethod
    def turn(self, backend: Backend, tables: Tables, stop: Array) -> tuple[Array, Array]:
        """The stop that stands for the bundle, and this stop's place in an order that is valid."""


class PrizeRule(OrderRule):
    """The rows of its ``nodes`` are each stop's prize and that of its whole bundle. The second is
    negative for a stop that must be served. An instance's prizes add up to less than 1, and its
    ``number`` converts them to stops of average prize."""

"""What a program is compiled for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from mtsp_gpu.model.metrics import Measure
from mtsp_gpu.search.state.order_rules import (
    BundleRule,
    OrderRule,
    PathRule,
    PlacementRule,
    PrizeRule,
)
from mtsp_gpu.search.state.rules import AssignmentRule, EdgeRule, SearchRule, TotalRule


@dataclass(frozen=True)
class Form:
    """The sizes and the features of some instances. Everything else about them is data."""

    size: int
    """Nodes per member. At least the last is padding: the sink for masked writes."""
    routes: int
    """The most salesmen that an instance may have."""
    measure: Measure | None
    """How to measure between coordinates, or None for a matrix."""
    axes: int = 2
    directed: bool = False
    serviced: bool = False
    open: bool = False
    anchored: bool = False
    """Routes are closed tours with no depot, so a stop of each stands in as its head."""
    ended: bool = False
    """Routes finish at given rows. Such a form is ``open`` too."""
    unlike: bool = False
    """It matters which salesman has which route."""
    mixed: bool = False
    """Each salesman has a speed and traits of his own."""
    rules: tuple[SearchRule, ...] = ()
    span: int = 0
    """How many places of a route a trial copies, if members are sequences: see ``sequences``. Such
    a form is neither ``anchored`` nor ``ended``, since each route has a node for its end."""
    reloads: bool = False
    returning: bool = False
    """Routes with no depot end at their first stop. Only sequences have this and ``reloads``."""

    @property
    def in_sequence(self) -> bool:
        return self.span > 0

    @property
    def swaps_tails(self) -> bool:
        """Whether the rest of one sequence's route is the same work for any salesman."""
        return not (self.unlike or self.placement_rules or self.reloads or self.returning)

    @cached_property
    def order_rules(self) -> tuple[OrderRule, ...]:
        return tuple(rule for rule in self.rules if isinstance(rule, OrderRule))

    @cached_property
    def path_rules(self) -> tuple[PathRule, ...]:
        return tuple(rule for rule in self.rules if isinstance(rule, PathRule))

    @cached_property
    def placement_rules(self) -> tuple[PlacementRule, ...]:
        return tuple(rule for rule in self.rules if isinstance(rule, PlacementRule))

    @cached_property
    def bundle_rule(self) -> BundleRule | None:
        return next((rule for rule in self.rules if isinstance(rule, BundleRule)), None)

    @cached_property
    def prize_rule(self) -> PrizeRule | None:
        return next((rule for rule in self.rules if isinstance(rule, PrizeRule)), None)

    @cached_property
    def total_rules(self) -> tuple[TotalRule, ...]:
        return tuple(rule for rule in self.rules if isinstance(rule, TotalRule))

    @cached_property
    def edge_rules(self) -> tuple[EdgeRule, ...]:
        return tuple(rule for rule in self.rules if isinstance(rule, EdgeRule))

    @cached_property
    def assignment_rules(self) -> tuple[AssignmentRule, ...]:
        return tuple(rule for rule in self.rules if isinstance(rule, AssignmentRule))

    @cached_property
    def limited(self) -> bool:
        """Whether there are limits that the search may pay to break."""
        return self.in_sequence or any(rule.adapts for rule in self.total_rules)

    @cached_property
    def counts_stops(self) -> bool:
        return any(rule.counts_stops for rule in self.total_rules)

    @cached_property
    def limits_length(self) -> bool:
        return any(rule.limits_length for rule in self.total_rules)

    @property
    def tagged(self) -> bool:
        """Whether the links must say whose each tour is: see ``tours.anchor``."""
        return self.anchored and self.mixed

"""The rules that routes keep to. Each has one module, and ``base.py`` says what that may hold.

The rest of the package goes over the rules of a problem, and asks them the questions below.
"""

from functools import reduce

import numpy as np

from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description
from mtsp_gpu.rules.allowed import Allowed
from mtsp_gpu.rules.base import Cargo, RouteSums, Rule
from mtsp_gpu.rules.capacity import Capacity
from mtsp_gpu.rules.fixed_cost import FixedCost
from mtsp_gpu.rules.forbidden_links import ForbiddenLinks
from mtsp_gpu.rules.groups import Groups
from mtsp_gpu.rules.max_distance import MaxDistance
from mtsp_gpu.rules.max_length import MaxLength
from mtsp_gpu.rules.on_board import OnBoard
from mtsp_gpu.rules.pairs import Pairs
from mtsp_gpu.rules.prize import Prize
from mtsp_gpu.rules.reload import Reload
from mtsp_gpu.rules.stop_limits import StopLimits
from mtsp_gpu.rules.windows import Windows
from mtsp_gpu.support.arrays import Array, Bool, Floats

RULES: tuple[Rule, ...] = (
    Allowed(),
    ForbiddenLinks(),
    StopLimits(),
    Capacity(),
    MaxLength(),
    MaxDistance(),
    FixedCost(),
    Windows(),
    Pairs(),
    Reload(),
    OnBoard(),
    Prize(),
    Groups(),
)
"""Faults are reported in this order, and the kernels add the rules' costs in it."""


def rules_of(problem: Description) -> tuple[Rule, ...]:
    return tuple(rule for rule in RULES if rule.applies(problem))


def rules_in(arrays: ProblemArrays) -> list[Rule]:
    """The rules that any of the instances uses."""
    return [rule for rule in RULES if rule.is_in(arrays)]


def in_sequence(problem: Description) -> bool:
    """Whether the problem needs the search on sequences."""
    return any(rule.in_sequence for rule in rules_of(problem))


def wants_level(problem: Description) -> bool:
    """Whether the routes should be about equally long."""
    return not problem.by_total or any(rule.limits_length for rule in rules_of(problem))


def cargoes(problem: Description) -> list[Cargo]:
    """The amounts, such as demand, of which a route can take only so much. Stops are not one."""
    return [cargo for rule in rules_of(problem) if (cargo := rule.cargo(problem))]


def barred(problem: Description) -> Bool[Array, "salesman row"] | None:
    """Who may not serve what, or None if everyone may serve everything."""
    tables = [table for rule in rules_of(problem) if (table := rule.barred(problem)) is not None]
    return reduce(np.logical_or, tables) if tables else None


def time_limits(problem: Description) -> Floats:
    """The longest time that each salesman may spend travelling."""
    limits = (rule.time_limits(problem) for rule in rules_of(problem))
    return reduce(np.minimum, limits, np.full(problem.salesmen, np.inf))


def fees(problem: Description) -> Floats:
    """What each salesman adds to the objective just by going out."""
    none = np.zeros(problem.salesmen)
    routes = RouteSums(none + 1, none, lambda: none, lambda own: own.table(problem), lambda _: none)
    return sum((rule.fee(routes) for rule in rules_of(problem)), none)

"""Refuse what no routes could meet, as far as counting shows it, and name the cause.

Each rule makes its own checks. Those here need several rules together.
"""

from __future__ import annotations

import warnings

import numpy as np

from mtsp_gpu.errors import InputError, InputWarning, LimitsError
from mtsp_gpu.model.description import TOLERANCE, Description, connected
from mtsp_gpu.rules import RULES, barred, cargoes, rules_of
from mtsp_gpu.rules.base import Cargo
from mtsp_gpu.rules.prize import ADVICE
from mtsp_gpu.support.arrays import Array, Bool, Ints


def check(problem: Description, *, mixed: bool) -> None:
    """Make the checks that belong to building a problem.

    Whether a single salesman is enough is not checked until the problem is solved, because one is
    the default and ``fewest_salesmen`` may yet choose the number.
    """
    if not problem.stop_count:
        raise InputError("there are no stops: every row is a depot")
    for rule in RULES:
        if rule.applies(problem):
            rule.check(problem)
        elif rule.is_given(problem):
            message = f"{rule.title} is left out, since {rule.left_out(problem)}"
            warnings.warn(message, InputWarning, stacklevel=4)
    tied = problem.groups is not None or problem.pairs is not None
    if (mixed or tied or cargoes(problem)) and len(problem.required):
        _check_each_group(problem, mixed=mixed)
    if problem.salesmen > 1:
        check_fleet(problem)


def check_fleet(problem: Description) -> None:
    """Raises ``LimitsError`` if there are too few salesmen."""
    try:
        for rule in rules_of(problem):
            rule.check_fleet(problem)
    except LimitsError as error:
        raise LimitsError(with_advice(problem, str(error))) from None


def with_advice(problem: Description, why: str) -> str:
    """The reason why the limits cannot be met, and what the user could do instead."""
    if problem.prize is None:
        return f"{why}; {ADVICE}"
    # If no stop has to be served, staying at home keeps every other limit.
    forced_out = problem.fleet.min_stops.any() and not len(problem.required)
    return f"{why}; min_stops=0 would let salesmen stay at home" if forced_out else why


def together(problem: Description) -> Ints:
    """For each required stop, the first of those that groups and pairs put on its route."""
    stops = problem.required
    if problem.prize is None and problem.pairs is None:
        return problem.group_ids[stops]
    _, first, group = np.unique(problem.group_ids[stops], return_index=True, return_inverse=True)
    links = [
        np.column_stack([stops, own]) for own in (stops[first[group]], problem.bundle_ids[stops])
    ]
    return connected(problem.size, np.vstack(links))[stops]


def _check_each_group(problem: Description, *, mixed: bool) -> None:
    """Someone must be able to serve each group, with the stops that are paired with its own. A
    stop in no group counts as a group of one."""
    stops = problem.required
    firsts, group = np.unique(together(problem), return_inverse=True)
    size = np.bincount(group)
    loads = [
        cargo._replace(amount=np.bincount(group, cargo.amount[stops])) for cargo in cargoes(problem)
    ]

    def called(number: Array) -> str:
        row = int(firsts[number])
        if problem.pairs and np.isin(stops[group == number], problem.pairs).any():
            return f"the bundle that pairs tie to stop {problem.name(row)}"
        if size[number] > 1 and problem.groups is not None:
            return f"group {problem.groups[row]!r}"
        return f"stop {problem.name(row)}"

    if size.max() > problem.fleet.max_stops.max(initial=1):
        raise InputError(
            f"{called(size.argmax())} has {size.max()} stops; max_stops={problem.max_stops}"
        )
    for amount_name, room_name, amount, room in loads:
        if amount.max() > room.max() * (1 + TOLERANCE):
            why = (
                f"{called(amount.argmax())} has a {amount_name} of {amount.max():.10g}, which is "
                f"above every {room_name}: the largest is {room.max():.10g}"
            )
            raise InputError(with_advice(problem, why))
    if mixed:
        permitted = np.ones((problem.salesmen, len(firsts)), bool)
        if (table := barred(problem)) is not None:
            salesman, stop = np.nonzero(table[:, stops])
            permitted[salesman, group[stop]] = False
        able = permitted & (size <= problem.fleet.max_stops[:, None])
        for cargo in loads:
            able &= cargo.amount <= cargo.room[:, None] * (1 + TOLERANCE)
        for number in np.flatnonzero(~able.any(axis=0))[:1]:
            if not permitted[:, number].any():
                raise InputError(f"no salesman is allowed to serve all of {called(number)}")
            limits = " or the ".join([*(own.room_name for own in loads), "max_stops"])
            needs = "".join(f", {own.amount_name}: {own.amount[number]:.10g}" for own in loads)
            raise InputError(
                f"no salesman who is allowed to serve {called(number)} has the {limits} for it "
                f"(stops: {size[number]}{needs})"
            )
        _check_each_salesman(problem, able, size, loads)


def _check_each_salesman(
    problem: Description, able: Bool[Array, "salesman group"], size: Ints, loads: list[Cargo]
) -> None:
    """Each salesman must be able to serve his ``min_stops``, and have room for the stops that
    nobody else can serve."""
    fleet, only = problem.fleet, able.sum(axis=0) == 1
    optional = problem.stop_count - len(problem.required)
    for salesman, own in enumerate(able):
        who, stops = problem.called(salesman), size[own & only].sum()
        if size[own].sum() + optional < fleet.min_stops[salesman]:
            raise InputError(
                f"{who} can serve {size[own].sum()} stops, and has min_stops="
                f"{fleet.min_stops[salesman]} (min_stops=0 lets salesmen idle)"
            )
        if stops > fleet.max_stops[salesman]:
            raise InputError(
                f"only {who} can serve {stops} of the stops, and has max_stops="
                f"{fleet.max_stops[salesman]}"
            )
        for amount_name, room_name, amount, room in loads:
            if (load := amount[own & only].sum()) > room[salesman] * (1 + TOLERANCE):
                raise InputError(
                    f"only {who} can serve stops with a {amount_name} of {load:.10g}, and has "
                    f"{room_name}={room[salesman]:.10g}"
                )

"""Refuse what no routes could meet, as far as counting shows it, and name the cause."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mtsp_gpu.errors import InputError, LimitsError
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.support.arrays import Array, Bool, Ints

if TYPE_CHECKING:
    from mtsp_gpu.problem import Problem

TOLERANCE = 1e-9
"""The relative error allowed to float64 sums."""


def check(problem: Problem) -> None:
    if not problem.stop_count:
        raise InputError("there are no stops: every row is a depot")
    _check_counts(problem)
    if problem.capacity is not None and problem.demand is None:
        raise InputError("capacity needs a demand for each row; max_stops limits the stops")
    if problem.groups is not None or problem.capacity is not None or problem.allowed is not None:
        _check_who_serves(problem)
    if problem.salesmen > 1:  # One is the default, so the number may yet be chosen.
        check_total_demand(problem)
    if problem.forbids_links:
        _check_links(problem)


def _fleet(problem: Problem) -> str:
    return "1 salesman" if problem.salesmen == 1 else f"{problem.salesmen} salesmen"


def _check_counts(problem: Problem) -> None:
    salesmen, stops = problem.salesmen, problem.stop_count
    least, most = problem.min_stops, problem.max_stops
    if isinstance(least, tuple) or isinstance(most, tuple):
        lows, highs = problem.fleet.min_stops, problem.fleet.max_stops
        for salesman in np.flatnonzero((lows > highs) & (highs < stops))[:1]:
            raise InputError(
                f"{problem.called(salesman)} has min_stops={lows[salesman]}, which is more than "
                f"its max_stops={highs[salesman]}"
            )
        needed, room, busy = int(lows.sum()), int(highs.sum()), int(np.count_nonzero(lows))
    else:
        if most is not None and most < least:
            raise InputError(f"min_stops={least} is more than max_stops={most}")
        needed, room, busy = salesmen * least, salesmen * (most or stops), salesmen * (least > 0)
    need = f"{_fleet(problem)} need{'s' * (salesmen == 1)}"
    if needed > stops:
        advice = "min_stops=0 lets salesmen idle" if least == 1 else f"min_stops={least} each"
        raise InputError(f"{need} {needed} stops; there are {stops} ({advice})")
    if room < stops:
        raise InputError(
            f"{_fleet(problem)} with max_stops={most} can serve {room} stops; there are {stops}"
        )
    if problem.groups is not None and problem.group_count < busy:
        raise InputError(f"{need} {busy} groups; there are {problem.group_count}")


def check_total_demand(problem: Problem) -> None:
    if problem.capacity is None:
        return
    demand, room = problem.demands.sum(), problem.fleet.capacity.sum()
    if demand > room * (1 + TOLERANCE):
        raise LimitsError(
            f"the demands add up to {demand:.10g}, and the capacity of {_fleet(problem)} to "
            f"{room:.10g}"
        )


def _check_who_serves(problem: Problem) -> None:
    """A stop in no group counts as a group of one."""
    fleet, group = problem.fleet, problem.group_ids[problem.stops]
    firsts, group = np.unique(group, return_inverse=True)
    size, load = np.bincount(group), np.bincount(group, problem.demands[problem.stops])

    def called(number: Array) -> str:
        row = int(firsts[number])
        if size[number] > 1 and problem.groups is not None:
            return f"group {problem.groups[row]!r}"
        return f"stop {problem.name(row)}"

    if size.max() > fleet.max_stops.max():
        raise InputError(
            f"{called(size.argmax())} has {size.max()} stops; max_stops={problem.max_stops}"
        )
    if load.max() > fleet.capacity.max() * (1 + TOLERANCE):
        raise InputError(
            f"{called(load.argmax())} has a demand of {load.max():.10g}, which is above every "
            f"capacity: the largest is {fleet.capacity.max():.10g}"
        )
    if not problem.mixed:
        return
    permitted = np.ones((problem.salesmen, len(firsts)), bool)
    if problem.allowed is not None:
        for row in problem.stops[~problem.allowed.any(axis=0)[problem.stops]][:1]:
            raise InputError(f"no salesman is allowed to serve stop {problem.name(row)}")
        salesman, stop = np.nonzero(~problem.allowed[:, problem.stops])
        permitted[salesman, group[stop]] = False
    able = permitted & (size <= fleet.max_stops[:, None])
    able &= load <= fleet.capacity[:, None] * (1 + TOLERANCE)
    for number in np.flatnonzero(~able.any(axis=0))[:1]:
        if not permitted[:, number].any():
            raise InputError(f"no salesman is allowed to serve all of {called(number)}")
        raise InputError(
            f"no salesman who is allowed to serve {called(number)} has the capacity or the "
            f"max_stops for it (stops: {size[number]}, demand: {load[number]:.10g})"
        )
    _check_each_salesman(problem, able, size, load)


def _check_each_salesman(
    problem: Problem, able: Bool[Array, "salesman group"], size: Ints, load: Array
) -> None:
    fleet, only = problem.fleet, able.sum(axis=0) == 1
    for salesman, own in enumerate(able):
        who, stops, demand = (
            problem.called(salesman),
            size[own & only].sum(),
            load[own & only].sum(),
        )
        if size[own].sum() < fleet.min_stops[salesman]:
            raise InputError(
                f"{who} can serve {size[own].sum()} stops, and has min_stops="
                f"{fleet.min_stops[salesman]} (min_stops=0 lets salesmen idle)"
            )
        if stops > fleet.max_stops[salesman]:
            raise InputError(
                f"only {who} can serve {stops} of the stops, and has max_stops="
                f"{fleet.max_stops[salesman]}"
            )
        if demand > fleet.capacity[salesman] * (1 + TOLERANCE):
            raise InputError(
                f"only {who} can serve stops with a demand of {demand:.10g}, and has capacity="
                f"{fleet.capacity[salesman]:.10g}"
            )


def _check_links(problem: Problem) -> None:
    assert problem.matrix is not None
    links, fleet = np.isfinite(problem.matrix), problem.fleet
    for bases, table, way in (
        (fleet.start, links, "from a depot to stop {}"),
        (fleet.end, links.T, "from stop {} to where a route ends"),
    ):
        if NOWHERE in bases:
            continue
        waiting, frontier = np.zeros(problem.size, bool), np.unique(bases)
        waiting[problem.stops] = True
        while len(frontier := np.flatnonzero(table[frontier].any(axis=0) & waiting)):
            waiting[frontier] = False
        if waiting.any():
            way = way.format(problem.name(int(waiting.argmax())))
            raise InputError(f"every way {way} takes a forbidden link")

"""A solution's times and loads as a person would say them, for whatever people read."""

import math
from collections.abc import Sequence

import numpy as np

from mtsp_gpu.analysis.timetable import Timetable
from mtsp_gpu.model import clock
from mtsp_gpu.model.figures import number, rounded
from mtsp_gpu.model.units import SECONDS
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution

_SHORT_DAY = 1800
"""If no route takes this many seconds, times of day are given to the second."""


def needs_seconds(problem: Problem, solution: Solution) -> bool:
    return 0 < solution.longest * SECONDS.get(problem.units[1], math.inf) < _SHORT_DAY


class Wording:
    """How one solution's times are put: on the clock if there is one, and else as time since 0."""

    def __init__(self, problem: Problem, solution: Solution, tables: Sequence[Timetable]) -> None:
        self.problem, self.unit = problem, problem.units[1]
        self.has_clock = clock.applies(problem)
        self.seconds = needs_seconds(problem, solution)
        first = min((own.arrivals[0] for own in tables if own.rows), default=0.0)
        is_dated = self.has_clock and problem.clock != clock.MIDNIGHT
        self.date = clock.shown(problem, first).partition(" ")[0] if is_dated else ""
        """The day on which the first salesman leaves. Times on that day are given without it."""

    def when(self, time: float) -> str:
        return self.dated(time).removeprefix(f"{self.date} ")

    def dated(self, time: float) -> str:
        if not self.has_clock or not math.isfinite(time):
            return rounded(time, self.unit)
        return clock.shown(self.problem, time, seconds=self.seconds)

    def span(self, opens: float, closes: float) -> str:
        """Such as ``08:00 to 12:00`` or ``until 12:00``. Empty if both sides are open."""
        if closes == math.inf:
            return f"from {self.when(opens)}" if opens else ""
        return f"{f'{self.when(opens)} to' if opens else 'until'} {self.when(closes)}"

    def window(self, table: Timetable, place: int) -> str:
        """A visit's window. At a route's start and end, only the side that matters is given."""
        opens, closes = table.opens[place], table.closes[place]
        if not (table.waits[place] or table.late[place]):
            opens = opens * (place < table.stops.stop)
            closes = closes if place >= table.stops.start else math.inf
        return self.span(opens, closes)

    def shift(self, table: Timetable) -> str:
        return " to ".join(map(self.when, table.shift or ()))

    def visit(self, table: Timetable, place: int) -> str:
        """Such as ``arrive 08:20, wait 10 min, leave 08:45``."""
        arrival, wait = table.arrivals[place], table.waits[place]
        if not self.problem.timed and not self.has_clock:
            return f"after {self.when(arrival)}"
        parts = [f"arrive {self.when(arrival)}"] * (place >= table.stops.start)
        parts += [f"wait {rounded(wait, self.unit)}"] * bool(wait)
        parts += [f"leave {self.when(table.departures[place])}"] * (place < table.stops.stop)
        return ", ".join([*parts, *filter(None, [self.lateness(table, place)])])

    def lateness(self, table: Timetable, place: int) -> str:
        return f"{rounded(table.late[place], self.unit)} late" if table.late[place] else ""


def load_of(load: float, capacity: float) -> str:
    """Such as ``12 of 20``."""
    return number(load) + f" of {number(capacity)}" * bool(np.isfinite(capacity))

"""Where each salesman is, and when."""

from typing import NamedTuple

import numpy as np

from mtsp_gpu.analysis.scoring import steps_of
from mtsp_gpu.model.fleet import NOWHERE
from mtsp_gpu.model.steps import Steps
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules.capacity import DEMAND
from mtsp_gpu.rules.on_board import loads
from mtsp_gpu.rules.windows.times import Times, times_of
from mtsp_gpu.support.arrays import Array, Bool, Floats, Routes


class Timetable(NamedTuple):
    """An entry for each row of a salesman's path. With no speed, a distance counts as a time.

    He leaves as late as he can without finishing later or making any stop later than it closes.
    """

    rows: list[int]
    legs: Floats
    """The distance from the row before."""
    arrivals: Floats
    departures: Floats
    stops: slice
    """Which of the entries are those of the route: its stops and its reloads."""
    waits: Floats
    late: Floats
    opens: Floats
    closes: Floats
    """With ``opens``, the window that holds there, hours included. Its open sides are 0 and inf."""
    reloads: Bool[Array, "entry"]
    loads: Floats | None
    """What is on board on leaving. None unless the problem has a capacity."""
    lengths: Floats
    """The route's length on leaving, which holds no waiting."""

    @property
    def shift(self) -> tuple[float, float] | None:
        """When he sets out and when he finishes. None if he is idle."""
        return (float(self.arrivals[0]), float(self.departures[-1])) if self.rows else None

    @property
    def are_stops(self) -> Bool[Array, "entry"]:
        found = np.zeros(len(self.rows), bool)
        found[self.stops] = ~self.reloads[self.stops]
        return found

    @property
    def kinds(self) -> list[str]:
        """Each entry's ``"start"``, ``"stop"``, ``"reload"`` or ``"end"``."""
        found = np.select([self.are_stops, self.reloads], ["stop", "reload"], "end").tolist()
        return ["start"] * min(self.stops.start, len(found)) + found[self.stops.start :]


def timetables(problem: Problem, routes: Routes) -> list[Timetable]:
    if not routes:  # A failed solution has none.
        return []
    steps = steps_of(problem, routes)
    times, load = times_of(steps), loads(steps) if DEMAND in steps.arrays.tables else None
    bounds = np.searchsorted(steps.route, np.arange(len(routes) + 1))
    return [
        _timetable(problem, salesman, route, steps, times, load, np.arange(*bounds[salesman:][:2]))
        for salesman, route in enumerate(routes)
    ]


def _timetable(
    problem: Problem,
    salesman: int,
    route: list[int],
    steps: Steps,
    times: Times,
    load: Floats | None,
    own: Array,
) -> Timetable:
    rows = problem.path(salesman, route)
    if len(own) and steps.row[own[0]] == NOWHERE:
        own = own[1:]
        earliest = times.begins[own[0] - 1]
    else:
        earliest = times.begins[own[0]] if len(own) else 0.0
    own = own[: len(rows)]
    travel, dwell, begins = steps.travel[own], steps.dwell[own], times.begins[own]
    if problem.timed and len(own) and np.isfinite(begins[-1]):
        waited = np.cumsum(
            np.maximum(begins - np.append(earliest, begins + dwell)[:-1] - travel, 0)
        )
        delay = min(waited[-1], (waited + np.maximum(times.closes[own] - begins, 0)).min())
        begins, earliest = begins + np.maximum(delay - waited, 0), earliest + delay
    lengths = np.cumsum(travel + dwell)
    if problem.timed:
        departures = begins + dwell
        arrivals = np.minimum(np.append(earliest, departures)[:-1] + travel, begins)
    else:  # Summed in this order, the times are those that releases stored, to the last bit.
        departures = lengths
        begins = arrivals = np.append(0, lengths)[:-1] + travel
    # Rounding must not show as a wait.
    waiting = arrivals < begins * (1 - 1e-12)
    return Timetable(
        rows,
        steps.legs[own],
        arrivals,
        departures,
        slice(first := int(bool(problem.depots)), first + len(route)),
        np.subtract(begins, arrivals, out=np.zeros(len(own)), where=waiting),
        times.late[own],
        times.opens[own],
        times.closes[own],
        ~(steps.is_stop | steps.starts | steps.ends)[own],
        None if load is None else load[own],
        lengths,
    )

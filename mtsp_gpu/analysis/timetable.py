"""Where each salesman is, and when."""

from typing import NamedTuple

import numpy as np

from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Floats, Routes


class Timetable(NamedTuple):
    """An entry for each row of a salesman's path. With no speed, a distance counts as a time."""

    rows: list[int]
    legs: Floats
    """The distance from the row before."""
    arrivals: Floats
    departures: Floats
    stops: slice
    """Which of the entries are the route's stops."""


def timetables(problem: Problem, routes: Routes) -> list[Timetable]:
    return [_timetable(problem, salesman, route) for salesman, route in enumerate(routes)]


def _timetable(problem: Problem, salesman: int, route: list[int]) -> Timetable:
    rows = problem.path(salesman, route)
    legs = problem.distance(rows[:1] + rows[:-1], rows)
    stops = slice(first := int(bool(problem.depots)), first + len(route))
    service = np.zeros(len(rows))
    service[stops] = problem.service_times[route]
    departures = np.cumsum(legs / problem.fleet.speed[salesman] + service)
    arrivals = np.append(0, departures)[:-1] + legs / problem.fleet.speed[salesman]
    return Timetable(rows, legs, arrivals, departures, stops)

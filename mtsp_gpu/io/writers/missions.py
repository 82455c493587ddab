"""A mission per drone, in the plain-text form that QGroundControl and Mission Planner load.

After the line ``QGC WPL 110``, each item is twelve fields between tabs: its number, whether it is
the current one, its frame, its MAVLink command, four parameters, latitude, longitude, altitude, and
whether to go on by itself. Item 0 is the home position.
"""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mtsp_gpu.analysis.timetable import Timetable, timetables
from mtsp_gpu.errors import InputError, InputWarning
from mtsp_gpu.io.writers.totals import about_prizes, names_left_out
from mtsp_gpu.model import units
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.support.arrays import Floats

EXTENSION = ".waypoints"
USUAL_ALTITUDE = 50.0
"""In metres above the start."""
_ABOVE_SEA, _NO_POSITION, _ABOVE_HOME, _ABOVE_TERRAIN = 0, 2, 3, 10
"""MAVLink's frames."""
_ALTITUDE = re.compile(r"alt(itude)?(\b|_)", re.IGNORECASE)
_OTHER_FRAMES = {"metres above sea level": _ABOVE_SEA, "metres above terrain": _ABOVE_TERRAIN}
"""The headings of heights. The last two are those that reading a mission gives."""
_WAYPOINT, _RETURN, _LAND, _TAKE_OFF, _CHANGE_SPEED = 16, 20, 21, 22, 178
"""MAVLink's commands."""
_OVER_GROUND, _SAME_THROTTLE = 1, -1


class _Item(NamedTuple):
    frame: int
    command: int
    parameters: tuple[float, float, float] = (0, 0, 0)
    position: tuple[float, float, float] = (0, 0, 0)


def mission_paths(path: Path, salesmen: int) -> list[Path]:
    """``day.waypoints`` for one drone, and for more, ``day-0.waypoints`` and so on."""
    return [path.with_stem(f"{path.stem}-{k}") for k in range(salesmen)] if salesmen > 1 else [path]


def missions(problem: Problem, solution: Solution) -> list[str]:
    """An idle drone gets an empty mission, so that none from an earlier day is left in its name."""
    degrees = problem.degrees
    assert degrees is not None
    heights, origin = altitudes(problem)
    notes = [origin]
    if solution.skipped:
        notes.append(f"{about_prizes(problem, solution)}: {names_left_out(problem, solution, 20)}")
    if problem.units[1] not in units.SECONDS and (problem.service_times.any() or problem.timed):
        notes.append("the missions do not wait at stops, as times have no unit; give a speed")
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=4)
    places = np.column_stack([degrees[:, 0], (degrees[:, 1] + 180) % 360 - 180, heights])
    return [
        "\n".join(["QGC WPL 110", *map(_line, *zip(*enumerate(items), strict=True)), ""])
        if (items := list(_items(problem, salesman, own, places)))
        else "QGC WPL 110\n"
        for salesman, own in enumerate(timetables(problem, solution.routes))
    ]


def altitudes(problem: Problem) -> tuple[Floats, str]:
    """For each stop, its height in metres and the frame of that; and where those come from."""
    details = problem.details or {}
    found = np.tile([USUAL_ALTITUDE, _ABOVE_HOME], (problem.size, 1))
    headings = [own for own in details if own in _OTHER_FRAMES or _ALTITUDE.match(own)]
    if not headings:
        return found, (
            f"the missions fly at {USUAL_ALTITUDE:g} m above their start; "
            "a column headed altitude gives each stop its own"
        )
    for row in problem.stops.tolist():
        heading = next((own for own in headings if details[own][row]), headings[0])
        try:
            height, unit = units.quantity(heading, details[heading][row])
        except InputError:
            height, unit = 0, None
        height *= units.factor(unit or units.unit_in(heading) or "m", "m") or 0
        if not 0 < height < np.inf:
            raise InputError(
                f"a mission needs a height above 0 for each stop, and {heading} has "
                f"{details[heading][row][:40]!r} for {problem.name(row)}"
            )
        found[row] = height, _OTHER_FRAMES.get(heading, _ABOVE_HOME)
    meanings = (
        own if own in _OTHER_FRAMES else f"{own}, taken to be above the start" for own in headings
    )
    return found, f"the missions have their heights from the column {'; and '.join(meanings)}"


def _items(problem: Problem, salesman: int, table: Timetable, places: Floats) -> Iterator[_Item]:
    rows = table.rows or problem.depots[salesman : salesman + 1]
    if not rows:
        return
    home = places[rows[0], 0], places[rows[0], 1]
    yield _Item(_ABOVE_SEA, _WAYPOINT, position=(*home, 0))
    if not table.rows:
        return
    height, frame = places[rows[table.stops.start], 2:]
    yield _Item(int(frame), _TAKE_OFF, position=(*home, height))
    if problem.speed is not None and (size := units.factor("/".join(problem.units), "m/s")):
        speed = problem.fleet.speed[salesman] * size
        yield _Item(_NO_POSITION, _CHANGE_SPEED, (_OVER_GROUND, speed, _SAME_THROTTLE))
    with np.errstate(invalid="ignore"):  # Times after a forbidden link are infinite.
        stays = np.nan_to_num(table.departures - table.arrivals, posinf=0)
    stays *= units.SECONDS.get(problem.units[1], 0)
    for row, kind, stay in zip(rows, table.kinds, stays.tolist(), strict=True):
        lat, lon = places[row, :2]
        if kind == "stop":  # A depot or an end is approached at the height of the stop before.
            height, frame = places[row, 2:]
        if kind in ("stop", "reload"):
            yield _Item(int(frame), _WAYPOINT, (stay, 0, 0), (lat, lon, height))
        elif kind == "end" and row == rows[0]:
            yield _Item(_NO_POSITION, _RETURN)
        elif kind == "end":
            yield _Item(int(frame), _WAYPOINT, position=(lat, lon, height))
            yield _Item(_ABOVE_HOME, _LAND, position=(lat, lon, 0))


def _line(number: int, item: _Item) -> str:
    lat, lon, height = item.position
    fields = [number, int(number == 0), item.frame, item.command]
    figures = [*(f"{own:.2f}" for own in (*item.parameters, 0)), f"{lat:.8f}", f"{lon:.8f}"]
    return "\t".join([*map(str, fields), *figures, f"{height:.2f}", "1"])

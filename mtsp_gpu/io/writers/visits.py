"""A solution as columns with an entry per visit, which the tables and the maps are written from."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from mtsp_gpu.analysis.timetable import Timetable, timetables
from mtsp_gpu.model import clock
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution

Columns: TypeAlias = dict[str, list[Any]]
"""For each heading, its cells. None is an empty cell."""
LEFT_OUT = "left out"
MOMENTS = ("arrival", "departure", "opens", "closes")
"""The columns that hold a point in time."""
_OURS = {
    *MOMENTS, "salesman", "salesman_name", "order", "name", "kind", "wait", "late", "leg", "row",
    "rows", "running_length", "running_distance", "running_prize", "demand", "load", "capacity",
    "prize", "lat", "lon", "depot",
}  # fmt: skip
"""The headings that an output gives a meaning of its own."""


def visits(problem: Problem, solution: Solution, *, positions: bool = False) -> Iterator[Columns]:
    """Each salesman's visits. New columns go last, as programs may read the others by place.

    An idle salesman still gets one line: his depot's or, if he has none, one with the row -1.
    """
    for salesman, own in enumerate(timetables(problem, solution.routes)):
        rows = own.rows or list(problem.depots[salesman : salesman + 1]) or [-1]
        columns: Columns = {"salesman": [salesman] * len(rows), "order": list(range(len(rows)))}
        columns["name"] = ["" if row < 0 else problem.name(row) for row in rows]
        if problem.reloads or problem.prize is not None:
            columns["kind"] = own.kinds or ["idle"]
        if problem.timed:
            columns |= {name: cells or [None] for name, cells in _times(own).items()}
        columns |= {"leg": _cells(own.legs), "running_length": _cells(own.lengths), "row": rows}
        if problem.speed is not None and not problem.timed:
            columns["arrival"] = _cells(own.arrivals)
        if problem.speed is not None or problem.max_distance is not None:
            columns["running_distance"] = _cells(np.cumsum(own.legs))
        if problem.capacity is not None:
            columns["demand"] = _cells(problem.demands[own.rows] * own.are_stops)
        if problem.salesman_names:
            columns["salesman_name"] = [problem.salesman_names[salesman]] * len(rows)
        if positions and rows != [-1]:
            columns |= _positions(problem, rows)
        if own.loads is not None:
            columns["load"] = _cells(on_board(own))
            columns["capacity"] = _finite(np.full(len(rows), problem.fleet.capacity[salesman]))
        if problem.prize is not None:
            prizes = np.where(own.are_stops, problem.prize[own.rows], np.inf)
            columns["prize"] = _finite(prizes) or [None]
            columns["running_prize"] = _cells(np.cumsum(np.nan_to_num(prizes, posinf=0)))
        yield columns | details(problem, rows)


def left_out(problem: Problem, solution: Solution, *, positions: bool = False) -> Columns:
    """The stops that no route has, under the same headings as the visits."""
    rows = solution.skipped
    columns: Columns = {"name": list(map(problem.name, rows)), "row": list(rows)}
    if problem.prize is not None:
        columns["prize"] = _finite(problem.prize[rows])
    if problem.window is not None:
        columns |= _window(*problem.window[rows].T)
    if problem.capacity is not None:
        columns["demand"] = problem.demands[rows].tolist()
    return columns | (_positions(problem, rows) if positions else {}) | details(problem, rows)


def details(problem: Problem, rows: Sequence[int]) -> Columns:
    """The input's other columns. A heading that is one of ours is set apart from that."""
    found: Columns = {}
    for heading, texts in (problem.details or {}).items():
        while heading.strip().lower() in _OURS or heading in found:
            heading += " (input)"
        found[heading] = ["" if row < 0 else texts[row] for row in rows]
    return found


def on_the_clock(problem: Problem, columns: Columns) -> Columns:
    """The columns with their points in time as text such as ``08:30:00``, if there is a clock."""
    if not clock.applies(problem):
        return columns
    return columns | {
        name: [None if own is None else clock.shown(problem, own, seconds=True) for own in cells]
        for name, cells in columns.items()
        if name in MOMENTS
    }


def on_board(table: Timetable) -> Any:
    """The loads, without the crumbs that rounding leaves when what went on has come off."""
    assert table.loads is not None
    return np.where(table.loads > 1e-12 * table.loads.max(initial=0), table.loads, 0.0)


def _times(table: Timetable) -> Columns:
    found: Columns = {
        "arrival": table.arrivals.tolist(),
        "wait": table.waits.tolist(),
        "departure": table.departures.tolist(),
    }
    return (
        found
        | _window(table.opens, table.closes)
        | {"late": [own or None for own in table.late.tolist()]}
    )


def _window(opens: Any, closes: Any) -> Columns:
    return {"opens": [own or None for own in opens.tolist()], "closes": _finite(closes)}


def _positions(problem: Problem, rows: Sequence[int]) -> Columns:
    degrees = problem.degrees
    if degrees is None:
        return {}
    return dict(zip(("lat", "lon"), degrees[list(rows)].T.tolist(), strict=True))


def _cells(values: Any) -> list[Any]:
    """An idle salesman's one line has 0."""
    return list(values.tolist() or [0.0])


def _finite(values: Any) -> list[Any]:
    return [own if own < np.inf else None for own in values.tolist()]

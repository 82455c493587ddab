"""A line per route, and a point per depot, stop and reload."""

import warnings
from itertools import pairwise
from typing import Any

from mtsp_gpu.analysis.timetable import Timetable, timetables
from mtsp_gpu.errors import InputWarning
from mtsp_gpu.io import stored
from mtsp_gpu.io.writers.visits import LEFT_OUT, Columns, details, left_out, on_the_clock, visits
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution

_OF_TABLES = ("leg", "running_length", "running_distance", "running_prize", "salesman_name")
"""The columns of a table of visits that a point does without."""


def geojson(problem: Problem, solution: Solution) -> str:
    degrees = problem.degrees
    if degrees is None:
        warnings.warn(
            "the coordinates are not latitude and longitude, so the GeoJSON holds them as they are",
            InputWarning,
            stacklevel=4,
        )
        positions = problem.points.tolist()
    else:
        positions = [[lon - 360 * (lon > 180), lat] for lat, lon in degrees.tolist()]

    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates} if coordinates else None
        return {
            "type": "Feature",
            "geometry": geometry,
            "properties": stored.with_nulls(properties),
        }

    def points(columns: Columns) -> list[dict[str, Any]]:
        lines = zip(*on_the_clock(problem, columns).values(), strict=True)
        found = (dict(zip(columns, line, strict=True)) for line in lines)
        return [feature("Point", positions[own["row"]], own) for own in found]

    bases, tables = sorted(problem.bases), timetables(problem, solution.routes)
    depots: Columns = {"row": bases, "name": list(map(problem.name, bases))}
    features = points(depots | {"depot": [True] * len(bases)} | details(problem, bases))
    for salesman, (own, columns) in enumerate(zip(tables, visits(problem, solution), strict=True)):
        line = [positions[row] for row in own.rows]
        parts = [line] if degrees is None or len(line) < 2 else _cut_at_date_line(line)
        kind, shape = (
            ("MultiLineString", parts)
            if len(parts) > 1
            else ("LineString", line if len(line) > 1 else None)
        )
        features.append(feature(kind, shape, _about_route(problem, solution, salesman, own)))
        stops = {
            name: cells[own.stops] for name, cells in columns.items() if name not in _OF_TABLES
        }
        features += points(stops | {"order": list(range(1, len(stops["row"]) + 1))})
    features += points(left_out(problem, solution) | {"kind": [LEFT_OUT] * len(solution.skipped)})
    document: dict[str, Any] = {"type": "FeatureCollection"}
    if problem.prize is not None:
        document |= {"collected": solution.collected, "skipped": solution.skipped}
    return stored.dumps(document | {"features": features}) + "\n"


def _about_route(
    problem: Problem, solution: Solution, salesman: int, table: Timetable
) -> dict[str, Any]:
    about: dict[str, Any] = {"salesman": salesman, "length": solution.lengths[salesman]}
    if problem.salesman_names:
        about["salesman_name"] = problem.salesman_names[salesman]
    if problem.speed is not None:
        about["distance"] = float(table.legs.sum())
    if problem.timed and table.shift:
        shift = on_the_clock(problem, {"departure": list(table.shift)})["departure"]
        about["leaves"], about["finishes"] = shift
    return about | {"rows": table.rows[table.stops]}


def _cut_at_date_line(line: list[list[float]]) -> list[list[list[float]]]:
    """Split a line where it crosses longitude 180, as RFC 7946 asks.

    Otherwise a map would draw that leg the long way round the globe.
    """
    parts = [line[:1]]
    for (lon, lat), (next_lon, next_lat) in pairwise(line):
        if abs(next_lon - lon) > 180:
            edge = 180.0 if lon > 0 else -180.0
            crossing = lat + (next_lat - lat) * (edge - lon) / ((next_lon + 2 * edge - lon) or 1)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    return parts

"""A line per route, and a point per stop."""

import math
import warnings
from itertools import pairwise
from typing import Any

from mtsp_gpu.errors import InputWarning
from mtsp_gpu.io import stored
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution


def geojson(problem: Problem, solution: Solution) -> str:
    degrees = METRICS[problem.metric].degrees(problem.coords)
    if degrees is None:
        warnings.warn(
            "the coordinates are not latitude and longitude, so the GeoJSON holds them as they are",
            InputWarning,
            stacklevel=4,
        )
        positions = problem.points.tolist()
    else:
        positions = [[lon - 360 * (lon > 180), lat] for lat, lon in degrees.tolist()]

    def feature(kind: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates} if coordinates else None
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    timed = problem.speed is not None and solution.total < math.inf
    distances, arrivals = (solution.distances, solution.arrivals) if timed else ((), [])
    features = [
        feature("Point", positions[row], row=row, name=problem.name(row), depot=True)
        for row in sorted(problem.bases)
    ]
    for salesman, (route, length) in enumerate(zip(solution.routes, solution.lengths, strict=True)):
        line = [positions[row] for row in problem.path(salesman, route)]
        parts = [line] if degrees is None or len(line) < 2 else _cut_at_date_line(line)
        kind, shape = (
            ("MultiLineString", parts)
            if len(parts) > 1
            else ("LineString", line if len(line) > 1 else None)
        )
        about: dict[str, Any] = {
            "salesman": salesman,
            "length": length if length < math.inf else None,
        }
        if problem.salesman_names:
            about["salesman_name"] = problem.salesman_names[salesman]
        if timed:
            about["distance"] = distances[salesman]
        features.append(feature(kind, shape, **about, rows=route))
        features += [
            feature(
                "Point",
                positions[row],
                row=row,
                name=problem.name(row),
                salesman=salesman,
                order=order,
                **({"arrival": arrivals[salesman][order - 1]} if timed else {}),
            )
            for order, row in enumerate(route, 1)
        ]
    return stored.dumps({"type": "FeatureCollection", "features": features}) + "\n"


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

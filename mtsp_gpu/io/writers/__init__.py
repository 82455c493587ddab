"""Write a solution in the format that a path's extension names."""

from __future__ import annotations

import csv
import io
import os
import warnings
from collections.abc import Callable, Collection, Iterable
from itertools import accumulate, pairwise
from os import PathLike
from pathlib import Path
from typing import Any

from mtsp_gpu.errors import InputError, InputWarning
from mtsp_gpu.io import stored
from mtsp_gpu.io.formats import tsplib
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.support.atomic import write_atomically


def check_output(
    path: str | PathLike[str], extensions: Collection[str] | None, problem: Problem | None = None
) -> Path:
    """The path, if a file of its kind can be written there."""
    target = Path(path).expanduser()
    if extensions is not None and target.suffix.lower() not in extensions:
        raise InputError(f"{path}: the extension must be one of {', '.join(extensions)}")
    try:
        if target.is_dir() or not target.parent.is_dir():
            raise InputError(
                f"{path}: "
                + ("is a folder" if target.is_dir() else f"there is no folder {target.parent}")
            )
        if not os.access(target.parent, os.W_OK) or (
            target.exists() and not os.access(target, os.W_OK)
        ):
            raise InputError(f"{path}: no permission to write there")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if target.suffix.lower() == ".geojson" and problem and problem.coords is None:
        raise InputError(f"{path}: GeoJSON needs coordinates, and the problem has only a matrix")
    return target


def write(target: Path, content: bytes) -> None:
    try:
        write_atomically(target, content)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from None


def save(solution: Solution, path: str | PathLike[str]) -> None:
    target = check_output(path, WRITERS, solution.problem)
    write(target, WRITERS[target.suffix.lower()](solution).encode("utf-8", "replace"))


def problem_of(solution: Solution) -> Problem:
    if solution.problem is None or not solution.lengths:
        raise InputError("this needs a solution that has routes and holds its problem")
    return solution.problem


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """CSV that a spreadsheet opens as Unicode, and in which it finds no formula."""

    def inert(cell: Any) -> Any:
        is_formula = isinstance(cell, str) and (
            cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in ("\t", "\r")
        )
        return f"'{cell}" if is_formula else cell

    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(inert, row) for row in rows)
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def _csv(solution: Solution) -> str:
    problem = problem_of(solution)
    rows: list[Any] = [("salesman", "order", "name", "leg", "running_length", "row")]
    for salesman, route in enumerate(solution.routes):
        path = problem.path(salesman, route) or list(problem.depots[salesman : salesman + 1])
        if not path:
            rows.append((salesman, 0, "", 0.0, 0.0, -1))
            continue
        legs = [0.0, *problem.distance(path[:-1], path[1:]).tolist()]
        service = problem.service_times[path].tolist()
        if len(path) > 1 and path[0] == path[-1]:
            service[-1] = 0.0
        running = accumulate(leg + time for leg, time in zip(legs, service, strict=True))
        rows += [
            (salesman, order, problem.name(row), leg, length, row)
            for order, (row, leg, length) in enumerate(zip(path, legs, running, strict=True))
        ]
    return csv_text(rows)


def _geojson(solution: Solution) -> str:
    problem = problem_of(solution)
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

    features = [
        feature("Point", positions[row], row=row, name=problem.name(row), depot=True)
        for row in sorted(set(problem.depots))
    ]
    for salesman, (route, length) in enumerate(zip(solution.routes, solution.lengths, strict=True)):
        line = [positions[row] for row in problem.path(salesman, route)]
        parts = [line] if degrees is None or len(line) < 2 else _cut_at_date_line(line)
        kind, shape = (
            ("MultiLineString", parts)
            if len(parts) > 1
            else ("LineString", line if len(line) > 1 else None)
        )
        features.append(feature(kind, shape, salesman=salesman, length=length, rows=route))
        features += [
            feature(
                "Point",
                positions[row],
                row=row,
                name=problem.name(row),
                salesman=salesman,
                order=order,
            )
            for order, row in enumerate(route, 1)
        ]
    return stored.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _cut_at_date_line(line: list[list[float]]) -> list[list[list[float]]]:
    """RFC 7946 asks for this; otherwise a map draws the hop the long way round."""
    parts = [line[:1]]
    for (lon, lat), (next_lon, next_lat) in pairwise(line):
        if abs(next_lon - lon) > 180:
            edge = 180.0 if lon > 0 else -180.0
            crossing = lat + (next_lat - lat) * (edge - lon) / ((next_lon + 2 * edge - lon) or 1)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    return parts


def _tour(solution: Solution) -> str:
    problem = problem_of(solution)
    comment = (
        f"{problem.salesmen} salesmen, longest {solution.longest:.10g}, total {solution.total:.10g}"
    )
    return tsplib.format_tour(problem, solution.routes, comment)


WRITERS: dict[str, Callable[[Solution], str]] = {
    ".json": lambda solution: stored.dumps(stored.to_document(solution)) + "\n",
    ".csv": _csv,
    ".geojson": _geojson,
    ".tour": _tour,
}

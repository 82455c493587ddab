"""Write a solution in the format that a path's extension names."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from os import PathLike
from pathlib import Path

from mtsp_gpu.errors import InputError
from mtsp_gpu.io import stored
from mtsp_gpu.io.formats import tsplib
from mtsp_gpu.io.writers.geojson import geojson
from mtsp_gpu.io.writers.gpx import gpx
from mtsp_gpu.io.writers.tables import visits_csv, workbook
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.support.atomic import write_atomically


def check_output(
    path: str | PathLike[str], extensions: Collection[str] | None, problem: Problem | None = None
) -> Path:
    """The path, after checking that a file of its kind can be written there."""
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
    if (
        target.suffix.lower() == ".gpx"
        and problem
        and METRICS[problem.metric].degrees(problem.coords) is None
    ):
        raise InputError(f"{path}: GPX needs latitudes and longitudes, and the problem has none")
    return target


def write(target: Path, content: bytes) -> None:
    try:
        write_atomically(target, content)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from None


def save(solution: Solution, path: str | PathLike[str]) -> None:
    target = check_output(path, OUTPUTS, solution.problem)
    if writer := WRITERS.get(target.suffix.lower()):
        content = writer(problem_of(solution), solution)
    else:
        content = stored.dumps(stored.to_document(solution)) + "\n"
    write(target, content.encode("utf-8", "replace") if isinstance(content, str) else content)


def problem_of(solution: Solution) -> Problem:
    if solution.problem is None or not solution.lengths:
        raise InputError("this needs a solution that has routes and holds its problem")
    return solution.problem


def _tour(problem: Problem, solution: Solution) -> str:
    comment = (
        f"{problem.salesmen} salesmen, longest {solution.longest:.10g}, total {solution.total:.10g}"
    )
    return tsplib.format_tour(problem, solution.routes, comment)


WRITERS: dict[str, Callable[[Problem, Solution], str | bytes]] = {
    ".csv": visits_csv,
    ".xlsx": workbook,
    ".gpx": gpx,
    ".geojson": geojson,
    ".tour": _tour,
}
"""The formats that need the solution's problem. JSON, which does not, is written by ``save``."""
PICTURES = (".png", ".svg", ".pdf", ".html")
OUTPUTS = (".json", *WRITERS, *PICTURES)

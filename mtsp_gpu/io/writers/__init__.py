"""Write a solution in the format that a path's extension names."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from os import PathLike
from pathlib import Path

from mtsp_gpu.errors import InputError
from mtsp_gpu.io import stored
from mtsp_gpu.io.writers import missions
from mtsp_gpu.io.writers.geojson import geojson
from mtsp_gpu.io.writers.gpx import gpx
from mtsp_gpu.io.writers.tables import visits_csv
from mtsp_gpu.io.writers.tour import tour
from mtsp_gpu.io.writers.workbook import workbook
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
    kind = {".gpx": "GPX", missions.EXTENSION: "a mission"}.get(target.suffix.lower())
    if kind and problem and problem.degrees is None:
        raise InputError(f"{path}: {kind} needs latitudes and longitudes, and the problem has none")
    if target.suffix.lower() == missions.EXTENSION and problem:
        missions.altitudes(problem)
    return target


def files_of(path: str | PathLike[str], problem: Problem) -> list[Path]:
    """The files that saving to this path writes. Only missions take more than one."""
    target = Path(path).expanduser()
    is_mission = target.suffix.lower() == missions.EXTENSION
    return missions.mission_paths(target, problem.salesmen) if is_mission else [target]


def write(target: Path, content: bytes) -> None:
    try:
        write_atomically(target, content)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from None


def save(solution: Solution, path: str | PathLike[str]) -> None:
    target = check_output(path, OUTPUTS, solution.problem)
    if target.suffix.lower() == missions.EXTENSION:
        problem = problem_of(solution)
        files = [check_output(own, None) for own in files_of(target, problem)]
        for file, mission in zip(files, missions.missions(problem, solution), strict=True):
            write(file, mission.encode())
        return
    if writer := WRITERS.get(target.suffix.lower()):
        content = writer(problem_of(solution), solution)
    else:
        content = stored.dumps(stored.to_document(solution)) + "\n"
    write(target, content.encode("utf-8", "replace") if isinstance(content, str) else content)


def problem_of(solution: Solution) -> Problem:
    if solution.problem is None or not solution.lengths:
        raise InputError("this needs a solution that has routes and holds its problem")
    return solution.problem


WRITERS: dict[str, Callable[[Problem, Solution], str | bytes]] = {
    ".csv": visits_csv,
    ".xlsx": workbook,
    ".gpx": gpx,
    ".geojson": geojson,
    ".tour": tour,
}
"""The formats of one file that need the solution's problem. ``save`` writes the others itself."""
PICTURES = (".png", ".svg", ".pdf", ".html")
OUTPUTS = (".json", *WRITERS, missions.EXTENSION, *PICTURES)

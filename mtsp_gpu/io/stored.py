"""The JSON form of a solution, alone in a file or as a line of a batch's results."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from mtsp_gpu.analysis.scoring import assess
from mtsp_gpu.analysis.timetable import timetables
from mtsp_gpu.errors import InputError
from mtsp_gpu.io.formats.documents import arguments
from mtsp_gpu.io.source import Source
from mtsp_gpu.model import clock
from mtsp_gpu.problem import KEYWORDS, Problem
from mtsp_gpu.rules import in_sequence
from mtsp_gpu.solution import STATUSES, Solution, solution_of
from mtsp_gpu.support.arrays import Routes

FORMAT = arguments.FORMAT
VERSIONS = (1, 2)
"""A document has version 2 only if a release that knows just version 1 would misread it: by taking
a reload for a stop, say, or the longest route for a makespan."""
_LATER = KEYWORDS[KEYWORDS.index("end") :]
"""These keywords are left out where they are unused, so that the first release can read the
file."""
OF_VERSION_2 = tuple(own for own in KEYWORDS[KEYWORDS.index("max_distance") :] if own != "details")
_MAY_BE_INFINITE = ("matrix", *OF_VERSION_2)
_TIMES = ("arrivals", "waits", "departures", "shifts")
_HOW_FOUND = (
    "minimises",
    "message",
    "method",
    "backend",
    "device",
    "seed",
    "iterations",
    "solve_time",
    "compile_time",
)


def to_document(solution: Solution, *, with_problem: bool = True) -> dict[str, Any]:
    """The solution's fields under their own names. JSON has no infinity, so that is null."""
    figures = {
        name: getattr(solution, name)
        for name in ("objective", "longest", "total", "lower_bound", "gap")
    }
    document = {
        "format": FORMAT,
        "version": _version(solution),
        "status": solution.status,
        **{name: value if math.isfinite(value) else None for name, value in figures.items()},
        "routes": solution.routes,
        "lengths": with_nulls(solution.lengths),
        **{name: getattr(solution, name) for name in _HOW_FOUND},
        "history": solution.history,
        "backends": solution.backends,
        "advice": solution.advice,
    }
    problem = solution.problem
    if solution.least_salesmen is not None:
        document["least_salesmen"] = solution.least_salesmen
    if solution.fixed_cost:
        document["fixed_cost"] = solution.fixed_cost
    if solution._makespan is not None:
        document["makespan"] = with_nulls(solution.makespan)
    if solution.skipped or solution.collected or (problem and problem.prize is not None):
        document |= {"collected": solution.collected, "skipped": solution.skipped}
    if problem and (with_problem or problem.speed is not None or in_sequence(problem)):
        document |= with_nulls(_timetable(problem, solution.routes))
    elif solution._timetable:
        document |= with_nulls(solution._timetable)
    if problem and with_problem:
        keywords = problem.keywords()
        # Beside the problem, where an older release passes over them instead of refusing the file.
        if details := keywords.pop("details"):
            document["details"] = details
        document["problem"] = {
            name: with_nulls(value) if name in _MAY_BE_INFINITE else value
            for name, value in keywords.items()
            if value is not None or name not in _LATER
        }
    return document


def _version(solution: Solution) -> int:
    if problem := solution.problem:
        is_new = any(getattr(problem, name) is not None for name in OF_VERSION_2)
    else:
        is_new = "shifts" in (solution._timetable or ()) or bool(solution.fixed_cost)
    return 2 if is_new or solution.minimises == "makespan" else 1


def _timetable(problem: Problem, routes: Routes) -> dict[str, Any]:
    """Those fields of a solution that are worked out from its problem, with the clock's times."""
    tables = timetables(problem, routes)
    found: dict[str, Any] = {"distances": [float(own.legs.sum()) for own in tables]}
    for name in _TIMES if in_sequence(problem) or problem.clock else _TIMES[:1]:
        found[name] = [
            own.shift if name == "shifts" else getattr(own, name)[own.stops].tolist()
            for own in tables
        ]
    if clock.applies(problem):
        shown = partial(clock.shown, problem, seconds=True)
        found["on_the_clock"] = {
            name: [None if own is None else list(map(shown, own)) for own in found[name]]
            for name in _TIMES
            if name != "waits"
        }
    return found


def with_nulls(value: Any) -> Any:
    """The value with None in place of infinity, however deep that lies."""
    if isinstance(value, np.ndarray):
        is_infinite = np.isinf(value)
        return np.where(is_infinite, np.array(None), value).tolist() if is_infinite.any() else value
    if isinstance(value, dict):
        return {name: with_nulls(own) for name, own in value.items()}
    if isinstance(value, list | tuple):
        return list(map(with_nulls, value))
    return None if isinstance(value, float) and math.isinf(value) else value


def _infinite(values: Iterable[Any]) -> tuple[float, ...]:
    return tuple(math.inf if value is None else float(value) for value in values)


def dumps(document: Any) -> str:
    """One line. A label that JSON has no type for is written as text."""
    return json.dumps(
        document,
        default=lambda value: value.tolist() if isinstance(value, np.ndarray) else str(value),
    )


def is_solution(document: Any) -> bool:
    return isinstance(document, dict) and document.get("format") == FORMAT


def from_document(source: Source, document: Any) -> Solution:
    if not is_solution(document):
        raise source.error("is not a solution that mtsp-gpu wrote")
    if document.get("version") not in VERSIONS:
        raise source.error(
            f"has format version {document.get('version')}, and this release reads up to "
            f"{VERSIONS[-1]}; upgrade mtsp-gpu"
        )
    try:
        problem = problem_in(document) if "problem" in document else None
        routes, status = document["routes"], document["status"]
        if status not in STATUSES:
            raise InputError(f"{status!r} is not a status")
        solution = Solution(
            problem,
            tuple(map(tuple, routes)),
            _infinite(document["lengths"]),
            _infinite([document["lower_bound"]])[0],
            status,
            history=tuple((float(seconds), float(value)) for seconds, value in document["history"]),
            backends=tuple((str(name), float(time)) for name, time in document.get("backends", ())),
            advice=str(document.get("advice", "")),
            least_salesmen=document.get("least_salesmen"),
            _timetable=None if problem else _stored_timetable(document),
            fixed_cost=float(document.get("fixed_cost", 0)),
            collected=float(document.get("collected", 0)),
            _skipped=tuple(document.get("skipped", ())),
            _makespan=_infinite([document["makespan"]])[0] if "makespan" in document else None,
            **{name: document[name] for name in _HOW_FOUND},
        )
        if problem and status != "failed":
            _verify(problem, solution)
        return solution
    except KeyError as error:
        raise source.error(f"the solution has no {error}") from None
    except (TypeError, ValueError) as error:
        raise source.error(str(error)) from None


def _stored_timetable(document: dict[str, Any]) -> dict[str, Any] | None:
    if "arrivals" not in document:
        return None
    found: dict[str, Any] = {"distances": _infinite(document["distances"])}
    for name in filter(document.__contains__, _TIMES):
        found[name] = [None if own is None else _infinite(own) for own in document[name]]
    return found | {name: own for name, own in document.items() if name == "on_the_clock"}


def _verify(problem: Problem, stored: Solution) -> None:
    """Raise ``InputError`` unless the stored figures are those of the stored routes."""
    scored = solution_of(problem, assess(problem, stored.routes), 0.0, remarkable=False)
    then, now = (
        [*own.lengths, own.fixed_cost, own.makespan, own.collected] for own in (stored, scored)
    )
    same = np.allclose(then, now, rtol=1e-9, atol=0)
    if not same or (stored.feasible, stored.skipped) != (scored.feasible, scored.skipped):
        raise InputError(
            "its lengths or status are not those of its routes; use check to score edited routes"
        )


def problem_in(document: dict[str, Any]) -> Problem:
    """Build a document's problem. JSON has turned tuples among the labels into lists, which is
    undone."""

    def label(value: Any) -> Any:
        return tuple(map(label, value)) if isinstance(value, list) else value

    keywords = {"details": document.get("details"), **document["problem"]}
    matrix = arguments.with_forbidden(keywords.get("matrix"))
    return Problem(**keywords | {"groups": label(keywords.get("groups")), "matrix": matrix})


def load(path: str | PathLike[str]) -> Solution:
    """Read a solution that was saved as JSON, by this release or an earlier one.

    Returns:
        The solution, with its problem.

    Raises:
        InputError: The file cannot be read, is not a solution, or has figures that do not match its
            routes.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (3, 0), (3, 4), (0, -6)], salesmen=2)
        >>> mtsp.solve(problem).save("routes.json")
        >>> mtsp.load("routes.json").longest
        12.0
    """
    return solution_in(Source(path))


def solution_in(source: Source) -> Solution:
    return from_document(source, source.parse_json())


def load_batch(path: str | PathLike[str]) -> dict[str, Solution]:
    """Read the results that the command ``mtsp-gpu batch`` wrote.

    Returns:
        A solution for each instance's name. They do not hold their problems.

    Raises:
        InputError: The file cannot be read, or a line is not a solution.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> import numpy as np
        >>> from mtsp_gpu.cli import main
        >>> np.save("days.npy", [[(0, 0), (3, 0), (3, 4)], [(0, 0), (6, 0), (6, 8)]])
        >>> main(["batch", "days.npy", "-o", "results.jsonl", "--quiet"])
        2 instances...
        0
        >>> mtsp.load_batch("results.jsonl")["days.npy#1"].longest
        24.0
    """
    source, results = Source(path), {}
    *lines, torn = source.text.split("\n")
    if torn.strip():
        source.warn("its last line is not complete, and is left out")
    for number, line in enumerate(lines, 1):
        document = source.parse_json(line, number)
        solution = from_document(source, document)
        results[str(document.get("instance", number))] = solution
    return results

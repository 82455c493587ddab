"""The JSON form of a solution, alone in a file or as a line of a batch's results."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from os import PathLike
from typing import Any

import numpy as np

from mtsp_gpu.analysis.scoring import assess
from mtsp_gpu.errors import InputError
from mtsp_gpu.io.formats.documents import arguments
from mtsp_gpu.io.source import Source
from mtsp_gpu.problem import KEYWORDS, Problem
from mtsp_gpu.solution import STATUSES, Solution

FORMAT = "mtsp-gpu-solution"
VERSION = 1
_LATER = KEYWORDS[KEYWORDS.index("end") :]
"""These keywords are left out where they are unused, so that the first release can read the
file."""
_DETAILS = (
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
        "version": VERSION,
        "status": solution.status,
        **{name: value if math.isfinite(value) else None for name, value in figures.items()},
        "routes": solution.routes,
        "lengths": _finite(solution.lengths),
        **{name: getattr(solution, name) for name in _DETAILS},
        "history": solution.history,
        "backends": solution.backends,
        "advice": solution.advice,
    }
    problem = solution.problem
    if solution.least_salesmen is not None:
        document["least_salesmen"] = solution.least_salesmen
    if solution.fixed_cost:
        document["fixed_cost"] = solution.fixed_cost
    if solution._timetable or (problem and (with_problem or problem.speed is not None)):
        document["distances"] = _finite(solution.distances)
        document["arrivals"] = list(map(_finite, solution.arrivals))
    if problem and with_problem:
        document["problem"] = {
            name: value
            for name, value in problem.keywords().items()
            if value is not None or name not in _LATER
        }
        if problem.forbids_links:
            document["problem"]["matrix"] = list(
                map(_finite, document["problem"]["matrix"].tolist())
            )
    return document


def _finite(values: Iterable[float]) -> list[float | None]:
    return [None if value == math.inf else value for value in values]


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
    if document.get("version") != VERSION:
        raise source.error(
            f"has format version {document.get('version')}, and this release reads {VERSION}; "
            "upgrade mtsp-gpu"
        )
    try:
        problem = problem_from(document["problem"]) if "problem" in document else None
        routes, status = document["routes"], document["status"]
        lengths, timetable = _infinite(document["lengths"]), None
        paid = float(document.get("fixed_cost", 0))
        if problem is None and "arrivals" in document:
            timetable = {
                "distances": _infinite(document["distances"]),
                "arrivals": list(map(_infinite, document["arrivals"])),
            }
        if status not in STATUSES:
            raise InputError(f"{status!r} is not a status")
        if problem and status != "failed":
            scored = assess(problem, routes)
            same = np.allclose([*scored.lengths, scored.fees], [*lengths, paid], rtol=1e-9, atol=0)
            if not same or bool(scored.faults) != (status == "infeasible"):
                raise InputError(
                    "its lengths or status are not those of its routes; "
                    "use check to score edited routes"
                )
        return Solution(
            problem,
            tuple(map(tuple, routes)),
            lengths,
            _infinite([document["lower_bound"]])[0],
            status,
            history=tuple((float(seconds), float(value)) for seconds, value in document["history"]),
            backends=tuple((str(name), float(time)) for name, time in document.get("backends", ())),
            advice=str(document.get("advice", "")),
            least_salesmen=document.get("least_salesmen"),
            _timetable=timetable,
            fixed_cost=paid,
            **{name: document[name] for name in _DETAILS},
        )
    except KeyError as error:
        raise source.error(f"the solution has no {error}") from None
    except (TypeError, ValueError) as error:
        raise source.error(str(error)) from None


def problem_from(keywords: dict[str, Any]) -> Problem:
    """Build a stored problem. JSON has turned tuples among the labels into lists, which is
    undone."""

    def label(value: Any) -> Any:
        return tuple(map(label, value)) if isinstance(value, list) else value

    matrix = arguments.with_forbidden(keywords.get("matrix"))
    return Problem(**keywords | {"groups": label(keywords.get("groups")), "matrix": matrix})


def load(path: str | PathLike[str]) -> Solution:
    """A solution that was saved as JSON, with its problem."""
    return solution_in(Source(path))


def solution_in(source: Source) -> Solution:
    return from_document(source, source.parse_json())


def load_batch(path: str | PathLike[str]) -> dict[str, Solution]:
    """The results that ``mtsp-gpu batch`` wrote, by instance. They do not hold their problems."""
    source, results = Source(path), {}
    *lines, torn = source.text.split("\n")
    if torn.strip():
        source.warn("its last line is not complete, and is left out")
    for number, line in enumerate(lines, 1):
        document = source.parse_json(line, number)
        solution = from_document(source, document)
        results[str(document.get("instance", number))] = solution
    return results

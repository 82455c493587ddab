"""The JSON form of a solution, alone in a file or as a line of a batch's results."""

from __future__ import annotations

import json
import math
from os import PathLike
from typing import Any

import numpy as np

from mtsp_gpu.analysis.scoring import assess
from mtsp_gpu.errors import InputError
from mtsp_gpu.io.formats import documents
from mtsp_gpu.io.source import Source
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import STATUSES, Solution

FORMAT = "mtsp-gpu-solution"
VERSION = 1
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
        "lengths": solution.lengths,
        **{name: getattr(solution, name) for name in _DETAILS},
        "history": solution.history,
        "backends": solution.backends,
        "advice": solution.advice,
    }
    if solution.problem and with_problem:
        document["problem"] = solution.problem.keywords()
    return document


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
        routes, lengths, status = document["routes"], document["lengths"], document["status"]
        if status not in STATUSES:
            raise InputError(f"{status!r} is not a status")
        if problem and status != "failed":
            scored = assess(problem, routes)
            if not np.allclose(scored.lengths, lengths, rtol=1e-9, atol=0) or bool(
                scored.faults
            ) != (status == "infeasible"):
                raise InputError(
                    "its lengths or status are not those of its routes; "
                    "use check to score edited routes"
                )
        return Solution(
            problem,
            tuple(map(tuple, routes)),
            tuple(map(float, lengths)),
            float(document["lower_bound"]),
            status,
            history=tuple((float(seconds), float(value)) for seconds, value in document["history"]),
            backends=tuple((str(name), float(time)) for name, time in document.get("backends", ())),
            advice=str(document.get("advice", "")),
            **{name: document[name] for name in _DETAILS},
        )
    except KeyError as error:
        raise source.error(f"the solution has no {error}") from None
    except (TypeError, ValueError) as error:
        raise source.error(str(error)) from None


def problem_from(keywords: dict[str, Any]) -> Problem:
    """JSON has turned the tuples among the labels into lists."""

    def label(value: Any) -> Any:
        return tuple(map(label, value)) if isinstance(value, list) else value

    return Problem(**keywords | {"groups": label(keywords.get("groups"))})


def load(path: str | PathLike[str]) -> Solution:
    """A solution that was saved as JSON, with its problem."""
    return solution_in(Source(path))


def solution_in(source: Source) -> Solution:
    return from_document(source, documents.parse(source))


def load_batch(path: str | PathLike[str]) -> dict[str, Solution]:
    """The results that ``mtsp-gpu batch`` wrote, by instance. They do not hold their problems."""
    source, results = Source(path), {}
    *lines, torn = source.text.split("\n")
    if torn.strip():
        source.warn("its last line is not complete, and is left out")
    for number, line in enumerate(lines, 1):
        document = documents.parse(source, line, number)
        solution = from_document(source, document)
        results[str(document.get("instance", number))] = solution
    return results

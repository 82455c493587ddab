"""Read routes from any file that a solution can be written to, or from LKH's tours."""

from typing import Any

import numpy as np

from mtsp_gpu.io import stored
from mtsp_gpu.io.formats import documents, tsplib
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import grid
from mtsp_gpu.problem import PER_ROW, Problem
from mtsp_gpu.support.arrays import Routes


def stored_problem(source: Source) -> Problem | None:
    """The problem that the routes were saved with, if the file holds one."""
    document: Any = documents.parse(source) if documents.is_json(source) else None
    if not stored.is_solution(document) or "problem" not in document:
        return None
    try:
        return stored.problem_from(document["problem"])
    except (TypeError, ValueError, AttributeError) as error:
        raise source.error(str(error)) from None


def carried_over(saved: Problem, rows: int) -> dict[str, Any]:
    """The arguments that turn a file of ``rows`` places into the saved problem.

    That is every field but the places themselves, so a new field needs no mention here.
    """
    keywords = saved.keywords()
    del keywords["coords"], keywords["matrix"]
    if saved.matrix is not None:
        del keywords["metric"]
    centroid = saved.coords is not None and saved.depot == rows == saved.size - 1
    if centroid:
        keywords["depot"] = "centroid"  # It was added as a last row, which the file lacks.
    for name in PER_ROW:
        values = keywords[name]
        if values is None:
            continue
        if centroid or saved.size == rows:
            keywords[name] = values[:rows]
        elif isinstance(values, np.ndarray) and np.ptp(values[saved.stops]) == 0:
            keywords[name] = values[saved.stops[0]]
        else:  # Nothing says which of the file's rows the values belong to.
            del keywords[name]
    return keywords


def read_routes(source: Source, problem: Problem) -> Routes:
    """The routes as they stand, not yet checked."""
    if documents.is_json(source):
        return _from_json(source, documents.parse(source))
    if tsplib.is_tsplib(source.text):
        return tsplib.read_tour(source, problem)
    table = grid.from_text(source)
    header = [heading.lower() for heading in table.rows[0]] if table.rows else []
    wanted = ["salesman", "order", "row"]
    if not set(wanted) <= set(header):
        raise source.error(
            "holds no routes: expected JSON, a tour, or the columns salesman, order and row"
        )
    body = table.after(1)
    cells = zip(*(body.column(header.index(name)) for name in wanted), strict=True)
    visits = body.numbers([cell for row in cells for cell in row], wanted).tolist()
    routes: dict[float, list[Any]] = {}
    depots = set(problem.depots)
    for salesman, _, row in sorted(visits):
        routes.setdefault(salesman, []).extend([row] * (row >= 0 and row not in depots))
    # A tour with no depot lists its first stop again, to show the leg back to it.
    return [
        route[:-1] if len(route) > 1 and route[0] == route[-1] and not problem.depots else route
        for route in routes.values()
    ]


def _from_json(source: Source, document: Any) -> Routes:
    try:
        if isinstance(document, dict) and "features" in document:
            details = [feature["properties"] for feature in document["features"]]
            document = [detail["rows"] for detail in details if "rows" in detail]
        routes = document["routes"] if isinstance(document, dict) else document
        return [list(route) for route in routes]
    except (KeyError, TypeError):
        raise source.error("holds no routes: a list of rows for each salesman") from None

"""Read routes from any file that a solution can be written to, or from LKH's tours."""

from typing import Any

from mtsp_gpu.arrays import Routes
from mtsp_gpu.io import documents, grid, stored, tsplib
from mtsp_gpu.io.source import Source
from mtsp_gpu.problem import Problem

_SETTINGS = (
    "salesmen",
    "objective",
    "depot",
    "closed",
    "metric",
    "min_stops",
    "max_stops",
    "max_length",
)


def settings_in(source: Source) -> dict[str, Any]:
    """The arguments that a saved solution's problem had, apart from its data."""
    document: Any = documents.parse(source) if documents.is_json(source) else None
    problem = document.get("problem") if stored.is_solution(document) else None
    if not isinstance(problem, dict):
        return {}
    skipped = ("metric",) if problem.get("matrix") is not None else ()
    return {name: problem[name] for name in _SETTINGS if name in problem and name not in skipped}


def read_routes(source: Source, problem: Problem) -> Routes:
    """The routes as they stand, not yet checked."""
    if documents.is_json(source):
        return _from_json(source, documents.parse(source))
    if tsplib.is_tsplib(source):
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
    for salesman, _, row in sorted(visits):
        routes.setdefault(salesman, []).extend([row] * (row >= 0 and row not in problem.depots))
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

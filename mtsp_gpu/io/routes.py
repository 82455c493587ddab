"""Read routes from any file that a solution can be written to, or from LKH's tours."""

from typing import Any

import numpy as np

from mtsp_gpu.analysis.replanning import rows_by_name
from mtsp_gpu.io import stored
from mtsp_gpu.io.formats import tsplib
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import grid
from mtsp_gpu.problem import PER_ROW, Problem
from mtsp_gpu.support.arrays import Routes


def stored_problem(source: Source) -> Problem | None:
    """The problem that the routes were saved with, if the file holds one."""
    document: Any = source.document
    if not stored.is_solution(document) or "problem" not in document:
        return None
    try:
        return stored.problem_from(document["problem"])
    except (TypeError, ValueError, AttributeError) as error:
        raise source.error(str(error)) from None


def carried_over(saved: Problem, rows: int, names: Any = None) -> dict[str, Any]:
    """The arguments that turn a file of ``rows`` places, with these names, into the saved problem.

    That is every field but the places themselves, so a new field needs no mention here.
    """
    keywords = saved.keywords()
    del keywords["coords"], keywords["matrix"]
    if saved.matrix is not None:
        del keywords["metric"]
    last = saved.size - 1
    centroid = saved.coords is not None and saved.depot == last
    centroid = centroid and (rows == last or saved.name(last) == "centroid" not in (names or ()))
    moved = rows_by_name(saved.names and saved.names[: saved.size - centroid], names)
    same_rows = saved.size - centroid == rows and not moved
    for name in PER_ROW:
        values = keywords[name]
        if values is None:
            if not same_rows:
                del keywords[name]
        elif same_rows:
            keywords[name] = values[:rows]
        elif isinstance(values, np.ndarray) and np.ptp(values[saved.stops]) == 0:
            keywords[name] = values[saved.stops[0]]
        else:  # The file knows its own rows best.
            del keywords[name]
    now = moved or [row if row < rows else None for row in range(saved.size)]
    if saved.allowed is not None:
        restricted = np.flatnonzero(~saved.allowed.all(axis=0)).tolist()
        keywords["allowed"] = {
            now[row]: np.flatnonzero(saved.allowed[:, row])
            for row in restricted
            if now[row] is not None
        }
    for name in ("depot", "end") if moved and saved.names else ():
        named = [row if row is None else saved.name(row) for row in np.ravel(keywords[name])]
        keywords[name] = named if len(named) > 1 else named[0]
    return keywords | ({"depot": "centroid"} if centroid else {})  # The file lacks that row.


def read_routes(source: Source, problem: Problem, *, replanning: bool = False) -> Routes:
    """The routes, not yet checked. For ``replanning``, a table's go by their names."""
    if source.is_json:
        return _from_json(source, source.document)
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
    bases = set(problem.bases)
    if replanning and "name" in header:
        names = [name.removeprefix("'") for name in body.column(header.index("name"))]
        then = {row: name for (_, _, row), name in zip(visits, names, strict=True) if row >= 0}
        if moved := rows_by_name([then[row] for row in sorted(then)], problem.names):
            now = dict(zip(sorted(then), moved, strict=True))
            visits = [[*at, -1 if now.get(row) is None else now[row]] for *at, row in visits]
    for salesman, _, row in sorted(visits):
        routes.setdefault(salesman, []).extend([row] * (row >= 0 and row not in bases))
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

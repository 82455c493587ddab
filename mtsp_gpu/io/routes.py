"""Read routes from any file that a solution can be written to, or from LKH's tours."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import compress
from math import inf
from types import MappingProxyType
from typing import Any, NamedTuple

from mtsp_gpu.analysis.replanning import for_fleet, rows_by_name
from mtsp_gpu.io import stored
from mtsp_gpu.io.formats import tsplib, workbook
from mtsp_gpu.io.formats.markup.elements import elements, name_of, root_of, text_of
from mtsp_gpu.io.formats.registry import tables_in
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import numbers
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.io.writers.tour import RELOAD_AFTER
from mtsp_gpu.io.writers.visits import LEFT_OUT
from mtsp_gpu.model import checks
from mtsp_gpu.model.keywords import RELOAD
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Routes
from mtsp_gpu.support.text import one_line


class SavedRoutes(NamedTuple):
    """Routes as a file has them, by the rows of the day that it was written."""

    routes: Routes
    row_names: Mapping[int, str] = MappingProxyType({})
    salesman_names: Sequence[str] | None = None
    problem: Problem | None = None
    """The problem that they were saved with, if the file holds it."""
    lists_bases: bool = False
    """Whether each route lists its depot and its end too, as a table of visits does."""


def saved_routes(source: Source, places: Callable[[], Problem]) -> SavedRoutes:
    """``places`` gives a problem with today's rows and depots, which only a tour needs."""
    if root_of(source) == "gpx":
        return _from_gpx(source)
    if not workbook.recognises(source):
        if source.is_json:
            return _from_json(source, source.document)
        if tsplib.is_tsplib(source.text):
            return _with_stated_reloads(source, _from_tour(source, problem := places()), problem)
    return _from_tables(source, tables_in(source))


def routes_for(
    source: Source, saved: SavedRoutes, problem: Problem, *, replanning: bool = False
) -> Routes:
    """The routes in today's rows and today's order of salesmen. They are not yet checked."""
    routes = saved.routes
    if moved := _moved(saved.row_names, problem, replanning=replanning):
        gone = [row for route in routes for row in route if moved.get(row, row) is None]
        if gone and not replanning:
            names = ", ".join(dict.fromkeys(saved.row_names[row] for row in gone[:5]))
            source.warn(f"its visits to places that are gone are left out: {names}")
        kept = ([moved.get(row, row) for row in route] for route in routes)
        routes = [[row for row in route if row is not None] for route in kept]
    bases, had_reloads = set(problem.bases), saved.problem and saved.problem.reloads
    if is_tidied := saved.lists_bases or replanning or had_reloads:
        routes = [_trimmed(route, bases) for route in routes]
    if saved.lists_bases and not problem.depots:  # A tour lists its first stop again at its end.
        routes = [own[:-1] if own[1:] and own[0] == own[-1] else own for own in routes]
    if replanning and (saved.lists_bases or had_reloads):
        routes = _without_repeats(routes, bases)  # An earlier depot may be a stop today.
    if (problem.salesman_names or problem.reloads) and (
        replanning or len(routes) == problem.salesmen
    ):
        routes = for_fleet(routes, saved.salesman_names, problem)
    if not is_tidied:
        return routes
    found = [_with_own_reloads(problem, *pair) for pair in enumerate(routes)]
    if not replanning and list(map(len, found)) != list(map(len, routes)):
        source.warn(
            "its returns to a depot on the way are left out; "
            "they count with a capacity and --reload"
        )
    return found


def _trimmed(route: list[int], bases: Collection[int]) -> list[int]:
    """The route with a depot or an end only where that lies between two stops: a reload."""
    kept = [
        row
        for place, row in enumerate(route)
        if row not in bases or (place and route[place - 1] not in bases)
    ]
    return kept[:-1] if kept and kept[-1] in bases else kept


def _without_repeats(routes: Routes, bases: Collection[int]) -> Routes:
    """The routes with each stop only where it first comes."""
    seen, found = set[int](), []
    for route in routes:
        kept = []
        for row in route:
            if row in bases or row not in seen:
                kept.append(row)
                seen.add(row)
        found.append(_trimmed(kept, bases))
    return found


def _with_own_reloads(problem: Problem, salesman: int, route: list[int]) -> list[int]:
    """The route with its reloads at today's depot, or with none if he may not reload today."""
    bases = set(problem.bases)
    if problem.reloads and salesman < problem.salesmen and RELOAD.table(problem)[salesman] < inf:
        return [problem.depots[salesman] if row in bases else row for row in route]
    return [row for row in route if row not in bases]


def _moved(
    then: Mapping[int, str], problem: Problem, *, replanning: bool
) -> dict[int, int | None] | None:
    """Today's row for each saved one, by name. None if the row numbers are to be trusted."""

    def plain(name: str) -> str:
        """Without what writing a name to a table or to GPX adds or changes."""
        return one_line(name).removeprefix("'").strip()

    if not problem.names or all(name == str(row) for row, name in then.items()):
        return None  # Rows that had no names were written under their numbers.
    rows = sorted(then)
    now = rows_by_name([plain(then[row]) for row in rows], list(map(plain, problem.names)))
    if now is None:
        return None
    moved = dict(zip(rows, now, strict=True))
    only_renamed = all(new in (old, None) and old < problem.size for old, new in moved.items())
    return None if only_renamed and not replanning else moved


def _from_json(source: Source, document: Any) -> SavedRoutes:
    try:
        if isinstance(document, dict) and "features" in document:
            details = [feature["properties"] for feature in document["features"]]
            lines = [own for own in details if "rows" in own]
            return SavedRoutes(
                _rows(source, (own["rows"] for own in lines)),
                {own["row"]: str(own["name"]) for own in details if {"row", "name"} <= own.keys()},
                [str(own["salesman_name"]) for own in lines if "salesman_name" in own] or None,
            )
        routes = _rows(source, document["routes"] if isinstance(document, dict) else document)
    except (KeyError, TypeError, AttributeError):
        raise source.error("holds no routes: a list of rows for each salesman") from None
    if not stored.is_solution(document) or "problem" not in document:
        return SavedRoutes(routes)
    try:
        problem = stored.problem_in(document)
    except (TypeError, ValueError, AttributeError) as error:
        raise source.error(str(error)) from None
    names = dict(enumerate(problem.names or ()))
    return SavedRoutes(routes, names, problem.salesman_names, problem)


def _rows(source: Source, routes: Iterable[Iterable[Any]]) -> Routes:
    found = [list(route) for route in routes]
    if any(isinstance(row, list | dict) for route in found for row in route):
        raise source.error("holds no routes: a list of rows for each salesman")
    return found


def _from_tour(source: Source, problem: Problem) -> Routes:
    """Our own tours say how many routes they have, which matters once rows have been added."""
    routes = tsplib.read_tour(source, problem)
    stated = re.search(r"^COMMENT : (\d{1,5}) salesmen, longest", source.text, re.MULTILINE)
    missing = int(stated[1]) - len(routes) if stated else 0
    if missing <= 0:
        return routes
    # The highest nodes stood for copies of the depot, and today they are the numbers of rows.
    copies, found = set(sorted(row for own in routes for row in own)[-missing:]), []
    for route in routes:
        found.append(list[int]())
        for row in route:
            if row not in copies:
                found[-1].append(row)
            else:
                found.append([])
    return found[1:] if not problem.depots and not found[0] and len(routes) == 1 else found


def _with_stated_reloads(source: Source, routes: Routes, problem: Problem) -> SavedRoutes:
    """A depot begins a new route in a tour, so ours name their reloads in a comment."""
    stated = re.findall(rf"^COMMENT : {RELOAD_AFTER} (\d{{1,9}})\b", source.text, re.MULTILINE)
    if not stated or not problem.depots:
        return SavedRoutes(routes)
    after, depot = {int(node) - 1 for node in stated}, problem.depots[0]
    routes = [
        [own for row in route for own in (row, depot)[: 1 + (row in after)]] for route in routes
    ]
    return SavedRoutes(routes, lists_bases=True)


def _from_tables(source: Source, sheets: Sequence[tuple[str, Grid]]) -> SavedRoutes:
    """Our CSV has a column for the salesman, and our workbook a sheet for each."""
    routes: dict[float, list[int]] = {}
    row_names: dict[int, str] = {}
    salesmen: dict[float, str] = {}
    for number, (title, table) in enumerate(sheets):
        header = [heading.lower() for heading in table.rows[0]] if table.rows else []
        columns = {own: table.after(1).column(header.index(own)) for own in header}
        if title:
            columns.setdefault("salesman", [str(number)] * (len(table.rows) - 1))
            if title != f"Salesman {number}":
                columns.setdefault("salesman_name", [title] * (len(table.rows) - 1))
        wanted = ["salesman", "order", "row"]
        if not set(wanted) <= columns.keys():
            continue
        if "kind" in columns:
            is_visit = [
                kind != LEFT_OUT or bool(who)
                for kind, who in zip(columns["kind"], columns["salesman"], strict=True)
            ]
            columns = {name: list(compress(own, is_visit)) for name, own in columns.items()}
        cells = [
            cell for row in zip(*map(columns.__getitem__, wanted), strict=True) for cell in row
        ]
        visits = table.after(1).numbers(cells, wanted).tolist()
        for line in sorted(range(len(visits)), key=visits.__getitem__):
            salesman, row = visits[line][0], checks.integer("a row of the routes", visits[line][2])
            routes.setdefault(salesman, []).extend([row] * (row >= 0))
            if "name" in columns and row >= 0:
                row_names[row] = columns["name"][line]
            if "salesman_name" in columns:
                salesmen[salesman] = columns["salesman_name"][line].removeprefix("'")
    if not routes:
        raise source.error(
            "holds no routes: expected JSON, a tour, or the columns salesman, order and row"
        )
    names = list(salesmen.values()) or None
    return SavedRoutes(list(routes.values()), row_names, names, lists_bases=True)


def _from_gpx(source: Source) -> SavedRoutes:
    """Our GPX has each point's row, and the number of salesmen, as extensions."""
    routes: dict[int, list[int]] = {}
    row_names: dict[int, str] = {}
    salesman, salesmen = 0, 0
    for element in elements(source, source.stream(), ("number", "salesmen", "rtept")):
        extensions = (own for own in element if name_of(own) == "extensions")
        text = next((text_of(own, "row") for own in extensions), element.text or "").strip()
        if not numbers.is_count(text):
            salesmen = 0
            break
        if name_of(element) == "number":
            salesman = int(text)
        elif name_of(element) == "salesmen":
            salesmen = checks.integer("the number of salesmen", int(text), 1, checks.MOST_SALESMEN)
        else:
            routes.setdefault(salesman, []).append(int(text))
            row_names[int(text)] = text_of(element, "name")
    if not salesmen:
        raise source.error("is GPX whose points do not say which rows they are, as ours do")
    return SavedRoutes([routes.get(k, []) for k in range(salesmen)], row_names, lists_bases=True)

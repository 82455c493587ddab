"""A line per visit, as CSV or as a workbook with a sheet per salesman."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from mtsp_gpu.analysis.timetable import timetables
from mtsp_gpu.io.writers.totals import distance_limits, fixed_costs_paid
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.support.text import one_line

_LONGEST_TITLE, _LONGEST_CELL = 31, 32_767
"""The most characters that Excel allows in a sheet's title and in a cell."""


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """CSV that a spreadsheet opens as Unicode, and in which it finds no formula."""

    def as_text(cell: Any) -> Any:
        is_formula = isinstance(cell, str) and (
            cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in ("\t", "\r")
        )
        return f"'{cell}" if is_formula else cell

    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(as_text, row) for row in rows)
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def _visits(problem: Problem, solution: Solution) -> Iterator[dict[str, list[Any]]]:
    """Each salesman's visits, as columns.

    An idle salesman still gets one line: his depot's or, if he has none, one with the row -1.
    """
    for salesman, own in enumerate(timetables(problem, solution.routes)):
        rows = own.rows or list(problem.depots[salesman : salesman + 1]) or [-1]
        figures = {"leg": own.legs, "running_length": own.departures}
        extras = {}
        if problem.speed is not None:
            extras["arrival"] = own.arrivals
        if problem.speed is not None or problem.max_distance is not None:
            extras["running_distance"] = np.cumsum(own.legs)
        if problem.capacity is not None:
            extras["demand"] = np.zeros(len(own.rows))
            extras["demand"][own.stops] = problem.demands[own.rows[own.stops]]
        columns: dict[str, list[Any]] = {
            "salesman": [salesman] * len(rows),
            "order": list(range(len(rows))),
            "name": ["" if row < 0 else problem.name(row) for row in rows],
            **{name: values.tolist() or [0.0] for name, values in figures.items()},
            "row": rows,
            **{name: values.tolist() or [0.0] for name, values in extras.items()},
        }
        if problem.salesman_names:
            columns["salesman_name"] = [problem.salesman_names[salesman]] * len(rows)
        yield columns


def visits_csv(problem: Problem, solution: Solution) -> str:
    routes = list(_visits(problem, solution))
    return csv_text(
        [routes[0], *(row for own in routes for row in zip(*own.values(), strict=True))]
    )


def workbook(problem: Problem, solution: Solution) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book, content, titles = Workbook(write_only=True), io.BytesIO(), set[str]()
    distance, length = problem.units
    units = dict.fromkeys(("leg", "running_distance", "distance", "max_distance"), distance)
    units |= dict.fromkeys(("arrival", "running_length", "length", "fixed_cost"), length)
    degrees = METRICS[problem.metric].degrees(problem.coords)

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return value if math.isfinite(value) else None
        text = WriteOnlyCell(sheet, one_line(value)[:_LONGEST_CELL])
        text.data_type, text.quotePrefix = "s", True  # It stays text even if it is edited.
        return text

    def add_sheet(title: str, columns: dict[str, Any]) -> None:
        sheet = book.create_sheet(_title(title, titles))
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        for letter in "BCDEFGH":
            sheet.column_dimensions[letter].width = 32 if letter == "B" else 20
        sheet.append([f"{name} ({units[name]})" if units.get(name) else name for name in columns])
        for row in zip(*columns.values(), strict=True):
            sheet.append([cell(sheet, value) for value in row])

    for salesman, columns in enumerate(_visits(problem, solution)):
        del columns["salesman"]
        columns.pop("salesman_name", None)
        if degrees is not None and columns["row"] != [-1]:
            columns["lat"], columns["lon"] = degrees[columns["row"]].T.tolist()
        add_sheet(problem.salesman_name(salesman), columns)
    if problem.max_distance is not None or solution.fixed_cost:
        add_sheet("Summary", _summary(problem, solution))
    book.save(content)
    return content.getvalue()


def _summary(problem: Problem, solution: Solution) -> dict[str, Any]:
    """A line per salesman, as columns."""
    columns = {
        "salesman": range(problem.salesmen),
        "name": list(map(problem.salesman_name, range(problem.salesmen))),
        "stops": list(map(len, solution.routes)),
        "length": solution.lengths,
        "distance": solution.distances,
    }
    if problem.max_distance is not None:
        columns["max_distance"] = distance_limits(problem)
    if solution.fixed_cost:
        columns["fixed_cost"] = fixed_costs_paid(problem, solution)
    return columns


def _title(name: str, taken: set[str]) -> str:
    """A sheet's title that Excel accepts and that is not yet ``taken``. It is added to those."""
    title = plain = (
        re.sub(r"[\\/?*:\[\]']", " ", one_line(name))[:_LONGEST_TITLE].strip() or "route"
    )
    number = 1
    while title.casefold() in taken or title.casefold() == "history":
        number += 1
        title = f"{plain[: _LONGEST_TITLE - 7]} {number}"
    taken.add(title.casefold())
    return title

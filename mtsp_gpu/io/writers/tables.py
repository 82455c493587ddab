"""A line per visit, as CSV."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from mtsp_gpu.io.writers.visits import LEFT_OUT, left_out, on_the_clock, visits
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution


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


def visits_csv(problem: Problem, solution: Solution) -> str:
    """The routes, and then the stops that are left out, which have no salesman."""
    parts, count = list(visits(problem, solution)), len(solution.skipped)
    rest = left_out(problem, solution) | {"kind": [LEFT_OUT] * count}
    parts.append({name: rest.get(name, [None] * count) for name in parts[0]})
    lines = (zip(*on_the_clock(problem, own).values(), strict=True) for own in parts)
    return csv_text([parts[0], *(line for own in lines for line in own)])

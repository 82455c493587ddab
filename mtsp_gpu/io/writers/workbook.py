"""A workbook with a sheet per salesman.

Cells hold their figures in full, and their formats show as much as a person wants to read.
"""

import io
import math
import re
import textwrap
from datetime import datetime, timedelta
from itertools import takewhile
from typing import Any

from mtsp_gpu.analysis.timetable import timetables
from mtsp_gpu.io.writers import totals
from mtsp_gpu.io.writers.visits import MOMENTS, Columns, details, left_out, visits
from mtsp_gpu.io.writers.wording import needs_seconds
from mtsp_gpu.model import clock
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.support.text import one_line

_LONGEST_TITLE, _LONGEST_CELL = 31, 32_767
"""The most UTF-16 units that Excel allows in a sheet's title and in a cell."""
_WIDEST = 45
"""A longer text is wrapped."""
_LINE_HEIGHT, _MOST_LINES = 15, 27
"""In points, of which Excel allows a row 409."""
_WIDEST_PAGE = 200
"""Printed with more characters across than this, a sheet would be too small to read."""
_MOMENTS = (*MOMENTS, "leaves", "finishes")
_LENGTHS = (*_MOMENTS, "wait", "late", "waiting", "running_length", "length", "fixed_cost")
_DISTANCES = ("leg", "running_distance", "distance", "max_distance")


def workbook(problem: Problem, solution: Solution) -> bytes:
    book = _Book(problem, solution)
    for salesman, columns in enumerate(visits(problem, solution, positions=True)):
        del columns["salesman"]
        columns.pop("salesman_name", None)
        if not any(columns.get("late", [True])):
            del columns["late"]
        if problem.timed:  # A driver wants the address beside the times, and the tallies last.
            first = [*takewhile(lambda name: name != "leg", columns), *details(problem, [])]
            columns = {name: columns[name] for name in first} | columns
        book.add(problem.salesman_name(salesman), columns)
    if solution.skipped:
        book.add("Left out", left_out(problem, solution, positions=True))
    has_totals = problem.max_distance is not None or problem.prize is not None
    if has_totals or solution.fixed_cost or problem.timed:
        book.add("Summary", _summary(problem, solution))
    return book.content()


def _summary(problem: Problem, solution: Solution) -> Columns:
    """A line per salesman and, where there are prizes, one for all of them."""
    tables = timetables(problem, solution.routes)
    columns: Columns = {
        "salesman": list(range(problem.salesmen)),
        "name": list(map(problem.salesman_name, range(problem.salesmen))),
        "stops": totals.stop_counts(tables),
        "length": list(solution.lengths),
        "distance": list(solution.distances),
    }
    if problem.max_distance is not None:
        columns["max_distance"] = totals.distance_limits(problem)
    if solution.fixed_cost:
        columns["fixed_cost"] = totals.fixed_costs_paid(problem, solution)
    if problem.timed:
        columns["leaves"] = [own.shift and own.shift[0] for own in tables]
        columns["finishes"] = [own.shift and own.shift[1] for own in tables]
        columns["waiting"] = [float(own.waits.sum()) for own in tables]
    if problem.capacity is not None:
        columns["load"] = totals.greatest_loads(tables)
        columns["capacity"] = problem.fleet.capacity.tolist()
    if problem.reloads:
        columns["reloads"] = totals.reload_counts(tables)
    if problem.prize is not None:
        columns["collected"] = totals.prizes_collected(problem, tables)
        added = ("stops", "length", "distance", "fixed_cost", "waiting", "reloads", "collected")
        for name, cells in columns.items():
            cells.append(sum(cells) if name in added else "All" if name == "name" else None)
    return columns


class _Book:
    """A workbook that is being written, in the units and on the clock of one solution."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        from openpyxl import Workbook

        self.problem, self.book, self.titles = problem, Workbook(write_only=True), set[str]()
        self.seconds = needs_seconds(problem, solution)
        self.has_clock = clock.applies(problem)
        stops = max(problem.stop_count, 1)
        self.usual = {
            name: total / stops
            for names, total in ((_LENGTHS, solution.total), (_DISTANCES, sum(solution.distances)))
            for name in names
        }
        """For each column of lengths or distances, how much a stop adds on average."""

    def add(self, title: str, columns: Columns) -> None:
        from openpyxl.styles import Alignment, Font
        from openpyxl.utils import get_column_letter

        sheet = self.book.create_sheet(_title(title, self.titles))
        names = list(columns).index("name") + 1
        sheet.freeze_panes = f"{get_column_letter(names + 1)}2"
        sheet.print_title_cols = f"A:{get_column_letter(names)}"
        sheet.print_title_rows, sheet.oddHeader.center.text = "1:1", "&A"
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = sheet.print_options.gridLines = True
        header, body = [], []
        for number, (name, values) in enumerate(columns.items(), 1):
            heading, values, form = self._column(name, values)
            texts = [own for own in values if isinstance(own, str)]
            width = max(map(len, [heading, *texts, form, self._widest_figure(values, form)]))
            sheet.column_dimensions[get_column_letter(number)].width = min(width, _WIDEST) + 3
            header.append(_cell(sheet, heading or " ", ""))
            header[-1].font = Font(bold=True, name="Calibri", size=11)
            header[-1].alignment = Alignment(
                "left" if texts else "right", wrap_text=width > _WIDEST
            )
            body.append((values, form))
        across = sum(own.width for own in sheet.column_dimensions.values())
        sheet.page_setup.fitToWidth = math.ceil(across / _WIDEST_PAGE)
        sheet.append(header)
        forms = [form for _, form in body]
        for number, line in enumerate(zip(*(values for values, _ in body), strict=True), 2):
            longest = max((own for own in line if isinstance(own, str)), key=len, default="")
            if len(longest) > _WIDEST:  # Not every program makes room for wrapped text by itself.
                lines = len(textwrap.wrap(longest, _WIDEST, max_lines=_MOST_LINES))
                sheet.row_dimensions[number].height = _LINE_HEIGHT * lines
            sheet.append([_cell(sheet, *own) for own in zip(line, forms, strict=True)])

    def content(self) -> bytes:
        self.book.save(content := io.BytesIO())
        return content.getvalue()

    def _column(self, name: str, values: list[Any]) -> tuple[str, list[Any], str]:
        """A column's heading, its cells' values, and their format."""
        if any(isinstance(own, str) for own in values):
            return name, values, ""
        if name in _MOMENTS and self.has_clock:
            form = "[hh]:mm" if self.problem.clock == clock.MIDNIGHT else "yyyy-mm-dd hh:mm"
            return name, list(map(self._moment, values)), form + ":ss" * self.seconds
        if name not in self.usual:
            return name, values, "0.00000" * (name in ("lat", "lon"))
        unit, usual = self.problem.units[name in _LENGTHS], self.usual[name]
        # A usual step shows two digits, or three if it has no unit.
        decimals = 2 - bool(unit) - math.floor(math.log10(usual)) if 0 < usual < math.inf else 1
        form = f"#,##0.{'0' * min(decimals, 12)}".rstrip(".")
        return f"{name} ({unit})" if unit else name, values, form

    def _moment(self, time: float | None) -> datetime | timedelta | None:
        """A spreadsheet cuts seconds off, so they are rounded here, as in the other outputs."""
        found = None if time is None else clock.moment(self.problem, time)
        if isinstance(found, datetime):
            found = found.replace(tzinfo=None)  # A cell has no time zone.
        if found is None or self.seconds:
            return found
        found += timedelta(seconds=30)
        extra = found.second if isinstance(found, datetime) else found.seconds % 60
        return found - timedelta(seconds=extra)

    @staticmethod
    def _widest_figure(values: list[Any], form: str) -> str:
        """About as the largest number is shown. In a narrower column it would be ``###``."""
        sizes = (abs(own) for own in values if isinstance(own, int | float) and abs(own) < math.inf)
        return f"{max(sizes, default=0):,.{len(form.partition('.')[2])}f}"


def _cell(sheet: Any, value: Any, form: str) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment

    if value is None or value == "" or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _cut(one_line(value), _LONGEST_CELL))
        cell.data_type, cell.quotePrefix = "s", True  # It stays text even if it is edited.
        if len(value) > _WIDEST:
            cell.alignment = Alignment(wrap_text=True)
        return cell
    if not form:
        return value
    cell = WriteOnlyCell(sheet, value)
    cell.number_format = form
    return cell


def _cut(text: str, most: int) -> str:
    """At most so many UTF-16 units, of which an emoji takes two, and no half of a character."""
    return text.encode("utf-16-le")[: 2 * most].decode("utf-16-le", "ignore")


def _title(name: str, taken: set[str]) -> str:
    """A sheet's title that Excel accepts and that is not yet ``taken``. It is added to those."""
    plain = re.sub(r"[\\/?*:\[\]']", " ", one_line(name))
    title = plain = _cut(plain, _LONGEST_TITLE).strip() or "route"
    number = 1
    while title.casefold() in taken or title.casefold() == "history":
        number += 1
        title = f"{_cut(plain, _LONGEST_TITLE - 7)} {number}"
    taken.add(title.casefold())
    return title

"""Rows of text cells, from delimited text or a workbook."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.reading import Origin
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import numbers
from mtsp_gpu.model import checks
from mtsp_gpu.support.arrays import Floats

MOST_CELLS = 50_000_000
MOST_COLUMNS = 1000
"""The most columns of a table of stops or pairs. Only a matrix may be wider."""
MOST_TITLE_ROWS = 50
"""The most rows that may stand above a table's header."""
MOST_LINES = checks.MOST_ROWS + 2 * MOST_TITLE_ROWS
SAMPLE_ROWS = 200
"""A guess about the whole table looks at this many rows."""
_DELIMITERS = "\t;|, "
"""The preferred ones first. A space stands for any run of white space."""
_SAMPLE = 2**16
"""How much of a text is read to guess its delimiter."""


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, without their empty last cells, and each one's line number."""

    source: Origin
    rows: list[list[str]]
    lines: list[int]
    delimiter: str = ""

    @classmethod
    def of(
        cls, source: Origin, rows: Iterable[tuple[int, Iterable[Any]]], delimiter: str = ""
    ) -> Grid:
        kept: list[list[str]] = []
        lines, cells = [], 0
        for line, values in rows:
            row = [
                "" if value is None else str(value).strip().strip("\ufeff\u200b")
                for value in values
            ]
            cells += len(row) + 1
            if cells > MOST_CELLS or len(kept) > MOST_LINES:
                raise too_large(source)
            while row and not row[-1]:
                row.pop()
            if row and not (len(row) == 1 and row[0].startswith(("#", "%", "//"))):
                kept.append(row)
                lines.append(line)
        return cls(source, kept, lines, delimiter)

    def only(self, indices: Iterable[int]) -> Grid:
        chosen = list(indices)
        return replace(
            self, rows=[self.rows[i] for i in chosen], lines=[self.lines[i] for i in chosen]
        )

    def after(self, index: int) -> Grid:
        return replace(self, rows=self.rows[index:], lines=self.lines[index:])

    def column(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.rows]

    def numbers(self, cells: Sequence[str], headings: Sequence[str]) -> Floats:
        """Parse cells that are given row by row, one for each of the headings."""

        def error(index: int, message: str) -> InputError:
            row, column = divmod(index, len(headings))
            return self.source.error(message, self.lines[row], headings[column])

        values = numbers.parse(cells, self.source.hints.decimal, self.delimiter, error)
        return values.reshape(-1, len(headings))

    def in_seconds(self, cells: Sequence[str]) -> Sequence[str]:
        """The cells, with durations such as ``0:05:00`` as numbers of seconds."""
        if ":" not in "".join(cells):
            return cells
        found = [numbers.seconds(cell) for cell in cells]
        if all(value is None for value in found):
            return cells
        self.source.warn("its durations are counted in seconds")
        return [
            cell if value is None else numbers.unambiguous(value, self.source.hints.decimal)
            for cell, value in zip(cells, found, strict=True)
        ]


def too_large(origin: Origin) -> InputError:
    return origin.error(f"is past the limit of {checks.MOST_ROWS:,} rows or {MOST_CELLS:,} cells")


def from_text(source: Source) -> Grid:
    delimiter, start = delimiter_of(source.text)
    try:
        return Grid.of(source, _split(source.text[start:], delimiter), delimiter)
    except csv.Error as error:
        raise source.error(f"is not a table ({error}); is a quotation mark left open?") from None


def delimiter_of(text: str) -> tuple[str, int]:
    """The delimiter that gives the most even rows with the most numbers in them, or that the
    text declares; and where the table begins."""
    if declared := re.match(r'"?sep=(.)"?.?\n', text, re.IGNORECASE):
        return declared[1], declared.end() - 1
    sample = "\n".join(text[: max(_SAMPLE, text.find("\n") * 8)].split("\n")[:SAMPLE_ROWS])
    return max(_DELIMITERS, key=lambda delimiter: _fitness(sample, delimiter)), 0


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        lines: Iterable[str] = (line.replace("\t", " ").strip() for line in text.split("\n"))
    else:
        lines = io.StringIO(text)
    reader, before = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    for row in reader:
        if reader.line_num > before + 1 and any(_holds_rows(cell, delimiter) for cell in row):
            raise csv.Error(f"one cell runs over several rows, up to row {reader.line_num}")
        yield (before := reader.line_num), row


def _holds_rows(cell: str, delimiter: str) -> bool:
    """Whether a quoted cell has swallowed rows of the table, as when a quotation mark is unclosed.

    An address may have several lines too, but none of them has two cells of numbers.
    """
    lines = cell.split("\n")[1:]
    return any(
        sum(numbers.is_number(own.strip()) for own in line.split(delimiter)[:50]) > 1
        for line in lines
    )


def _is_position(cell: str) -> bool:
    """Whether the cell is clearly one position, and not two cells split by another delimiter."""
    return bool(re.search(r", |[(\[]|\.\d+,-?\d+\.", cell) and numbers.position(cell))


def _fitness(sample: str, delimiter: str) -> tuple[int, float]:
    """How well a delimiter splits the text: a rank, then the share of cells that are numbers."""
    try:
        rows = [
            [cell.strip() for cell in row[:50] if cell.strip()]
            for _, row in _split(sample, delimiter)
        ]
    except csv.Error:
        return 0, 1
    counts = [
        (
            sum(numbers.is_number(cell) or "°" in cell or _is_position(cell) for cell in row),
            len(row),
        )
        for row in rows
    ]
    useful = [(found, cells) for found, cells in counts if found and cells > 1]
    if not useful:
        return 0, delimiter in sample
    # Half of the rows are enough, so that titles and notes do not decide. Spaces split any text,
    # so they rank lower unless they give rows of equal length that hold only numbers.
    even = Counter(cells for _, cells in useful).most_common(1)[0][1]
    share = sum(found for found, _ in useful) / sum(cells for _, cells in useful)
    covers = len(useful) * 2 >= sum(cells > 0 for _, cells in counts)
    by_spaces = delimiter == " " and (share < 1 or even < len(useful))
    return 2 * covers + (not by_spaces), share


def from_workbook(source: Source) -> list[tuple[str, Grid]]:
    """The named sheet, or every visible one, with its title."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles, which we skip.
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            wanted, grids = source.hints.sheet, []
            for sheet in book.worksheets:
                if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible"):
                    sheet.reset_dimensions()  # The size that a sheet claims may be wrong.
                    grids.append((sheet.title, Grid.of(source, enumerate(sheet.values, 1))))
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails anywhere in the ZIP or XML layers.
        raise source.error(f"is not a readable .xlsx workbook ({error})") from None
    if not grids:
        raise source.error(f"has no sheet {wanted!r}; its sheets are {', '.join(book.sheetnames)}")
    return grids

"""Solomon's (1987) format: the fleet, then a line per customer, of which the first is the depot."""

import re
from functools import partial

from mtsp_gpu.io.reading import Loads, Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import numbers
from mtsp_gpu.io.tabular.grid import Grid

_HEADER = re.compile(
    r"^[ \t]*CUST[ \t]*NO\b\.?[ \t]+XCOORD.*DEMAND.*$", re.MULTILINE | re.IGNORECASE
)
_FLEET = re.compile(r"NUMBER\s+CAPACITY\s+(\d{1,5})\s+(\S+)", re.IGNORECASE)
_COLUMNS = ("CUST NO.", "XCOORD.", "YCOORD.", "DEMAND", "READY TIME", "DUE DATE", "SERVICE TIME")


def recognises(source: Source) -> bool:
    return bool(_HEADER.search(source.text[:2000]))


def readers(source: Source) -> Readers:
    yield "", partial(_read, source)


def _read(source: Source) -> Reading:
    top, body = _HEADER.split(source.text, maxsplit=1)
    lines = enumerate(body.split("\n"), top.count("\n") + 1)
    grid = Grid.of(source, ((number, line.split()) for number, line in lines), " ")
    for row, number in zip(grid.rows, grid.lines, strict=True):
        if len(row) != len(_COLUMNS) or not numbers.is_number(row[0]):
            raise source.error(f"expected the {len(_COLUMNS)} numbers of Solomon's format", number)
    table = grid.numbers([cell for row in grid.rows for cell in row], _COLUMNS)
    keywords = {"coords": table[:, 1:3], "service": table[:, 6], "names": grid.column(0)}
    loads = Loads("demands", lambda: table[:, 3])
    if fleet := _FLEET.search(top):
        keywords["salesmen"] = int(fleet[1])
        loads = loads._replace(capacity=lambda: grid.numbers([fleet[2]], ["CAPACITY"]).item())
    return Reading(
        keywords,
        "Solomon's format",
        planar=True,
        unused=("time windows",),
        loads=loads,
        salesmen_at_most=bool(fleet),
    )

"""The team orienteering format of Chao, Golden and Wasil (1996).

::

    n 8             the number of rows
    m 2             the number of routes
    tmax 19.0       the longest that a route may be
    x y prize       a line per row; routes run from the first row to the last

Cells are split by white space or semicolons. No stop can be left out of our routes, so neither the
prizes nor the limit, which is too short for all the stops, is used.
"""

import re
from functools import partial

from mtsp_gpu.io.reading import Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular.grid import Grid

_TOP = re.compile(
    r"\s*n[ \t;,:=]+(\d{1,7})[\s;,]+m[ \t;,:=]+(\d{1,5})[\s;,]+tmax[ \t;,:=]+[\d.]+", re.IGNORECASE
)
_COLUMNS = ("x", "y", "prize")


def recognises(source: Source) -> bool:
    return bool(_TOP.match(source.text[:200]))


def readers(source: Source) -> Readers:
    yield "", partial(_read, source)


def _read(source: Source) -> Reading:
    _, rows, routes, body = _TOP.split(source.text, maxsplit=1)
    first_line = source.text.count("\n") - body.count("\n") + 1
    lines = enumerate(re.sub("[;,]", " ", body).split("\n"), first_line)
    grid = Grid.of(source, ((number, line.split()) for number, line in lines), " ")
    for row, number in zip(grid.rows, grid.lines, strict=True):
        if len(row) != len(_COLUMNS):
            raise source.error("expected x, y and a prize", number)
    if len(grid.rows) != int(rows):
        raise source.error(f"announces {rows} rows, and has {len(grid.rows)}")
    table = grid.numbers([cell for row in grid.rows for cell in row], _COLUMNS)
    return Reading(
        {"coords": table[:, :2], "salesmen": int(routes), "end": len(table) - 1},
        "the team orienteering format",
        planar=True,
        unused=("the prizes and tmax (every stop is visited)",),
        salesmen_at_most=True,
    )

"""The team orienteering format of Chao, Golden and Wasil (1996).

::

    n 8             the number of rows
    m 2             the number of routes
    tmax 19.0       the longest that a route may be
    x y prize       a line per row; routes run from the first row to the last

Cells are split by white space or semicolons.
"""

import re
from functools import partial

from mtsp_gpu.io.formats import plain
from mtsp_gpu.io.reading import Offer, Readers, Reading
from mtsp_gpu.io.source import Source

_TOP = re.compile(
    r"\s*n[ \t;,:=]+(\d{1,7})[\s;,]+m[ \t;,:=]+(\d{1,5})[\s;,]+tmax[ \t;,:=]+(\d+\.?\d*)",
    re.IGNORECASE,
)
_COLUMNS = ("x", "y", "prize")


def recognises(source: Source) -> bool:
    return bool(_TOP.match(source.text[:200]))


def readers(source: Source) -> Readers:
    yield "", partial(_read, source)


def _read(source: Source) -> Reading:
    _, rows, routes, limit, body = _TOP.split(source.text, maxsplit=1)
    first_line = source.text.count("\n") - body.count("\n") + 1
    grid = plain.grid_of(source, re.sub("[;,]", " ", body), first_line)
    table = plain.table_of(grid, _COLUMNS, "x, y and a prize")
    if len(table) != int(rows):
        raise source.error(f"announces {rows} rows, and has {len(table)}")
    return Reading(
        {"coords": table[:, :2], "salesmen": int(routes), "end": len(table) - 1},
        "the team orienteering format",
        planar=True,
        on_request={
            "prize": Offer.of("the prizes", prize=table[:, 2]),
            "max_length": Offer.of("tmax", max_length=float(limit)),
        },
        salesmen_at_most=True,
    )

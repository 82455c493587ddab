"""The format of Li and Lim (2001), for pickups and deliveries with time windows.

::

    vehicles capacity speed
    number x y demand opens closes service pickup delivery      the depot, and then the stops

A pickup names its delivery, and a delivery its pickup; the other of the two is 0. The speed is not
part of the published problem, in which a unit of distance takes a unit of time.
"""

import re
from functools import partial

from mtsp_gpu.io.formats import plain
from mtsp_gpu.io.formats.conventions import pairs_of_siblings, without_unloading
from mtsp_gpu.io.reading import Readers, Reading
from mtsp_gpu.io.source import Source

_NUMBER = r"[ \t]++-?\d[\d.]*+"
_TOP = re.compile(
    rf"\s*+\d{{1,5}}(?:{_NUMBER}){{1,2}}[ \t]*+\n\s*+0(?:{_NUMBER}){{6}}[ \t]++0[ \t]++0[ \t]*+\n"
)
_COLUMNS = ("number", "x", "y", "demand", "opens", "closes", "service", "pickup", "delivery")


def recognises(source: Source) -> bool:
    return bool(_TOP.match(source.text[:500])) and not plain.is_said_to_be_a_table(source)


def readers(source: Source) -> Readers:
    yield "", partial(_read, source)


def _read(source: Source) -> Reading:
    grid = plain.grid_of(source, source.text)
    top = grid.rows[0]
    vehicles, capacity, *speed = grid.numbers(top, ("vehicles", "capacity", "speed")[: len(top)])[0]
    body = grid.only(range(1, len(grid.rows) - (grid.rows[-1] == ["-1"])))
    table = plain.table_of(body, _COLUMNS, f"the {len(_COLUMNS)} numbers of Li and Lim's format")
    rows = {node: row for row, node in enumerate(table[:, 0].tolist())}
    if len(rows) < len(table):
        raise source.error("must list each node once")
    pairs = pairs_of_siblings(source, rows, table[:, 7:])
    keywords = {
        "coords": table[:, 1:3],
        "names": body.column(0),
        "salesmen": int(vehicles),
        "capacity": capacity,
        "demand": without_unloading(table[:, 3], pairs),
        "window": table[:, 4:6],
        "service": table[:, 6],
        "pairs": pairs,
    }
    return Reading(
        keywords,
        "Li and Lim's format",
        planar=True,
        unused=tuple(f"the speed of {own:g}" for own in speed if own not in (0, 1)),
        salesmen_at_most=True,
    )

"""Solomon's (1987) format: the fleet, then a line per customer, of which the first is the depot."""

import re
from functools import partial

from mtsp_gpu.io.formats import plain
from mtsp_gpu.io.reading import Loads, Offer, Readers, Reading
from mtsp_gpu.io.source import Source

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
    grid = plain.grid_of(source, body, top.count("\n") + 1)
    table = plain.table_of(grid, _COLUMNS, f"the {len(_COLUMNS)} numbers of Solomon's format")
    keywords = {"coords": table[:, 1:3], "service": table[:, 6], "names": grid.column(0)}
    loads = Loads("demands", lambda: table[:, 3])
    if fleet := _FLEET.search(top):
        keywords["salesmen"] = int(fleet[1])
        loads = loads._replace(capacity=lambda: grid.numbers([fleet[2]], ["CAPACITY"]).item())
    return Reading(
        keywords,
        "Solomon's format",
        planar=True,
        on_request={"window": Offer.of("time windows", window=table[:, 4:6])},
        loads=loads,
        salesmen_at_most=bool(fleet),
    )

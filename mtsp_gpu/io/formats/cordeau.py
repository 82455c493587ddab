"""The format of Cordeau, Gendreau and Laporte (1997).

::

    type vehicles customers depots          some copies leave the type out
    duration capacity                       a line per depot; a duration of 0 is no limit
    number x y service demand ...           the customers, and then the depots

With one depot (types 0 and 4), the depot's line comes before the customers'. With
windows (types 4 and 6), each line ends in the earliest and the latest start of service.
"""

import re
from functools import partial
from typing import Any

from mtsp_gpu.io.formats import plain
from mtsp_gpu.io.formats.conventions import warn_of_waiting
from mtsp_gpu.io.reading import Loads, Offer, Readers, Reading
from mtsp_gpu.io.source import Source

_N = r"[ \t]*+-?\d[\d.]*+"
_TOP = re.compile(
    rf"\s*+((?:[ \t]*+\d{{1,7}}+){{3,4}})\s*?\n((?:(?:{_N}){{2}}\s*?\n)++)(?:{_N}){{5}}"
)
_ONE_DEPOT, _SEVERAL_DEPOTS, _WINDOWS = (0, 4), (2, 6), (4, 6)


def recognises(source: Source) -> bool:
    top = _TOP.match(source.text[:20_000])
    return bool(top and len(top[2].split()) == 2 * int(top[1].split()[-1]))


def readers(source: Source) -> Readers:
    yield "", partial(_read, source)


def _read(source: Source) -> Reading:
    grid = plain.grid_of(source, source.text)
    kind, vehicles, customers, depots = [2, *map(int, grid.rows[0])][-4:]
    if kind not in _ONE_DEPOT + _SEVERAL_DEPOTS:
        raise source.error(
            f"is Cordeau's type {kind}, periodic or site-dependent, which is not supported"
        )
    limits, body = grid.only(range(1, depots + 1)), grid.after(depots + 1)
    duration, capacity = limits.numbers([cell for row in limits.rows for cell in row], "DQ").T
    if len(body.rows) != customers + depots:
        raise source.error(
            f"announces {customers} customers and {depots} depots, and has {len(body.rows)} rows"
        )
    cells = [cell for row in body.rows for cell in (*row, "", "", "", "")[1:5]]
    table = body.numbers(cells, ("x", "y", "service", "demand"))

    def each(values: Any) -> Any:
        """From a value per depot, one for all salesmen or one for each, as they are dealt."""
        return values[0] if len(set(values)) == 1 else values * vehicles

    def windows() -> dict[str, Any]:
        for row, number in zip(body.rows, body.lines, strict=True):
            if len(row) < 9:
                raise source.error("expected a time window at the end of the line", number)
        if duration.any():
            warn_of_waiting(source, "the longest duration")
        sides = [cell for row in body.rows for cell in row[-2:]]
        return {"window": body.numbers(sides, ("opens", "closes"))}

    keywords = {
        "coords": table[:, :2],
        "service": table[:, 2],
        "names": body.column(0),
        "depot": [0] if kind in _ONE_DEPOT else list(range(customers, customers + depots)),
        "salesmen": vehicles * depots,
        "min_stops": 0,  # The file gives the most vehicles that each depot may use.
        "max_length": each([limit or None for limit in duration.tolist()]),
    }
    return Reading(
        keywords,
        "Cordeau's format",
        planar=True,
        shares_depots=True,
        on_request={"window": Offer("time windows", windows)} if kind in _WINDOWS else {},
        loads=Loads("demands", lambda: table[:, 3], lambda: each(capacity.tolist())),
    )

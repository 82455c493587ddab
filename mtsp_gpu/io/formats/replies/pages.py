"""One matrix from several replies, each of which goes from some places to some others.

Pages that say what their places are may come in any order. Others are laid side by side.
"""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mtsp_gpu.io.formats.documents.arguments import with_forbidden
from mtsp_gpu.io.reading import Origin
from mtsp_gpu.model import checks
from mtsp_gpu.support.arrays import Floats

_ORDER = "give the pages in order: all those of the first origins, and then those of the next"


class Waypoint(NamedTuple):
    """An origin or a destination, as far as the service says."""

    name: str | None = None
    position: tuple[float, ...] | None = None
    """Its latitude and longitude."""


class Page(NamedTuple):
    """One reply. A null in a matrix is a pair with no route, and NaN is one with no figure."""

    title: str
    tables: Mapping[str, Any]
    units: Mapping[str, str | None]
    origins: Sequence[Waypoint] = ()
    destinations: Sequence[Waypoint] = ()


Slots = list[tuple[Sequence[int], Sequence[int]]]
"""For each page, its rows and its columns in the whole matrix."""


def joined(origin: Origin, pages: Sequence[Page]) -> Page:
    """The page that goes from every place to every place."""
    first = pages[0]
    if len(pages) == 1:
        return first
    keys = [key for key in first.tables if all(key in page.tables for page in pages)]
    if not keys or any(page.units != first.units for page in pages):
        raise origin.error("its pages do not all have durations, or all distances in one unit")
    parts = {
        key: [np.array(with_forbidden(page.tables[key]), float, ndmin=2) for page in pages]
        for key in keys
    }
    places: list[Waypoint] = []
    if all(
        (len(page.origins), len(page.destinations)) == part.shape
        and all(map(any, (*page.origins, *page.destinations)))
        for page, part in zip(pages, parts[keys[0]], strict=True)
    ):
        places, slots = _by_place(origin, pages)
    else:
        slots = _by_order(origin, parts[keys[0]])
    tables = {key: _filled(own, slots) for key, own in parts.items()}
    return Page(f"{first.title} in {len(pages)} pages", tables, first.units, places, places)


def _filled(parts: Sequence[Floats], slots: Slots) -> Floats:
    size = max(max(rows) for rows, _ in slots) + 1
    matrix = np.full((size, size), np.nan)
    for part, (rows, columns) in zip(parts, slots, strict=True):
        matrix[np.ix_(rows, columns)] = part
    return matrix


def _by_place(origin: Origin, pages: Sequence[Page]) -> tuple[list[Waypoint], Slots]:
    """The places in the order in which they are first origins, and where each page belongs."""
    blocks = [(tuple(page.origins), tuple(page.destinations)) for page in pages]
    sides = [list(dict.fromkeys(side)) for side in zip(*blocks, strict=True)]
    # In a grid of pages no place is listed twice, so one address in two blocks is two stops.
    is_grid = len(set(blocks)) == len(sides[0]) * len(sides[1])
    is_grid &= Counter(chain(*sides[0])) == Counter(chain(*sides[1]))
    rows: dict[tuple[Waypoint, int], int] = {}
    found: list[dict[Hashable, list[int]]] = [{}, {}]
    for side, own in zip(sides, found, strict=True):
        seen = Counter[Waypoint]()
        for block in side:
            seen, own[block] = seen if is_grid else Counter(), []
            for place in block:
                own[block].append(rows.setdefault((place, seen[place]), len(rows)))
                seen[place] += 1
    places = [place for place, _ in rows]
    slots: Slots = [(found[0][above], found[1][beside]) for above, beside in blocks]
    covered = np.eye(checks.integer("places", len(rows), 1, checks.MOST_MATRIX_ROWS), dtype=bool)
    for slot in slots:
        covered[np.ix_(*slot)] = True
    for pair in np.argwhere(~covered)[:1]:
        a, b = (places[row].name or places[row].position for row in pair)
        raise origin.error(f"none of its {len(pages)} pages goes from {a!r} to {b!r}")
    return places, slots


def _by_order(origin: Origin, parts: Sequence[Floats]) -> Slots:
    """The pages by rows or by columns, whichever gives a matrix that is more like one of roads."""
    shapes = [part.shape for part in parts]
    by_columns = [slot[::-1] for slot in _by_rows([shape[::-1] for shape in shapes])]
    layouts = [slots for slots in (_by_rows(shapes), by_columns) if slots]
    if not layouts:
        raise origin.error(
            f"its {len(parts)} pages do not make a square; one is missing, or {_ORDER}"
        )
    shares = [_share_of_detours(_filled(parts, slots)) for slots in layouts]
    if min(shares) > 0.01:
        origin.warn(f"its pages seem to be out of order, as many links are detours; {_ORDER}")
    return layouts[shares.index(min(shares))]


def _by_rows(shapes: Sequence[tuple[int, ...]]) -> Slots:
    """Fill a square from left to right, and from the top down. Nothing if they do not fit."""
    size, top, left = math.isqrt(sum(map(math.prod, shapes))), 0, 0
    slots: Slots = []
    for height, width in shapes:
        if left + width > size or (left and height != len(slots[-1][0])):
            return []
        slots.append((range(top, top + height), range(left, left + width)))
        top, left = (top + height, 0) if left + width == size else (top, left + width)
    return slots if (top, left) == (size, 0) else []


def _share_of_detours(matrix: Floats) -> float:
    """The share of the links that are far longer than the way back, or than a way round."""
    is_detour = matrix > 3 * matrix.T
    for between in range(0, len(matrix), len(matrix) // 20 + 1):
        is_detour |= matrix > 1.5 * (matrix[:, between, None] + matrix[between])
    return float((is_detour & np.isfinite(matrix)).mean())

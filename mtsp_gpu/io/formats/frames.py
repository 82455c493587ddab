"""A data frame, read as the same table would be from a file."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.keywords import arguments
from mtsp_gpu.io.reading import Hints, Origin, Reading, only_reading
from mtsp_gpu.io.tabular import headings, matrices, tables
from mtsp_gpu.io.tabular.grid import MOST_LINES, Grid, too_large
from mtsp_gpu.model import checks


def unpacked(given: Mapping[str, Any]) -> dict[str, Any]:
    """``Problem``'s arguments, with those that a frame holds in its place. Given ones win."""
    found = dict(given)
    if checks.is_frame(found.get("matrix")):
        found = _matrix(found.pop("matrix")).keywords | found
    if checks.is_frame(found.get("coords")):
        frame, origin = found.pop("coords"), Origin("the data frame")
        if found.get("matrix") is None:
            found.pop("matrix", None)
        if _is_bare(_columns(frame)) and not _index(frame) and np.shape(frame)[1] <= 3:
            return found | {"coords": np.asarray(frame)}
        roles = headings.roles_in(origin, _columns(frame), 0)
        if found.get("metric") == "haversine" and roles.get("y", math.inf) < roles.get("x", 0):
            # Both their names and their order say which is the latitude.
            origin.hints = Hints(
                {"lat": _columns(frame)[roles["y"]], "lon": _columns(frame)[roles["x"]]}
            )
        reading = _table(origin, frame)
        if "matrix" in found:  # The places are only drawn, so nothing about them is in doubt.
            reading = reading._replace(doubts=())
        found = arguments(origin, reading, found)
    return found


def _table(origin: Origin, frame: Any) -> Reading:
    grid = _grid(origin, frame)
    header = _columns(frame)
    try:
        return only_reading(origin, tables.readers(grid))
    except InputError:
        known = headings.roles_in(origin, header, 0) or any(map(headings.is_no_coordinate, header))
        if known or len(header) not in (2, 3) or np.asarray(frame).dtype.kind not in "fiu":
            raise
        doubt = f"columns {', '.join(header)} are taken to be the coordinates"
        return Reading({"coords": np.asarray(frame)}, "", doubts=(("metric", doubt),))


def _matrix(frame: Any) -> Reading:
    """Millions of plain numbers need not go by way of text."""
    origin, values = Origin("the matrix's data frame", Hints(layout="matrix")), np.asarray(frame)
    down, across = _index(frame), _columns(frame)
    square = values.shape[0] == values.shape[1] and values.dtype.kind in "fium"
    if not square or np.isnan(values).sum() > np.isnan(values.diagonal()).sum():
        return only_reading(origin, tables.readers(_grid(origin, frame)))
    if down is None and hasattr(frame, "index") and sorted(map(str, frame.index)) == sorted(across):
        down = list(map(str, frame.index))
    labelled = down and (not _is_bare(across) or sorted(down) == sorted(across))
    if down and labelled and (order := matrices.column_order(origin, down, across)):
        values = values[:, order]
    names = down or across
    return Reading({"matrix": values} | ({} if _is_bare(names) else {"names": names}), "")


def _columns(frame: Any) -> list[str]:
    return [str(label).strip() for label in frame.columns]


def _is_bare(labels: list[str]) -> bool:
    """Whether the labels are those that a frame gets when none are given."""
    return all(label in (str(place), f"column_{place}") for place, label in enumerate(labels))


def _index(frame: Any) -> list[str] | None:
    """The rows' labels, unless they only number the rows."""
    index = getattr(frame, "index", None)
    if index is None or (index.name is None and index.dtype.kind in "iu"):
        return None
    return [str(label).strip() for label in index]


def _grid(origin: Origin, frame: Any) -> Grid:
    """Rows are numbered from 0, as a problem's are."""
    if len(frame) > MOST_LINES:
        raise too_large(origin)
    header, index = _columns(frame), _index(frame)
    series = (
        [frame.iloc[:, place] for place in range(len(header))]
        if hasattr(frame, "iloc")
        else [frame[label] for label in frame.columns]
    )
    # Only a missing value, such as NaN, fails to equal itself.
    columns: list[Any] = [
        [cell if (cell == cell) is True else None for cell in own] for own in series
    ]
    if index:
        named = frame.index.name is not None and headings.roles_in(
            origin, [str(frame.index.name)], 0
        )
        header, columns = [str(frame.index.name) if named else "id", *header], [index, *columns]
    rows = list(zip(*columns, strict=True))
    top = [] if _is_bare(header) else [header]
    grid = Grid.of(origin, enumerate([*top, *rows], -len(top)))
    if missing := set(range(len(rows))) - set(grid.lines):
        raise origin.error("the row is empty", min(missing))
    return grid

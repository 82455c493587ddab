"""A data frame, read as the same table would be from a file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.keywords import arguments
from mtsp_gpu.io.reading import Hints, Origin, Reading, logged, only_reading
from mtsp_gpu.io.tabular import headings, matrices, tables
from mtsp_gpu.io.tabular.grid import MOST_LINES, Grid, too_large
from mtsp_gpu.model import checks
from mtsp_gpu.model.metrics import METRICS


def unpacked(given: Mapping[str, Any]) -> dict[str, Any]:
    """``Problem``'s arguments, with each frame replaced by those that it holds. Given ones win."""
    found = dict(given)
    if checks.is_frame(found.get("matrix")):
        found = _matrix(found.pop("matrix")).keywords | found
    if checks.is_frame(found.get("coords")):
        frame, origin = found.pop("coords"), Origin("the data frame")
        if found.get("matrix") is None:
            found.pop("matrix", None)
        if _is_bare(_columns(frame)) and not _index(frame) and np.shape(frame)[1] <= 3:
            return found | {"coords": np.asarray(frame)}
        origin.hints = Hints().given(found)
        reading = logged(origin, read_frame(origin, frame, found))
        if "matrix" in found:  # The places are only drawn, so nothing about them is in doubt.
            reading = reading._replace(doubts=())
        found = arguments(origin, reading, found)
    return found


def read_frame(origin: Origin, frame: Any, given: Mapping[str, Any]) -> Reading:
    """The frame as a table. ``given`` are the user's arguments for ``Problem``."""
    if not origin.hints.chosen.keys() & {"x", "y", "lat", "lon"}:
        columns = {**_axes(origin, frame, given), **origin.hints.columns}
        origin.hints = replace(origin.hints, columns=columns)
    return _table(origin, frame)


def _is_array(frame: Any) -> bool:
    """Whether it is two or three columns of numbers, which can be coordinates under any labels."""
    if len(frame.columns) not in (2, 3):
        return False
    try:
        values = np.asarray(frame)
        return values.dtype.kind in "fiuO" and bool(np.isfinite(values.astype(float)).all())
    except (TypeError, ValueError):
        return False


def _axes(origin: Origin, frame: Any, given: Mapping[str, Any]) -> dict[str, str]:
    """The columns that are coordinates in a frame, although they would not be in a file."""
    header = _columns(frame)
    roles, metric = (
        headings.roles_in(origin, header, 0),
        str(given.get("metric", "euclidean")).lower(),
    )
    if not {"x", "y"} <= roles.keys() or {"lat", "lon"} <= roles.keys():
        return {}
    x, y = header[roles["x"]], header[roles["y"]]
    if metric == "haversine" and roles["y"] < roles["x"]:  # Their names and their order agree.
        return {"lat": y, "lon": x}
    if not _is_array(frame):
        return {}
    if metric == "haversine" and len(header) == 2:
        lat, lon = (x, y) if abs(np.asarray(frame, float)[:, 0]).max(initial=0) <= 90 else (y, x)
        origin.warn(
            f"column {lat} is taken to be the latitude, and {lon} the longitude; "
            "to say which is which, call them lat and lon"
        )
        return {"lat": lat, "lon": lon}
    third = [label for column, label in enumerate(header) if column not in roles.values()]
    if not third or metric not in METRICS or 3 not in METRICS[metric].axes:
        return {}
    steps = np.diff(np.asarray(frame, float)[:, header.index(third[0])])
    if not headings.is_height(third[0]) and (
        headings.is_no_coordinate(third[0])
        or headings.sounds_like_a_rule(third[0])
        or (steps == 1).all()
    ):
        origin.warn(f"column {third[0]} is not taken to be a third coordinate; if it is, call it z")
        return {}
    origin.warn(
        f"column {third[0]} is taken to be a third coordinate; "
        "call it z if it is one, and leave it out if not"
    )
    return {"z": third[0]}


def _table(origin: Origin, frame: Any) -> Reading:
    """Two or three columns of numbers are read by position if their labels name no places."""
    grid, header = grid_of(origin, frame), _columns(frame)
    try:
        return only_reading(origin, tables.readers(grid))
    except InputError:
        if headings.has_places(headings.roles_in(origin, header, 0)) or not _is_array(frame):
            raise
        doubt = f"columns {', '.join(header)} are taken to be the coordinates"
        return Reading({"coords": np.asarray(frame, float)}, "", doubts=(("metric", doubt),))


def _matrix(frame: Any) -> Reading:
    """A square frame of numbers is taken as it is, since making text of it would be slow."""
    origin, values = Origin("the matrix's data frame", Hints(layout="matrix")), np.asarray(frame)
    down, across = _index(frame), _columns(frame)
    square = values.shape[0] == values.shape[1] and values.dtype.kind in "fium"
    if not square or np.isnan(values).sum() > np.isnan(values.diagonal()).sum():
        return logged(origin, only_reading(origin, tables.readers(grid_of(origin, frame))))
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


def grid_of(origin: Origin, frame: Any) -> Grid:
    """The frame's cells as text. Its rows are numbered from 0, as a problem's are."""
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

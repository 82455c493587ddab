"""Depots and ends that are kept in a file of their own."""

import re
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from mtsp_gpu.io.formats import workbook
from mtsp_gpu.io.formats.registry import readers
from mtsp_gpu.io.positions import Position, SharedPositions
from mtsp_gpu.io.reading import Hints, only_reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import grid
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.model.units import Quantity


def is_a_file(value: Any, names: Sequence[str]) -> bool:
    """Whether the argument is a path. Text is one if it has an extension and names no row."""
    if not isinstance(value, str):
        return isinstance(value, PathLike)
    looks_like_one = re.search(r"\.[A-Za-z]\w{1,6}$", value) and len(value) < 250
    is_a_name = value.casefold() in (str(name).casefold() for name in names)
    return bool(looks_like_one) and not is_a_name and Path(value).expanduser().is_file()


def positions_in(keyword: str, path: str | PathLike[str], hints: Hints) -> SharedPositions:
    """Every place in the file. ``hints`` are those of the stops, whose headings it may share."""
    axes = {role: own for role, own in hints.chosen.items() if role in ("x", "y", "lat", "lon")}
    source = Source(path, replace(hints, columns={}, layout="stops", sheet=None, visit=()))
    if workbook.recognises(source) and len(sheets := grid.from_workbook(source)) > 1:
        titles = [title for title, _ in sheets if workbook.OF_DEPOTS.fullmatch(title.strip())]
        if not titles:
            raise source.error("has several sheets, and none is called Depot or Depots")
        source.hints = replace(source.hints, sheet=titles[0])
    elif axes and all(str(own).encode() in source.head for own in axes.values()):
        headed = {role: own for role, own in axes.items() if not str(own).isdecimal()}
        source.hints = replace(source.hints, columns=dict(headed))
    reading = only_reading(source, readers(source))
    own = reading.keywords
    if own.get("coords") is None:
        raise source.error(f"holds no positions, so it cannot give the {keyword}")
    windows: list[Any] = [None] * reading.rows
    if (offer := reading.offers.get("window")) and offer.is_asked:
        value = offer.read()["window"]
        windows = list(map(tuple, value.value if isinstance(value, Quantity) else value))
    if reading.left_out:
        source.warn(f"only its places count; not used: {reading.left_out}")
    count = reading.rows
    names = listed(own.get("names")) or [keyword + f" {k + 1}" * (count > 1) for k in range(count)]
    on_earth = own.get("metric") == "haversine"
    return SharedPositions(
        Position(tuple(map(float, coords)), name, own.get("distance_unit"), window, on_earth)
        for coords, name, window in zip(own["coords"], names, windows, strict=True)
    )

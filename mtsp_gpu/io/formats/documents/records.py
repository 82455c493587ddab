"""A table as JSON: a list of objects or of lists, or an object of columns or of named places."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from mtsp_gpu.io.reading import Origin, Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import numbers, tables
from mtsp_gpu.io.tabular.grid import MOST_COLUMNS, Grid
from mtsp_gpu.io.tabular.headings import has_places, roles_in, words

_DEEPEST = 4
_POSITION = re.compile("pos|loc|coord|point|geo|xy|lat|gps", re.IGNORECASE)


def recognises(source: Source) -> bool:
    return source.is_json


def readers(source: Source) -> Readers:
    return tables.readers(grid_of(source, source.document))


def grid_of(source: Origin, document: Any) -> Grid:
    rows = _rows(source, document)
    # The header, where there is one, is not a row of the document.
    return Grid.of(source, enumerate(rows, 0 if isinstance(rows[0], tuple) else 1))


def is_table(value: Any) -> bool:
    return (
        isinstance(value, list)
        and bool(value)
        and all(isinstance(item, list | dict) for item in value)
    )


def _rows(source: Origin, document: Any) -> list[Any]:
    """The document as the rows of a table. A header is a tuple."""
    if isinstance(document, dict):
        values = list(document.values())
        if values and all(isinstance(value, dict) for value in values):
            return _rows(source, [{"name": name, **value} for name, value in document.items()])
        if values and all(
            isinstance(value, list) and len(value) == len(values[0]) for value in values
        ):
            if has_places(roles_in(source, list(document), 1)):
                return [tuple(document), *map(list, zip(*values, strict=True))]
            return [[name, *value] for name, value in document.items()]
    elif is_table(document) and all(isinstance(item, list) for item in document):
        return list(document)
    elif is_table(document) and all(isinstance(item, dict) for item in document):
        records = lifted(source, document)
        header = _keys(source, records)
        # An empty object gets cells that are no numbers, so that it is refused, not skipped.
        return [
            header,
            *([record.get(key, "" if record else "?") for key in header] for record in records),
        ]
    raise source.error("holds no list of stops, GeoJSON points, coords or matrix")


def flattened(record: dict[str, Any]) -> dict[str, Any]:
    """``{"position": {"lat": 1}}`` gives ``{"lat": 1}``.

    Of fields with the same key, the outer or else the last one keeps it. The others are still
    listed, under keys such as ``position.lat``.
    """
    outer = {key: value for key, value in record.items() if not isinstance(value, dict)}
    nested = {key: value for key, value in record.items() if isinstance(value, dict)}
    owners = {key: parent for parent, fields in nested.items() for key in fields}
    hidden = {
        f"{parent}.{key}": value
        for parent, fields in nested.items()
        for key, value in fields.items()
        if key in outer or owners[key] != parent
    }
    return {key: nested[parent][key] for key, parent in owners.items()} | outer | hidden


def is_located(origin: Origin, fields: dict[str, Any]) -> bool:
    """Whether the fields have a position: in two of them, or in one."""
    return has_places(roles_in(origin, list(fields), 1)) or any(
        _POSITION.search(key) and not is_table(value) and numbers.position(str(value))
        for key, value in fields.items()
    )


def lifted(origin: Origin, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The records, flattened once or, to reach the first one's position, up to four times."""
    for prepared in (dict, _unlisted):
        first = records[0]
        for depth in range(1, _DEEPEST + 1):
            first = flattened(prepared(first))
            if is_located(origin, first):
                for _ in range(depth):
                    records = [flattened(prepared(record)) for record in records]
                return records
    return list(map(flattened, records))


def _unlisted(record: dict[str, Any]) -> dict[str, Any]:
    """The record with an object in place of its only list of objects, if that holds just one."""
    lists = {key: own for key, own in record.items() if is_table(own) and isinstance(own[0], dict)}
    if sum(map(len, lists.values())) != 1:
        return record
    return record | {key: own[0] for key, own in lists.items()}


def with_ends_apart(fleet: Any) -> Any:
    """A fleet's records with ``{"end": {"lat": 1}}`` as ``{"end.lat": 1}``, which is no start."""

    def apart(record: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        for key, value in record.items():
            if isinstance(value, dict) and {"end", "finish"}.intersection(words(key)):
                yield from ((f"{key}.{name}", own) for name, own in flattened(value).items())
            else:
                yield key, value

    if not is_table(fleet):
        return fleet
    return [dict(apart(own)) if isinstance(own, dict) else own for own in fleet]


def point_readers(
    source: Origin, points: list[tuple[Any, Any, dict[str, Any]]], ignored: Iterable[str] = ()
) -> Readers:
    """Read points on the globe, each a latitude, a longitude and its other fields, as a table.

    Fields that are headed like coordinates do not compete with the points' own, unless the user
    chooses them. ``ignored`` names fields that are known to hold no rule.
    """
    records = [flattened(fields) for _, _, fields in points]
    keys = _keys(source, records)
    rows = [
        [lat, lon, *map(record.get, keys)]
        for (lat, lon, _), record in zip(points, records, strict=True)
    ]
    hints = source.hints
    if not hints.chosen.keys() & {"x", "y"}:
        hints = replace(hints, columns={"lat": 1, "lon": 2, **hints.columns})
    origin = Origin(source.name, hints)
    for label, read in tables.readers(Grid.of(origin, enumerate([["lat", "lon", *keys], *rows]))):
        yield label, partial(_with_ignored, read, tuple(ignored))


def _with_ignored(read: Callable[[], Reading], ignored: tuple[str, ...]) -> Reading:
    reading = read()
    return reading._replace(ignored=(*reading.ignored, *ignored))


def _keys(source: Origin, records: list[dict[str, Any]]) -> tuple[str, ...]:
    keys = tuple(dict.fromkeys(key for record in records for key in record))
    if len(keys) > MOST_COLUMNS:
        raise source.error(
            f"its stops have {len(keys):,} different fields; the limit is {MOST_COLUMNS:,}"
        )
    return keys

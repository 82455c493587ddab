"""A table as JSON: a list of objects or of lists, or an object of columns or of named places."""

from typing import Any

from mtsp_gpu.io.reading import Origin, Readers
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import tables
from mtsp_gpu.io.tabular.grid import MOST_COLUMNS, Grid
from mtsp_gpu.io.tabular.headings import has_places, roles_in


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
        records = [flattened(item) for item in document]
        header = tuple(dict.fromkeys(key for record in records for key in record))
        if len(header) > MOST_COLUMNS:
            raise source.error(
                f"its stops have {len(header):,} different fields; the limit is {MOST_COLUMNS:,}"
            )
        return [
            header,
            *([record.get(key, "" if record else "?") for key in header] for record in records),
        ]
    raise source.error("holds no list of stops, GeoJSON points, coords or matrix")


def flattened(record: dict[str, Any]) -> dict[str, Any]:
    """``{"position": {"lat": 1}}`` gives ``{"lat": 1}``."""
    inner = {
        key: item
        for value in record.values()
        if isinstance(value, dict)
        for key, item in value.items()
    }
    return inner | {key: value for key, value in record.items() if not isinstance(value, dict)}

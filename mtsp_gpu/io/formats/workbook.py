"""An .xlsx workbook: the first sheet that holds a table."""

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.reading import Readers
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import grid, tables


def recognises(source: Source) -> bool:
    return source.head.startswith(b"PK\x03\x04")


def readers(source: Source) -> Readers:
    sheets, errors = [sheet for sheet in grid.from_workbook(source) if sheet[1].rows], []
    for title, cells in sheets:
        try:
            found = list(tables.readers(cells))
        except InputError as error:
            errors.append(error)
            continue
        if len(sheets) > 1:
            source.warn(f"of its {len(sheets)} sheets, only {title!r} is read for the stops")
        yield from found
        return
    raise errors[0] if errors else source.error("holds no rows")

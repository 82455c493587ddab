"""JSON Lines, with a problem or a stop on each."""

from functools import partial

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.formats.documents import arguments, records
from mtsp_gpu.io.reading import Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import tables


def _lines(source: Source) -> list[tuple[int, str]]:
    numbered = enumerate(source.text.split("\n"), 1)
    return [(n, line) for n, line in numbered if line.strip() and not line.startswith("//")]


def recognises(source: Source) -> bool:
    """Raises ``InputError`` for text that begins as JSON, and is neither one document nor lines."""
    try:
        _ = source.document
    except InputError:
        named_so = source.name.lower().endswith((".jsonl", ".ndjson"))
        if named_so or all(
            line.startswith("{") and line.rstrip().endswith("}") for _, line in _lines(source)[:2]
        ):
            return True
        raise
    return False


def readers(source: Source) -> Readers:
    lines = _lines(source)
    if any('"coords"' in line or '"matrix"' in line for _, line in lines[:100]):
        for number, line in lines:
            yield str(number), partial(_problem, source, number, line)
    else:
        stops = [source.parse_json(line, number) for number, line in lines]
        yield from tables.readers(records.grid_of(source, stops))


def _problem(source: Source, number: int, line: str) -> Reading:
    document = source.parse_json(line, number)
    if not arguments.is_problem(document):
        raise source.error("has neither coords nor a matrix", number)
    return arguments.read(source, document)

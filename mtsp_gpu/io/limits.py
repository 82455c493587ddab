"""Refuse a file that is past the limits before it is loaded, by counting as it streams by.

The counts may be too low, and the readers then refuse the file later. They are too high only by
the lines that hold nothing but a comment or separators.
"""

import codecs
import zipfile
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mtsp_gpu.io.formats import tsplib
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import grid

_SMALL = 2**22
"""A text of fewer bytes than this cannot be past a limit, so it is not counted."""
_BLOCK = 2**22
_DEEPEST = 4
"""No list of stops is nested deeper in a JSON document."""


def check(source: Source) -> None:
    if source.head.startswith(b"PK"):
        if zipfile.is_zipfile(source.stream()):
            _check_archive(source)
    elif source.size > _SMALL and not source.head.startswith(b"\x93NUMPY"):
        beginning = next(_texts(source))[: len(source.head)].replace("\r", "\n").lstrip("\ufeff")
        if beginning.lstrip()[:1] in ("{", "["):
            _check_json(source, by_line='"coords"' not in beginning and '"matrix"' not in beginning)
        elif beginning.lstrip().startswith("<"):
            return  # XML is counted as it is read.
        elif tsplib.is_tsplib(beginning):
            tsplib.check_dimension(source, beginning)
        else:
            _check_table(source, grid.delimiter_of(beginning)[0])


def _check_archive(source: Source) -> None:
    with zipfile.ZipFile(source.stream()) as archive:
        source.check_size(sum(entry.file_size for entry in archive.infolist()))
        for entry in archive.infolist():
            if entry.filename.startswith("xl/worksheets/") and entry.file_size > _SMALL:
                rows = cells = 0
                with archive.open(entry) as sheet:
                    while block := sheet.read(_BLOCK):
                        rows, cells = rows + block.count(b"</row>"), cells + block.count(b"</c>")
                        if rows > grid.MOST_LINES or cells + rows > grid.MOST_CELLS:
                            raise grid.too_large(source)


def _texts(source: Source) -> Iterator[str]:
    """The text in blocks. Only ASCII signs are counted, so an unknown code page does no harm."""
    try:
        decoder = codecs.getincrementaldecoder(source.marked_encoding or "latin-1")("replace")
    except LookupError as error:
        raise source.error(f"cannot be read: {error}") from None
    stream = source.stream()
    while block := stream.read(_BLOCK):
        yield decoder.decode(block)


def _unquoted(source: Source, *, escapes: bool) -> Iterator[NDArray[np.uint8]]:
    """The text's bytes, with everything between quotation marks left out."""
    inside, pending = False, b""
    for text in _texts(source):
        block, pending = pending + text.encode("ascii", "replace"), b""
        if escapes and b"\\" in block:
            block = block.replace(b"\\\\", b"").replace(b'\\"', b"")
            block, pending = block.removesuffix(b"\\"), b"\\" * block.endswith(b"\\")
        signs = np.frombuffer(block, np.uint8)
        if len(block) and (inside or b'"' in block):
            quoted = np.logical_xor.accumulate(signs == ord('"')) ^ inside
            signs, inside = signs[~quoted], bool(quoted[-1])
        yield signs


def _check_table(source: Source, delimiter: str) -> None:
    lines = cells = 0
    for signs in _unquoted(source, escapes=False):
        breaks = (signs == ord("\n")) | (signs == ord("\r"))
        ends = int(np.count_nonzero(breaks[1:] & ~breaks[:-1]))
        parts = signs <= ord(" ") if delimiter == " " else breaks | (signs == ord(delimiter))
        lines += ends
        cells += ends + int(np.count_nonzero(parts[1:] & ~parts[:-1]))
        if lines > grid.MOST_LINES or cells > grid.MOST_CELLS:
            raise grid.too_large(source)


def _check_json(source: Source, *, by_line: bool) -> None:
    """Refuse JSON in which a list has more entries than a table may have rows.

    With ``by_line``, the file may be JSON Lines with a stop on each, so its documents count too.
    """
    depth, documents, entries = 0, 0, [0] * _DEEPEST
    step = np.zeros(256, np.int8)
    step[list(b"[{")], step[list(b"]}")] = 1, -1
    ignored = bytes(set(range(256)) - set(b"[]{},"))
    for block in _unquoted(source, escapes=True):
        signs = np.frombuffer(block.tobytes().translate(None, ignored), np.uint8)
        if not len(signs):
            continue
        steps = step[signs]
        depths = depth + np.cumsum(steps, dtype=np.int32)
        depth = int(depths[-1])
        documents += int(np.count_nonzero((depths == 0) & (steps < 0))) * by_line
        for level in range(_DEEPEST):
            own = steps[(depths == level + 1) & (steps >= 0)]  # This level's brackets and commas.
            # The commas after each opening bracket. The first run goes on from the last block.
            runs = np.diff(np.flatnonzero(own), prepend=-1 - entries[level], append=len(own)) - 1
            entries[level] = int(runs[-1])
            if max(runs.max(), documents) > grid.MOST_LINES:
                raise grid.too_large(source)

"""XML, read a piece at a time. No entity is expanded, and nothing outside the file is opened."""

import io
import re
from collections.abc import Collection, Iterator
from typing import IO, Any

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import grid

_ROOT = re.compile(
    r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE(?:[^>\[]|\[.*?\](?=\s*>))*+>)*+<(?:[\w.-]+:)?([A-Za-z][\w.-]*)[\s>/]",
    re.DOTALL | re.IGNORECASE,
)
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w.-]+)""", re.IGNORECASE)
_DEEPEST, _LARGEST = 100, 100_000
"""How deep elements may be nested, and how many a point may have in it."""


def root_of(source: Source) -> str:
    """The first element's name in lower case; empty if the file is not XML."""
    try:
        text = source.head.decode(source.marked_encoding or "latin-1", "replace").lstrip("\ufeff")
    except LookupError:
        return ""
    found = _ROOT.match(text) if text.lstrip()[:1] == "<" else None
    is_markup = found and (found.start(1) > 1 or re.search(r"</\w|/>", text))
    return found[1].lower() if found and is_markup else ""


def name_of(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def text_of(element: Any, name: str) -> str:
    """The text of the first child of that name."""
    return next((own.text or "" for own in element if name_of(own) == name), "").strip()


def _decoded(stream: IO[bytes]) -> IO[Any]:
    """The stream, decoded if it declares a code page: the parser lacks the East Asian ones."""
    declared = _DECLARED.match(stream.read(200))
    stream.seek(0)
    return io.TextIOWrapper(stream, declared[1].decode()) if declared else stream


def elements(source: Source, stream: IO[bytes], names: Collection[str]) -> Iterator[Any]:
    """The elements with these names, each with its children. No others are kept in memory."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, iterparse

    path: list[Any] = []
    inside = held = found = 0
    try:
        for event, element in iterparse(_decoded(stream), ("start", "end")):
            wanted = name_of(element) in names
            if event == "start":
                path.append(element)
                inside, held = inside + wanted, held + 1 if inside else 0
                if len(path) > _DEEPEST or held > _LARGEST:
                    raise source.error("its XML is nested too deep, or has too large an element")
                continue
            path.pop()
            inside, found = inside - wanted, found + wanted
            if found > grid.MOST_LINES:
                raise grid.too_large(source)
            if wanted:
                yield element
            if path and not inside:
                path[-1].remove(element)
    except DefusedXmlException:
        raise source.error("its XML declares entities, which are not read") from None
    except InputError:
        raise
    except (ParseError, LookupError, ValueError) as error:
        raise source.error(f"is not valid XML: {error}") from None

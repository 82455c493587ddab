"""A file's bytes and text, and the hints that say how to read it."""

from __future__ import annotations

import codecs
import sys
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

from mtsp_gpu.errors import InputError, InputWarning

MOST_BYTES = 2**30
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1254", "cp1251", "cp1253", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp850", "mac_roman", "cp932", "gb18030", "cp949", "cp950"]


@dataclass(frozen=True)
class Hints:
    """What the user says about a file, where it cannot be told from the file itself."""

    columns: dict[str, str | int] = field(default_factory=dict)
    """For a role such as ``"lat"``, the column's heading, or its number counted from 1."""
    layout: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


class Reading(NamedTuple):
    """What a file holds."""

    keywords: dict[str, Any]
    """Arguments for ``Problem``."""
    understood: str
    """Where they were found, in words."""
    planar: bool = False
    """The columns are headed x and y, so they cannot be taken for latitude and longitude."""


class Source:
    """A file, or standard input for ``"-"``."""

    def __init__(self, path: str | PathLike[str], hints: Hints | None = None) -> None:
        if not isinstance(path, str | PathLike):
            raise InputError(f"expected the path of a file; got {type(path).__name__}")
        self.name = "standard input" if fspath(path) == "-" else fspath(path)
        self.hints = hints or Hints()
        self.data = self._load(fspath(path))

    def _load(self, path: str) -> bytes:
        try:
            if path == "-":
                data = sys.stdin.buffer.read(MOST_BYTES + 1)
            else:
                file = Path(path).expanduser()
                self.check_size(file.stat().st_size)
                with file.open("rb") as stream:
                    data = stream.read() if file.is_file() else stream.read(MOST_BYTES + 1)
        except OSError as error:
            raise self.error(f"cannot be read: {error.strerror}") from None
        self.check_size(len(data))
        if not data.strip():
            raise self.error("the file is empty")
        return data

    def check_size(self, size: int) -> None:
        if size > MOST_BYTES:
            raise self.error(f"holds more than the limit of {MOST_BYTES // 2**20} MiB")

    def error(self, message: str, row: int | None = None, column: str | None = None) -> InputError:
        """An error that names the file and the place in it."""
        place = (
            [self.name] + [f"row {row}"] * (row is not None) + [f"column {column}"] * bool(column)
        )
        return InputError(f"{', '.join(place)}: {message}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.name}: {message}", InputWarning, stacklevel=2)

    @cached_property
    def text(self) -> str:
        """The content, with plain line ends."""
        encoding = self.hints.encoding or self._encoding()
        try:
            text = self.data.decode(encoding)
        except (UnicodeError, LookupError) as error:
            raise self.error(f"cannot be read as {encoding}: {error}") from None
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text:
            raise self.error("is not text, an .xlsx workbook or a NumPy array")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")

    def _encoding(self) -> str:
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.data.startswith(mark):
                return encoding
        sample = self.data[:4096]
        for zeros, encoding in ((sample[1::2], "utf-16-le"), (sample[::2], "utf-16-be")):
            if zeros.count(0) > len(zeros) / 2:
                return encoding
        try:
            self.data.decode("utf-8")
        except UnicodeError:
            return "latin-1" if b"\0" in sample else self._code_page()
        return "utf-8"

    def _code_page(self) -> str:
        """Digits are the same in all of them, so only names depend on this guess."""
        from charset_normalizer import from_bytes

        words = [
            word for word in self.data[: 2**20].translate(_SEPARATORS).split() if not word.isascii()
        ]
        guesses = list(from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES, threshold=1.0))
        calmest = min((guess.chaos for guess in guesses), default=0)
        likely = {
            name
            for guess in guesses
            if guess.chaos <= calmest + 0.05
            for name in guess.could_be_from_charset
        }
        # A few names are too little text to tell much, so the commonest page gets the doubt.
        plenty = guesses and len(words) >= 30
        encoding = (
            guesses[0].encoding
            if plenty
            else next((page for page in _CODE_PAGES if page in likely), "latin-1")
        )
        self.warn(f"not UTF-8, so read as {encoding}; if names look wrong, give the encoding")
        return encoding


_SEPARATORS = bytes.maketrans(b',;"', b"   ")

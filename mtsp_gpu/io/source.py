"""A file's bytes and text."""

from __future__ import annotations

import codecs
import json
import os
import re
import sys
import tempfile
import weakref
import zipfile
from contextlib import nullcontext
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path
from typing import IO, Any

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.reading import Hints, Origin

MOST_BYTES = 2**30
_HEAD = 2**16
_SPOOLED = 2**24
_COMMENTS = r"(?:\s+|(?://|#).*|/\*(?s:.*?)\*/)*+"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1254", "cp1251", "cp1253", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp850", "mac_roman", "cp932", "gb18030", "cp949", "cp950"]


class Source(Origin):
    """A file, or standard input for ``"-"``. It is loaded only when its content is needed."""

    def __init__(self, path: str | PathLike[str], hints: Hints | None = None) -> None:
        if not isinstance(path, str | PathLike):
            raise InputError(f"expected the path of a file; got {type(path).__name__}")
        super().__init__("standard input" if fspath(path) == "-" else fspath(path), hints)
        self._file = None if fspath(path) == "-" else Path(path).expanduser()
        try:
            self._piped = self._file is None or not self._file.is_file()
            self._stream = self._open()
            weakref.finalize(self, self._stream.close)
            self.size = self._stream.seek(0, os.SEEK_END)
            self.check_size(self.size)
            self.head = self.stream().read(_HEAD)
            """The first bytes."""
        except OSError as error:
            raise self.error(f"cannot be read: {error.strerror}") from None
        if self.size <= _HEAD and not self.head.strip():
            raise self.error("the file is empty")

    def _open(self) -> IO[bytes]:
        """A pipe can be read only once, so it is copied: to memory or, if large, to the disk."""
        if self._file and not self._piped:
            return self._file.open("rb")
        copy = tempfile.SpooledTemporaryFile(_SPOOLED)  # noqa: SIM115
        with self._file.open("rb") if self._file else nullcontext(sys.stdin.buffer) as pipe:
            while copy.tell() <= MOST_BYTES and (block := pipe.read(2**20)):
                copy.write(block)
        return copy

    def stream(self) -> IO[bytes]:
        """The content, from its start."""
        self._stream.seek(0)
        return self._stream

    @cached_property
    def data(self) -> bytes:
        try:
            return self.stream().read()
        except OSError as error:
            raise self.error(f"cannot be read: {error.strerror}") from None

    def comes_from(self, path: Path) -> bool:
        """Whether ``path`` is this file. A pipe has no path, so its content is compared."""
        try:
            if self._file and not self._piped:
                return path.samefile(self._file)
            alike = path.is_file() and path.stat().st_size == self.size
            return alike and path.read_bytes() == self.data
        except OSError:
            return False

    def check_size(self, size: int) -> None:
        if size > MOST_BYTES:
            raise self.error(f"holds more than the limit of {MOST_BYTES // 2**20} MiB")

    @cached_property
    def text(self) -> str:
        """The content, with plain line ends."""
        encoding = self.marked_encoding or self._likely_encoding()
        try:
            text = self.data.decode(encoding)
        except (UnicodeError, LookupError) as error:
            raise self.error(f"cannot be read as {encoding}: {error}") from None
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if not text.strip():
            raise self.error("the file is empty")
        if "\0" in text:
            raise self.error("is not text, an .xlsx workbook or a NumPy array")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")

    @cached_property
    def is_json(self) -> bool:
        """Whether it begins as JSON does, perhaps after comments."""
        return bool(re.match(_COMMENTS + r"[{\[]", self.text))

    @cached_property
    def document(self) -> Any:
        """The JSON that it holds, or None if it is other text."""
        return self.parse_json() if self.is_json else None

    def parse_json(self, text: str | None = None, line: int = 1) -> Any:
        """Parse the whole text, or ``text`` from that line of it. Comment lines are passed over."""
        text = self.text if text is None else text
        if top := re.match(_COMMENTS, text):
            text = "\n" * top[0].count("\n") + text[top.end() :]
        if "//" in text:
            text = re.sub(r"(?m)^[ \t]*+//.*", "", text)
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            raise self.error(
                f"is not valid JSON: {error.msg}", line + error.lineno - 1, str(error.colno)
            ) from None
        except (RecursionError, ValueError) as error:
            raise self.error(f"is not readable JSON: {error}") from None

    @cached_property
    def entries(self) -> list[str]:
        """The names of the files in it, if it is a ZIP archive."""
        if not (self.head.startswith(b"PK") and zipfile.is_zipfile(self.stream())):
            return []
        with zipfile.ZipFile(self.stream()) as archive:
            return archive.namelist()

    @property
    def marked_encoding(self) -> str | None:
        """The encoding that the user has named, or that the first bytes give away."""
        if self.hints.encoding:
            return self.hints.encoding
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.head.startswith(mark):
                return encoding
        sample = self.head[:4096]
        for zeros, encoding in ((sample[1::2], "utf-16-le"), (sample[::2], "utf-16-be")):
            if zeros.count(0) > len(zeros) / 2:
                return encoding
        return None

    def _likely_encoding(self) -> str:
        try:
            self.data.decode("utf-8")
        except UnicodeError:
            return "latin-1" if b"\0" in self.head[:4096] else self._code_page()
        return "utf-8"

    def _code_page(self) -> str:
        """Guess the code page. Digits are the same in all, so a wrong guess spoils only names."""
        from charset_normalizer import from_bytes

        words = [
            word for word in self.data[: 2**20].translate(_SEPARATORS).split() if not word.isascii()
        ]
        guesses = list(from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES, threshold=1.0))
        least_chaos = min((guess.chaos for guess in guesses), default=0)
        likely = {
            name
            for guess in guesses
            if guess.chaos <= least_chaos + 0.05
            for name in guess.could_be_from_charset
        }
        # A few names are too little text to go by, so then the commonest likely page is chosen.
        plenty = guesses and len(words) >= 30
        encoding = (
            guesses[0].encoding
            if plenty
            else next((page for page in _CODE_PAGES if page in likely), "latin-1")
        )
        self.warn(f"not UTF-8, so read as {encoding}; if names look wrong, give the encoding")
        return encoding


_SEPARATORS = bytes.maketrans(b',;"', b"   ")

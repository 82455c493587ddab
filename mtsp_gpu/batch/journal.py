"""A batch's results file: one JSON line per instance, which a later run can carry on from."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.io import stored
from mtsp_gpu.io.writers import write
from mtsp_gpu.problem import COSMETIC, Problem
from mtsp_gpu.solution import Solution

_OPENING = b'{"instance": "'
_AFTER_NAME = f'", "format": "{stored.FORMAT}"'.encode()


class Entry(NamedTuple):
    """What a line says about an instance."""

    fingerprint: str | None
    options: dict[str, Any]
    status: str
    objective: float | None


def fingerprint(problem: Problem, **changes: Any) -> str:
    """A hash of the problem's fields, with ``changes`` in place of some of them.

    Results files store it, so a problem must keep its fingerprint from release to release.
    """
    digest = hashlib.sha256()
    for name, value in sorted((problem.keywords() | changes).items()):
        if name in COSMETIC or (name == "demand" and problem.capacity is None):
            continue
        if isinstance(value, np.ndarray):
            digest.update(f"{name}{value.shape}".encode() + value.astype("<f8").tobytes())
        elif value is not None:
            digest.update(stored.dumps([name, value]).encode())
    return digest.hexdigest()[:32]


class Journal:
    """The open file, locked against a second run. Opening it drops a half-written last line.

    Lines are only ever appended. Of an instance's lines the last counts, and ``tidy`` drops the
    others, so an old result is there until the new one is.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.entries = path, dict[str, Entry]()
        self._lines = 0

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if self.path.is_file() or not self.path.exists():
                stack.enter_context(_locked(self.path))
            self._file = stack.enter_context(self.path.open("ab", buffering=0))
            self._read()
            self._opened = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def _read(self) -> None:
        whole = 0
        if not self.path.is_file():
            return
        with self.path.open("rb") as lines:
            for line in lines:
                try:
                    self._note(line)
                except (ValueError, KeyError, TypeError):
                    if line.endswith(b"\n") or not _is_half_written(line):
                        raise InputError(
                            f"{self.path}: line {self._lines + 1} is not a batch result; "
                            "choose another output file"
                        ) from None
                    self._file.truncate(whole)
                    return
                whole += len(line)
                if not line.endswith(b"\n"):
                    self._file.write(b"\n")

    def _note(self, line: bytes) -> None:
        found = json.loads(line)
        self.entries[found["instance"]] = Entry(*(found[field] for field in Entry._fields))
        self._lines += 1

    def append(self, line: str) -> None:
        rest = data = line.encode() + b"\n"
        while rest:
            rest = rest[self._file.write(rest) :]
        self._note(data)

    def tidy(self) -> None:
        """Sync and close the file, and keep only the last line of each instance."""
        if not self.path.is_file():
            return
        os.fsync(self._file.fileno())
        self._file.close()
        if self._lines > len(self.entries):
            with self.path.open("rb") as lines:
                last = {json.loads(line)["instance"]: line for line in lines}
            write(self.path, b"".join(last.values()))


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The lock is a file of its own, since ``tidy`` replaces the results file."""
    from filelock import FileLock, Timeout

    real = path.resolve()
    marker = real.with_name(f".{real.name[:200]}.lock")
    try:
        held = FileLock(marker).acquire(blocking=False)
    except Timeout:
        raise InputError(f"{path}: another batch is writing to it") from None
    with held:
        try:
            yield
        finally:
            with suppress(OSError):
                marker.unlink()


def _is_half_written(line: bytes) -> bool:
    """Whether this is the beginning of one of our lines. A crash may have padded it with zeros."""
    line = line.rstrip(b"\0")
    named = re.match(re.escape(_OPENING) + rb'(?:[^"\\]|\\.?)*', line)
    rest, expected = (line[named.end() :], _AFTER_NAME) if named else (line, _OPENING)
    return expected.startswith(rest[: len(expected)])


def line_of(instance: str, solution: Solution, options: dict[str, Any], mark: str | None) -> str:
    """A line of the results file. ``mark`` is the fingerprint of the problem as it was read."""
    result = stored.to_document(solution, with_problem=False)
    return stored.dumps({"instance": instance, **result, "fingerprint": mark, "options": options})

"""A batch's results file: one JSON line per instance, which a later run can carry on from."""

from __future__ import annotations

import hashlib
import json
import os
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.io import stored
from mtsp_gpu.io.writers import write
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution

_OPENING = b'{"instance": '


class Entry(NamedTuple):
    """What a line says about an instance."""

    fingerprint: str | None
    options: dict[str, Any]
    status: str
    objective: float | None


def fingerprint(problem: Problem) -> str:
    """Changes with any field of the problem. Stored results depend on it, so it must not change."""
    digest = hashlib.sha256()
    for name, value in sorted(problem.keywords().items()):
        if isinstance(value, np.ndarray):
            digest.update(f"{name}{value.shape}".encode() + value.astype("<f8").tobytes())
        elif value is not None:
            digest.update(stored.dumps([name, value]).encode())
    return digest.hexdigest()[:32]


class Journal:
    """The open file, locked against a second run. Opening it mends a torn last line."""

    def __init__(self, path: Path) -> None:
        self.path, self.entries = path, dict[str, Entry]()
        self._open()

    def __enter__(self) -> Self:
        try:
            self._read()
        except BaseException:
            self._file.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def _open(self) -> None:
        self._file = self.path.open("ab", buffering=0)
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self._file.close()
                raise InputError(f"{self.path}: another batch is writing to it") from None

    def _read(self) -> None:
        whole = 0
        if not self.path.is_file():
            return
        with self.path.open("rb") as lines:
            for number, line in enumerate(lines, 1):
                if not line.endswith(b"\n") and _OPENING.startswith(
                    line.rstrip(b"\0")[: len(_OPENING)]
                ):
                    self._file.truncate(whole)
                    return
                try:
                    found = json.loads(line)
                    self.entries[found["instance"]] = Entry(
                        *(found[field] for field in Entry._fields)
                    )
                except (ValueError, KeyError, TypeError):
                    raise InputError(
                        f"{self.path}: line {number} is not a batch result; "
                        "choose another output file"
                    ) from None
                whole += len(line)

    def drop(self, instances: Collection[str]) -> None:
        """Rewrite the file without these instances' lines."""
        if not instances:
            return
        with self.path.open("rb") as lines:
            kept = b"".join(line for line in lines if json.loads(line)["instance"] not in instances)
        self._file.close()
        write(self.path, kept)
        self._open()
        for instance in instances:
            del self.entries[instance]

    def append(self, line: str) -> None:
        data = line.encode() + b"\n"
        while data:
            data = data[self._file.write(data) :]

    def sync(self) -> None:
        if self.path.is_file():
            os.fsync(self._file.fileno())


def line_of(instance: str, solution: Solution, options: dict[str, Any]) -> str:
    mark = fingerprint(solution.problem) if solution.problem else None
    result = stored.to_document(solution, with_problem=False)
    return stored.dumps({"instance": instance, **result, "fingerprint": mark, "options": options})

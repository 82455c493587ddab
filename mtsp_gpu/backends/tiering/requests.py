"""Ask the helper process to compile programs into the cache.

A request is a file in the cache's folder, so it outlives the process that made it. If it fails, the
helper leaves the cause in a file of the same name that ends in ``.failed``.
"""

from __future__ import annotations

import os
import pickle
import platform
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mtsp_gpu.backends import machine, program_cache
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.support.arrays import map_arrays
from mtsp_gpu.support.atomic import write_atomically
from mtsp_gpu.support.text import printable


class ArrayShape:
    """Stands for an example's array, whose values a compiler does not need."""

    def __init__(self, array: Any) -> None:
        self.shape, self.dtype = tuple(array.shape), np.dtype(array.dtype)


class Gpu(NamedTuple):
    """Which GPU to compile for. The helper may have been started by a process that uses another."""

    visible: str | None
    """The value of ``CUDA_VISIBLE_DEVICES``."""
    number: int
    """Among the visible ones."""

    @classmethod
    def of(cls, device: Any) -> Gpu:
        """This JAX device, or for None the first GPU that this process can see."""
        number = getattr(device, "local_hardware_id", None) or 0
        return cls(os.environ.get("CUDA_VISIBLE_DEVICES"), number)


class Request(NamedTuple):
    """A request that has been sent, and the helper that was started for it."""

    file: Path
    helper: subprocess.Popen[bytes]

    @property
    def crashed(self) -> bool:
        return bool(self.helper.poll())

    @property
    def pending(self) -> bool:
        """Whether this helper, or one that was at work before it, may yet serve it."""
        return self.helper.poll() is None or _is_helper_at_work(self.file.parent)

    def failure(self) -> str:
        """Why the last attempt at these programs failed, in this run or an earlier one."""
        with suppress(OSError):
            cause = self.file.with_suffix(".failed").read_text("utf-8", "replace")
            # While a helper is at work, the file only says what to report should it be killed.
            return "" if _is_helper_at_work(self.file.parent) else printable(cause)
        return f"it ended with code {self.helper.returncode}" if self.crashed else ""


def send(programs: Sequence[Program], gpu: Gpu | None) -> Request | None:
    """Leave a request and start a helper, which soon ends if one is at work already.

    The programs are for that GPU, or else for the CPU. Gives None if there can be no helper.
    """
    folder, python = program_cache.folder(), machine.python()
    if folder is None or python is None or machine.is_switched_off("MTSP_GPU_BACKGROUND"):
        return None
    name = program_cache.digest(([each.name(on_gpu=bool(gpu)) for each in programs], gpu))
    file = folder / f"{_queue()}-{name}-{'gpu' if gpu else 'cpu'}.request"
    bare = [each._replace(example=map_arrays(ArrayShape, each.example)) for each in programs]
    try:
        write_atomically(file, pickle.dumps((bare, gpu)), 0o600)
        helper = _start(python, folder)
    except OSError:
        return None
    threading.Thread(target=helper.wait, daemon=True).start()  # So that it leaves no zombie.
    return Request(file, helper)


def waiting(folder: Path) -> list[Path]:
    """The requests that this machine's helper can serve, the most urgent first.

    Those for the CPU come before those for a GPU, so that having a GPU delays nothing. Otherwise
    the newest comes first, since its search is the likeliest to be running still.
    """
    found = []
    for file in folder.glob(f"{_queue()}-*.request"):
        with suppress(OSError):  # It has just been taken.
            found.append((file.stem.endswith("cpu"), file.stat().st_mtime, file))
    return [file for *_, file in sorted(found, reverse=True)]


def lock_file(folder: Path) -> Path:
    return folder / f"{_queue()}.lock"


def _queue() -> str:
    """Machines that share a home folder may have unlike GPUs, so each serves its own requests."""
    return program_cache.digest((program_cache.environment(), platform.node()))


def _start(python: str, folder: Path) -> subprocess.Popen[bytes]:
    """Start a helper that holds no terminal, pipe or folder of ours, and ignores our Ctrl-C."""
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        # A venv's python.exe starts the real one, which under DETACHED_PROCESS opens a console.
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.IDLE_PRIORITY_CLASS}
    # A checkout of this package goes first. The host's paths go last, so as to shadow no library.
    root = str(Path(__file__).parents[3])
    first = [] if "site-packages" in root else [root]
    last = [root, *(str(Path(path).absolute()) for path in sys.path if path)]
    code = (
        "import os, sys; hasattr(os, 'nice') and os.nice(19); "
        f"sys.path[:] = {first!r} + sys.path + {last!r}; "
        "from mtsp_gpu.backends.tiering.helper import main; main()"
    )
    return subprocess.Popen(
        [python, "-P", "-c", code],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd=folder.anchor,
        env=os.environ | {"MTSP_GPU_CACHE": str(folder), "OPENBLAS_NUM_THREADS": "1"},
        **apart,
    )


def _is_helper_at_work(folder: Path) -> bool:
    from filelock import FileLock, Timeout

    try:
        with FileLock(lock_file(folder)).acquire(blocking=False):
            return False
    except Timeout:
        return True
    except OSError:
        return False

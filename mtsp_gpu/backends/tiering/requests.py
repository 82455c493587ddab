"""Ask the helper process to compile programs into the cache.

A request is a file in the cache's folder, so it outlives the process that made it.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from mtsp_gpu.backends import machine, program_cache
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.support.arrays import map_arrays
from mtsp_gpu.support.atomic import write_atomically


class Shape:
    """Stands for an example's array, whose values a compiler does not need."""

    def __init__(self, array: Any) -> None:
        self.shape, self.dtype = tuple(array.shape), np.dtype(array.dtype)


def is_allowed() -> bool:
    off = os.environ.get("MTSP_GPU_BACKGROUND", "1").strip().lower() in (
        "",
        "0",
        "false",
        "no",
        "off",
    )
    return not off and machine.python() is not None


def waiting(folder: Path) -> list[Path]:
    """The requests that this installation can serve, newest first."""
    found = []
    for file in folder.glob(f"{program_cache.environment()}-*.request"):
        try:
            found.append((file.stat().st_mtime, file))
        except OSError:  # It has just been taken.
            continue
    return [file for _, file in sorted(found, reverse=True)]


def lock_file(folder: Path) -> Path:
    return folder / f"{program_cache.environment()}.lock"


def send(programs: Mapping[bool, list[Program]]) -> subprocess.Popen[bytes] | None:
    """Leave a request and start a helper, which soon ends if one is at work already.

    The programs are listed by whether they are for a GPU, the most needed first. Gives None if
    there can be no helper.
    """
    folder = program_cache.folder()
    if folder is None or not is_allowed():
        return None
    names = [each.name(on_gpu=on_gpu) for on_gpu, own in programs.items() for each in own]
    bare = {
        on_gpu: [each._replace(example=map_arrays(Shape, each.example)) for each in own]
        for on_gpu, own in programs.items()
    }
    file = folder / f"{program_cache.environment()}-{program_cache.digest(names)}.request"
    try:
        write_atomically(file, pickle.dumps(bare), 0o600)
        helper = _start(folder)
    except OSError:
        return None
    threading.Thread(target=helper.wait, daemon=True).start()  # So that it leaves no zombie.
    return helper


def _start(folder: Path) -> subprocess.Popen[bytes]:
    """With no terminal, pipe or folder of ours, and out of reach of Ctrl-C."""
    paths = [
        str(Path(__file__).parents[3]),
        *(str(Path(path).absolute()) for path in sys.path if path),
    ]
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.DETACHED_PROCESS | subprocess.IDLE_PRIORITY_CLASS}
    # The host's own paths come last, so that its modules shadow no library.
    code = (
        "import os, sys; hasattr(os, 'nice') and os.nice(19); "
        f"sys.path[:0] = {paths[:1]!r} * {'site-packages' not in paths[0]}; sys.path += {paths!r}; "
        "from mtsp_gpu.backends.tiering.helper import main; main()"
    )
    return subprocess.Popen(
        [str(machine.python()), "-P", "-c", code],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd=folder.anchor,
        env=os.environ | {"MTSP_GPU_CACHE": str(folder), "OPENBLAS_NUM_THREADS": "1"},
        **apart,
    )


def is_served() -> bool:
    """Whether a helper is at work."""
    from filelock import FileLock, Timeout

    folder = program_cache.folder()
    try:
        with FileLock(lock_file(folder)).acquire(blocking=False) if folder else nullcontext():
            return False
    except Timeout:
        return True
    except OSError:
        return False

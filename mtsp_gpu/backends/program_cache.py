"""Keep compiled programs in memory and on disk.

JAX's own disk cache is a global setting, and it still traces a program before it finds it. This
one is private to the package and skips the tracing too. It stands aside when the host program
has set up JAX's cache or switched it off.
"""

import hashlib
import os
import pickle
import platform
import re
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jax
import jaxlib
import platformdirs
from jax.experimental import serialize_executable

from mtsp_gpu.errors import BackendWarning
from mtsp_gpu.support.atomic import write_atomically

_MOST_FILES = 400  # About 2 MB each.
_LIBRARY_CALL = re.compile(r'custom_call_target="\w*(lapack_|solver_)')
_programs: dict[str, Any] = {}
_locks: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)


def fetch(description: str, device: Any, build: Callable[[], Any]) -> Any:
    """The program with this description, built only if no earlier run has left it."""
    identity = (description, device.id, device.device_kind, device.client.platform_version)
    key = hashlib.sha256(repr((identity, _environment())).encode()).hexdigest()
    with _locks[key]:
        if key not in _programs:
            directory = folder()
            path = directory / f"{key}.program" if directory else None
            program = _load(path, device) if path else None
            if program is None:
                program = build()
                # JAX sets LAPACK and cuSOLVER up while tracing, which a load would skip.
                if path and not _LIBRARY_CALL.search(program.as_text()):
                    _store(path, program)
            _programs[key] = program
        return _programs[key]


def folder() -> Path | None:
    """Where programs are stored, or None if they are not."""
    config: Any = jax.config
    if config.jax_compilation_cache_dir or not config.jax_enable_compilation_cache:
        return None
    chosen = os.environ.get("MTSP_GPU_CACHE", platformdirs.user_cache_dir("mtsp-gpu"))
    if not chosen:
        return None
    try:
        path = Path(chosen)
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        if _is_trusted(path):
            return path
    except OSError:
        return None
    warnings.warn(
        f"compiled programs are not kept, since other users can write to {path}; "
        "make it yours alone (chmod 700), or set MTSP_GPU_CACHE to a folder that is",
        BackendWarning,
        stacklevel=1,
    )
    return None


def _is_trusted(path: Path) -> bool:
    """Loading a program runs it, so only this user and root may be able to put one here."""
    status = path.stat()
    if not hasattr(os, "getuid"):
        return True
    return status.st_uid in (os.getuid(), 0) and not status.st_mode & 0o022


@cache
def _environment() -> str:
    """Everything besides its description that a program depends on."""
    digest = hashlib.sha256()
    package = Path(__file__).parents[1]
    for part in ("backends", "search", "clustering", "methods/published", "model"):
        for source in sorted((package / part).rglob("*.py")):
            digest.update(source.read_bytes())
    features = platform.processor()
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        features = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    versions = (jax.__version__, jaxlib.__version__, platform.python_version())
    return repr((digest.hexdigest(), features, versions, os.environ.get("XLA_FLAGS")))


def _load(path: Path, device: Any) -> Any:
    try:
        if not _is_trusted(path):
            return None
        code, inputs, outputs = pickle.loads(path.read_bytes())
        program = serialize_executable.deserialize_and_load(
            code, inputs, outputs, backend=device.client, execution_devices=[device]
        )
    except Exception:  # A missing or damaged file only costs a compilation.
        return None
    with suppress(OSError):
        path.touch()
    return program


def _store(path: Path, program: Any) -> None:
    with suppress(OSError):  # So does a full or read-only disk.
        write_atomically(path, pickle.dumps(serialize_executable.serialize(program)), 0o644)
        by_age = sorted(path.parent.glob("*.program"), key=lambda file: file.stat().st_mtime)
        for stale in by_age[:-_MOST_FILES]:
            stale.unlink()

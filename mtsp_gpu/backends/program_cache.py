"""Keep compiled programs on the disk. Nothing here imports JAX.

JAX's own disk cache is a global setting, and it still traces a program before it finds it. This
one is private to the package and skips the tracing too. It is not used when the host program
has set up JAX's cache or switched it off.
"""

import hashlib
import os
import platform
import re
import sys
import time
import warnings
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, NamedTuple

from mtsp_gpu.backends import machine
from mtsp_gpu.errors import BackendWarning
from mtsp_gpu.support.arrays import map_arrays
from mtsp_gpu.support.atomic import write_atomically

_MOST_FILES = 400  # About 2 MB each.
_STALE_SECONDS = 86_400
"""After this long, a file that is not a program is of no more use to any process."""
_DIGEST = "[0-9a-f]" * 32
"""A pattern that matches any ``digest``, so that pruning spares a user's own files."""
_PACKAGE = Path(__file__).parents[1]
_NEVER_COMPILED = ("cli", "io", "plot")
"""No kernel may import from these folders. All other source counts towards a program's name."""


class Program(NamedTuple):
    """``kernel(backend, static, *arguments)``, for arguments shaped like the example."""

    kernel: Callable[..., Any]
    static: Hashable
    example: tuple[Any, ...]

    def name(self, *, on_gpu: bool) -> str:
        """A digest that changes whenever the compiled program could."""
        shapes = map_arrays(lambda array: f"{array.dtype}{array.shape}", self.example)
        kernel = self.kernel.__module__, self.kernel.__qualname__
        # A function's address differs from run to run, and its name is enough.
        described = re.sub(" at 0x[0-9a-fA-F]+", "", repr((kernel, self.static, shapes)))
        return digest((described, on_gpu, environment()))


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:32]


class NotKeptWarning(BackendWarning):
    """Programs cannot be stored, so the next process will have to compile them again."""


def folder() -> Path | None:
    """Where programs are stored, or None if they are not."""
    chosen = os.environ.get("MTSP_GPU_CACHE")
    if chosen is None:
        from platformdirs import user_cache_dir

        chosen = user_cache_dir("mtsp-gpu")
    if not chosen or _host_manages_jax_cache():
        return None
    try:
        # Only a shell expands "~". A Dockerfile, a service's unit and a .env file do not.
        path = Path(chosen).expanduser().absolute()
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        if is_trusted(path):
            return path
        cause = f"other users can write to {path}"
    except (OSError, RuntimeError) as error:  # The second is for a "~" with no home folder.
        cause = f"the folder {chosen} cannot be made ({error})"
    _warn_not_kept(cause)
    return None


def _warn_not_kept(cause: str) -> None:
    warnings.warn(
        f"compiled programs are not kept, since {cause}; "
        "set MTSP_GPU_CACHE to a folder that you alone can write to (chmod 700)",
        NotKeptWarning,
        stacklevel=1,
    )


def _host_manages_jax_cache() -> bool:
    """Whether JAX's own cache has been given a folder, or has been switched off."""
    config: Any = getattr(sys.modules.get("jax"), "config", None)
    with suppress(AttributeError):  # JAX is not imported, or another thread is importing it now.
        return bool(config.jax_compilation_cache_dir or not config.jax_enable_compilation_cache)
    switched_off = machine.is_switched_off("JAX_ENABLE_COMPILATION_CACHE")
    return switched_off or bool(os.environ.get("JAX_COMPILATION_CACHE_DIR"))


def is_trusted(path: Path) -> bool:
    """Loading a program runs it, so only this user and root may be able to put one here."""
    status = path.stat()
    if not hasattr(os, "getuid"):
        return True
    return status.st_uid in (os.getuid(), 0) and not status.st_mode & 0o022


@cache
def environment() -> str:
    """A digest of all that every program depends on: the source, JAX, the processor and Python."""
    own = sorted(file.relative_to(_PACKAGE) for file in _PACKAGE.rglob("*.py"))
    files = [_PACKAGE / file for file in own if file.parts[0] not in _NEVER_COMPILED]
    for library in ("jax", "jaxlib"):
        found = PathFinder.find_spec(library)
        files += [Path(found.origin).with_name("version.py")] if found and found.origin else []
    sources = hashlib.sha256()
    for file in files:
        with suppress(OSError):
            sources.update(file.read_bytes())
    features = ""
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        features = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    processor, python = features or platform.processor(), platform.python_version()
    return digest((sources.hexdigest(), processor, python, os.environ.get("XLA_FLAGS")))


def stored(device: str | None) -> set[str]:
    """The names of the programs that are kept for that kind of device; with None, for any kind."""
    directory = folder()
    files = directory.glob(f"*-{digest(device) if device else '*'}.program") if directory else ()
    return {file.name.partition("-")[0] for file in files}


def read(name: str, device: str) -> bytes | None:
    """A stored program, or None if it is missing or damaged. Its file begins with a checksum."""
    path = _path(name, device)
    try:
        content = path.read_bytes() if path and is_trusted(path) else b""
    except OSError:
        return None
    if hashlib.sha256(content[32:]).digest() != content[:32]:
        discard(name, device)
        return None
    with suppress(OSError):
        os.utime(path or "")  # Pruning goes by when a program was last used.
    return content[32:]


def discard(name: str, device: str) -> None:
    if path := _path(name, device):
        with suppress(OSError):
            path.unlink()


def write(name: str, device: str, content: bytes) -> None:
    """Store a program. A full or read-only disk gives a warning, not an error."""
    if path := _path(name, device):
        try:
            write_atomically(path, hashlib.sha256(content).digest() + content, 0o644)
        except OSError as error:
            _warn_not_kept(f"{path.parent} cannot be written to ({error.strerror})")
        with suppress(OSError):
            _prune(path.parent)


def _prune(directory: Path) -> None:
    """Remove the programs that were used longest ago, and what killed processes left behind."""
    by_age = sorted(directory.glob("*.program"), key=lambda file: file.stat().st_mtime)
    patterns = (
        ".*.tmp",
        "*.request",
        *(_DIGEST + end for end in ("-*.failed", "-*.seconds", ".lock")),
    )
    left = [file for pattern in patterns for file in directory.glob(pattern)]
    old = [file for file in left if time.time() - file.stat().st_mtime > _STALE_SECONDS]
    for stale in by_age[:-_MOST_FILES] + old:
        stale.unlink()


def _path(name: str, device: str) -> Path | None:
    directory = folder()
    return directory / f"{name}-{digest(device)}.program" if directory else None

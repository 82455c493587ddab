"""What can be told about this machine and process without loading an array library."""

import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

_DEVICE_FILES = ("/dev/nvidia0", "/dev/nvidiactl")
_started = set[str]()
_inherited = set[str]()


def has_nvidia_gpu() -> bool:
    """Whether there is a driver's device file or, on Windows and WSL, its tool."""
    if any(Path(name).exists() for name in _DEVICE_FILES):
        return True
    through_windows = sys.platform == "win32" or Path("/dev/dxg").exists()
    return through_windows and shutil.which("nvidia-smi") is not None


def gpu_is_declined() -> bool:
    """Whether the user has asked for the CPU, in JAX's or in CUDA's way."""
    hidden = os.environ.get("CUDA_VISIBLE_DEVICES", "all").strip() in ("", "-1")
    return hidden or os.environ.get("JAX_PLATFORMS", "").strip() == "cpu"


def is_installed(package: str) -> bool:
    if package in sys.modules:
        return sys.modules[package] is not None
    return find_spec(package) is not None


def expects_jax_gpu() -> bool:
    return has_nvidia_gpu() and not gpu_is_declined() and is_installed("jax_plugins")


def may_have_gpu() -> bool:
    """Whether only starting JAX and CuPy can tell which device there is."""
    started = sys.modules.get("jax") or sys.modules.get("cupy")
    return bool(started) or (
        not gpu_is_declined() and (has_nvidia_gpu() or is_installed("jax_plugins"))
    )


def python() -> str | None:
    """The interpreter that can run this installation in another process, if there is one.

    Where Python is embedded, as in uWSGI, ``sys.executable`` is the host program, or some other
    Python. So the installation's own folder is tried first.
    """
    if getattr(sys, "frozen", False):
        return None
    own = ("bin/python{}.{}".format(*sys.version_info), "Scripts/python.exe", "python.exe")
    for path in (*(Path(sys.exec_prefix, name) for name in own), Path(sys.executable or "")):
        if path.name.lower().startswith("python") and os.access(path, os.X_OK):
            return str(path)
    return None


def note_start(library: str) -> None:
    _started.add(library)


def is_inherited(library: str) -> bool:
    """Whether this process was forked from one that had started the library.

    A fork copies none of JAX's threads, so it would wait for them for ever, and no CUDA context.
    """
    return library in _inherited


def _after_fork() -> None:
    _inherited.update(_started)
    if getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None):  # By the host program.
        _inherited.add("jax")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

"""What can be told about this machine and process without loading an array library."""

import os
import shutil
import sys
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from mtsp_gpu.errors import BackendWarning

_DEVICE_FILES = ("/dev/nvidia0", "/dev/nvidiactl")
_started = set[str]()
_inherited = set[str]()


def has_nvidia_gpu() -> bool:
    """Whether NVIDIA's driver has a device file here or, on Windows and WSL, ``nvidia-smi``."""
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


def is_switched_off(variable: str) -> bool:
    """Whether an environment variable that is on by default says "off", in any usual way."""
    return os.environ.get(variable, "1").strip().lower() in ("", "0", "false", "no", "off")


def can_start_jax() -> bool:
    return is_installed("jax") and not is_inherited("jax")


def expects_gpu() -> bool:
    return has_nvidia_gpu() and not gpu_is_declined()


def expects_jax_gpu() -> bool:
    return expects_gpu() and is_installed("jax_plugins")


def may_have_gpu() -> bool:
    """False only where it is certain, without starting JAX or CuPy, that no GPU will be used."""
    imported = sys.modules.get("jax") or sys.modules.get("cupy")
    return bool(imported) or (
        not gpu_is_declined() and (has_nvidia_gpu() or is_installed("jax_plugins"))
    )


def like_the_first(models: Sequence[str]) -> list[int]:
    """The numbers of the devices that are of the first one's model. A warning names the others.

    A compiled program runs on one model only, and each generation waits for the slowest device.
    """
    if others := sorted(set(models) - {models[0]}):
        warnings.warn(
            f"the GPUs are of different models, so {models[0]} is used and {' and '.join(others)} "
            "left idle; choose with CUDA_VISIBLE_DEVICES, or run a process for each",
            BackendWarning,
            stacklevel=1,
        )
    return [number for number, model in enumerate(models) if model == models[0]]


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
    """Record that the library is running here, so that a forked child knows not to use it."""
    _started.add(library)


def is_inherited(library: str) -> bool:
    """Whether this process was forked from one that had started the library.

    A fork copies neither the CUDA context nor JAX's threads, for which JAX would wait for ever.
    """
    return library in _inherited


def _after_fork() -> None:
    _inherited.update(_started)
    # The host program may have started JAX itself.
    if getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None):
        _inherited.add("jax")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

"""Choose the array library that runs the kernels."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module

from mtsp_gpu.backends import machine
from mtsp_gpu.backends.protocol import Backend
from mtsp_gpu.errors import BackendError, BackendWarning
from mtsp_gpu.model import checks

__all__ = ["BACKENDS", "Backend", "select"]

BACKENDS = ("auto", "jax", "cupy", "numpy")
_EXTRAS = "the cuda12 or cuda13 extra of mtsp-gpu, to match the NVIDIA driver"
_CLASSES = {
    "jax": ("mtsp_gpu.backends.jax_backend", "JaxBackend", f"jax, or for a GPU {_EXTRAS}"),
    "cupy": ("mtsp_gpu.backends.cupy_backend", "CupyBackend", _EXTRAS),
    "numpy": ("cpu_fallback", "NumpyBackend", "numpy"),
}
_FORKED = (
    "this process was forked after JAX or CUDA had started; "
    'start processes with multiprocessing.get_context("spawn")'
)
_gpu_failures: dict[str, str] = {}
"""Why each library could not use a GPU. JAX says so only once in a process."""
_log = logging.getLogger("mtsp_gpu")


def select(name: str = "auto", *, small_job: bool = False) -> Backend:
    """The named backend, or for ``"auto"`` the best one that works.

    That is JAX on a GPU, else CuPy on a GPU, else JAX on the CPU, else NumPy. NumPy also gets a
    small job, which it finishes before the others have started.
    """
    name = checks.choice("backend", name, BACKENDS)
    if name == "numpy" or (name == "auto" and small_job):
        return _load("numpy")
    found = []
    # Importing CuPy takes time, and is no use without a GPU.
    automatic = ("jax", "cupy")[: 1 + (machine.has_nvidia_gpu() or "cupy" in sys.modules)]
    for candidate in automatic if name == "auto" else (name,):
        try:
            found.append(_load(candidate))
        except BackendError:
            if name != "auto":
                raise
        if found and found[-1].on_gpu:
            break
    chosen = max([*found, _load("numpy")], key=lambda backend: backend.on_gpu)
    _log.info("backend %s: chose %s on %s", name, chosen.name, chosen.device)
    if not chosen.on_gpu and (reason := _why_not_the_gpu()):
        warnings.warn(reason, BackendWarning, stacklevel=1)
    return chosen


def _why_not_the_gpu() -> str | None:
    """None if there is no sign of a GPU, or of a wish to use one."""
    if machine.is_inherited("jax") or machine.is_inherited("cupy"):
        return f"solving on NumPy, which is slower, since {_FORKED}"
    if machine.gpu_is_declined():
        return None
    if "jax" in _gpu_failures:
        return f"the GPU is not being used, since JAX could not start CUDA: {_gpu_failures['jax']}"
    if not machine.has_nvidia_gpu():
        return None
    if "cupy" in _gpu_failures:
        return f"the GPU is not being used, since CuPy could not start: {_gpu_failures['cupy']}"
    return f"the GPU is not being used, since no CUDA library for it is installed; add {_EXTRAS}"


def _load(name: str) -> Backend:
    module, class_name, package = _CLASSES[name]
    if machine.is_inherited(name):
        raise BackendError(f"backend {name!r} is not available, since {_FORKED}")
    if name == "jax":  # A fork in the middle of its start is no better than one after it.
        machine.note_start(name)
    try:
        with _modest_start() if name == "jax" else nullcontext():
            backend: Backend = getattr(import_module(module), class_name)()
    except Exception as error:  # A missing package, driver or device: each fails in its own way.
        cause = _one_line(error) or _gpu_failures.get(name, "it found no usable device")
        if not isinstance(error, ModuleNotFoundError):
            _gpu_failures.setdefault(name, cause)
        _log.info("backend %s is not available: %s", name, cause)
        raise BackendError(
            f"backend {name!r} is not available ({cause}); install {package}"
        ) from error
    if backend.on_gpu:
        machine.note_start(name)
    return backend


def _one_line(error: object) -> str:
    return " ".join(str(error).split())[:300]


@contextmanager
def _modest_start() -> Iterator[None]:
    """If JAX is loaded for us alone, keep it from taking most of a GPU, and keep its reason for
    not using one in place of its traceback. A host program that loaded it first keeps its ways."""
    variable, logger = "XLA_PYTHON_CLIENT_PREALLOCATE", logging.getLogger("jax._src.xla_bridge")
    ours = "jax" not in sys.modules
    unset = ours and variable not in os.environ

    def note(record: logging.LogRecord) -> bool:
        if record.exc_info and "plugin" in str(record.msg):
            _gpu_failures.setdefault("jax", _one_line(record.exc_info[1]))
        return not ours

    if unset:
        os.environ[variable] = "false"
    logger.addFilter(note)
    try:
        yield
    finally:
        logger.removeFilter(note)
        if unset:
            del os.environ[variable]
        # A plugin that loads and then finds no device is only logged as information.
        if quiet := getattr(sys.modules.get(logger.name), "_backend_errors", {}).get("cuda"):
            _gpu_failures.setdefault("jax", _one_line(quiet))

"""Choose the array library that runs the kernels."""

import gc
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib import import_module

from mtsp_gpu.backends import machine, start_up
from mtsp_gpu.backends.protocol import Backend
from mtsp_gpu.errors import BackendError, BackendWarning
from mtsp_gpu.model import checks
from mtsp_gpu.support.text import error_line

__all__ = ["BACKENDS", "Backend", "jax_on_cpu", "select", "select_gpu"]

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
"""Why each library could not use a GPU. It is kept, since JAX says so only once in a process."""
_log = logging.getLogger("mtsp_gpu")


def select(name: str = "auto", *, small_job: bool = False) -> Backend:
    """The named backend, or for ``"auto"`` the best one that works.

    That is JAX on a GPU, else CuPy on a GPU, else JAX on the CPU, else NumPy. NumPy also gets a
    small job, which it finishes before the others have started.
    """
    name = checks.choice("backend", name, BACKENDS)
    if name == "numpy" or (name == "auto" and small_job):
        return _load("numpy")
    if name == "auto":
        chosen = select_gpu() or _load_if_possible("jax") or _load("numpy")
    elif not (chosen := _load(name)).on_gpu:
        _warn_of_unused_gpu()
    _log.info("backend %s: chose %s on %s", name, chosen.name, chosen.device)
    return chosen


def select_gpu() -> Backend | None:
    """JAX on a GPU, else CuPy. If there is a GPU and neither can use it, a warning says why."""
    # Importing a library takes time, so only those that could reach a GPU are tried.
    worth_trying = {
        "jax": "jax" in sys.modules or machine.is_installed("jax_plugins"),
        "cupy": "cupy" in sys.modules or machine.has_nvidia_gpu(),
    }
    for name, worth in worth_trying.items():
        if worth and (backend := _load_if_possible(name)) and backend.on_gpu:
            return backend
    _warn_of_unused_gpu()
    return None


def jax_on_cpu() -> Backend:
    """JAX on the CPU, even where it has a GPU."""
    backend = _load("jax")
    return import_module(_CLASSES["jax"][0]).JaxBackend("cpu") if backend.on_gpu else backend


def _load_if_possible(name: str) -> Backend | None:
    with suppress(BackendError):
        return _load(name)
    return None


def _warn_of_unused_gpu() -> None:
    if reason := _why_not_the_gpu():
        warnings.warn(reason, BackendWarning, stacklevel=1)


def _why_not_the_gpu() -> str | None:
    """None if there is no sign of a GPU, or the user has asked for the CPU."""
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
    if name == "jax":  # Noted beforehand, since a fork during JAX's start breaks it too.
        machine.note_start(name)
    try:
        with _starting_jax() if name == "jax" else nullcontext():
            backend: Backend = getattr(import_module(module), class_name)()
    except Exception as error:  # A missing package, driver or device: each fails in its own way.
        known = _gpu_failures.get(name, "it found no usable device")
        cause = error_line(error) if str(error).strip() else known
        if not isinstance(error, ModuleNotFoundError):
            _gpu_failures.setdefault(name, cause)
        _log.info("backend %s is not available: %s", name, cause)
        raise BackendError(
            f"backend {name!r} is not available ({cause}); install {package}"
        ) from error
    if backend.on_gpu:
        machine.note_start(name)
    return backend


@contextmanager
def _starting_jax() -> Iterator[None]:
    """Keep JAX from reserving most of a GPU's memory, and note why it uses no GPU, if so.

    That reason takes the place of the traceback that JAX would log. If the host program imported
    JAX first, its memory setting and its log are left as they are.
    """
    variable, logger = "XLA_PYTHON_CLIENT_PREALLOCATE", logging.getLogger("jax._src.xla_bridge")
    ours = "jax" not in sys.modules
    unset = ours and variable not in os.environ

    def note(record: logging.LogRecord) -> bool:
        if record.exc_info and "plugin" in str(record.msg):
            _gpu_failures.setdefault("jax", error_line(record.exc_info[1]))
        return not ours

    if unset:
        os.environ[variable] = "false"
    logger.addFilter(note)
    try:
        with _importing_jax() if ours else nullcontext():
            yield
    finally:
        logger.removeFilter(note)
        if unset:
            del os.environ[variable]
        # A plugin that loads and then finds no device is only logged as information.
        if quiet := getattr(sys.modules.get(logger.name), "_backend_errors", {}).get("cuda"):
            _gpu_failures.setdefault("jax", error_line(quiet))


@contextmanager
def _importing_jax() -> Iterator[None]:
    """Time the import, and pause the garbage collector, which would take a third of that time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        with start_up.timing("import"):
            yield
    finally:
        if collecting:
            gc.enable()

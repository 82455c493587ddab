"""Choose the array library that runs the kernels."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

from mtsp_gpu import checks
from mtsp_gpu.backends.protocol import Backend
from mtsp_gpu.errors import BackendError

__all__ = ["BACKENDS", "Backend", "select"]

BACKENDS = ("auto", "jax", "cupy", "numpy")
_EXTRAS = "the cuda12 or cuda13 extra of mtsp-gpu, to match the NVIDIA driver"
_CLASSES = {
    "jax": ("mtsp_gpu.backends.jax_backend", "JaxBackend", f"jax, or for a GPU {_EXTRAS}"),
    "cupy": ("mtsp_gpu.backends.cupy_backend", "CupyBackend", _EXTRAS),
    "numpy": ("cpu_fallback", "NumpyBackend", "numpy"),
}
_log = logging.getLogger("mtsp_gpu")


def select(name: str = "auto", *, small_job: bool = False) -> Backend:
    """The named backend, or for ``"auto"`` the best one that works.

    That is JAX on a GPU, else CuPy on a GPU, else JAX on the CPU, else NumPy. NumPy also gets a
    small job, which it finishes before the others have started.
    """
    name = checks.choice("backend", name, BACKENDS)
    if name != "auto":
        return _load(name)
    found = []
    for candidate in () if small_job else ("jax", "cupy"):
        with suppress(BackendError):
            found.append(_load(candidate))
            if found[-1].on_gpu:
                break
    chosen = max([*found, _load("numpy")], key=lambda backend: backend.on_gpu)
    _log.info("backend auto: chose %s on %s", chosen.name, chosen.device)
    return chosen


def _load(name: str) -> Backend:
    module, class_name, package = _CLASSES[name]
    try:
        with _modest_start(name):
            backend: Backend = getattr(import_module(module), class_name)()
    except Exception as error:  # A missing package, driver or device: each fails in its own way.
        cause = str(error).strip().partition("\n")[0] or "it found no usable device"
        _log.info("backend %s is not available: %s", name, cause)
        raise BackendError(
            f"backend {name!r} is not available ({cause}); install {package}"
        ) from error
    return backend


@contextmanager
def _modest_start(name: str) -> Iterator[None]:
    """If JAX is loaded for us alone, keep it from taking most of a GPU and from logging a
    traceback where there is none. A host program that loaded it first keeps its own ways."""
    variable, logger = "XLA_PYTHON_CLIENT_PREALLOCATE", logging.getLogger("jax._src.xla_bridge")
    ours, disabled = name == "jax" and "jax" not in sys.modules, logger.disabled
    unset = ours and variable not in os.environ
    if unset:
        os.environ[variable] = "false"
    logger.disabled = disabled or ours
    try:
        yield
    finally:
        logger.disabled = disabled
        if unset:
            del os.environ[variable]

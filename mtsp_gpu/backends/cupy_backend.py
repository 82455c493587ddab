"""Run kernels on CUDA devices with CuPy: eagerly at first, and then as captured graphs."""

import threading
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager
from typing import Any, ClassVar

import cupy
import numpy as np

from cpu_fallback import NumpyBackend
from mtsp_gpu.backends import machine
from mtsp_gpu.backends.cupy_graphs import GraphProgram
from mtsp_gpu.backends.cupy_namespace import Namespace
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.support.arrays import map_arrays

_MOST_PROGRAMS = 8
"""How many are kept for each device. Each graph holds on to the memory that it runs in."""
_programs: dict[tuple[str, int], GraphProgram] = {}


class CupyBackend(NumpyBackend):
    """The eager backend, with CuPy's arrays in place of NumPy's."""

    name = "cupy"
    on_gpu = True
    xp: Any = Namespace(cupy)
    _take_options: ClassVar[dict[str, str]] = {}

    def __init__(self) -> None:
        runtime = cupy.cuda.runtime
        every = range(runtime.getDeviceCount())
        models = [runtime.getDeviceProperties(number)["name"].decode() for number in every]
        self._devices = machine.like_the_first(models)
        self.workers = self.device_count = len(self._devices)
        self.device = models[0] + (f" x {self.workers}" if self.workers > 1 else "")
        # CuPy builds its kernels on first use, so a missing CUDA library only shows then.
        cupy.arange(2).sum().get()

    def put(self, array: Any, index: Any, values: Any) -> Any:
        """CuPy would copy a plain number from the host, which no capture allows."""
        if np.isscalar(values):
            values = cupy.full((), values, dtype=array.dtype)
        return super().put(array, index, values)

    def matmul(self, left: Any, right: Any) -> Any:
        return self.xp.matmul(left, right)

    def keep(self, arrays: Any) -> Any:
        """Kernels call this often, so a warm-up on a thread ends here once Python is exiting."""
        if not threading.main_thread().is_alive():
            raise SystemExit
        return arrays

    def compile(
        self, kernel: Callable[..., Any], static: Hashable, *example: Any
    ) -> Callable[..., Any]:
        key = Program(kernel, static, example).name(on_gpu=True), cupy.cuda.runtime.getDevice()
        if key not in _programs:
            while len(_programs) >= _MOST_PROGRAMS * self.device_count:
                _programs.pop(next(iter(_programs)), None)
            _programs[key] = GraphProgram(cupy, super().compile(kernel, static, *example), example)
        return _programs[key]

    def on_worker(self, worker: int) -> AbstractContextManager[Any]:
        return cupy.cuda.Device(self._devices[worker % self.workers])

    def to_host(self, arrays: Any) -> Any:
        return map_arrays(cupy.asnumpy, arrays)

    def free_memory(self) -> int:
        def free_on(worker: int) -> int:
            with self.on_worker(worker):
                pooled = cupy.get_default_memory_pool().free_bytes()
                return int(cupy.cuda.runtime.memGetInfo()[0] + pooled)

        return min(map(free_on, range(self.workers)))

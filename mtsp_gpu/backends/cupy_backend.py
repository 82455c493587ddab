"""Run kernels on CUDA devices with CuPy: eagerly at first, and then as captured graphs."""

import threading
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager
from typing import Any, ClassVar

import cupy

from cpu_fallback import NumpyBackend
from mtsp_gpu.backends.cupy_graphs import Replayed
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.support.arrays import map_arrays

_MOST_PROGRAMS = 8
"""Per device. Each holds on to its memory."""
_programs: dict[tuple[str, int], Replayed] = {}


class CupyBackend(NumpyBackend):
    """The eager backend, with CuPy's arrays in place of NumPy's."""

    name = "cupy"
    on_gpu = True
    xp: Any = cupy
    _unchecked: ClassVar[dict[str, str]] = {}

    def __init__(self) -> None:
        self.workers = self.device_count = cupy.cuda.runtime.getDeviceCount()
        model = cupy.cuda.runtime.getDeviceProperties(0)["name"].decode()
        self.device = model + (f" x {self.workers}" if self.workers > 1 else "")
        # CuPy builds its kernels on first use, so a missing CUDA library only shows then.
        cupy.arange(2).sum().get()

    def put(self, array: Any, index: Any, values: Any) -> Any:
        """CuPy would copy a plain number from the host, which no capture allows."""
        if isinstance(values, int | float):
            values = cupy.full((), values, dtype=array.dtype)
        return super().put(array, index, values)

    def keep(self, arrays: Any) -> Any:
        if not threading.main_thread().is_alive():  # A warm-up must not hold up the exit.
            raise SystemExit
        return arrays

    def compile(
        self, kernel: Callable[..., Any], static: Hashable, *example: Any
    ) -> Callable[..., Any]:
        key = Program(kernel, static, example).name(on_gpu=True), cupy.cuda.runtime.getDevice()
        if key not in _programs:
            while len(_programs) >= _MOST_PROGRAMS * self.device_count:
                _programs.pop(next(iter(_programs)), None)
            _programs[key] = Replayed(cupy, super().compile(kernel, static, *example), example)
        return _programs[key]

    def on_worker(self, worker: int) -> AbstractContextManager[Any]:
        return cupy.cuda.Device(worker % self.workers)

    def to_host(self, arrays: Any) -> Any:
        return map_arrays(cupy.asnumpy, arrays)

    def free_memory(self) -> int:
        return int(cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes())

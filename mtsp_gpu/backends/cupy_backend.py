"""Run kernels eagerly on CUDA devices with CuPy."""

from contextlib import AbstractContextManager
from typing import Any

import cupy

from cpu_fallback import NumpyBackend
from mtsp_gpu.support.arrays import map_arrays


class CupyBackend(NumpyBackend):
    """The eager backend, with CuPy's arrays in place of NumPy's."""

    name = "cupy"
    on_gpu = True
    xp: Any = cupy

    def __init__(self) -> None:
        self.workers = cupy.cuda.runtime.getDeviceCount()
        model = cupy.cuda.runtime.getDeviceProperties(0)["name"].decode()
        self.device = model + (f" x {self.workers}" if self.workers > 1 else "")
        # CuPy builds its kernels on first use, so a missing CUDA library only shows then.
        cupy.arange(2).sum().get()

    def on_worker(self, worker: int) -> AbstractContextManager[Any]:
        return cupy.cuda.Device(worker % self.workers)

    def to_host(self, arrays: Any) -> Any:
        return map_arrays(cupy.asnumpy, arrays)

    def free_memory(self) -> int:
        return int(cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes())

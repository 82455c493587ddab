"""The NumPy path: the backend that runs every kernel with no compiler and no GPU.

It imports neither JAX, CuPy nor ``mtsp_gpu``. The kernels are in ``mtsp_gpu.search``.
"""

from cpu_fallback.backend import NumpyBackend
from cpu_fallback.cores import usable_cores
from cpu_fallback.transfer import map_arrays

__all__ = ["NumpyBackend", "map_arrays", "usable_cores"]

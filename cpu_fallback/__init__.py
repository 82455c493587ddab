"""The NumPy backend. It imports neither JAX, CuPy nor ``mtsp_gpu``."""

from cpu_fallback.backend import NumpyBackend, map_arrays
from cpu_fallback.cores import usable_cores

__all__ = ["NumpyBackend", "map_arrays", "usable_cores"]

"""CuPy's functions, made safe to call while a stream is being captured as a CUDA graph.

A capture forbids copies between the host and the device, and some of CuPy's functions make one
behind the scenes. Those are replaced here, or they refuse to run.
"""

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

from mtsp_gpu.support.arrays import Array

_MOST_JOINED = 8
"""To join more arrays than this, CuPy uploads a table of their addresses."""


class NotCapturableError(Exception):
    """The program uses an operation that is known not to work in a graph."""


class Namespace:
    """``cupy``, with the changes that this module describes."""

    def __init__(self, cupy: Any) -> None:
        self._cupy = cupy
        # These call Thrust, cuBLAS and cuSOLVER. They are stopped beforehand, since CuPy does not
        # catch Thrust's C++ exceptions, and one of those would end the process.
        self.sort, self.argsort = self._eager_only(cupy.sort), self._eager_only(cupy.argsort)
        self.matmul = self._eager_only(lambda left, right: left @ right)
        solvers = {name: getattr(cupy.linalg, name) for name in ("eigh", "qr", "svd")}
        self.linalg = SimpleNamespace(**{name: self._eager_only(f) for name, f in solvers.items()})

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cupy, name)

    def _eager_only(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            if self._cupy.cuda.get_current_stream().is_capturing():
                raise NotCapturableError
            return function(*arguments, **keywords)

        return call

    def asarray(self, values: Any, dtype: Any = None) -> Array:
        if isinstance(values, self._cupy.ndarray):
            return self._cupy.asarray(values, dtype)
        return self._eager_only(self._cupy.asarray)(values, dtype)

    def concatenate(self, arrays: Sequence[Array], axis: int = 0) -> Array:
        return self._join(self._cupy.concatenate, arrays, axis)

    def stack(self, arrays: Sequence[Array], axis: int = 0) -> Array:
        return self._join(self._cupy.stack, arrays, axis)

    def _join(self, join: Callable[..., Array], arrays: Sequence[Array], axis: int) -> Array:
        """Join a few at a time, and then concatenate the results."""
        starts = range(0, len(arrays), _MOST_JOINED)
        parts = [join(arrays[start : start + _MOST_JOINED], axis=axis) for start in starts]
        return parts[0] if len(parts) == 1 else self.concatenate(parts, axis)

    def repeat(self, array: Array, count: int, axis: int | None = None) -> Array:
        """By broadcasting, which is one copy on the device in every release of CuPy."""
        if axis is None:
            array, axis = array.reshape(-1), 0
        *before, length = array.shape[: axis % array.ndim + 1]
        after = array.shape[len(before) + 1 :]
        column = array.reshape(*before, length, 1, *after)
        repeated = self._cupy.broadcast_to(column, (*before, length, count, *after))
        return repeated.copy().reshape(*before, length * count, *after)

"""Replay an eager program as one CUDA graph, in place of thousands of launches from Python.

CuPy's rules for a capture: it needs a stream other than the default one, and nothing in it may wait
for the device or copy from the host. A graph records addresses, so its arguments are copied into
fixed arrays, and its memory comes from a pool that nothing else draws on while the graph lives.
"""

import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from mtsp_gpu.backends.cupy_namespace import NotCapturableError
from mtsp_gpu.errors import BackendWarning
from mtsp_gpu.support.arrays import map_arrays
from mtsp_gpu.support.text import error_line


class GraphProgram:
    """A program on the current device. Building it runs the example, which compiles its kernels.

    The first call runs both eagerly and as a graph. If the results differ, or the capture failed,
    the program stays eager, and ``graph`` is None.
    """

    def __init__(self, cupy: Any, eager: Callable[..., Any], example: tuple[Any, ...]) -> None:
        self._cupy, self._eager, self._lock = cupy, eager, threading.Lock()
        self._stream, self._pool = cupy.cuda.Stream(non_blocking=True), cupy.cuda.MemoryPool()
        self._inputs = map_arrays(lambda array: cupy.asarray(array).copy(), example)
        self._shapes, self._trusted = _shapes(example), False
        eager(*self._inputs)
        self.graph = self._capture()

    def _capture(self) -> Any:
        cupy = self._cupy
        cupy.cuda.get_current_stream().synchronize()
        try:
            with self._stream, cupy.cuda.using_allocator(self._pool.malloc):
                self._stream.begin_capture()
                try:
                    self._outputs = self._eager(*self._inputs)
                finally:  # A capture must be ended even if it has failed.
                    graph = self._stream.end_capture()
        except MemoryError:
            raise  # A narrower program may fit.
        except Exception as error:
            if not isinstance(error, NotCapturableError):
                _warn(f"it could not be captured ({error_line(error)})")
            self._outputs = self._pool = None
            return None
        return graph

    def __call__(self, *arguments: Any) -> Any:
        if self.graph is None or _shapes(arguments) != self._shapes:
            return self._eager(*arguments)
        with self._lock:
            if self.graph is None:  # Another thread has just found fault with it.
                return self._eager(*arguments)
            if self._trusted:
                return self._replay(arguments)
            expected = self._eager(*arguments)
            try:
                self._trusted = self._same(self._replay(arguments), expected)
                cause = "its graph gave another result"
            except Exception as error:
                cause = f"its graph failed ({error_line(error)})"
            if not self._trusted:
                self.graph = self._outputs = self._pool = None
                _warn(cause)
            return expected

    def _replay(self, arguments: tuple[Any, ...]) -> Any:
        cupy = self._cupy
        map_arrays(
            lambda fixed, given: cupy.copyto(fixed, cupy.asarray(given)), self._inputs, arguments
        )
        self.graph.launch(stream=cupy.cuda.get_current_stream())
        return map_arrays(lambda array: array.copy(), self._outputs)

    def _same(self, one: Any, other: Any) -> bool:
        verdicts: list[bool] = []
        host = self._cupy.asnumpy
        map_arrays(
            lambda a, b: verdicts.append(np.array_equal(host(a), host(b), equal_nan=True)),
            one,
            other,
        )
        return all(verdicts)


def _shapes(arguments: tuple[Any, ...]) -> Any:
    return map_arrays(lambda array: f"{array.dtype}{array.shape}", arguments)


def _warn(cause: str) -> None:
    message = f"CuPy runs a program call by call, and not as one CUDA graph, since {cause}"
    warnings.warn(message, BackendWarning, stacklevel=1)

"""Replay an eager program as one CUDA graph, in place of thousands of launches from Python.

CuPy's rules for a capture: it needs a stream other than the default one, and nothing in it may wait
for the device or copy from the host. A graph records addresses, so its arguments are copied into
fixed arrays, and its memory comes from a pool that nothing else draws on while the graph lives.
"""

import logging
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from mtsp_gpu.support.arrays import map_arrays

_log = logging.getLogger("mtsp_gpu")


class Replayed:
    """A program on the current device. Building it runs the example, which compiles its kernels.

    The first call runs both ways. If they differ, or the capture failed, it stays eager.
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
        except Exception as error:
            _log.info("a CuPy program stays eager, since it could not be captured: %s", error)
            self._outputs = self._pool = None
            return None
        return graph

    def __call__(self, *arguments: Any) -> Any:
        if self.graph is None or _shapes(arguments) != self._shapes:
            return self._eager(*arguments)
        with self._lock:
            if self._trusted:
                return self._replay(arguments)
            expected = self._eager(*arguments)
            try:
                self._trusted = self._same(self._replay(arguments), expected)
            except Exception as error:
                _log.info("a CUDA graph failed: %s", error)
            if not self._trusted:
                _log.info("a CuPy program stays eager, since its graph gave another result")
                self.graph = None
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

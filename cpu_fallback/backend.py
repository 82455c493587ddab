"""Run kernels eagerly, one NumPy call at a time."""

from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar, TypeVar

import psutil

from cpu_fallback import namespace
from cpu_fallback.transfer import map_arrays

Carry = TypeVar("Carry")


class NumpyBackend:
    """The eager backend. ``mtsp_gpu.backends.protocol.Backend`` documents each method."""

    name = "numpy"
    device = "cpu"
    on_gpu = False
    compiles = False
    workers = 1  # The calls are short, so a second thread only competes for the interpreter lock.
    device_count = 1
    hops = 2
    xp: Any = namespace
    _take_options: ClassVar[dict[str, str]] = {"mode": "wrap"}
    """The indices are known to be in range, and wrapping is twice as quick as checking them."""

    def take(self, array: Any, index: Any) -> Any:
        return array.take(index, **self._take_options)

    def take_rows(self, table: Any, row: Any) -> Any:
        return table.take(row, axis=0, **self._take_options)

    def put(self, array: Any, index: Any, values: Any) -> Any:
        result = array.copy()
        result[index] = values
        return result

    def put_cells(self, table: Any, cell: Any, values: Any) -> Any:
        return self.put(table.reshape(-1), cell, values).reshape(table.shape)

    def put_row(self, array: Any, row: Any, values: Any, axis: int) -> Any:
        return self.put(array, (slice(None),) * axis + (row,), values)

    def put_min(self, array: Any, index: Any, values: Any) -> Any:
        return self._combine(self.xp.minimum, array, index, values)

    def put_add(self, array: Any, index: Any, values: Any) -> Any:
        return self._combine(self.xp.add, array, index, values)

    def _combine(self, ufunc: Any, array: Any, index: Any, values: Any) -> Any:
        result = array.copy()
        ufunc.at(result, index.ravel(), self.xp.broadcast_to(values, index.shape).ravel())
        return result

    def cumsum(self, array: Any, axis: int) -> Any:
        return self.xp.cumsum(array, axis=axis, dtype=array.dtype)

    def lowest(self, table: Any, count: int) -> Any:
        return self.xp.sort(table.swapaxes(1, 2), axis=2)[:, :, :count].swapaxes(1, 2)

    def keep(self, arrays: Carry) -> Carry:
        return arrays

    def loop(
        self, trips: int, body: Callable[[Any, Carry], Carry], carry: Carry, *, light: bool = False
    ) -> Carry:
        for trip in range(trips):
            carry = body(trip, carry)
        return carry

    def scan(
        self,
        trips: int,
        body: Callable[[Any, Carry], tuple[Carry, Any]],
        carry: Carry,
        *,
        light: bool = False,
    ) -> tuple[Carry, Any]:
        rows = []
        for trip in range(trips):
            carry, row = body(trip, carry)
            rows.append(row)
        return carry, self.xp.stack(rows)

    def matmul(self, left: Any, right: Any) -> Any:
        return left @ right

    def float64(self) -> AbstractContextManager[Any]:
        return nullcontext()

    def compile(
        self, kernel: Callable[..., Any], static: Hashable, *example: Any
    ) -> Callable[..., Any]:
        return lambda *arguments: kernel(self, static, *self.to_device(arguments))

    def on_worker(self, worker: int) -> AbstractContextManager[Any]:
        return nullcontext()

    def to_device(self, arrays: Any) -> Any:
        return map_arrays(self.xp.asarray, arrays)

    def to_host(self, arrays: Any) -> Any:
        return arrays

    def free_memory(self) -> int:
        return int(psutil.virtual_memory().available)

    def is_out_of_memory(self, error: BaseException) -> bool:
        return isinstance(error, MemoryError)

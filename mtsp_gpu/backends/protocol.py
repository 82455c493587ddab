"""What a kernel may ask of an array library."""

from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeVar

from mtsp_gpu.support.arrays import Array

Carry = TypeVar("Carry")


class Backend(Protocol):
    """An array namespace, plus the operations in which NumPy, JAX and CuPy differ.

    Nothing here changes its arguments. Indices must be in range: no backend checks them.
    """

    name: str
    device: str
    """The hardware, in words."""
    on_gpu: bool
    compiles: bool
    """False where each operation is a call from Python, so that a few large steps are quickest."""
    workers: int
    """How many programs can usefully run at once: CPU cores, or devices."""
    device_count: int
    xp: Any
    """The NumPy-like namespace."""

    @property
    def hops(self) -> int:
        """How many links to follow at a time: 2, or a higher power of 2 if that is one launch."""

    def take(self, array: Array, index: Array) -> Array:
        """Elements of the flattened array, in the shape of ``index``."""

    def take_rows(self, table: Array, row: Array) -> Array:
        """Whole rows of a table, which is quicker than ``take`` on their elements."""

    def put(self, array: Array, index: Array, values: Array) -> Array:
        """A flat array with ``values`` written at ``index``. Repeated indices must agree."""

    def put_cells(self, table: Array, cell: Array, values: Array) -> Array:
        """A (field, row, column) table with ``values`` in one row of each field and column.

        ``cell`` holds their flat indices.
        """

    def put_row(self, array: Array, row: Array, values: Array, axis: int) -> Array:
        """The array with ``values`` at index ``row`` of an axis. That may be a loop's counter."""

    def put_min(self, array: Array, index: Array, values: Array) -> Array:
        """A flat int32 array with the lesser of its own values and ``values`` at ``index``."""

    def put_add(self, array: Array, index: Array, values: Array) -> Array:
        """A flat int32 array with ``values`` added at ``index``.

        Integers only: a GPU adds in no fixed order, so a float sum would not repeat.
        """

    def cumsum(self, array: Array, axis: int) -> Array:
        """Running sums in the array's own element type."""

    def lowest(self, table: Array, count: int) -> Array:
        """The ``count`` lowest values along the second axis, in rising order.

        The values must be int32, and distinct along that axis.
        """

    def keep(self, arrays: Carry) -> Carry:
        """Have a compiler store these arrays, not recompute them in every consumer."""

    def loop(
        self,
        trips: int,
        body: Callable[[Array, Carry], Carry],
        carry: Carry,
        *,
        light: bool = False,
    ) -> Carry:
        """``carry = body(i, carry)``, a fixed number of times.

        A ``light`` loop is one with a short body. It is unrolled on a GPU, where keeping the
        counter and copying the carry would double its launches.
        """

    def scan(
        self,
        trips: int,
        body: Callable[[Array, Carry], tuple[Carry, Array]],
        carry: Carry,
        *,
        light: bool = False,
    ) -> tuple[Carry, Array]:
        """Like ``loop``, but each trip also yields an array, and these are stacked."""

    def matmul(self, left: Array, right: Array) -> Array:
        """A matrix product at the full precision of the element type."""

    def float64(self) -> AbstractContextManager[Any]:
        """A context in which float64 arrays stay float64."""

    def compile(
        self, kernel: Callable[..., Any], static: Hashable, *example: Any
    ) -> Callable[..., Any]:
        """``kernel(backend, static, *arguments)`` for arguments shaped like ``example``."""

    def on_worker(self, worker: int) -> AbstractContextManager[Any]:
        """A context in which this thread's arrays and programs use that worker's device."""

    def to_device(self, arrays: Carry) -> Carry:
        """Copy a NumPy array, or nested tuples of them, to the device."""

    def to_host(self, arrays: Carry) -> Carry:
        """Wait for an array, or nested tuples of them, and copy it to NumPy."""

    def free_memory(self) -> int:
        """Bytes that one worker can still allocate."""

    def is_out_of_memory(self, error: BaseException) -> bool:
        """Whether the error means that an allocation failed."""

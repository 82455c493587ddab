"""Compile kernels with JAX, for CUDA or for the CPU.

No global JAX setting is changed: options go to each compilation, and modes are set in contexts.
"""

import math
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import psutil
from jax import lax

from cpu_fallback import usable_cores
from mtsp_gpu.backends import jax_programs, machine
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.backends.protocol import Carry
from mtsp_gpu.support.arrays import Array, map_arrays
from mtsp_gpu.support.threads import in_background, result_of

_CPU_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": (
        "cpu-parallel-task-assigner,"  # Kernels this short are not worth sharing among cores.
        "cse_barrier_expander,"  # `keep` must last until the kernels have been fused.
        "small-while-loop-hoisting"  # A loop made into one function is vectorised less well.
    ),
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_enable_concurrency_optimized_scheduler": False,
    # Library calls for reductions cost more than they save on arrays this small.
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_enable_fast_min_max": True,
}
GPU_OPTIONS: dict[str, Any] = {
    # The autotuner times rival kernels on the device and keeps the quickest. Rivals may add floats
    # in another order, so the same seed could give other routes after each compilation.
    "xla_gpu_autotune_level": 0,
}
_IN_BOUNDS: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}
_SMALL_BYTES = 2**18
"""On a CPU, passing a NumPy array this small to each call is quicker than ``device_put``."""


def kind_of_device(device: Any) -> str:
    """Devices of one kind can run each other's programs."""
    if device.platform == "cpu":
        return "cpu"
    return f"{device.device_kind} {device.client.platform_version}"


class _Namespace:
    """``jax.numpy``, but with an arcsine that XLA can vectorise. It cannot vectorise its own."""

    def __getattr__(self, name: str) -> Any:
        return getattr(jnp, name)

    @staticmethod
    def arcsin(x: Array) -> Array:
        """A Taylor series, for x from 0 to 1.

        The series converges slowly above a half, so there the half-angle formula is applied first.
        """
        if x.dtype != "float32":
            return jnp.arcsin(x)
        small = jnp.where(x > 0.5, jnp.sqrt((1 - x) / 2), x)
        series = 0.0
        for n in reversed(range(9)):
            series = series * small * small + math.comb(2 * n, n) / (4**n * (2 * n + 1))
        return jnp.where(x > 0.5, math.pi / 2 - 2 * small * series, small * series)


class JaxBackend:
    """The compiling backend. ``Backend`` documents each method."""

    name = "jax"
    compiles = True
    xp: Any = _Namespace()

    def __init__(self, device: Any = None) -> None:
        chosen = device or jax.default_device.value
        if chosen is None or isinstance(chosen, str):
            found = jax.local_devices(backend=chosen)
            alike = machine.like_the_first([each.device_kind for each in found])
            self.devices = [found[number] for number in alike]
        else:
            self.devices = [chosen]
        self.on_gpu = self.devices[0].platform != "cpu"
        self.kind = kind_of_device(self.devices[0])
        self.device_count = count = len(self.devices)
        self.workers = count if self.on_gpu or count > 1 else usable_cores()
        self.device = self.devices[0].device_kind + (f" x {count}" if count > 1 else "")
        self._thread = threading.local()

    @property
    def hops(self) -> int:
        return 8 if self.on_gpu else 2

    def take(self, array: Array, index: Array) -> Array:
        return array.reshape(-1).at[index].get(**_IN_BOUNDS)

    def take_rows(self, table: Array, row: Array) -> Array:
        return table.at[row].get(**_IN_BOUNDS)

    def put(self, array: Array, index: Array, values: Array) -> Array:
        return array.at[index].set(values, **_IN_BOUNDS)

    def put_cells(self, table: Array, cell: Array, values: Array) -> Array:
        # On a GPU a write needs a copy and a launch of its own, while XLA fuses a selection.
        if self.on_gpu:
            every = jnp.arange(table.size, dtype="int32").reshape(table.shape)
            return jnp.where(every == cell[:, None], values[:, None], table)
        return self.put(table.reshape(-1), cell, values).reshape(table.shape)

    def put_row(self, array: Array, row: Array, values: Array, axis: int) -> Array:
        if self.on_gpu:  # A selection, for the same reason as in put_cells.
            chosen = lax.broadcasted_iota("int32", array.shape, axis) == row
            return jnp.where(chosen, jnp.expand_dims(values, axis), array)
        return lax.dynamic_update_index_in_dim(array, values, row, axis)

    def put_min(self, array: Array, index: Array, values: Array) -> Array:
        return array.at[index].min(values, **_IN_BOUNDS)

    def put_add(self, array: Array, index: Array, values: Array) -> Array:
        return array.at[index].add(values, **_IN_BOUNDS)

    def cumsum(self, array: Array, axis: int) -> Array:
        return jnp.cumsum(array, axis=axis, dtype=array.dtype)

    def lowest(self, table: Array, count: int) -> Array:
        # XLA's sort is slow on a CPU, so each pass finds the lowest value above the last one.
        def above(last: Array, _: None) -> tuple[Array, Array]:
            found = self.keep(jnp.where(table > last[:, None], table, 2**31 - 1)).min(axis=1)
            return found, found

        return lax.scan(above, jnp.full_like(table[:, 0], -(2**31)), length=count)[1].swapaxes(0, 1)

    def keep(self, arrays: Carry) -> Carry:
        return arrays if self.on_gpu else lax.optimization_barrier(arrays)

    def loop(
        self,
        trips: int,
        body: Callable[[Array, Carry], Carry],
        carry: Carry,
        *,
        light: bool = False,
    ) -> Carry:
        return lax.fori_loop(0, trips, body, carry, unroll=light and self.on_gpu)

    def scan(
        self,
        trips: int,
        body: Callable[[Array, Carry], tuple[Carry, Array]],
        carry: Carry,
        *,
        light: bool = False,
    ) -> tuple[Carry, Array]:
        numbers = jnp.arange(trips, dtype="int32")
        return lax.scan(lambda c, trip: body(trip, c), carry, numbers, unroll=light and self.on_gpu)

    def matmul(self, left: Array, right: Array) -> Array:
        return jnp.matmul(left, right, precision=lax.Precision.HIGHEST)

    def float64(self) -> AbstractContextManager[Any]:
        return _modes(x64=True)

    def compile(
        self, kernel: Callable[..., Any], static: Hashable, *example: Any
    ) -> Callable[..., Any]:
        program = Program(kernel, static, example)
        name, build = program.name(on_gpu=self.on_gpu), partial(self.build, program)
        return jax_programs.fetch(name, self.kind, self._device(), build)

    def load(self, program: Program) -> Callable[..., Any] | None:
        """The program if it is in memory or in the cache, and otherwise None."""
        return jax_programs.fetch(program.name(on_gpu=self.on_gpu), self.kind, self._device(), None)

    def build(self, program: Program) -> Any:
        """Compile the program, without looking in any cache."""
        sharding = jax.sharding.make_single_device_sharding(self._device())
        shapes = jax.tree.map(
            lambda a: jax.ShapeDtypeStruct(a.shape, a.dtype, sharding=sharding), program.example
        )
        with _modes(x64=_has_float64(shapes)):
            lowered = self.trace(program.kernel, program.static, *shapes).lower()
        options = GPU_OPTIONS if self.on_gpu else _CPU_OPTIONS
        # XLA ignores Ctrl-C while it compiles, so it runs on a thread and this one only waits.
        return result_of(in_background(lambda: lowered.compile(compiler_options=options)))

    def trace(self, kernel: Callable[..., Any], static: Hashable, *example: Any) -> Any:
        """The kernel as a traced JAX program, ready to be lowered for any platform."""
        with _modes(x64=_has_float64(example)):
            return jax.jit(partial(kernel, self, static)).trace(*example)

    @contextmanager
    def on_worker(self, worker: int) -> Iterator[None]:
        self._thread.worker = worker
        try:
            with jax.transfer_guard("allow"):
                yield
        finally:
            self._thread.worker = 0

    def _device(self) -> Any:
        return self.devices[getattr(self._thread, "worker", 0) % len(self.devices)]

    def to_device(self, arrays: Carry) -> Carry:
        if self.on_gpu or self.device_count > 1:
            return jax.device_put(arrays, self._device())
        return map_arrays(
            lambda a: jax.device_put(a, self._device()) if a.nbytes > _SMALL_BYTES else a, arrays
        )

    def to_host(self, arrays: Carry) -> Carry:
        return jax.device_get(arrays) if self.on_gpu else map_arrays(np.asarray, arrays)

    def free_memory(self) -> int:
        stats = [device.memory_stats() or {} for device in self.devices]
        if all("bytes_limit" in own for own in stats):
            return int(min(own["bytes_limit"] - own["bytes_in_use"] for own in stats))
        return int(psutil.virtual_memory().available) // self.workers

    def is_out_of_memory(self, error: BaseException) -> bool:
        return isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error)


def _has_float64(arrays: Any) -> bool:
    return any(leaf.dtype == "float64" for leaf in jax.tree.leaves(arrays))


@contextmanager
def _modes(*, x64: bool) -> Iterator[None]:
    """The modes that the kernels are written for, whatever the host program has chosen."""
    with (
        jax.enable_x64(x64),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.disable_jit(False),
        jax.transfer_guard("allow"),
    ):
        yield

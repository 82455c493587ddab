"""Solve an array of instances, and get arrays back."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from typing import Any

from mtsp_gpu.batch.running import results
from mtsp_gpu.batch.stacked.cutting import chunks_of
from mtsp_gpu.batch.stacked.inputs import arguments_of
from mtsp_gpu.batch.stacked.solutions import Solutions
from mtsp_gpu.methods.context import Progress
from mtsp_gpu.settings import Settings
from mtsp_gpu.solve import Options, listening

_HANDLING = 5e-6
"""The seconds that it takes to copy an instance's answer into the arrays."""


def solve_stack(
    coords: Any = None,
    salesmen: Any = None,
    *,
    matrix: Any = None,
    method: str = "memetic",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    backend: str = "auto",
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
    **keywords: Any,
) -> Solutions:
    """Solve many instances of one size that are given as one array, and return arrays.

    The arguments that are not listed here are those of ``solve_batch``.

    Args:
        coords: Of shape (instances, n, 2 or 3): NumPy, JAX, CuPy or anything with DLPack. A memory
            map is read a chunk at a time.
        salesmen: One number, or one per instance.
        matrix: Of shape (instances, n, n), in place of ``coords``.
        **keywords: ``Problem``'s. Its numbers and lists may have a leading instance axis; for
            ``depot`` and ``end``, that is the shape (instances, 1) or (instances, salesmen).

    Returns:
        The routes and their figures, as NumPy arrays. An instance that is wrong gets the status
            ``"failed"``, and the others are still solved.

    Raises:
        InputError: An array has the wrong shape, or an option of the search is wrong.
        BackendError: The backend that was named is not installed, or has no device.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> import numpy as np
        >>> coords = np.random.default_rng(0).random((100, 7, 2))  # A depot and six stops each.
        >>> solutions = mtsp.solve_stack(coords, salesmen=2)
        >>> solutions.order.shape, solutions.lengths.shape
        ((100, 6), (100, 2))
    """
    began = time.perf_counter()
    options = Options.of(method, settings, time_limit, iterations, seed, backend)
    given = arguments_of(keywords | {"coords": coords, "matrix": matrix, "salesmen": salesmen})
    found, done = Solutions(given, options), 0
    with listening(progress, options) as listener, suppress(KeyboardInterrupt):
        cut = partial(chunks_of, given, options, found.refuse)
        for chunk, result in results(cut, len(given), options, executor, workers, began, _HANDLING):
            found.take(chunk, result)
            done += len(chunk.load)
            if listener:
                listener(
                    Progress("searching", done / len(given), time.perf_counter() - began, None)
                )
    return found

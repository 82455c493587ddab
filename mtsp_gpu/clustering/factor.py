"""Factor analysis of the relative-distance matrix, on the device (Hamdan et al., 2021, 3.1).

The matrix is ``1 - distance / longest distance``. Its leading unit eigenvectors, rotated by
varimax, are the loadings of each row on each cluster. All of it is float64.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mtsp_gpu.support.arrays import Array, Bool, Float, Floats, Int, Ints
from mtsp_gpu.support.pace import InTime, always

if TYPE_CHECKING:
    from mtsp_gpu.backends import Backend
    from mtsp_gpu.model.metrics import Measure
    from mtsp_gpu.problem import Problem

MOST_DENSE_ROWS = 2000
"""A full eigen-decomposition takes cubic time. Past this, only the leading vectors are found."""
_BLOCK = 2**22
"""How many distances are held at a time."""
_SPARE_VECTORS = 30
"""This many vectors more than are wanted are iterated, so that the last wanted one converges
too."""
_PASSES = 4
"""The eigenvalues fall quickly, so a wide block needs few products with the matrix."""
_MOST_ROTATIONS, _ROUGH_ROTATIONS = 250, 10


class Factors(NamedTuple):
    """The leading factors, largest first."""

    eigenvalues: Floats
    eigenvectors: Floats
    loadings: Floats
    """The eigenvectors after varimax."""


def seconds_needed(rows: int, count: int) -> float:
    """The time for the eigenvectors and one rotation, on the reference core."""
    rotation = rows * count**2 * 1e-9 + count**3 * 1e-9
    if rows <= MOST_DENSE_ROWS:
        return rows**3 * 2e-10 + rows**2 * 1e-7 + rotation
    width = _PASSES * (count + _SPARE_VECTORS)
    return rows**2 * (6e-8 + width * 1e-10) + rows * width**2 * 1e-9 + rotation


def factors(
    backend: Backend, problem: Problem, rows: Ints, count: int, in_time: InTime = always
) -> Factors:
    """The ``count`` leading factors of the given rows."""
    with backend.float64():
        if len(rows) <= MOST_DENSE_ROWS:
            distance = _both_ways(problem, rows, rows)
            values, vectors = backend.compile(_leading, count, distance)(distance)
        else:
            values, vectors = _in_blocks(backend, problem, rows, count)
        values, vectors, loadings = backend.to_host(
            (values, vectors, varimax(backend, vectors, in_time))
        )
    return Factors(values, vectors, np.where(loadings.sum(axis=0) < 0, -loadings, loadings))


def _leading(
    backend: Backend, count: int, distance: Array, counts: Any = True
) -> tuple[Array, Array]:
    """The leading eigenvalues and eigenvectors of one matrix or of a stack of them. ``counts`` is
    false for the pairs that are padding."""
    xp = backend.xp
    longest = (distance * counts).max(axis=-1, keepdims=True).max(axis=-2, keepdims=True)
    values, vectors = xp.linalg.eigh((1 - distance / xp.maximum(longest, 1e-300)) * counts)
    return values[..., ::-1][..., :count], vectors[..., ::-1][..., :count]


def factor_labels(
    backend: Backend,
    most: int,
    distance: Float[Array, "instance node node"],
    stop: Bool[Array, "instance node"],
    clusters: Int[Array, "instance"],
) -> Int[Array, "instance node"]:
    """The cluster on which each stop loads most. No instance has more than ``most`` clusters."""
    xp = backend.xp
    vectors = _leading(backend, most, distance, stop[:, :, None] & stop[:, None])[1]
    wanted = xp.arange(most, dtype="int32") < clusters[:, None, None]
    loadings = backend.loop(
        _ROUGH_ROTATIONS,
        lambda _, loadings: _rotate(backend, None, loadings)[0],
        vectors * (wanted & stop[:, :, None]),
    )
    return xp.where(wanted, abs(loadings), -1).argmax(axis=2).astype("int32")


def _both_ways(problem: Problem, a: Ints, b: Ints) -> Floats:
    there = problem.distance(a[:, None], b)
    return there if problem.symmetric else (there + problem.distance(b, a[:, None])) / 2


def _in_blocks(backend: Backend, problem: Problem, rows: Ints, count: int) -> tuple[Array, Array]:
    """Block Lanczos, with the matrix worked out afresh, a strip at a time, for each product."""
    xp, multiply = backend.xp, _product_with(backend, problem, rows)
    width = min(count + _SPARE_VECTORS, len(rows) // _PASSES)
    block = backend.to_device(np.random.default_rng(0).normal(size=(len(rows), max(width, count))))
    blocks: list[Array] = []
    images = []
    for _ in range(min(_PASSES, len(rows) // block.shape[1])):
        for _twice in range(2):  # The second time removes what rounding left of the first.
            for earlier in blocks:
                block = block - backend.matmul(earlier, backend.matmul(earlier.T, block))
            block = xp.linalg.qr(block)[0]
        blocks.append(block)
        block = multiply(block)
        images.append(block)
    basis = xp.concatenate(blocks, axis=1)
    values, small = xp.linalg.eigh(backend.matmul(basis.T, xp.concatenate(images, axis=1)))
    return values[::-1][:count], backend.matmul(basis, small[:, ::-1][:, :count])


def _product_with(backend: Backend, problem: Problem, rows: Ints) -> Callable[[Array], Array]:
    height = max(1, _BLOCK // len(rows))
    strips = np.resize(np.arange(len(rows)), (-(-len(rows) // height), height))
    points = None if problem.matrix is not None else problem.points[rows] - problem.points.mean(0)

    def multiply(vectors: Array) -> Array:
        if points is None:
            program = backend.compile(
                _strip_of_matrix, None, np.zeros((height, len(rows))), vectors
            )
            parts = [program(_both_ways(problem, rows[strip], rows), vectors) for strip in strips]
        else:
            axes = backend.to_device(points.T.copy())
            program = backend.compile(_strip_of_points, problem.measure, strips[0], axes, vectors)
            parts = [program(strip, axes, vectors) for strip in strips]
        product = backend.xp.concatenate([part for part, _ in parts])[: len(rows)]
        longest = backend.xp.stack([longest for _, longest in parts]).max()
        return vectors.sum(axis=0) - product / backend.xp.maximum(longest, 1e-300)

    return multiply


def _strip_of_matrix(
    backend: Backend, _: None, distance: Array, vectors: Array
) -> tuple[Array, Array]:
    return backend.matmul(distance, vectors), distance.max()


def _strip_of_points(
    backend: Backend, measure: Measure, strip: Array, axes: Array, vectors: Array
) -> tuple[Array, Array]:
    distance = measure.length(backend.xp, [axis[strip][:, None] - axis for axis in axes])
    return _strip_of_matrix(backend, None, distance, vectors)


def varimax(
    backend: Backend, loadings: Float[Array, "row factor"], in_time: InTime = always
) -> Float[Array, "row factor"]:
    """Rotate so that each row loads on few factors, with Kaiser's normalisation of the rows."""
    program, criterion = backend.compile(_rotate, None, loadings), 0.0
    for _ in range(_MOST_ROTATIONS):
        loadings, reached = program(loadings)
        previous, criterion = criterion, float(backend.to_host(reached))
        if abs(criterion - previous) <= 1e-10 * criterion or not in_time():
            break
    return loadings


def _rotate(backend: Backend, _: None, loadings: Array) -> tuple[Array, Array]:
    """One step of varimax, and a figure that stops changing when it has converged."""
    xp = backend.xp
    norm = xp.sqrt((loadings**2).sum(axis=-1, keepdims=True))
    unit = loadings / xp.maximum(norm, 1e-300)
    mean = (unit**2).sum(axis=-2, keepdims=True) / xp.maximum(
        (norm > 0).sum(axis=-2, keepdims=True), 1
    )
    left, singular, right = xp.linalg.svd(
        backend.matmul(unit.swapaxes(-1, -2), unit * (unit**2 - mean))
    )
    return backend.matmul(loadings, backend.matmul(left, right)), singular.sum()

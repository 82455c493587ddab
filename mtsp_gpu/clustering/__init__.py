"""Share the stops out among the salesmen, without routing them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.backends import Backend, select
from mtsp_gpu.clustering.centres import kmeans, spread
from mtsp_gpu.clustering.factor import factors
from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules.possible import check_fleet
from mtsp_gpu.support.arrays import Floats, Ints

CLUSTERINGS = ("factor", "kmeans", "kcenter")
_SMALL = 500
"""Up to this many rows, NumPy is done before another backend has started."""


@dataclass(frozen=True, eq=False)
class Clustering:
    """What ``cluster`` returns: a cluster for each salesman.

    As in Hamdan et al., a depot's row is clustered too.

    Attributes:
        labels: The cluster of each row.
        sse: The sum of squared distances from the rows to their clusters' centroids.
        size_sd: The sample standard deviation of the clusters' numbers of rows.
        loadings: For ``"factor"``, each row's loading on each cluster, after varimax.
        eigenvalues: For ``"factor"``, the leading ones of the relative-distance matrix.
        explained_variance: For ``"factor"``, each eigenvalue's share of their sum over all rows.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (0, 1), (9, 0), (9, 1)], salesmen=2, depot=None)
        >>> clustering = mtsp.cluster(problem, "kmeans")
        >>> clustering.sse, clustering.size_sd
        (1.0, 0.0)
    """

    method: str
    labels: Ints
    sse: float
    size_sd: float
    loadings: Floats | None = None
    eigenvalues: Floats | None = None
    explained_variance: Floats | None = None


def cluster(
    problem: Problem, method: str = "factor", *, seed: int = 0, backend: str = "auto"
) -> Clustering:
    """Share the rows out among the salesmen, without finding routes.

    Every cluster has at least one stop, and keeps to ``min_stops`` and ``max_stops``.

    Args:
        problem: The places, and how many salesmen there are.
        method: ``"factor"`` for factor analysis, ``"kmeans"`` or ``"kcenter"``.
        seed: For the random numbers.
        backend: As in ``solve``.

    Returns:
        The cluster of each row, and how compact and even the clusters are.

    Raises:
        InputError: An argument is wrong, or the problem has a rule that clusters cannot keep.
        BackendError: The backend that was named is not installed, or has no device.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (0, 1), (9, 0), (9, 1)], salesmen=2, depot=None)
        >>> a, b, c, d = mtsp.cluster(problem, "kmeans").labels.tolist()
        >>> a == b != c == d
        True
    """
    if not isinstance(problem, Problem):
        raise InputError(f"cluster needs a Problem; got {type(problem).__name__}")
    method = checks.choice("method", method, CLUSTERINGS)
    check_fleet(problem)
    refused = [
        name for rule in problem.rules if not rule.suits_clusters for name in rule.features(problem)
    ]
    if refused:
        refused += ['objective="makespan"'] * problem.by_timetable
        raise InputError(f"clustering cannot honour {', '.join(refused)}; leave that out")
    if problem.mixed:
        raise InputError("clustering cannot honour salesmen who differ")
    rng = np.random.default_rng(checks.integer("seed", seed, 0))
    return find_clusters(select(backend, small_job=problem.size <= _SMALL), problem, method, rng)


def find_clusters(
    backend: Backend,
    problem: Problem,
    method: str,
    rng: np.random.Generator,
    seconds_left: Callable[[], float] = lambda: math.inf,
) -> Clustering:
    """``cluster`` on a given backend. Half of the time may go to refining the clusters.

    Raises ``TimeoutError`` if the assignment would take too long.
    """
    from mtsp_gpu.ilp.assignment import assign

    count, rows, stops = problem.salesmen, np.arange(problem.size), problem.stops
    if count > len(stops):
        raise InputError(f"{count} clusters need {count} stops; there are {len(stops)}")
    points, found = points_of(problem), None
    reserve = min(seconds_left() / 2, 1e9)

    def in_time() -> bool:
        return seconds_left() > reserve

    if method == "factor":
        found = factors(backend, problem, rows, count, in_time)
        gain = found.loadings**2
    elif method == "kmeans":
        labels = kmeans(backend, points, count, rng, in_time=in_time)
        centres = np.array([points[labels == label].mean(axis=0) for label in range(count)])
        gain = -np.stack([((points - centre) ** 2).sum(axis=1) for centre in centres], axis=1)
    else:
        centres, _ = spread(
            lambda row: problem.distance(row, rows), int(rng.integers(len(rows))), count
        )
        gain = -problem.distance(centres, rows[:, None])
    labels = gain.argmax(axis=1)
    labels[stops] = assign(gain[stops], *problem.sizes, seconds_left())
    sizes = np.bincount(labels, minlength=count)
    return Clustering(
        method,
        labels,
        sum(_scatter(problem, np.flatnonzero(labels == label)) for label in range(count)),
        float(sizes.std(ddof=1)) if count > 1 else 0.0,
        *((found.loadings, found.eigenvalues, found.eigenvalues / len(rows)) if found else ()),
    )


def points_of(problem: Problem) -> Floats:
    """Coordinates to take means of: the problem's own, or for a matrix an embedding."""
    return Geometry(problem).chart if problem.coords is None else problem.points


def _scatter(problem: Problem, rows: Ints) -> float:
    """Without coordinates, the same sum follows from the distances between the rows."""
    if problem.coords is None:
        return float((problem.distance(rows[:, None], rows) ** 2).sum() / (2 * len(rows)))
    return float(((problem.points[rows] - problem.points[rows].mean(axis=0)) ** 2).sum())

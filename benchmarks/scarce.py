"""Matrices that allow about four links a place, among which routes are known to exist."""

from itertools import product

import numpy as np

import mtsp_gpu as mtsp
from benchmarks.report import Run, above
from benchmarks.rescoring import confirmed
from mtsp_gpu.support.arrays import Routes

_SIZES = ((120, 3), (200, 1), (300, 5))
_NEAREST = 6


def planted(
    stops: int, salesmen: int, seed: int, *, near: bool, one_way: bool
) -> tuple[mtsp.Problem, Routes]:
    """A problem and routes that solve it. The other links are random, or among the ``near``."""
    rng, rows = np.random.default_rng([stops, seed]), np.arange(stops + 1)
    plane = mtsp.Problem(rng.random((stops + 1, 2)) * 100, salesmen)
    table, allowed = plane.distance(rows[:, None], rows), np.eye(stops + 1, dtype=bool)
    if near:
        routes = mtsp.solve(plane, iterations=1, backend="numpy").routes
        others = np.argsort(table, axis=1)[:, 1 : _NEAREST + 1]
        allowed[rows[:, None], others] = rng.random(others.shape) < (0.6 if one_way else 0.25)
    else:
        routes = [own.tolist() for own in np.array_split(rng.permutation(rows[1:]), salesmen)]
        allowed |= rng.random(allowed.shape) < (3 if one_way else 1) / stops
    for route in routes:
        allowed[[0, *route], [*route, 0]] = True
    allowed = allowed if one_way else allowed | allowed.T
    return mtsp.Problem(matrix=np.where(allowed, table, np.inf), salesmen=salesmen), routes


def run(run: Run) -> None:
    """Three seconds each. The gap is to the planted routes."""
    kinds = product((False, True), (False, True), _SIZES, run.each_seed)
    for near, one_way, (stops, salesmen), seed in kinds:
        problem, routes = planted(stops, salesmen, seed, near=near, one_way=one_way)
        found = mtsp.solve(problem, time_limit=3 * run.budget, backend=run.backend, seed=seed)
        value = confirmed(problem, found.routes, found.objective, feasible=found.feasible)
        run.add(
            links=f"{'near' if near else 'random'}, {'one-way' if one_way else 'two-way'}",
            per_place=np.isfinite(np.asarray(problem.matrix)).sum() / problem.size - 1,
            stops=stops,
            m=salesmen,
            seed=seed,
            backend=found.backend,
            feasible=found.feasible,
            gap=above(value, mtsp.evaluate(problem, routes).objective) if found.feasible else None,
        )
    run.summarise("links", "gap")

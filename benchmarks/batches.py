"""Many instances in one call."""

import time
from statistics import mean
from typing import Any

import numpy as np

import mtsp_gpu as mtsp
from benchmarks.records import peak_megabytes
from benchmarks.report import Run, above
from benchmarks.rescoring import rescore
from benchmarks.scaling import apart

_PUBLISHED = (
    (100, 5, 1, "DPN", 2.2314),
    (100, 5, 5, "DPN", 2.2314),
    (100, 5, 30, "HGA", 2.1893),
    (200, 10, 60, "LKH-3", 1.9817),
)
"""Mean longest routes on the test set of Son et al., as the authors of DPN report them."""


def _timed(run: Run, problems: list[mtsp.Problem], **options: Any) -> tuple[list[float], float]:
    """Each problem's longest route and the wall time, with the programs loaded beforehand."""
    mtsp.warm(problems[:1], backend=run.backend)
    began = time.perf_counter()
    solutions = mtsp.solve_batch(problems, backend=run.backend, **options)
    seconds = time.perf_counter() - began
    return [
        rescore(*pair)
        for pair in zip(problems, (solution.routes for solution in solutions), strict=True)
    ], seconds


def quality(run: Run) -> None:
    for size, salesmen, limit, source, published in _PUBLISHED[:2] if run.quick else _PUBLISHED:
        problems = [
            mtsp.Problem(coords, salesmen)
            for coords in np.random.RandomState(3333).uniform(size=(100, size, 2))
        ]
        for seed in run.each_seed:
            longest, seconds = _timed(run, problems, time_limit=limit * run.budget, seed=seed)
            run.add(
                n=size,
                m=salesmen,
                seed=seed,
                limit=limit * run.budget,
                seconds=seconds,
                mean_longest=mean(longest),
                source=source,
                published=published,
            )


def _many(count: int, seconds: float, how: str, backend: str) -> dict[str, Any]:
    """Instances of 50 stops; a sample of them is rescored, and solved alone for comparison."""
    coords = np.random.default_rng(0).random((count, 51, 2))
    sample = [mtsp.Problem(own, 5) for own in coords[:: count // 100]]
    mtsp.warm(sample, backend=backend)
    problems = [mtsp.Problem(own, 5) for own in coords] if how == "solve_batch" else None
    began = time.perf_counter()
    options: dict[str, Any] = {"time_limit": seconds, "backend": backend}
    found = (
        mtsp.solve_batch(problems, **options)
        if problems
        else mtsp.solve_stack(coords, 5, **options)
    )
    spent, peak = time.perf_counter() - began, peak_megabytes()
    longest = [
        rescore(*pair)
        for pair in zip(sample, (own.routes for own in found[:: count // 100]), strict=True)
    ]
    return {
        "seconds": spent,
        "peak_mb": peak,
        "mean_longest": mean(longest),
        "not_searched": sum("not searched" in own.message for own in found[:: count // 100]) / 100,
    }


def scale(run: Run) -> None:
    """Each in a process of its own, against a fifth of a second for each of a sample of 100."""
    runs = [(10_000, limit, "solve_stack") for limit in (1, 3, 10)] + [(10_000, 10, "solve_batch")]
    runs += [] if run.quick else [(10_000, 30, "solve_stack"), (100_000, 30, "solve_stack")]
    references = {}
    for count, limit, how in runs:
        if count not in references:
            sample = np.random.default_rng(0).random((count, 51, 2))[:: count // 100]
            references[count] = mtsp.solve_stack(
                sample, 5, time_limit=20, backend=run.backend
            ).longest.mean()
        found = apart(_many, count, limit * run.budget, how, run.backend)
        run.add(
            how=how,
            instances=count,
            limit=limit * run.budget,
            **found,
            gap=above(found["mean_longest"], references[count]),
        )


def _proven(count: int, stops: int, salesmen: int, how: str) -> dict[str, Any]:
    coords = np.random.default_rng(0).random((count, stops + 1, 2))
    problems = [mtsp.Problem(own, salesmen) for own in coords] if how == "solve_batch" else None
    began = time.perf_counter()
    found = mtsp.solve_batch(problems) if problems else mtsp.solve_stack(coords, salesmen)
    spent, peak = time.perf_counter() - began, peak_megabytes()
    longest = [rescore(mtsp.Problem(coords[k], salesmen), found[k].routes) for k in range(count)]
    return {
        "seconds": spent,
        "peak_mb": peak,
        "mean_longest": mean(longest),
        "proven": sum(own.status == "optimal" for own in found),
    }


def tiny(run: Run) -> None:
    """The exact tables, with the default budget. Each run has a process of its own."""
    runs = [(2000, 10, 3, how) for how in ("solve_stack", "solve_batch")]
    if not run.quick:
        sizes = (2000, 10, 5), (2000, 12, 3), (20_000, 6, 2)
        runs += [(*size, "solve_stack") for size in sizes]
    for count, stops, salesmen, how in runs:
        found = apart(_proven, count, stops, salesmen, how)
        run.add(how=how, instances=count, stops=stops, m=salesmen, **found)

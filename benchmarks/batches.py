"""Many instances in one call."""

import time
from statistics import mean
from typing import Any

import numpy as np

import mtsp_gpu as mtsp
from benchmarks.records import peak_megabytes, solved
from benchmarks.report import Run, above
from benchmarks.rescoring import rescore

_PUBLISHED = (
    (100, 5, 5, "DPN", 2.2314),
    (100, 5, 30, "HGA", 2.1893),
    (200, 10, 60, "LKH-3", 1.9817),
)
"""Mean longest routes on the test set of Son et al., as the authors of DPN report them."""


def _timed(run: Run, problems: list[mtsp.Problem], **options: Any) -> tuple[list[float], float]:
    """Each problem's longest route and the wall time, after a small run that loads the programs."""
    mtsp.solve_batch(problems[:4], backend=run.backend, iterations=1, settings={"members": 2})
    began = time.perf_counter()
    solutions = mtsp.solve_batch(problems, backend=run.backend, **options)
    seconds = time.perf_counter() - began
    return [
        rescore(*pair)
        for pair in zip(problems, (solution.routes for solution in solutions), strict=True)
    ], seconds


def quality(run: Run) -> None:
    for size, salesmen, limit, source, published in _PUBLISHED[:1] if run.quick else _PUBLISHED:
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


def scale(run: Run) -> None:
    rng, count = np.random.default_rng(0), 1000 if run.quick else 10_000
    problems = [mtsp.Problem(coords, 5) for coords in rng.random((count, 51, 2))]
    longest, seconds = _timed(run, problems, time_limit=0.012 * count * run.budget)
    alone = [solved(run, problem, time_limit=1).longest for problem in problems[:: count // 20]]
    run.add(
        test="50 stops",
        instances=count,
        seconds=seconds,
        peak_mb=peak_megabytes(),
        gap_to_a_second_each=above(mean(longest[:: count // 20]), mean(alone)),
    )

    for part in (count // 100, count // 10):
        run.add(
            test="8 iterations",
            instances=part,
            seconds=_timed(run, problems[:part], iterations=8, settings={"members": 2})[1],
        )

    from mtsp_gpu.backends import program_cache, select

    program_cache._programs.clear()
    mixed = [
        mtsp.Problem(rng.random((rng.integers(21, 202), 2)), int(rng.integers(2, 11)))
        for _ in range(count // 10)
    ]
    mtsp.solve_batch(mixed, backend=run.backend, iterations=1, settings={"members": 2})
    devices = len(getattr(select(run.backend), "devices", [None]))
    run.add(
        test="20 to 200 stops",
        instances=len(mixed),
        programs=len(program_cache._programs) // devices,
    )

"""Each paper's table: its figure, our version of its method, and the default at equal time."""

from collections.abc import Callable
from statistics import mean
from typing import Any

import numpy as np

import mtsp_gpu as mtsp
from benchmarks import cases
from benchmarks.records import solved
from benchmarks.report import Run, above

_LONGEST_DEFAULT = 15.0
"""Seconds. The default method gets the published one's time, up to this."""


def _compare(
    run: Run,
    problem: mtsp.Problem,
    method: str,
    paper: float | None,
    summary: Callable[..., float],
    **about: Any,
) -> None:
    """``summary`` is how the paper sums up its runs."""
    runs = [solved(run, problem, method, seed=seed) for seed in run.each_seed]
    _add(run, problem, runs, paper, summary(solution.objective for solution in runs), **about)


def _add(
    run: Run,
    problem: mtsp.Problem,
    runs: list[mtsp.Solution],
    paper: float | None,
    ours: float,
    **about: Any,
) -> None:
    seconds = mean(solution.solve_time for solution in runs)
    default = solved(run, problem, time_limit=min(seconds, _LONGEST_DEFAULT)).objective
    run.add(
        **about,
        m=problem.salesmen,
        method=runs[0].method,
        runs=len(runs),
        paper=paper,
        ours=ours,
        default=default,
        seconds=seconds,
        ours_gap=paper and above(ours, paper),
        default_gap=paper and above(default, paper),
        default_over_ours=above(default, ours),
    )


def _summarise(run: Run, *columns: str) -> None:
    run.summarise("method", "ours_gap", "default_gap", "default_over_ours", "seconds", *columns)


def hamdan(run: Run) -> None:
    """One row's totals are misprinted in the paper, and left out."""
    for row in run.chosen(run.table("records/hamdan2021.csv")):
        problem = cases.tsplib(run, row, metric="euclidean", objective="minsum", depot="centroid")
        for method, clustering, column in (("fa-ga", "factor", "fa"), ("km-ga", "kmeans", "km")):
            sse = mean(
                mtsp.cluster(problem, clustering, seed=seed, backend="numpy").sse
                for seed in run.each_seed
            )
            _compare(
                run,
                problem,
                method,
                float(row[f"{column}_total"] or 0) or None,
                mean,
                instance=row["instance"],
                clusters_reproduced=row["clusters_reproduced"],
                sse=sse,
                paper_sse=row[f"{column}_sse"],
            )
    _summarise(run)


def bolanos(run: Run) -> None:
    for case in cases.capped(run, "bolanos2016", "average"):
        _compare(run, case.problem, "mcbga", case.record, mean, instance=case.name)
    _summarise(run)


def na(run: Run) -> None:
    for case in cases.no_depot(run):
        _compare(run, case.problem, "na", case.record, min, instance=case.name)
    _summarise(run)


def shabanpour(run: Run) -> None:
    """The paper's instances were not published. These have its sizes and its generations,
    which ``--budget`` multiplies. As there, runs are judged by the total plus the longest, against
    the baseline, and ``spread`` is how far their mean is above their best."""
    sizes = {
        20: (3, 1000),
        50: (3, 1000),
        100: (5, 5000),
        300: (5, 15_000),
        500: (7, 30_000),
        1000: (10, 50_000),
    }
    for row in run.chosen(
        {"instance": f"uniform{stops}", "m": str(m)} for stops, (m, _) in sizes.items()
    ):
        stops = int(row["instance"].removeprefix("uniform"))
        coords = np.random.default_rng(0).random((stops, 2)) * 1000
        problem = mtsp.Problem(coords, int(row["m"]), depot=None)
        generations = round(sizes[stops][1] * run.budget)
        runs, baseline = (
            [
                solved(
                    run,
                    problem,
                    "cga",
                    seed=seed,
                    settings={"clustering": clustering, "generations": generations},
                )
                for seed in run.each_seed
            ]
            for clustering in (True, False)
        )
        fitness, without = ([own.total + own.longest for own in each] for each in (runs, baseline))
        _add(
            run,
            problem,
            runs,
            None,
            mean(own.objective for own in runs),
            instance=row["instance"],
            spread=above(mean(fitness), min(fitness)),
            over_baseline=above(mean(fitness), mean(without)),
            worst_over_baseline=above(max(fitness), mean(without)),
        )
    _summarise(run, "spread", "over_baseline")


def bao(run: Run) -> None:
    """The paper's small instances, and its numbers of groups. The groups were not published, so
    these are k-means clusters, and 5 s of the default method stand in for its optima."""
    counts = {"att48": 8, "st70": 10, "kroC100": 10, "rd100": 10}
    others = {"nearest": {"joining": "nearest"}, "a1": {"baseline": "a1"}, "a2": {"baseline": "a2"}}
    for row in run.chosen({"instance": name, "m": m} for name in counts for m in ("4", "5")):
        plain = cases.tsplib(run, row, metric="euclidean")
        clusters = mtsp.cluster(
            plain.replace(salesmen=counts[row["instance"]]), "kmeans", backend="numpy"
        )
        problem = plain.replace(groups=clusters.labels)
        best = solved(run, problem, time_limit=5).objective
        gaps = {
            name: above(
                min(
                    solved(run, problem, "grouping-ga", seed=seed, settings=settings).objective
                    for seed in run.each_seed
                ),
                best,
            )
            for name, settings in others.items()
        }
        _compare(run, problem, "grouping-ga", best, min, instance=row["instance"], **gaps)
    _summarise(run, *others)


SUITES = {"fa-ga": hamdan, "mcbga": bolanos, "na": na, "cga": shabanpour, "grouping-ga": bao}

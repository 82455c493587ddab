"""Each paper's table: its figure, our version of its method, and the default at equal time."""

from collections.abc import Callable
from statistics import mean
from typing import Any

import numpy as np

import mtsp_gpu as mtsp
from benchmarks import cases
from benchmarks.records import solved
from benchmarks.report import Run, above


def _compare(
    run: Run,
    problem: mtsp.Problem,
    method: str,
    paper: float,
    summary: Callable[..., float],
    **about: Any,
) -> list[mtsp.Solution]:
    """``summary`` is how the paper sums up its runs."""
    runs = [solved(run, problem, method, seed=seed) for seed in run.each_seed]
    seconds, ours = (
        mean(solution.solve_time for solution in runs),
        summary(solution.objective for solution in runs),
    )
    default = solved(run, problem, time_limit=seconds).objective
    run.add(
        **about,
        m=problem.salesmen,
        method=method,
        runs=len(runs),
        paper=paper,
        ours=ours,
        default=default,
        seconds=seconds,
        ours_gap=above(ours, paper),
        default_gap=above(default, paper),
        default_over_ours=above(default, ours),
    )
    return runs


def _summarise(run: Run) -> None:
    run.summarise("method", "ours_gap", "default_gap", "default_over_ours", "seconds")


def hamdan(run: Run) -> None:
    for row in run.chosen(
        row
        for row in run.table("records/hamdan2021.csv")
        if row["clusters_reproduced"] == "yes" and row["fa_total"]
    ):
        problem = cases.tsplib(run, row, metric="euclidean", objective="minsum", depot="centroid")
        for method, clustering, column in (("fa-ga", "factor", "fa"), ("km-ga", "kmeans", "km")):
            sse = mean(
                mtsp.cluster(problem, clustering, seed=seed, backend="numpy").sse
                for seed in run.each_seed
            )
            about = {
                "instance": row["instance"],
                "sse": sse,
                "paper_sse": row[f"{column}_sse"],
                "paper_seconds": row[f"{column}_seconds"],
            }
            _compare(run, problem, method, float(row[f"{column}_total"]), mean, **about)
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
    """The paper's instances were not published. These have its sizes, and its baseline stands in
    the paper's column."""
    sizes = ((20, 3), (50, 3), (100, 5), (300, 5), (500, 7), (1000, 10))
    for row in run.chosen(
        {"instance": f"uniform{stops}", "m": str(salesmen)} for stops, salesmen in sizes
    ):
        coords = (
            np.random.default_rng(0).random((int(row["instance"].removeprefix("uniform")), 2))
            * 1000
        )
        problem = mtsp.Problem(coords, int(row["m"]), depot=None, objective="minsum")
        baseline = mean(
            solved(run, problem, "cga", seed=seed, settings={"clustering": False}).objective
            for seed in run.each_seed
        )
        _compare(run, problem, "cga", baseline, mean, instance=row["instance"])
    _summarise(run)


def bao(run: Run) -> None:
    """The paper's groups were not published. These are k-means clusters of random stops, and the
    proven optimum stands in the paper's column."""
    for row in run.chosen(
        {"instance": f"grouped{number}", "m": str(2 + number % 2)} for number in range(6)
    ):
        coords = (
            np.random.default_rng(int(row["instance"].removeprefix("grouped"))).random((16, 2))
            * 1000
        )
        problem = mtsp.Problem(
            coords, int(row["m"]), groups=mtsp.cluster(mtsp.Problem(coords, 5), "kmeans").labels
        )
        exact = solved(run, problem, "exact")
        _compare(
            run,
            problem,
            "grouping-ga",
            exact.objective,
            min,
            instance=row["instance"],
            exact=exact.status,
        )
    _summarise(run)


SUITES = {"fa-ga": hamdan, "mcbga": bolanos, "na": na, "cga": shabanpour, "grouping-ga": bao}

"""Each paper's table: its figure, and our version of its method with our defaults (``ours``) and
as the paper has it (``preset``). Unless the run is untimed, ``default`` is the default method with
the time that ours took."""

from collections.abc import Callable
from dataclasses import replace
from statistics import mean
from typing import Any, NamedTuple

import numpy as np

import mtsp_gpu as mtsp
from benchmarks import cases
from benchmarks.records import solved
from benchmarks.report import Run, above
from mtsp_gpu.methods import METHODS

_LONGEST_DEFAULT = 15.0
"""Seconds. The default method gets the published one's time, up to this."""
_Runs = list[mtsp.Solution]


def _runs(run: Run, problem: mtsp.Problem, method: str, **settings: Any) -> _Runs:
    return [solved(run, problem, method, seed=seed, settings=settings) for seed in run.each_seed]


def _both(run: Run, problem: mtsp.Problem, method: str, **settings: Any) -> tuple[_Runs, _Runs]:
    """The runs with our defaults, and with the preset. If that changes nothing, they are one."""
    kind, ours = METHODS[method].settings, _runs(run, problem, method, **settings)
    if kind.of({"preset": "paper"}) == kind():
        return ours, ours
    return ours, _runs(run, problem, method, preset="paper", **settings)


def _add(
    run: Run,
    problem: mtsp.Problem,
    both: tuple[_Runs, _Runs],
    paper: float | None,
    summary: Callable[..., float],
    **about: Any,
) -> None:
    """``summary`` is how the paper sums up its runs."""
    runs = both[0]
    ours, preset = (summary(solution.objective for solution in each) for each in both)
    timed = {}
    if not run.untimed:
        seconds = mean(solution.solve_time for solution in runs)
        default = solved(run, problem, time_limit=min(seconds, _LONGEST_DEFAULT)).objective
        timed = {
            "seconds": seconds,
            "default": default,
            "default_gap": paper and above(default, paper),
            "default_over_ours": above(default, ours),
        }
    run.add(
        **about,
        m=problem.salesmen,
        method=runs[0].method,
        runs=len(runs),
        paper=paper,
        ours=ours,
        preset=preset,
        ours_gap=paper and above(ours, paper),
        preset_gap=paper and above(preset, paper),
        **timed,
    )


def _summarise(run: Run, *columns: str) -> None:
    gaps = "ours_gap", "preset_gap", "default_gap", "default_over_ours"
    run.summarise("method", *gaps, "seconds", *columns)


def hamdan(run: Run) -> None:
    """One row's totals are misprinted in the paper, and left out."""
    for row in run.chosen(run.table("records/hamdan2021.csv")):
        problem = cases.tsplib(run, row, metric="euclidean", objective="minsum", depot="centroid")
        for method, clustering, column in (("fa-ga", "factor", "fa"), ("km-ga", "kmeans", "km")):
            sse = mean(
                mtsp.cluster(problem, clustering, seed=seed, backend="numpy").sse
                for seed in run.each_seed
            )
            _add(
                run,
                problem,
                _both(run, problem, method),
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
        both = _both(run, case.problem, "mcbga")
        _add(run, case.problem, both, case.record, mean, instance=case.name)
    _summarise(run)


def na(run: Run) -> None:
    for case in cases.no_depot(run):
        both = _both(run, case.problem, "na")
        _add(run, case.problem, both, case.record, min, instance=case.name)
    _summarise(run)


class _CgaTest(NamedTuple):
    """A row of the Tables 1 and 2 of Shabanpour et al. The last three are values of the fitness."""

    salesmen: int
    generations: int
    best: float
    mean: float
    baseline_mean: float


_CGA_TESTS = {
    "uniform20": _CgaTest(3, 1000, 4302, 4302, 4447.2),
    "uniform50": _CgaTest(3, 1000, 6270, 6298, 6637.6),
    "uniform100": _CgaTest(5, 5000, 7806, 7851.83, 8655.8),
    "uniform300": _CgaTest(5, 15_000, 13086, 13220.2, 14861.85),
    "uniform500": _CgaTest(7, 30_000, 15692, 15853, 19120.2),
    "uniform1000": _CgaTest(10, 50_000, 21188, 21557.33, 26863),
}


def shabanpour(run: Run) -> None:
    """The paper's instances were not published. These have its sizes and its generations,
    which ``--budget`` multiplies. As there, runs are judged by the total plus the longest, against
    the baseline, and ``spread`` is how far their mean is above their best."""
    for row in run.chosen(
        {"instance": name, "m": str(test.salesmen)} for name, test in _CGA_TESTS.items()
    ):
        test, stops = _CGA_TESTS[row["instance"]], int(row["instance"].removeprefix("uniform"))
        coords = np.random.default_rng(0).random((stops, 2)) * 1000
        problem = mtsp.Problem(coords, test.salesmen, depot=None)
        generations = round(test.generations * run.budget)
        both = _both(run, problem, "cga", generations=generations)
        baselines = _both(run, problem, "cga", generations=generations, clustering=False)
        figures = {
            "paper_spread": above(test.mean, test.best),
            "paper_over_baseline": above(test.mean, test.baseline_mean),
        }
        for prefix, *pair in zip(("", "preset_"), both, baselines, strict=True):
            fitness, without = ([own.total + own.longest for own in each] for each in pair)
            figures |= {
                f"{prefix}fitness": mean(fitness),
                f"{prefix}spread": above(mean(fitness), min(fitness)),
                f"{prefix}over_baseline": above(mean(fitness), mean(without)),
                f"{prefix}worst_over_baseline": above(max(fitness), mean(without)),
            }
        _add(run, problem, both, None, mean, instance=row["instance"], **figures)
    whose = "", "preset_", "paper_"
    _summarise(run, *(prefix + name for name in ("spread", "over_baseline") for prefix in whose))


_GROUPS = {"att48": 8, "st70": 10, "kroC100": 10, "rd100": 10, "kroB200": 20}
_BAO_ROWS = [
    *((name, m) for name in ("att48", "st70", "kroC100", "rd100") for m in "45"),
    *(("kroB200", m) for m in ("3", "5", "10")),
]
_BAO_BASELINES = {
    "a1": {"baseline": "a1"},
    "a2": {"baseline": "a2"},
    "preset_a2": {"baseline": "a2", "preset": "paper"},
}


def bao(run: Run) -> None:
    """The paper's small instances and its one with 20 groups. The groups were not published, so
    these are k-means clusters, and the best of any run, one of the default method included, stands
    in for the paper's figure."""
    for row in run.chosen({"instance": name, "m": m} for name, m in _BAO_ROWS):
        plain, groups = cases.tsplib(run, row, metric="euclidean"), _GROUPS[row["instance"]]
        clusters = mtsp.cluster(plain.replace(salesmen=groups), "kmeans", backend="numpy")
        problem = plain.replace(groups=clusters.labels)
        reference = (
            solved(replace(run, backend="numpy"), problem, iterations=100)
            if run.untimed
            else solved(run, problem, time_limit=5)
        )
        both = _both(run, problem, "grouping-ga")
        baselines = {
            name: min(own.objective for own in _runs(run, problem, "grouping-ga", **settings))
            for name, settings in _BAO_BASELINES.items()
        }
        best = min(*baselines.values(), *(own.objective for own in (reference, *both[0], *both[1])))
        gaps = {name: above(value, best) for name, value in baselines.items()}
        _add(run, problem, both, best, min, instance=row["instance"], groups=groups, **gaps)
    _summarise(run, *_BAO_BASELINES)


SUITES = {"fa-ga": hamdan, "mcbga": bolanos, "na": na, "cga": shabanpour, "grouping-ga": bao}

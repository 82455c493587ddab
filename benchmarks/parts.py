"""What each part of the default method is worth."""

import math
from dataclasses import fields

from benchmarks import cases
from benchmarks.records import solved
from benchmarks.report import Run, above
from mtsp_gpu import MemeticSettings

_ABLATED = (
    {"instance": "nrw1379", "m": "5", "seconds": "10"},
    {"instance": "u1432", "m": "10", "seconds": "10"},
    {"instance": "rl1304", "m": "3", "seconds": "10"},
    {"instance": "usa13509", "m": "10", "seconds": "20"},
    {"instance": "pla33810", "m": "3", "seconds": "20"},
)
"""Evenly spread, gridded, clumped, large, and too large to breed."""
_WIDTH_ITERATIONS = 60


def ablation(run: Run) -> None:
    """One part switched off at a time. The gap is to the best run on the same instance."""
    switches = [field.name for field in fields(MemeticSettings) if field.default is True]
    for row in run.chosen(_ABLATED):
        problem = cases.tsplib(run, row, metric="euclidean")
        longest = {
            (seed, without): solved(
                run,
                problem,
                time_limit=float(row["seconds"]) * run.budget,
                seed=seed,
                settings=without and {without: False},
            ).objective
            for seed in run.each_seed
            for without in (None, *switches)
        }
        for (seed, without), objective in longest.items():
            run.add(
                instance=row["instance"],
                m=problem.salesmen,
                seed=seed,
                without=without or "nothing",
                objective=objective,
                gap=above(objective, min(longest.values())),
            )
    run.summarise("without", "gap")


def width(run: Run) -> None:
    """Equal generations for one member, for 64 that never meet, and for 64 that breed."""
    setups = {
        "1": MemeticSettings(members=1),
        "64 independent": MemeticSettings(members=64, breeding=False, selection=False),
        "64 breeding": MemeticSettings(members=64),
    }
    for case in cases.seven(run):
        for label, settings in setups.items():
            for seed in run.each_seed:
                solution = solved(
                    run,
                    case.problem,
                    iterations=round(_WIDTH_ITERATIONS * run.budget),
                    seed=seed,
                    settings=settings,
                )
                run.add(
                    instance=case.name,
                    m=case.problem.salesmen,
                    seed=seed,
                    members=label,
                    gap=above(solution.objective, case.record or math.nan),
                )
    run.summarise("members", "gap")

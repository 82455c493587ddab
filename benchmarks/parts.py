"""What each part of the default method is worth."""

from dataclasses import fields

from benchmarks import cases
from benchmarks.records import solved
from benchmarks.report import Run, above
from mtsp_gpu import MemeticSettings

_WIDTH_ITERATIONS = 60


def ablation(run: Run) -> None:
    """The seven instances, with one part switched off at a time."""
    switches = [field.name for field in fields(MemeticSettings) if field.default is True]
    for case in cases.seven(run):
        for without in (None, *switches):
            for seed in run.each_seed:
                solution = solved(
                    run,
                    case.problem,
                    time_limit=case.seconds * run.budget,
                    seed=seed,
                    settings=without and {without: False},
                )
                run.add(
                    instance=case.name,
                    m=case.problem.salesmen,
                    seed=seed,
                    without=without or "nothing",
                    gap=above(solution.objective, case.record),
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
                    gap=above(solution.objective, case.record),
                )
    run.summarise("members", "gap")

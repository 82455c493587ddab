"""Each salesman's figures and those of all, for wherever routes are summed up."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mtsp_gpu.analysis.timetable import Timetable
from mtsp_gpu.model.figures import number
from mtsp_gpu.model.fleet import spread
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules.prize import collected
from mtsp_gpu.solution import Solution
from mtsp_gpu.support.text import amount, one_line

OBJECTIVES = {"minmax": "longest", "minsum": "total", "makespan": "makespan"}
"""What each objective is called in a summary."""


def distance_limits(problem: Problem) -> list[float]:
    """Infinity for a salesman who has none."""
    return list(spread(problem.max_distance, problem.salesmen, math.inf).tolist())


def fixed_costs_paid(problem: Problem, solution: Solution) -> list[float]:
    """0 for one who stays at home, and for all if the objective does not count them."""
    costs = spread(problem.fixed_cost, problem.salesmen, 0.0).tolist()
    return [
        cost if route and solution.fixed_cost else 0.0
        for cost, route in zip(costs, solution.routes, strict=True)
    ]


def stop_counts(tables: Sequence[Timetable]) -> list[int]:
    return [int(own.are_stops.sum()) for own in tables]


def reload_counts(tables: Sequence[Timetable]) -> list[int]:
    return [int(own.reloads.sum()) for own in tables]


def greatest_loads(tables: Sequence[Timetable]) -> list[float]:
    """The most that each has on board at once, which is what his capacity limits."""
    return [0.0 if own.loads is None else float(own.loads.max(initial=0)) for own in tables]


def prizes_collected(problem: Problem, tables: Sequence[Timetable]) -> list[float]:
    return [collected(problem, np.array(own.rows, int)) for own in tables]


def about_fixed_costs(
    problem: Problem, solution: Solution, shown: Callable[[float, str], str] = amount
) -> str:
    """What to say after the total, if any are paid."""
    paid, together = (
        shown(own, problem.units[1]) for own in (solution.fixed_cost, solution.objective)
    )
    return f" + fixed costs {paid} = {together}" * bool(solution.fixed_cost)


def about_prizes(problem: Problem, solution: Solution) -> str:
    """Such as ``collected 40 of 55; 3 stops left out``."""
    offered, count = collected(problem, problem.stops), len(solution.skipped)
    stops = counted(count, "stop") if count else "no stop"
    return f"collected {number(solution.collected)} of {number(offered)}; {stops} left out"


def names_left_out(problem: Problem, solution: Solution, most: int | None = None) -> str:
    rows = solution.skipped
    names = [one_line(problem.name(row)) for row in rows[:most]]
    return ", ".join(names) + f", and {len(rows) - len(names):,} more" * (len(names) < len(rows))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"

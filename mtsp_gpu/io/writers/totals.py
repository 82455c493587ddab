"""Each salesman's limit on distance and fixed cost, for wherever his route is summed up."""

import math

from mtsp_gpu.model.fleet import spread
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.support.text import amount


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


def about_fixed_costs(problem: Problem, solution: Solution) -> str:
    """What to say after the total, if any are paid."""
    paid, together = (
        amount(own, problem.units[1]) for own in (solution.fixed_cost, solution.objective)
    )
    return f" + fixed costs {paid} = {together}" * bool(solution.fixed_cost)

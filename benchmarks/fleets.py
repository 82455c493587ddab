"""Salesmen who differ, where no records are published."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

import mtsp_gpu as mtsp
from benchmarks import cases
from benchmarks.records import solved
from benchmarks.report import Run, above

_PLANTED = (("pr1002", 5), ("nrw1379", 4), ("u1432", 8))


def planted(run: Run) -> None:
    """Rules that a plain answer already meets, against that answer in the same time."""
    for row in run.chosen({"instance": name, "m": str(m)} for name, m in _PLANTED):
        problem = cases.tsplib(run, row, metric="euclidean")
        seconds = problem.size / 100 * run.budget
        for seed in run.each_seed:
            plain = solved(run, problem, time_limit=seconds, seed=seed)
            for rule, changes in _rules(problem, plain.routes, np.random.default_rng(seed)):
                ruled = problem.replace(**changes)
                reference = mtsp.evaluate(
                    ruled,
                    [[own for own in route if own not in ruled.bases] for route in plain.routes],
                )
                assert reference.feasible
                found = solved(run, ruled, time_limit=seconds, seed=seed + 1)
                run.add(
                    **row, seed=seed, rule=rule, gap=above(found.objective, reference.objective)
                )
    run.summarise("rule", "gap")


def _rules(
    problem: mtsp.Problem, routes: list[list[int]], rng: np.random.Generator
) -> Iterator[tuple[str, dict[str, Any]]]:
    owner = {row: salesman for salesman, route in enumerate(routes) for row in route}
    for name, share in (("pins 1 %", 0.01), ("pins 10 %", 0.1)):
        yield name, {"allowed": {row: own for row, own in owner.items() if rng.random() < share}}
    demand = rng.integers(1, 10, problem.size)
    loads = [int(demand[route].sum()) for route in routes]
    yield "one capacity", {"demand": demand, "capacity": max(loads)}
    yield "a capacity each", {"demand": demand, "capacity": np.ceil(np.multiply(loads, 1.02))}
    rows = np.arange(problem.size)
    table = problem.distance(rows[:, None], rows)
    closed = np.triu(rng.random(table.shape) < 0.1)
    for salesman, route in enumerate(routes):
        for link in pairwise(problem.path(salesman, route)):
            closed[min(link), max(link)] = False
    yield "forbidden links", {"matrix": np.where(closed | closed.T, np.inf, table)}
    yield "ends", {"end": [route[-1] for route in routes]}


def speeds(run: Run) -> None:
    """The default method's proof, and how far above it are its search alone and ``exact``."""
    for stops in (13, 14, 15):
        for seed in run.each_seed:
            rng = np.random.default_rng([stops, seed])
            problem = mtsp.Problem(rng.random((stops + 1, 2)) * 100, speed=rng.uniform(1, 3, 3))
            found = mtsp.solve(problem, seed=seed)
            search = solved(run, problem, iterations=100, seed=seed)
            exact = mtsp.solve(problem, "exact", time_limit=10 * run.budget)
            run.add(
                stops=stops,
                seed=seed,
                status=found.status,
                seconds=found.solve_time,
                search=above(search.objective, found.objective),
                exact=above(exact.objective, found.objective),
            )
    run.summarise("status", "seconds", "search", "exact")

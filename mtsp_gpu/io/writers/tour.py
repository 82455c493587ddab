"""A TSPLIB tour. What the format has no place for is said in comments, by the nodes' numbers."""

from itertools import pairwise

import numpy as np

from mtsp_gpu.analysis.timetable import timetables
from mtsp_gpu.io.formats import tsplib
from mtsp_gpu.io.writers.wording import Wording
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution

RELOAD_AFTER = "reload after node"


def tour(problem: Problem, solution: Solution) -> str:
    bases, routes = set(problem.bases), solution.routes
    comments = [
        f"{problem.salesmen} salesmen, longest {solution.longest:.10g}, total {solution.total:.10g}"
    ]
    if problem.prize is not None:
        nodes = " ".join(str(row + 1) for row in solution.skipped) or "none"
        comments.append(f"collected {solution.collected:.10g}; nodes left out: {nodes}")
    for route in routes:
        comments += [f"{RELOAD_AFTER} {row + 1}" for row, to in pairwise(route) if to in bases]
    if problem.timed:
        tables = timetables(problem, routes)
        words = Wording(problem, solution, tables)
        for salesman, own in enumerate(tables):
            shift = f"{words.date} {words.shift(own)}".strip() if own.rows else "idle"
            comments.append(f"salesman {salesman}: {shift}")
            comments += [
                f"node {own.rows[place] + 1}: {words.visit(own, place)}"
                for place in np.flatnonzero(own.are_stops | own.reloads).tolist()
            ]
    stops = [[row for row in route if row not in bases] for route in routes]
    return tsplib.format_tour(problem, stops, "\nCOMMENT : ".join(comments))

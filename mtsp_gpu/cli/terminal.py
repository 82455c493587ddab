"""What the command prints. Results go to standard output, and all else to standard error."""

import math
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from mtsp_gpu.io.writers.totals import about_fixed_costs, distance_limits, fixed_costs_paid
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.support.text import amount, figure, one_line, printable

NOT_MET, BAD_INPUT, INTERRUPTED = 1, 2, 130
"""Exit codes."""


@contextmanager
def undisturbed() -> Iterator[None]:
    """Ignore Ctrl-C during a short step that must not be cut off."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)


def say(message: str) -> None:
    """Print a note, a warning or an error on standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def show(text: str) -> None:
    """Print a result. A character that the terminal's encoding lacks is escaped, not an error."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print columns aligned to the right, except for the last, which may be of any width."""
    cells = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(len(row[column]) for row in cells) for column in range(len(header) - 1)]
    show("\n".join("  ".join([*map(str.rjust, row, widths), row[-1]]).rstrip() for row in cells))


def describe(name: str, problem: Problem, understood: str) -> str:
    """One line that says how the file was read."""
    depots = [
        f"row {row}" + (f" ({problem.name(row)})" if problem.names else "")
        for row in dict.fromkeys(problem.depots)
    ]
    metric = {"haversine": "haversine (great-circle km)"}.get(problem.metric, problem.metric)
    if problem.matrix is not None:
        metric = "from the matrix" + ("" if problem.symmetric else ", asymmetric")
    where = (
        "no depot" if not depots else "depot " + ", ".join(depots[:5]) + ", ..." * (len(depots) > 5)
    )
    if problem.speed is not None:
        distance, time = problem.units
        speeds = ", ".join(f"{speed:.4g}" for speed in dict.fromkeys(problem.fleet.speed[:5]))
        where += f"; speed {speeds}" + f" {distance}/{time}" * bool(
            distance and time and distance != time
        )
    return f"{name}: {len(problem.stops)} stops; {understood}; metric {metric}; {where}"


def show_solution(solution: Solution, problem: Problem) -> None:
    def itinerary(salesman: int, route: list[int]) -> str:
        names = [one_line(problem.name(row)) for row in problem.path(salesman, route)]
        return " > ".join(names if len(names) <= 9 else [*names[:4], "...", *names[-2:]]) or "idle"

    (distance, unit), routes = problem.units, solution.routes
    columns: dict[str, Sequence[object]] = {
        "salesman": problem.salesman_names or range(len(routes)),
        "stops": list(map(len, routes)),
    }
    if problem.capacity is not None:
        columns["load"] = [f"{problem.demands[route].sum():.10g}" for route in routes]
    is_timed = problem.speed is not None and not (distance and distance == unit)
    if is_timed or problem.max_distance is not None:
        columns["distance"] = [
            f"{figure(own)} of {amount(limit, distance)}"
            if limit < math.inf
            else amount(own, distance)
            for own, limit in zip(solution.distances, distance_limits(problem), strict=True)
        ]
    columns["length" if problem.speed is None else "time"] = [
        amount(own, unit) for own in solution.lengths
    ]
    if solution.fixed_cost:
        columns["fixed cost"] = [amount(own, unit) for own in fixed_costs_paid(problem, solution)]
    columns["route"] = [itinerary(*pair) for pair in enumerate(routes)]
    show_table(list(columns), zip(*columns.values(), strict=True))
    summary = f"longest {amount(solution.longest, unit)}, total {amount(solution.total, unit)}"
    summary += f"{about_fixed_costs(problem, solution)}; {solution.status}"
    if solution.status in ("feasible", "interrupted") and solution.lower_bound > 0:
        above = math.ceil(1000 * (solution.objective / solution.lower_bound - 1)) / 10
        what = "the longest" if problem.objective == "minmax" else "the total"
        what += " with fixed costs" * bool(solution.fixed_cost)
        summary += f"; {what} is at most {above:g} % above the optimum"
        summary += f" (lower bound {amount(solution.lower_bound, unit)})"
    show(summary)
    if solution.feasible and solution.message:
        show(printable(solution.message))
    if solution.method:
        backends = ", then ".join(
            f"{seconds:.2f} s on {name}" for name, seconds in solution.backends
        )
        waited = f", {solution.compile_time:.2f} s loading and compiling" * (
            solution.compile_time >= 0.005
        )
        show(
            f"{solution.method}, seed {solution.seed}: {backends} ({solution.device}){waited}"
            + f"; {solution.advice}" * bool(solution.advice)
        )

"""What the command prints. Results go to standard output, and all else to standard error."""

import math
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from mtsp_gpu.analysis.timetable import Timetable, timetables
from mtsp_gpu.io.writers import totals
from mtsp_gpu.io.writers.wording import Wording, load_of
from mtsp_gpu.model.figures import number, rounded
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.support.text import amount, figure, one_line, printable

NOT_MET, BAD_INPUT, INTERRUPTED = 1, 2, 130
"""Exit codes."""
_MOST_LISTED = 200
"""Of more stops than this, the times or the names are left to the files."""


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


def _show_times(problem: Problem, tables: Sequence[Timetable], words: Wording) -> None:
    """A line per visit."""
    if sum(totals.stop_counts(tables)) > _MOST_LISTED:
        show("each stop's times are in the files that -o writes, such as routes.csv or routes.html")
        return
    lines = []
    for salesman, own in enumerate(tables):
        for place, (row, kind) in enumerate(zip(own.rows, own.kinds, strict=True)):
            notes = filter(None, (kind * (kind != "stop"), words.lateness(own, place)))
            lines.append(
                (
                    problem.salesman_names[salesman] if problem.salesman_names else salesman,
                    words.when(own.arrivals[place]) * (kind != "start"),
                    rounded(own.waits[place], words.unit) * bool(own.waits[place]),
                    words.when(own.departures[place]) * (kind != "end"),
                    words.window(own, place),
                    one_line(problem.name(row)) + "".join(f" ({note})" for note in notes),
                )
            )
    show_table(("salesman", "arrival", "wait", "departure", "window", "stop"), lines)
    show("")


def _show_routes(
    problem: Problem, solution: Solution, tables: Sequence[Timetable], words: Wording
) -> None:
    """A line per salesman."""

    def itinerary(table: Timetable) -> str:
        def name(place: int) -> str:
            return one_line(problem.name(table.rows[place])) + " (reload)" * bool(
                table.reloads[place]
            )

        if len(table.rows) > 9:
            return " > ".join([*map(name, range(4)), "...", name(-2), name(-1)])
        return " > ".join(map(name, range(len(table.rows)))) or "idle"

    distance, unit = problem.units
    columns: dict[str, Sequence[object]] = {
        "salesman": problem.salesman_names or range(len(tables)),
        "stops": totals.stop_counts(tables),
    }
    if problem.capacity is not None:
        columns["load"] = list(map(load_of, totals.greatest_loads(tables), problem.fleet.capacity))
    if problem.reloads:
        columns["reloads"] = totals.reload_counts(tables)
    if problem.prize is not None:
        columns["prize"] = list(map(number, totals.prizes_collected(problem, tables)))
    is_timed = problem.speed is not None and not (distance and distance == unit)
    if is_timed or problem.max_distance is not None:
        columns["distance"] = [
            f"{figure(own)} of {amount(limit, distance)}"
            if limit < math.inf
            else amount(own, distance)
            for own, limit in zip(solution.distances, totals.distance_limits(problem), strict=True)
        ]
    columns["length" if problem.speed is None else "time"] = [
        amount(own, unit) for own in solution.lengths
    ]
    if solution.fixed_cost:
        paid = totals.fixed_costs_paid(problem, solution)
        columns["fixed cost"] = [amount(own, unit) for own in paid]
    if problem.timed:
        columns["waiting"] = [rounded(own.waits.sum(), unit) for own in tables]
        columns["shift"] = list(map(words.shift, tables))
    columns["route"] = list(map(itinerary, tables))
    show_table(list(columns), zip(*columns.values(), strict=True))


def show_solution(solution: Solution, problem: Problem) -> None:
    tables, unit = timetables(problem, solution.routes), problem.units[1]
    words = Wording(problem, solution, tables)
    if problem.timed:
        _show_times(problem, tables, words)
    _show_routes(problem, solution, tables, words)
    if problem.prize is not None:
        names = totals.names_left_out(problem, solution, _MOST_LISTED)
        show(totals.about_prizes(problem, solution) + f": {names}" * bool(names))
    summary = f"longest {amount(solution.longest, unit)}, total {amount(solution.total, unit)}"
    summary += totals.about_fixed_costs(problem, solution)
    if problem.timed and words.has_clock:
        summary += f", last finish {words.dated(solution.makespan)}"
    elif problem.timed:
        summary += f", makespan {amount(solution.makespan, unit)}"
    summary += f"; {solution.status}"
    if solution.status in ("feasible", "interrupted") and solution.lower_bound > 0:
        if problem.objective == "makespan" and words.has_clock:
            # A share of a time of day would depend on when the clock starts.
            summary += f"; no routes finish before {words.when(solution.lower_bound)}"
        else:
            above = math.ceil(1000 * (solution.objective / solution.lower_bound - 1)) / 10
            what = totals.OBJECTIVES[problem.objective]
            what += " with fixed costs" * bool(solution.fixed_cost)
            summary += f"; the {what} is at most {above:g} % above the optimum"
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

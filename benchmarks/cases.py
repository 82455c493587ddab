"""The instances that have a published figure to reach."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

import mtsp_gpu as mtsp
from benchmarks.report import Run

SEVEN = ("kroA200:3", "lin318:5", "rat783:5", "rat783:10", "pcb1173:3", "fl1400:5", "pr2392:10")


class Case(NamedTuple):
    """A problem, the figure to reach, and the time allowed."""

    name: str
    problem: mtsp.Problem
    record: float | None
    """If there is none, our own result stands in."""
    seconds: float


def tsplib(run: Run, row: dict[str, str], **keywords: Any) -> mtsp.Problem:
    return mtsp.read(run.file(f"tsplib/{row['instance']}.tsp"), salesmen=int(row["m"]), **keywords)


def _usual_seconds(problem: mtsp.Problem) -> float:
    return max(problem.size / 100, 5)


def _unrounded(
    run: Run, rows: list[dict[str, str]], objective: str, seconds: float | None = None
) -> Iterator[Case]:
    for row in run.chosen(rows):
        problem = tsplib(run, row, metric="euclidean", objective=objective)
        yield Case(
            row["instance"], problem, float(row["record"]), seconds or _usual_seconds(problem)
        )


def minmax(run: Run, proven: str = "no") -> Iterator[Case]:
    return _unrounded(
        run,
        [row for row in run.table("records/minmax.csv") if row["proven_optimal"] == proven],
        "minmax",
    )


def seven(run: Run) -> Iterator[Case]:
    rows = [
        row for row in run.table("records/minmax.csv") if f"{row['instance']}:{row['m']}" in SEVEN
    ]
    return _unrounded(run, rows, "minmax", 10)


def capped(run: Run, table: str = "minsum_capped", column: str = "record") -> Iterator[Case]:
    for row in run.chosen(run.table(f"records/{table}.csv")):
        problem = tsplib(run, row, objective="minsum", max_stops=int(row["max_stops"]))
        yield Case(row["instance"], problem, float(row[column]), _usual_seconds(problem))


def no_depot(run: Run) -> Iterator[Case]:
    """Na's lengths are Euclidean, rounded down."""
    for row in run.chosen(run.table("records/na2006.csv")):
        points = tsplib(run, row, metric="euclidean")
        indices = np.arange(points.size)
        matrix = np.floor(points.distance(indices[:, None], indices))
        yield Case(
            row["instance"],
            mtsp.Problem(matrix=matrix, salesmen=int(row["m"]), depot=None, min_stops=2),
            float(row["best"]),
            10,
        )


def asymmetric(run: Run) -> Iterator[Case]:
    optima = {row["name"]: float(row["optimum"]) for row in run.table("atsp/optima.csv")}
    for row in run.chosen(
        {"instance": name, "m": "1"}
        for name in ("br17", "ftv33", "ft53", "ftv70", "kro124p", "ftv170")
    ):
        yield Case(
            row["instance"],
            mtsp.read(run.file(f"atsp/{row['instance']}.atsp")),
            optima[row["instance"]],
            10,
        )


def _against_tours(run: Run, rows: Iterable[dict[str, str]]) -> Iterator[Case]:
    """The figure is the optimal tour, shared evenly."""
    optima = {row["name"]: float(row["optimum"]) for row in run.table("tsplib/optima.csv")}
    for row in run.chosen(rows):
        problem = tsplib(run, row)
        seconds = float(row.get("seconds", _usual_seconds(problem)))
        yield Case(row["instance"], problem, optima[row["instance"]] / problem.salesmen, seconds)


def large(run: Run) -> Iterator[Case]:
    rows = (
        {"instance": "d18512", "m": "10", "seconds": "60"},
        {"instance": "pla85900", "m": "1", "seconds": "120"},
    )
    return _against_tours(run, rows)


def tours(run: Run) -> Iterator[Case]:
    """One salesman, on instances that are in no table of records."""
    names = ("fl1577", "d1655", "u2152", "pcb3038", "fl3795")
    return _against_tours(run, ({"instance": name, "m": "1"} for name in names))


def cvrp(run: Run) -> Iterator[Case]:
    """Any number of routes may be used, so there are a few more salesmen than the record has."""
    for row in run.chosen({**own, "m": own["routes"]} for own in run.table("records/cvrp.csv")):
        salesmen = int(row["m"]) + max(int(row["m"]) // 20, 2)
        problem = mtsp.read(
            run.file(f"cvrp/{row['instance']}.vrp"),
            salesmen=salesmen,
            objective="minsum",
            min_stops=0,
            capacity="file",
        )
        yield Case(row["instance"], problem, float(row["record"]), 10)


def multidepot(run: Run) -> Iterator[Case]:
    for row in run.chosen(run.table("records/multidepot.csv")):
        problem = mtsp.read(run.file(f"multidepot/{row['instance']}.json"))
        yield Case(row["instance"], problem, float(row["record"]), 5)


def road(run: Run) -> Iterator[Case]:
    names = ("belgium-road-time-n100", "belgium-road-time-n500")
    for row in run.chosen(
        {"instance": name, "m": m} for name in names for m in ("1", "3", "5", "10")
    ):
        problem = mtsp.read(run.file(f"road/{row['instance']}.tsp"), salesmen=int(row["m"]))
        yield Case(row["instance"], problem, None, 5)


def hills(run: Run) -> Iterator[Case]:
    """Heights change no closed route's length, so the figure is ours without them."""
    for row in run.chosen({"instance": "nrw1379", "m": m} for m in ("1", "5")):
        plane = tsplib(run, row, metric="euclidean")
        rows, seconds = np.arange(plane.size), _usual_seconds(plane)
        matrix = plane.distance(rows[:, None], rows)
        flat = mtsp.Problem(matrix=matrix, salesmen=plane.salesmen)
        height = 0.8 * plane.distance(rows, rows[-1])
        hilly = flat.replace(matrix=matrix + height[:, None] - height)
        found = mtsp.solve(flat, time_limit=seconds * run.budget, backend=run.backend, seed=99)
        yield Case(row["instance"], hilly, found.objective, seconds)


def million(_: Run) -> Iterator[Case]:
    """The figure is a tenth of the expected optimal tour through so many uniform points."""
    problem = mtsp.Problem(np.random.default_rng(0).random((10**6 + 1, 2)), 10)
    yield Case("uniform", problem, 0.7126 * 1000 / 10, 120)


SUITES: dict[str, Callable[[Run], Iterator[Case]]] = {
    "seven": seven,
    "minmax": minmax,
    "proven": lambda run: minmax(run, "yes"),
    "minsum": lambda run: _unrounded(run, run.table("records/minsum.csv"), "minsum"),
    "capped": capped,
    "bolanos": lambda run: capped(run, "bolanos2016", "best"),
    "no-depot": no_depot,
    "asymmetric": asymmetric,
    "large": large,
    "tours": tours,
    "cvrp": cvrp,
    "multidepot": multidepot,
    "road": road,
    "hills": hills,
    "million": million,
}

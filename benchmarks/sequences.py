"""Windows, prizes and pairs, one instance at a time. An answer that breaks a rule keeps its row,
has no gap, and loses to any answer that breaks none."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

import mtsp_gpu as mtsp
from benchmarks import cases, peers
from benchmarks.cases import Case
from benchmarks.report import Run, above
from benchmarks.rescoring import Routes, collected, confirmed, rescore

_SHIFTS = (("C204", 4), ("R201", 5), ("R211", 3), ("RC208", 4))
"""Solomon's instances with wide windows, each with one vehicle more than the fewest known."""
_WIDTHS = {"wide": 0.3, "narrow": 0.05}
"""Of a planted window, as a share of the longest route."""


def solomon(run: Run, name: str, **keywords: Any) -> mtsp.Problem:
    """The records cut each edge down to one decimal, whatever the file says."""
    problem = mtsp.read(run.file(f"vrptw/{name}.vrp"), rules="file", **keywords)
    return problem.replace(matrix=np.floor(10 * cdist(problem.points, problem.points)) / 10)


def vrptw_cases(run: Run, stops: int | None = None) -> Iterator[Case]:
    rows = [row for row in run.table("records/vrptw.csv") if stops in (None, int(row["stops"]))]
    for row in run.chosen({**own, "m": own["vehicles"]} for own in rows):
        problem = solomon(run, row["instance"], objective="minsum")
        yield Case(row["instance"], problem, float(row["record"]), 10)


def figures(case: Case, objective: float) -> dict[str, Any]:
    """The columns for a rescored objective. A record of the total counts travel without service."""
    if objective == math.inf:
        return {"feasible": False}
    if case.problem.objective == "minsum":
        objective -= float(case.problem.service_times.sum())
    gap = {"gap": above(objective, case.record)} if case.record else {}
    return {"feasible": True, "objective": objective, **gap}


def _search(run: Run, case: Case, seed: int) -> tuple[mtsp.Solution, float]:
    """Our answer, and its objective as rescored."""
    limit = case.seconds * run.budget
    found = mtsp.solve(case.problem, backend=run.backend, time_limit=limit, seed=seed)
    return found, confirmed(case.problem, found.routes, found.objective, feasible=found.feasible)


def _about(case: Case, seed: int) -> dict[str, Any]:
    return {"instance": case.name, "n": case.problem.size, "m": case.problem.salesmen, "seed": seed}


def _effort(run: Run, case: Case, found: mtsp.Solution) -> dict[str, Any]:
    return {
        "routes": sum(map(bool, found.routes)),
        "seconds": found.solve_time,
        "limit": case.seconds * run.budget,
        "status": found.status,
        "device": f"{found.backend} {found.device}",
    }


def _compare(run: Run, chosen: Iterator[Case], peer: str | None = None) -> None:
    """Each case against its record, and against the one peer that is set up for such cases."""
    if set(run.peers) - {peer}:
        raise SystemExit(f"{run.suite} takes " + (f"only --peers {peer}" if peer else "no peers"))
    for case in chosen:
        for seed in run.each_seed:
            about = _about(case, seed) | {"goal": case.problem.objective}
            found, ours = _search(run, case, seed)
            run.add(**about, solver="mtsp-gpu", **figures(case, ours), **_effort(run, case, found))
            for name in run.peers:
                limit = run.peer_seconds or case.seconds * run.budget
                value, spent = peers.best_on_every_core(name, case.problem, limit, seed)
                theirs = math.inf if value is None else value
                columns = figures(case, theirs) | {"seconds": spent, "limit": limit}
                if max(ours, theirs) < math.inf:
                    columns["above_ours"] = above(
                        columns["objective"], figures(case, ours)["objective"]
                    )
                run.add(**about, solver=name, **columns, we=_outcome(ours, theirs))
    run.summarise("solver", "gap", "above_ours", "seconds")
    for goal in dict.fromkeys(row["goal"] for row in run.rows if "we" in row):
        count = Counter(row.get("we") for row in run.rows if row["goal"] == goal)
        print(f"{goal}, against {peer}: {count['win']} wins, {count['tie']} ties", end=" ")
        print(f"and {count['lose']} losses")


def _outcome(ours: float, theirs: float) -> str:
    return "tie" if math.isclose(ours, theirs, rel_tol=1e-7) else "win" if ours < theirs else "lose"


def vrptw(run: Run) -> None:
    _compare(run, vrptw_cases(run), "pyvrp")


def tsptw(run: Run) -> None:
    def case(row: dict[str, str]) -> Case:
        problem = mtsp.read(run.file(f"tsptw/{row['instance']}"), objective="makespan")
        return Case(row["instance"], problem, float(row["optimal_makespan"]), 5)

    _compare(run, map(case, run.chosen(row | {"m": "1"} for row in run.table("records/tsptw.csv"))))


def pdptw(run: Run) -> None:
    """A record has the fewest routes. We have one vehicle more, so a gap can be below 0."""

    def case(row: dict[str, str]) -> Case:
        file = run.file(f"pdptw/{row['instance']}.txt")
        problem = mtsp.read(file, objective="minsum", salesmen=int(row["m"]), min_stops=0)
        return Case(row["instance"], problem, float(row["record"]), 20)

    rows = (row | {"m": str(int(row["routes"]) + 1)} for row in run.table("records/pdptw.csv"))
    _compare(run, map(case, run.chosen(rows)))


def shifts(run: Run) -> None:
    """Min-max and makespan with a small fleet. There are no records."""
    _compare(
        run,
        (
            Case(
                row["instance"],
                solomon(run, row["instance"], objective=goal, salesmen=int(row["m"]), min_stops=0),
                None,
                5,
            )
            for goal in ("minmax", "makespan")
            for row in run.chosen({"instance": name, "m": str(m)} for name, m in _SHIFTS)
        ),
        "ortools",
    )


def top(run: Run) -> None:
    """The gap is the per cent of the record's prize that is missed."""
    for row in run.chosen(run.table("records/top.csv")):
        problem = mtsp.read(run.file(f"top/{row['instance']}.txt"), rules="file")
        case = Case(row["instance"], problem, None, 10)
        for seed in run.each_seed:
            found, _ = _search(run, case, seed)
            prize = collected(problem, found.routes)
            run.add(
                **_about(case, seed),
                solver="mtsp-gpu",
                feasible=found.feasible,
                prize=prize,
                gap=0 - above(prize, float(row["record"])) if found.feasible else None,
                **_effort(run, case, found),
            )
    run.summarise("solver", "gap", "seconds")


def planted(run: Run) -> None:
    """Windows that a plain min-max answer already meets, against that answer in the same time."""
    for row in run.chosen({"instance": "pr1002", "m": m} for m in ("5", "20")):
        problem = cases.tsplib(run, row, metric="euclidean")
        for seed in run.each_seed:
            plain, longest = _search(run, Case(row["instance"], problem, None, 10), seed)
            for name, share in _WIDTHS.items():
                window = _windows_round(
                    problem, plain.routes, share * longest, np.random.default_rng(seed)
                )
                case = Case(row["instance"], problem.replace(window=window), longest, 10)
                assert rescore(case.problem, plain.routes) == longest
                found, value = _search(run, case, seed + 1)
                run.add(
                    **_about(case, seed),
                    windows=name,
                    **figures(case, value),
                    **_effort(run, case, found),
                )
    run.summarise("windows", "gap", "seconds")


def _windows_round(
    problem: mtsp.Problem, routes: Routes, width: float, rng: np.random.Generator
) -> np.ndarray:
    """Each stop's arrival falls at a random place in its window."""
    window = np.full((problem.size, 2), [0, np.inf])
    for route in routes:
        arrivals = np.cumsum(problem.distance([0, *route[:-1]], route))
        opens = arrivals - width * rng.random(len(route))
        window[route] = np.column_stack([np.maximum(opens, 0), opens + width])
    return window


SUITES = {
    "vrptw": vrptw,
    "tsptw": tsptw,
    "top": top,
    "pdptw": pdptw,
    "shifts": shifts,
    "planted-windows": planted,
}

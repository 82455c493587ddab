"""The default method against published figures, and other solvers' equal time of search."""

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from matplotlib.figure import Figure

import mtsp_gpu as mtsp
from benchmarks import cases, peers
from benchmarks.report import Run, above
from benchmarks.rescoring import rescore


def solved(
    run: Run, problem: mtsp.Problem, method: str = "memetic", **options: Any
) -> mtsp.Solution:
    """A solution whose objective has been confirmed."""
    solution = mtsp.solve(problem, method, backend=run.backend, **options)
    if not math.isclose(rescore(problem, solution.routes), solution.objective, rel_tol=1e-9):
        raise AssertionError(f"{problem}: the solver's objective is not that of its routes")
    return solution


def peak_megabytes() -> int:
    """Of this process alone: ``getrusage`` would start from its parent's."""
    if sys.platform != "linux":
        return int(psutil.Process().memory_info().rss) // 2**20
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) // 1024


def run(suite: str, run: Run) -> None:
    curves = []
    for case in cases.SUITES[suite](run):
        seconds, about = (
            case.seconds * run.budget,
            {"instance": case.name, "n": case.problem.size, "m": case.problem.salesmen},
        )
        for seed in run.each_seed:
            ours = solved(run, case.problem, time_limit=seconds, seed=seed)
            record = case.record or ours.objective
            gap = above(ours.objective, record)
            run.add(
                **about,
                seed=seed,
                solver="mtsp-gpu",
                objective=ours.objective,
                gap=gap,
                bound=-above(ours.lower_bound, record),
                seconds=ours.solve_time,
                limit=seconds,
                status=ours.status,
                device=f"{ours.backend} {ours.device}",
                peak_mb=peak_megabytes(),
            )
            curves.append([(time / seconds, above(value, record)) for time, value in ours.history])
            if gap < -1e-3 and suite in ("minmax", "seven", "minsum", "capped"):
                table = "minmax" if suite == "seven" else suite
                _keep_record(run, f"{table}-{case.name}-{case.problem.salesmen}", ours, seconds)
            for peer in run.peers:
                limit = run.peer_seconds or seconds
                value, spent = peers.best_on_every_core(peer, case.problem, limit, seed)
                found = {} if value is None else _against(ours, value, record)
                run.add(**about, seed=seed, solver=peer, seconds=spent, limit=limit, **found)
    run.summarise("solver", "gap", "bound", "seconds")
    for peer in run.peers:
        rows = [row for row in run.rows if row["solver"] == peer and "gap" in row]
        wins, losses = (sum(row[column] for row in rows) for column in ("we_win", "we_lose"))
        print(
            f"against {peer}: {wins} wins and {losses} losses in the {len(rows)} runs it answered"
        )
    if curves:
        _plot(run, curves)


def _against(ours: mtsp.Solution, value: float, record: float) -> dict[str, Any]:
    return {
        "objective": value,
        "gap": above(value, record),
        "we_win": ours.objective < value * (1 - 1e-6),
        "we_lose": value < ours.objective * (1 - 1e-6),
        "matched_after": next((time for time, then in ours.history if then <= value), math.inf),
    }


def _keep_record(run: Run, name: str, solution: mtsp.Solution, seconds: float) -> None:
    """Only a case's best routes stay. The file's name ends in their budget and their objective."""
    folder = run.out / "records"
    folder.mkdir(parents=True, exist_ok=True)
    solution.save(folder / f"{name}-{seconds:.0f}s-{solution.objective:.2f}.tour")
    saved = sorted(folder.glob(f"{name}-*.tour"), key=lambda file: float(file.stem.split("-")[-1]))
    for beaten in saved[1:]:
        beaten.unlink()


def _plot(run: Run, curves: list[list[tuple[float, float]]]) -> None:
    """The gap against time: every run, and their median."""
    shares = np.geomspace(0.01, 1.05, 200)
    gaps = np.array(
        [
            [min((gap for share, gap in curve if share <= now), default=np.inf) for now in shares]
            for curve in curves
        ]
    )
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(shares, gaps.T, color="0.8", linewidth=0.6)
    axes.plot(
        shares,
        np.median(gaps, axis=0),
        color="#2066b6",
        linewidth=2,
        label=f"median of {len(curves)} runs",
    )
    axes.set(
        xscale="log",
        ylim=(-1, 10),
        xlabel="share of the time limit",
        ylabel="per cent above the record",
        title=run.name,
    )
    axes.axhline(0, color="black", linewidth=0.6)
    axes.legend()
    run.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(run.out / f"{run.name}.png", dpi=100)

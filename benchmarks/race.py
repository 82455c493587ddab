"""Whole processes against the peers' whole processes, on instances that nothing was tuned on."""

import os
import tempfile
from collections import defaultdict
from statistics import mean

import numpy as np
from matplotlib.figure import Figure

from benchmarks import cases, peers
from benchmarks.report import Run, above
from benchmarks.rescoring import rescore
from benchmarks.wall import command

_UNSEEN = (("u574", 4), ("u1060", 6), ("rl1889", 10))
_LIMITS, _REFERENCE_SECONDS = (2, 5, 10), 30
_NAMES = {"lkh": "LKH-3", "ortools": "OR-Tools", "pyvrp": "PyVRP"}


def run(run: Run) -> None:
    """There are no records, so a gap is to the best routes of any run, a longer one included."""
    with tempfile.TemporaryDirectory() as folder:
        full = os.environ.get("MTSP_GPU_CACHE") or f"{folder}/full"
        for row in run.chosen({"instance": name, "m": str(m)} for name, m in _UNSEEN):
            problem, first = cases.tsplib(run, row, metric="euclidean"), len(run.rows)
            file = run.file(f"tsplib/{row['instance']}.tsp")
            solve = ("solve", file, "-m", row["m"], "--metric", "euclidean")
            longer = command(
                full, *solve, "-t", _REFERENCE_SECONDS * run.budget, "--backend", "jax"
            )
            for limit, seed in (
                (run.budget * own, seed) for own in _LIMITS for seed in run.each_seed
            ):
                about = {**row, "limit": limit, "seed": seed}
                for label, cache in ("first run", tempfile.mkdtemp(dir=folder)), ("cached", full):
                    seconds, found = command(cache, *solve, "-t", limit, "--seed", seed)
                    value: float | None = rescore(problem, found["routes"])
                    run.add(**about, solver=f"mtsp-gpu, {label}", seconds=seconds, objective=value)
                for peer in run.peers:
                    value, seconds = peers.best_on_every_core(
                        peer, problem, limit, seed, whole_process=True
                    )
                    run.add(**about, solver=_NAMES[peer], seconds=seconds, objective=value)
            answered = [own for own in run.rows[first:] if own["objective"]]
            best = min(longer[1]["objective"], *(own["objective"] for own in answered))
            for own in answered:
                own["gap"] = round(above(own["objective"], best), 4)
    _draw(run)


def _draw(run: Run) -> None:
    found = defaultdict[str, defaultdict[float, list[tuple[float, float]]]](
        lambda: defaultdict(list)
    )
    for row in run.rows:
        if "gap" in row:
            found[row["solver"]][row["limit"]].append((row["seconds"], row["gap"]))
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    for solver, limits in found.items():
        seconds, gaps = np.array([np.mean(own, axis=0) for own in limits.values()]).T
        axes.plot(seconds, gaps, "o-" if solver.startswith("mtsp") else "s--", label=solver)
        for limit, own in limits.items():
            gap = mean(gap for _, gap in own)
            print(f"{solver}, {limit} s: {len(own)} answers, mean gap {gap:.2f}")
    axes.set(
        xlabel="seconds on the wall, whole process", ylabel="longest route, % above the best found"
    )
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    run.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(run.out / f"{run.name}.png", dpi=100)

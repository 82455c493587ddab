"""The clock on the wall, for the whole command, with an empty cache and with a full one."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil

import cpu_fallback
import mtsp_gpu as mtsp
from benchmarks import sequences
from benchmarks.report import Run, above
from benchmarks.rescoring import confirmed

_CASES = ("kroA200:5", "lin318:3", "rat783:10", "pcb1173:3", "pr2392:5")
_EXAMPLE = Path(__file__).parents[1] / "examples" / "stops.csv"


@cache
def _as_installed() -> None:
    """pip writes a package's bytecode. A checkout may have none, and then starts more slowly."""
    for package in mtsp, cpu_fallback:
        compileall.compile_dir(package.__path__[0], quiet=1)


def command(folder: str, *arguments: object) -> tuple[float, Any]:
    """The wall time and the output. Its helper is then stopped, to disturb no other run."""
    _as_installed()
    began = time.perf_counter()
    words = [sys.executable, "-m", "mtsp_gpu", *map(str, arguments), "--json", "-q"]
    done = subprocess.run(
        words, capture_output=True, check=False, env=os.environ | {"MTSP_GPU_CACHE": folder}
    )
    seconds = time.perf_counter() - began
    for process in psutil.process_iter(["cmdline"]):
        with suppress(psutil.Error):
            is_helper = "tiering.helper" in " ".join(process.info["cmdline"] or ())
            if is_helper and process.environ().get("MTSP_GPU_CACHE") == folder:
                process.kill()
    # Routes that break a limit come with an exit code too, and they are still an answer.
    if done.returncode and b'"routes"' not in done.stdout:
        raise RuntimeError(f"the command failed: {done.stderr.decode()}")
    return seconds, json.loads(done.stdout)


def _spells(found: dict[str, Any]) -> str:
    return " ".join(f"{name} {seconds:.1f}" for name, seconds in found["backends"])


def run(run: Run) -> None:
    rows = [
        row
        for row in run.table("records/minmax.csv")
        if run.only or f"{row['instance']}:{row['m']}" in _CASES
    ]
    with tempfile.TemporaryDirectory() as folder:
        full = os.environ.get("MTSP_GPU_CACHE") or f"{folder}/full"
        for row in run.chosen(rows):
            problem = (
                run.file(f"tsplib/{row['instance']}.tsp"),
                "-m",
                row["m"],
                "--metric",
                "euclidean",
            )
            command(full, "warm", *problem)
            for seed in run.each_seed:
                for label, own in (("empty", tempfile.mkdtemp(dir=folder)), ("full", full)):
                    seconds, found = command(
                        own, "solve", *problem, "-t", 5 * run.budget, "--seed", seed
                    )
                    gap = above(found["objective"], float(row["record"]))
                    run.add(
                        test=f"{label} cache",
                        instance=row["instance"],
                        m=row["m"],
                        seed=seed,
                        seconds=seconds,
                        gap=gap,
                        backends=_spells(found),
                    )
        if not run.only:
            _demo(run, folder, full)
            with patch.dict(os.environ, MTSP_GPU_CACHE=full):
                _short(run)
    run.summarise("test", "gap", "seconds")


def with_windows(run: Run) -> None:
    """A first run on Solomon's 100 stops. The file is written anew, with the records' lengths."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "problem.json")
        for case in sequences.vrptw_cases(run, stops=100):
            given = {name: own for name, own in case.problem.keywords().items() if own is not None}
            file.write_text(json.dumps(given, default=np.ndarray.tolist))
            for seed in run.each_seed:
                empty = tempfile.mkdtemp(dir=folder)
                seconds, found = command(
                    empty, "solve", file, "--rules", "file", "-t", 5 * run.budget, "--seed", seed
                )
                feasible = found["status"] != "infeasible"
                value = confirmed(
                    case.problem, found["routes"], found["objective"], feasible=feasible
                )
                run.add(
                    test="empty cache",
                    instance=case.name,
                    seed=seed,
                    seconds=seconds,
                    **sequences.figures(case, value),
                    backends=_spells(found),
                )
    run.summarise("test", "gap", "seconds")


def _demo(run: Run, folder: str, full: str) -> None:
    """Its best is what ten seconds of the compiled search find."""
    demo = ("solve", _EXAMPLE, "-m", 4)
    best = command(full, *demo, "-t", 10, "--backend", "jax")[1]["objective"]
    for seed in run.each_seed:
        seconds, found = command(
            tempfile.mkdtemp(dir=folder), *demo, "--seed", seed, "--plot", f"{folder}/routes.png"
        )
        run.add(
            test="demo",
            seed=seed,
            seconds=seconds,
            gap=above(found["objective"], best),
            backends=_spells(found),
        )


def _short(run: Run) -> None:
    """Many calls in one process, the first included, which move to JAX once it has been loaded."""
    rng, times = np.random.default_rng(0), []
    command(os.environ["MTSP_GPU_CACHE"], "warm", "--stops", 100, "-m", 3)
    for _ in range(40):
        problem, began = mtsp.Problem(rng.random((101, 2)), 3), time.perf_counter()
        solution = mtsp.solve(problem, time_limit=0.2)
        times.append(time.perf_counter() - began)
    run.add(test="0.2 s, median", seconds=median(times), backends=solution.backend)
    run.add(test="0.2 s, slowest", seconds=max(times))

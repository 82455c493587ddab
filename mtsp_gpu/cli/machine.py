"""``mtsp-gpu devices`` and ``mtsp-gpu warm``: what this machine has, and getting it ready."""

import platform
import time
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

import mtsp_gpu
from mtsp_gpu.backends import BACKENDS, program_cache, select
from mtsp_gpu.batch.self_test import self_test
from mtsp_gpu.cli import inputs
from mtsp_gpu.cli.instances import BatchInputs
from mtsp_gpu.cli.terminal import NOT_MET, say, show, show_table
from mtsp_gpu.errors import BackendError, InputError
from mtsp_gpu.io import stored
from mtsp_gpu.io.reading import Loads, Origin, Reading
from mtsp_gpu.model import checks
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.problem import Problem


def devices(flags: Namespace) -> int:
    found: dict[str, dict[str, Any]] = {}
    for name in (*BACKENDS[1:], "auto"):
        try:
            backend = select(name)
        except BackendError as error:
            found[name] = {"error": str(error)}
            continue
        found[name] = {
            "backend": backend.name,
            "device": backend.device,
            "gpu": backend.on_gpu,
            "workers": backend.workers,
        }
        if flags.check and name != "auto":
            if not flags.quiet:
                say(f"checking {name}" + ", which may have to compile first" * (name != "numpy"))
            found[name]["check"] = self_test(backend)
    if flags.check:
        found["versions"] = _versions()
    if flags.json:
        show(stored.dumps(found))
    else:
        show_table(
            ("backend", "runs"), ((name, _described(about)) for name, about in found.items())
        )
    return NOT_MET * any(
        not about["check"]["agrees"] for about in found.values() if "check" in about
    )


def _described(about: dict[str, Any]) -> str:
    if "backend" not in about:
        return about.get("error") or ", ".join(f"{name} {value}" for name, value in about.items())
    text, check = "{backend} on {device}, {workers} at a time".format(**about), about.get("check")
    if check and "error" in check:
        return f"{text}; FAILED: {check['error']}"
    if check:
        text += f"; {'agrees' if check['agrees'] else 'DISAGREES'} with NumPy; "
        text += "{trials_per_second:,.0f} trials a second; the host's share {host_share:.1%}; "
        text += "{start_up_seconds:.1f} s to start" + "; CUDA graphs {graphs}" * ("graphs" in check)
        return text.format(**check)
    return text


def _versions() -> dict[str, str]:
    from importlib.metadata import distributions

    named = {str(each.name).lower(): each.version for each in distributions()}
    libraries = {
        name: named[name] for name in sorted(named) if name.startswith(("jax", "cupy", "numpy"))
    }
    system = {"python": platform.python_version(), "system": platform.platform()}
    return {"mtsp-gpu": mtsp_gpu.__version__, **system, **libraries}


def warm(flags: Namespace) -> int:
    options, began = inputs.options(flags), time.perf_counter()
    if not flags.inputs and not flags.stops:
        raise InputError("warm needs files like those that will be solved, or --stops N")
    flags.output = None
    problems = [*_read(flags), *(_invented(flags, stops) for stops in flags.stops)]
    # One instance is for `solve`, and several are for `batch`, unless the user says which.
    several = len(problems) - len(flags.stops) > len(flags.inputs)
    uses = [flags.use == "batch"] if flags.use else [False, True][: 1 + several]
    backend = select("numpy" if options.method == "exact" else options.backend)
    with _storing_or_failing():
        folder = program_cache.folder() if backend.compiles else None
        if backend.compiles and folder is None:
            raise InputError(
                "there is no cache to fill, since MTSP_GPU_CACHE is empty, "
                "or JAX's own cache has been set up or switched off"
            )
        prepare = partial(mtsp_gpu.warm, backend=options.backend, settings=options.settings)
        kinds = sum(prepare(problems, options.method, batch=use) for use in uses)
    seconds = time.perf_counter() - began
    if flags.json:
        report = {"kinds": kinds, "seconds": seconds, "cache": folder, "backend": backend.name}
        show(stored.dumps(report))
    elif backend.compiles or backend.on_gpu:
        names = " and ".join("batch" if use else "solve" for use in uses)
        cache = folder or "CuPy's own"
        show(f"ready for {names} on {backend.device} after {seconds:.1f} s; the cache is {cache}")
    else:
        show("nothing was compiled or stored, since this would run on NumPy")
    return 0


@contextmanager
def _storing_or_failing() -> Iterator[None]:
    """The command exists to fill the cache, so here it is an error if a program is not kept."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", program_cache.NotKeptWarning)
        try:
            yield
        except program_cache.NotKeptWarning as warning:
            raise InputError(str(warning)) from None


def _read(flags: Namespace) -> Iterator[Problem]:
    for _, problem in BatchInputs(flags, None):
        if isinstance(problem, str):
            raise InputError(problem)
        yield problem


def _invented(flags: Namespace, stops: int) -> Problem:
    """A problem of random points, with an extra row for each depot and end that the flags list."""
    depots = {"none": 0, "centroid": 0}.get(flags.depot, len(set((flags.depot or "0").split(","))))
    depots += len(set(flags.end.split(","))) if flags.end else 0
    rows = checks.integer("--stops", stops, 1, checks.MOST_ROWS) + depots
    axes = METRICS[checks.choice("metric", flags.metric or "euclidean", METRICS)].axes[0]
    reading = Reading({"coords": np.random.default_rng(0).random((rows, axes)) * 50}, "")
    reading = reading._replace(
        loads=Loads("", lambda: 0) if flags.capacity or flags.fleet else None
    )
    return inputs.problem_of(
        flags, Origin(f"--stops {stops}"), reading, fleet=inputs.fleet_of(flags)
    )[0]

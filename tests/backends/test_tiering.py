"""A search that begins on NumPy, and what goes on behind it."""

import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import mtsp_gpu as mtsp
from cpu_fallback import NumpyBackend
from mtsp_gpu.backends import machine, select
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.backends.tiering import requests, upgrade
from mtsp_gpu.backends.tiering.preparation import Preparation
from mtsp_gpu.backends.tiering.upgrade import Choice, Upgrade
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic.engines import Job
from mtsp_gpu.methods.memetic.population import Population
from mtsp_gpu.methods.shared.kind import kind_of, stand_ins
from mtsp_gpu.rules.groups import Runs
from mtsp_gpu.rules.stop_limits import StopCount
from mtsp_gpu.search.starting.lloyd import lloyd
from mtsp_gpu.solve import Options
from tests import oracle
from tests.conftest import ROOT

pytestmark = pytest.mark.usefixtures("cache")
POINTS = np.ones((4, 2), np.float32), np.ones(4, bool), np.ones((2, 2), np.float32)


def choices(*rounds):
    return lambda *_: (Choice(each, [Program(lloyd, each, POINTS)], 1) for each in rounds)


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def helpers(cache):
    def is_ours(process):
        try:
            ours = process.environ().get("MTSP_GPU_CACHE") == str(cache)
            return ours and "tiering.helper" in " ".join(process.cmdline())
        except psutil.Error:
            return False

    return [process for process in psutil.process_iter() if is_ours(process)]


class Quick(NumpyBackend):
    name = "quick"


def arriving(monkeypatch, after, **changes):
    """Have faster programs, of a more general form, turn up after so many generations."""

    def faster(context):
        if context.done >= after and not ready:
            job = Job.of(
                kind._replace(form=replace(kind.form, **changes)),
                mtsp.MemeticSettings(),
                alone=True,
            )
            choice = job.choice(job.plan(on_gpu=False, compiles=False)._replace(width=4))
            ready.append(upgrade.compiled(Quick(), choice))
        if context.done >= after + 12:
            context.time_limit = context.seconds
        return ready[0] if ready else None

    ready, kind = [], None
    monkeypatch.setattr(Context, "faster", faster)

    def solve(problem):
        nonlocal kind
        kind = kind_of(problem)
        return mtsp.solve(problem, time_limit=1000, settings={"members": 4})

    return solve


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"size": 256, "routes": 128},
        {"serviced": True, "open": True, "rules": (StopCount(binding=True), Runs())},
    ],
    ids=str,
)
def test_the_population_moves_to_programs_that_become_ready(monkeypatch, changes):
    def finish(population, give_up):
        before = population.report[1].min()
        whole = real(population, give_up)
        best[population.engine.backend.name] += [before, population.report[1].min()]
        return whole

    real, best = Population.finish, {"numpy": [], "quick": []}
    monkeypatch.setattr(Population, "finish", finish)
    solution = arriving(monkeypatch, 2, **changes)(oracle.uniform(100))
    (first, _), (second, _) = solution.backends
    assert (first, second, solution.backend, solution.compile_time) == (
        "numpy",
        "quick",
        "quick",
        0,
    )
    assert best["quick"][-1] < best["quick"][0] == best["numpy"][-1] < best["numpy"][0]


def test_stand_ins_have_all_that_the_form_has():
    form = kind_of(oracle.uniform(100, service=1)).form
    others = list(stand_ins(form))
    assert others[:2] == [replace(form, open=True), replace(form, rules=(StopCount(binding=True),))]
    assert {(other.serviced, other.anchored, other.measure) for other in others} == {
        (True, False, form.measure)
    }
    assert {other.size for other in others} == {128, 256, 384, 512}


@pytest.mark.parametrize(
    ("needed", "seconds", "loads"),
    [(3, 3.2, False), (3, 4, True), (0.5, 0.55, False), (0.5, 1, True)],
)
def test_jax_is_loaded_only_with_time_to_use_it(monkeypatch, needed, seconds, loads):
    calls, waiting = [], Upgrade(choices(1))
    monkeypatch.setattr(upgrade.start_up, "seconds_needed", lambda: needed)
    monkeypatch.setattr(Upgrade, "slow_seconds", 0.0)
    monkeypatch.setattr(Preparation, "step", lambda _, left: calls.append(left))
    waiting.poll(seconds)
    assert bool(calls) == loads


def test_a_stand_in_serves_until_the_real_program_is_there():
    backend, waiting = select("jax"), Upgrade(choices(1, 2, 3))
    backend.compile(lloyd, 3, *POINTS)
    assert until(lambda: waiting.poll(10)).about == 3
    assert not waiting.final
    backend.compile(lloyd, 1, *POINTS)
    until(lambda: waiting.poll(10).about == 1 and waiting.final)


@pytest.mark.parametrize(
    ("method", "time_limit", "iterations", "backend", "tiered"),
    [
        ("memetic", None, None, "auto", True),
        ("na", 5, None, "auto", True),
        ("na", None, None, "auto", False),
        ("memetic", 5, 9, "auto", False),
        ("memetic", 5, None, "jax", False),
    ],
)
def test_only_a_tiered_search_counts_its_start_up(method, time_limit, iterations, backend, tiered):
    options = Options.of(method, None, time_limit, iterations, 0, backend)
    context = options.start(small_job=False, began=time.perf_counter() - 1000)
    assert (context.seconds > 999, context.backend.name == "numpy") == (tiered, tiered)


def test_with_no_limit_the_wait_is_refunded_only_where_it_pays(monkeypatch):
    from mtsp_gpu.methods.memetic.method import by_default

    class Compiling(Upgrade):
        compiling = True

        def poll(self, _):
            return None

    now, ends = [0.0], []
    monkeypatch.setattr(
        "mtsp_gpu.methods.context.time", type("Clock", (), {"perf_counter": lambda: now[0]})
    )
    monkeypatch.setattr(Upgrade, "slow_seconds", 0)
    for seconds in (1.5, 10):
        context, began = Context(tiered=True), now[0]
        context.upgrade = Compiling(choices(1))
        by_default(context, seconds)
        while context.seconds_left > 0 and context.seconds < 60:
            now[0] += 0.1
            context.faster()
        ends.append(now[0] - began)
    assert ends == pytest.approx([3, 60], abs=0.2)


@pytest.mark.slow
def test_one_helper_serves_every_request_and_reports_the_one_that_fails(cache, monkeypatch):
    monkeypatch.setenv("MTSP_GPU_BACKGROUND", "1")
    (cache / f"{requests._queue()}-torn.request").write_bytes(b"not a pickle")
    waiting = [Upgrade(choices(rounds)) for rounds in (1, 1, 2)]
    assert [each.poll(0) for each in waiting] == [None] * 3
    assert "being compiled" in waiting[0].advice
    monkeypatch.setattr("mtsp_gpu.backends.jax_backend.JaxBackend.build", None)
    assert [until(lambda each=each: each.poll(10)).about for each in waiting] == [1, 1, 2]
    until(lambda: not helpers(cache))
    left = sorted(file.suffix for file in cache.iterdir())
    assert left == [".failed", ".lock", ".program", ".program", ".seconds"]


@pytest.mark.slow
@pytest.mark.parametrize("allowed", ["1", "0"])
def test_a_short_run_leaves_a_helper_that_holds_nothing_of_it(cache, allowed):
    code = f"""
import sys, mtsp_gpu
solution = mtsp_gpu.solve(mtsp_gpu.read({str(ROOT / "examples/stops.csv")!r}), time_limit=0.3)
print(solution.backend, "jax" in sys.modules, solution.advice)
"""
    environment = os.environ | {"MTSP_GPU_BACKGROUND": allowed, "JAX_PLATFORMS": "cpu"}
    try:
        # This returns only once every holder of the pipes has gone.
        done = subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, env=environment
        )
        assert done.stdout.startswith(
            "numpy False " + ("a faster" if allowed == "1" else "`mtsp-gpu warm`")
        )
        assert [os.getsid(each.pid) == each.pid for each in helpers(cache)] == [True] * int(allowed)
    finally:
        for process in helpers(cache):
            process.kill()


def test_an_embedded_python_never_runs_its_host_as_the_helper(cache, monkeypatch):
    host = cache / "uwsgi"
    host.touch(0o700)
    monkeypatch.setenv("MTSP_GPU_BACKGROUND", "1")
    monkeypatch.setattr(sys, "executable", str(host))
    said = subprocess.check_output([machine.python(), "-c", "import sys; print(sys.prefix)"])
    assert said.decode().strip() == sys.prefix
    monkeypatch.setattr(sys, "exec_prefix", str(cache))
    waiting = Upgrade(choices(1))
    waiting.poll(0)
    assert machine.python() is None
    assert "`mtsp-gpu warm`" in waiting.advice


def test_a_helper_that_has_crashed_is_not_said_to_be_compiling(monkeypatch):
    monkeypatch.setenv("MTSP_GPU_BACKGROUND", "1")
    monkeypatch.setattr(machine, "python", lambda: shutil.which("false"))
    waiting = Upgrade(choices(1))
    waiting.poll(0)
    until(lambda: not waiting.compiling)
    assert "being compiled" not in waiting.advice


def test_on_windows_the_helper_gets_a_console_with_no_window(cache, monkeypatch):
    flags = {"DETACHED_PROCESS": 0x8, "IDLE_PRIORITY_CLASS": 0x40, "CREATE_NO_WINDOW": 0x8000000}
    windows = SimpleNamespace(Popen=lambda _, **keywords: keywords, DEVNULL=None, **flags)
    monkeypatch.setattr(requests, "subprocess", windows)
    monkeypatch.setattr(requests, "sys", SimpleNamespace(platform="win32", path=[]))
    assert requests._start("python.exe", cache)["creationflags"] == 0x8000040


def test_a_failure_behind_the_search_does_not_cost_the_answer(monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setenv("MTSP_GPU_BACKGROUND", "1")
    monkeypatch.setattr(requests, "write_atomically", full)
    monkeypatch.setattr(Preparation, "_load_or_compile", full)
    monkeypatch.setattr(Upgrade, "slow_seconds", 60.0)
    with pytest.warns(mtsp.BackendWarning, match="not being used.*No space left"):
        assert mtsp.solve(oracle.uniform(40), time_limit=0.3).feasible


@pytest.mark.slow
def test_after_warming_a_search_begins_on_jax(cache, monkeypatch):
    monkeypatch.setenv("MTSP_GPU_CACHE", str(ROOT / ".pytest_cache" / "programs"))
    assert mtsp.warm(oracle.uniform(24)) == 1
    solution = mtsp.solve(oracle.uniform(50, 4), time_limit=1)
    assert ([name for name, _ in solution.backends], solution.advice) == (["jax"], "")

"""What ``auto`` does on a machine with a GPU. JAX on the CPU and CuPy's stand-in play the GPU."""

import pickle
import subprocess
import threading
import time
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import mtsp_gpu as mtsp
from cpu_fallback import NumpyBackend
from mtsp_gpu.backends import jax_on_cpu, machine, select
from mtsp_gpu.backends.jax_backend import JaxBackend
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.backends.tiering import helper, preparation, requests
from mtsp_gpu.backends.tiering.upgrade import Choice, Upgrade
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.memetic import plan
from mtsp_gpu.methods.memetic.engines import Job
from mtsp_gpu.methods.shared.kind import kind_of
from tests import oracle
from tests.backends.test_tiering import until

ONES = np.ones(3, np.float32)
SERVING = threading.Lock()


def scaled(backend, factor, array):
    return array * factor


def widths(on_gpu, compiles):
    """Three choices, each of which needs 100 bytes for each unit of its width."""
    return (Choice(each, [Program(scaled, each, (ONES,))], 1, 100 * each) for each in (4, 2, 1))


def card(kind, free_bytes=10**9):
    backend = JaxBackend("cpu")
    backend.on_gpu, backend.kind, backend.free_memory = True, kind, lambda: free_bytes
    return backend


@pytest.fixture(autouse=True)
def quick_steps(cache, monkeypatch):
    monkeypatch.setattr(preparation, "_SECONDS_BETWEEN_STEPS", 0)


@pytest.fixture
def fit(monkeypatch):
    """Put a card in the machine. Requests are left in the cache, for the test to serve."""

    def fit(backend):
        monkeypatch.setenv("MTSP_GPU_BACKGROUND", "1")
        monkeypatch.setattr(machine, "expects_jax_gpu", lambda: True)
        monkeypatch.setattr(preparation, "select_gpu", lambda: backend)
        monkeypatch.setattr(helper, "_description_of", lambda _: backend.kind)
        monkeypatch.setattr(helper, "compiler_for", lambda gpu: backend if gpu else jax_on_cpu())
        monkeypatch.setattr(requests, "_start", start)
        monkeypatch.setattr("mtsp_gpu.backends.jax_programs._programs", {})

    def start(_, folder):
        """The helper is at work for as long as a request is waiting."""

        def poll():
            return None if requests.waiting(folder) or SERVING.locked() else 0

        return SimpleNamespace(poll=poll, wait=lambda: None)

    return fit


def serve(folder, waiting):
    """Serve the most urgent request, once there is one. Gives what it was for."""
    until(lambda: [waiting.poll(10), requests.waiting(folder)][1])
    file = requests.waiting(folder)[0]
    programs, gpu = pickle.loads(file.read_bytes())
    with SERVING:
        helper._serve(file)
    return "gpu" if gpu else "cpu", programs[0].static


def reaches(waiting, on_gpu, width):
    def there():
        loaded = waiting.poll(10)
        return loaded and (loaded.backend.on_gpu, loaded.about) == (on_gpu, width)

    return until(there)


def test_a_first_run_moves_to_the_cpus_programs_and_then_to_the_gpus(cache, fit):
    fit(card("A"))
    waiting = Upgrade(widths)
    assert serve(cache, waiting) == ("cpu", 4)
    reaches(waiting, False, 4)
    assert waiting.advice.startswith("the GPU was not ready: a faster search is being compiled")
    assert serve(cache, waiting) == ("gpu", 4)
    reaches(waiting, True, 4)
    assert until(lambda: waiting.final)
    assert waiting.advice == ""


def test_a_second_run_asks_for_nothing_and_loads_only_the_gpus_programs(cache, fit):
    card("A").compile(scaled, 4, ONES)
    fit(card("A"))
    assert reaches(Upgrade(widths), True, 4)
    assert requests.waiting(cache) == []


def test_programs_for_another_kind_of_gpu_do_not_count(cache, fit):
    card("old").compile(scaled, 4, ONES)
    fit(card("new"))
    waiting = Upgrade(widths)
    assert {serve(cache, waiting), serve(cache, waiting)} == {("cpu", 4), ("gpu", 4)}
    assert reaches(waiting, True, 4)


def test_machines_that_share_a_cache_serve_only_their_own_requests(cache, fit, monkeypatch):
    fit(card("A"))
    Upgrade(widths).poll(0)
    assert len(requests.waiting(cache)) == 2
    monkeypatch.setattr("platform.node", lambda: "another machine")
    assert requests.waiting(cache) == []


def test_a_failed_helper_leaves_the_cpus_programs_and_its_error_is_told(cache, fit, monkeypatch):
    def broken(_):
        raise RuntimeError("ptxas was not found")

    fit(card("A"))
    monkeypatch.setattr(helper, "_description_of", broken)
    waiting, told = Upgrade(widths), "the GPU is not being used.*ptxas was not found"
    with pytest.warns(mtsp.BackendWarning, match=told):
        assert [serve(cache, waiting)[0] for _ in range(3)] == ["cpu", "gpu", "gpu"]
        until(lambda: waiting.poll(10) and "`mtsp-gpu warm`" in waiting.advice)
    assert not waiting.ready.backend.on_gpu
    with pytest.warns(mtsp.BackendWarning, match=told):  # A later run, however short, hears too.
        Upgrade(widths).poll(0)


@pytest.fixture
def warmed(stand_in, monkeypatch):
    """The CPU's program is cached, and CuPy goes on warming up until this event is set."""
    jax_on_cpu().compile(scaled, 4, ONES)
    event, backend = threading.Event(), type(select("cupy"))
    compile_ = backend.compile
    monkeypatch.setattr(backend, "compile", lambda *given: event.wait(60) and compile_(*given))
    yield event
    event.set()


def test_the_cpu_searches_while_cupy_warms_up(warmed):
    waiting = Upgrade(widths)
    until(lambda: waiting.poll(10) and "CuPy was still building" in waiting.advice)
    assert (waiting.ready.backend.name, waiting.loading) == ("jax", False)
    warmed.set()
    assert reaches(waiting, True, 4)


def sorts(backend, _, array):
    return backend.xp.sort(array)


def test_cupy_does_not_take_over_a_search_that_it_cannot_capture(stand_in):
    jax_on_cpu().compile(sorts, None, ONES)
    waiting = Upgrade(lambda *_: iter([Choice(None, [Program(sorts, None, (ONES,))], 1)]))
    with pytest.warns(mtsp.BackendWarning, match="GPU is not being used: CuPy cannot run"):
        until(lambda: waiting.poll(10) and waiting.final)
        assert waiting.poll(10).backend.name == "jax"


def test_a_published_method_moves_on_from_the_cpu_to_the_gpu(warmed):
    context = Context(100, tiered=True)
    context.backend = NumpyBackend()
    program = context.compile(scaled, 4, ONES)
    assert until(lambda: program(ONES).tolist() == [4] * 3 and context.searching.name == "jax")
    warmed.set()
    assert until(lambda: program(ONES).tolist() == [4] * 3 and context.searching.name == "cupy")


def test_a_gpu_with_little_free_memory_gets_narrower_programs(cache, fit):
    card("A").compile(scaled, 4, ONES)
    fit(card("A", free_bytes=250))
    waiting = Upgrade(widths)
    assert ("gpu", 2) in {serve(cache, waiting), serve(cache, waiting)}
    assert reaches(waiting, True, 2)


def test_a_gpu_with_no_room_at_all_is_left_with_a_warning(fit):
    for backend in (card("A"), jax_on_cpu()):
        backend.compile(scaled, 4, ONES)
    fit(card("A", free_bytes=50))
    waiting = Upgrade(widths)
    with pytest.warns(mtsp.BackendWarning, match="GPU is not being used: too little memory"):
        until(lambda: waiting.poll(10) and waiting.final)
    assert not waiting.ready.backend.on_gpu


def test_the_search_offers_narrower_plans_that_need_less_memory():
    job = Job.of(kind_of(oracle.uniform(500)), mtsp.MemeticSettings(), alone=True)
    choices = job.choices(True, True)
    best, second = next(choices), next(choices)
    assert (best.about.width, best.memory) == (2 * second.about.width, 2 * second.memory)
    assert plan.within_memory(best.about, best.memory - 1) == second.about


def test_running_out_of_memory_never_compiles_on_the_searchs_time(monkeypatch):
    class Cramped(NumpyBackend):
        """Its widest programs fail when they are run, and narrower ones take long to make."""

        name, on_gpu = "cramped", True

        def compile(self, kernel, static, *example):
            asked.append(len(example[3].succ))
            if asked[-1] < asked[0]:
                over.wait(20)
            return refuse

    def refuse(*_):
        raise MemoryError

    asked, over = [], threading.Event()
    monkeypatch.setattr(preparation, "select_gpu", Cramped)
    monkeypatch.setitem(plan._LANES, "gpu", 64)
    began = time.monotonic()
    try:
        solution = mtsp.solve(oracle.uniform(60), time_limit=2)
    finally:
        over.set()
    assert time.monotonic() - began < 10
    assert (solution.feasible, solution.backend, asked[0] // min(asked)) == (True, "numpy", 2)


def test_of_unlike_gpus_jax_uses_those_like_the_first(monkeypatch):
    client = SimpleNamespace(platform_version="cuda 13")
    devices = [
        SimpleNamespace(platform="gpu", device_kind=model, client=client, id=number)
        for number, model in enumerate(["H100", "T400", "H100"])
    ]
    monkeypatch.setattr(jax, "local_devices", lambda backend: devices)
    with pytest.warns(mtsp.BackendWarning, match="H100 is used and T400 left idle"):
        backend = JaxBackend()
    assert ([each.id for each in backend.devices], backend.device) == ([0, 2], "H100 x 2")


def test_the_helper_describes_the_gpu_that_the_request_names(monkeypatch):
    def run(command, env, **_):
        seen.append((command[-1][-11:], env.get("CUDA_VISIBLE_DEVICES"), env.get("JAX_PLATFORMS")))
        return subprocess.CompletedProcess(command, 1, "", "Traceback\nRuntimeError: no driver\n")

    seen = []
    monkeypatch.setattr(subprocess, "run", run)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "2,3")
    gpu = requests.Gpu.of(SimpleNamespace(local_hardware_id=1))
    for name, value in helper._HIDING_GPUS.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(RuntimeError, match="could not describe the GPU: RuntimeError: no driver"):
        helper._description_of(gpu)
    assert seen == [("describe(1)", "2,3", None)]

import numpy as np
import pytest

import mtsp_gpu as mtsp
from cpu_fallback import NumpyBackend, map_arrays
from mtsp_gpu.backends import select
from mtsp_gpu.backends.tiering.upgrade import compiled
from mtsp_gpu.methods.memetic.engines import Job
from mtsp_gpu.methods.shared.kind import kind_of
from mtsp_gpu.search.programs import improve
from tests import oracle, strict_cupy

pytestmark = [
    pytest.mark.usefixtures("stand_in"),
    pytest.mark.filterwarnings("error::mtsp_gpu.BackendWarning"),
]


def results(kernel):
    backend, array = select("cupy"), np.arange(3.0)
    program = backend.compile(kernel, None, array)
    outputs = [program(array + turn) for turn in range(3)]
    return [backend.to_host(output).tolist() for output in outputs], program.graph


def test_later_calls_replay_a_graph_and_keep_their_results():
    calls = []

    def kernel(backend, _, array):
        calls.append(array)
        return backend.put(array * 2, backend.xp.arange(1, dtype="int32"), 9)

    found, graph = results(kernel)
    assert found == [[9, 2, 4], [9, 4, 6], [9, 6, 8]]
    assert graph
    assert len(calls) == 3  # The warm-up, the capture and the comparison.


@pytest.mark.parametrize(
    "kernel",
    [
        lambda backend, _, array: array + backend.xp.asarray([1.0, 1, 1]),
        lambda backend, _, array: backend.xp.sort(array[::-1] + 1),
        lambda backend, _, array: backend.matmul(backend.xp.ones((1, 1)), array[None] + 1)[0],
    ],
    ids=["upload", "sort", "matmul"],
)
def test_what_is_known_not_to_be_capturable_stays_eager_without_a_warning(kernel):
    assert results(kernel) == ([[1, 2, 3], [2, 3, 4], [3, 4, 5]], None)


@pytest.mark.parametrize(
    ("operation", "cause"),
    [
        (lambda cupy, array: cupy.stack([array] * 9)[0], "table of pointers"),
        (lambda cupy, array: array[[0, 1, 2]], "list of indices"),
        (lambda cupy, array: array[array > -1], "mask"),
    ],
)
def test_any_other_failure_to_capture_is_told(stand_in, operation, cause):
    with pytest.warns(mtsp.BackendWarning, match=f"call by call.*{cause}"):
        found = results(lambda _, __, array: operation(stand_in, array))
    assert found == ([[0, 1, 2], [1, 2, 3], [2, 3, 4]], None)


@pytest.mark.parametrize("axis", [0, 1, -1])
@pytest.mark.parametrize("count", [1, 8, 9, 65])
def test_joining_and_repeating_are_captured_and_agree_with_numpy(count, axis):
    def kernel(backend, _, table):
        xp, parts = backend.xp, [table + number for number in range(count)]
        joined = xp.stack(parts, axis=axis), xp.concatenate(parts, axis=axis)
        return *joined, xp.repeat(table, count, axis=axis), xp.repeat(table, count)

    backend, table = select("cupy"), np.arange(6).reshape(2, 3)
    program = backend.compile(kernel, None, table)
    for given in (table, table * 2):
        expected = kernel(NumpyBackend(), None, given)
        map_arrays(np.testing.assert_array_equal, backend.to_host(program(given)), expected)
    assert program.graph


def test_a_graph_that_differs_is_dropped(monkeypatch):
    monkeypatch.setattr(strict_cupy.Graph, "launch", lambda *_, **__: None)
    backend, array = select("cupy"), np.arange(3.0)
    program = backend.compile(lambda backend, _, array: array * 2, None, array)
    with pytest.warns(mtsp.BackendWarning, match="another result"):
        assert [program(array + 1).get().tolist() for _ in range(2)] == [[2, 4, 6]] * 2
    assert program.graph is None


def test_of_unlike_gpus_cupy_uses_those_like_the_first(stand_in):
    runtime, models = stand_in.cuda.runtime, [b"H100", b"T400", b"H100"]
    runtime.getDeviceCount = lambda: 3
    runtime.getDeviceProperties = lambda number: {"name": models[number]}
    runtime.memGetInfo = lambda: ([80, 2, 70][runtime.getDevice()], 80)
    with pytest.warns(mtsp.BackendWarning, match="H100 is used and T400 left idle"):
        backend = select("cupy")
    with backend.on_worker(1):
        assert runtime.getDevice() == 2
    assert (backend.device, backend.free_memory()) == ("H100 x 2", 70)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"depot": None, "groups": np.arange(21) // 2, "max_stops": 12, "metric": "manhattan"},
        {"end": 1, "demand": 1, "capacity": 12, "speed": [1, 2, 3], "allowed": {2: 0}},
    ],
    ids=["plain", "groups", "fleet"],
)
@pytest.mark.slow
def test_the_search_programs_can_be_captured(keywords, monkeypatch):
    monkeypatch.setattr("mtsp_gpu.methods.shared.kind._SMALLEST_CHAINED", 0)
    job = Job.of(kind_of(oracle.uniform(20, **keywords)), mtsp.MemeticSettings(), alone=False)
    plan = job.plan(on_gpu=True, compiles=False)._replace(width=2)
    programs = compiled(select("cupy"), job.choice(plan)).programs
    eager = {kernel.__name__ for kernel, own in programs.items() if not own[0].graph}
    assert improve in programs
    assert eager <= {"survey", "share"}  # These sort or multiply matrices, and run once a chunk.

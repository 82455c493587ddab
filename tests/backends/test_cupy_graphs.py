import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.backends import select
from mtsp_gpu.backends.tiering.upgrade import compiled
from mtsp_gpu.methods.memetic.engines import Job
from mtsp_gpu.methods.shared.kind import kind_of
from tests import oracle, strict_cupy

pytestmark = pytest.mark.usefixtures("stand_in")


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


def test_what_cannot_be_captured_stays_eager():
    def kernel(backend, _, array):
        return array + backend.xp.asarray([1.0, 1, 1])

    assert results(kernel) == ([[1, 2, 3], [2, 3, 4], [3, 4, 5]], None)


def test_a_graph_that_differs_is_dropped(monkeypatch):
    monkeypatch.setattr(strict_cupy.Graph, "launch", lambda *_, **__: None)
    backend, array = select("cupy"), np.arange(3.0)
    program = backend.compile(lambda backend, _, array: array * 2, None, array)
    assert [program(array + 1).get().tolist() for _ in range(2)] == [[2, 4, 6]] * 2
    assert program.graph is None


@pytest.mark.parametrize(
    "keywords", [{}, {"depot": None, "groups": np.arange(21) // 2, "max_stops": 12}]
)
@pytest.mark.slow
def test_the_search_programs_can_be_captured(keywords):
    job = Job.of(kind_of(oracle.uniform(20, **keywords)), mtsp.MemeticSettings(), alone=True)
    plan = job.plan(on_gpu=True, compiles=False)._replace(width=2)
    programs = compiled(select("cupy"), job.choice(plan)).programs
    assert [bool(each.graph) for own in programs.values() for each in own] == [True] * 4

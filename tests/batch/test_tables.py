"""The exact tables, on many instances at once."""

import pickle
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mtsp_gpu as mtsp
from cpu_fallback import NumpyBackend
from mtsp_gpu.batch import chunks, together
from mtsp_gpu.methods import tiny
from mtsp_gpu.methods.context import Context
from mtsp_gpu.methods.tiny import kernels
from mtsp_gpu.problem import arrays_of
from tests import oracle

RNG = np.random.default_rng(0)
COORDS, MATRIX = RNG.random((6, 7, 2)) * 50, RNG.integers(1, 30, (6, 7, 7))
OWN_NUMBERS = {
    "plain": {"coords": COORDS, "salesmen": [1, 2, 3, 4, 3, 3]},
    "links": {"matrix": np.where(MATRIX % 7 == 1, np.inf, MATRIX), "salesmen": [2] * 6},
    "bases": {
        "coords": COORDS,
        "depot": [[0, 1], [1, 0], [2, 2], [3, 3], [4, 6], [5, 0]],
        "end": [[1], [1], [5], [3], [6], [2]],
    },
    "loads": {
        "coords": COORDS,
        "demand": RNG.uniform(1, 4, (6, 7)),
        "service": RNG.random((6, 7)) * 9,
        "capacity": RNG.uniform(5, 10, (6, 3)),
        "speed": RNG.uniform(1, 2, (6, 3)),
    },
    "speeds": {"coords": COORDS, "speed": [[1, 1, 2], [1, 3, 1], [3, 1, 2]] * 2},
    "costs": {
        "coords": COORDS,
        "objective": "minsum",
        "min_stops": 0,
        "fixed_cost": RNG.uniform(0, 40, (6, 3)),
        "max_distance": RNG.uniform(70, 120, (6, 3)),
    },
    "order": {
        "coords": COORDS,
        "salesmen": 2,
        "groups": RNG.integers(0, 4, (6, 7)),
        "allowed": np.stack([RNG.random((6, 7)) < 0.7, np.ones((6, 7), bool)], axis=1),
    },
    "tours": {
        "coords": COORDS[:, :6],
        "salesmen": 2,
        "depot": None,
        "groups": RNG.integers(0, 4, (6, 6)),
    },
}


@pytest.mark.parametrize("keywords", OWN_NUMBERS.values(), ids=OWN_NUMBERS)
def test_each_instance_is_proven_by_its_own_numbers(keywords):
    found = mtsp.solve_stack(**keywords)
    assert (found.status == "optimal").sum() >= 4
    for instance, solution in enumerate(found):
        own = {name: v[instance] if np.ndim(v) else v for name, v in keywords.items()}
        problem = mtsp.Problem(**own)
        oracle.judge(problem, oracle.brute_force(problem), solution, proven=True)
        assert found.status[instance] == solution.status
        assert not solution.feasible or solution == mtsp.solve(problem)


@settings(max_examples=10)
@given(st.lists(oracle.problems(most=5), min_size=3, max_size=3))
def test_problems_that_differ_in_every_way_get_what_solve_gives(problems):
    problems += [problem.replace(groups=None, service=None) for problem in problems]
    for problem, solution in zip(problems, mtsp.solve_batch(problems), strict=True):
        oracle.judge(problem, oracle.brute_force(problem), solution, proven=True)
        assert not solution.feasible or solution.routes == mtsp.solve(problem).routes


@pytest.mark.parametrize("columns", [1, 8, 4096])
@pytest.mark.parametrize("combine", [np.add, np.maximum])
def test_the_best_splits_are_those_of_a_plain_loop(columns, combine, monkeypatch):
    monkeypatch.setattr(kernels, "_COLUMNS_ON_CPU", columns)
    one, other = np.random.default_rng(1).random((2, 32, 2))
    expected = [
        np.min([combine(one[s ^ part], other[part]) for part in range(32) if not part & ~s], axis=0)
        for s in range(32)
    ]
    assert np.array_equal(kernels.best_splits(NumpyBackend(), one, other, combine), expected)


def test_a_dozen_stops_are_proven_in_blocks_on_every_backend(backend, monkeypatch):
    monkeypatch.setattr(tiny, "_ENTRIES_ON_CPU", 2**18)
    coords, groups = np.random.default_rng(2).random((5, 13, 2)), np.arange(13) // 2
    found = mtsp.solve_stack(coords, 3, groups=groups, backend=backend)
    assert repr(found) == "<Solutions: 5 optimal>"
    assert [own.routes for own in found] == [mtsp.solve(own.problem).routes for own in found]
    assert found[0].backend == ("cupy" if backend == "cupy" else "numpy")


def test_one_chunk_holds_the_proven_the_impossible_and_the_searched():
    cross = mtsp.Problem(oracle.CROSS, 3, max_length=34)
    problems = [oracle.uniform(20), cross, oracle.uniform(9), oracle.uniform(4, 2), cross]
    options = {"backend": "numpy", "iterations": 6}
    found = mtsp.solve_batch(problems, **options)
    assert [(own.status, own.iterations) for own in found[:3]] == [
        ("feasible", 6),
        ("infeasible", 4),
        ("optimal", 0),
    ]
    assert found == [mtsp.solve_batch([problem], **options)[0] for problem in problems]


def test_an_impossible_instance_says_so():
    found = mtsp.solve_stack([oracle.CROSS] * 2, 3, max_length=[34, 35])
    for own in found, pickle.loads(pickle.dumps(found)):
        assert own.status.tolist() == ["infeasible", "optimal"]
        assert own[0].message.startswith("no routes can meet the limits")


def test_the_tables_are_skipped_where_they_would_not_fit_the_time():
    arrays = arrays_of([oracle.uniform(stops, 4) for stops in (4, 12, 13)])
    assert tiny.suits(arrays, None, None).tolist() == [True, True, False]
    assert tiny.suits(arrays, 0.002, None).tolist() == [True, False, False]
    assert tiny.suits(arrays, 0.002, 1).tolist() == [True, True, False]
    assert tiny.suits(arrays_of([oracle.uniform(12, 4)]), 1e-6, None).all()


def test_tables_that_fall_behind_leave_the_rest_to_the_search(monkeypatch):
    """Each block of one instance takes a second, and 8 s will not do for 20."""
    blocks, optimum = [], tiny.optimum
    monkeypatch.setattr(tiny, "_ENTRIES_ON_CPU", 1)
    monkeypatch.setattr(tiny, "optimum", lambda *given: blocks.append(1) or optimum(*given))
    monkeypatch.setattr(Context, "seconds", property(lambda _: len(blocks)))
    arrays = arrays_of([oracle.uniform(4)] * 20)
    for limit, iterations, reached in (8, None, 6), (8, 1, 8), (21, None, 20):
        blocks.clear()
        found = tiny.settle(NumpyBackend(), arrays, np.arange(20), Context(limit, iterations))
        assert found.solved.tolist() == list(range(reached))


def test_ctrl_c_keeps_what_is_proven(monkeypatch):
    monkeypatch.setattr(tiny, "_ENTRIES_ON_CPU", 1)
    problems, cancelled = [oracle.uniform(8)] * 2, threading.Event()
    options = chunks.Options.of("memetic", None, None, None, 0, "numpy")
    (chunk,) = chunks.chunks_of(problems, options, chunks.Clock(None, 2))
    cancelled.set()
    result = together.solve_together(chunk.load, chunks.Share(options), cancelled, None)
    assert [own.status for own in result.solutions()] == ["optimal", "interrupted"]

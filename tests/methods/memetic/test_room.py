"""A program's axis of instances may be shorter than its axis of seats."""

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.methods.memetic import engines
from mtsp_gpu.methods.shared.kind import kind_of
from mtsp_gpu.support.arrays import map_arrays


def matrices_in(arguments):
    """The shapes of the square tables among a program's arguments."""
    shapes = set()
    map_arrays(lambda array: shapes.add(array.shape), arguments)
    return {shape for shape in shapes if len(shape) == 3 and shape[1] == shape[2]}


@pytest.mark.parametrize(("on_gpu", "seats", "room"), [(True, 1024, 256), (False, 16, 16)])
def test_large_matrices_are_padded_to_a_chunk_and_not_to_the_seats(on_gpu, seats, room):
    kind = kind_of(mtsp.Problem(matrix=np.ones((201, 201)), salesmen=5))
    job = engines.Job.of(kind, mtsp.MemeticSettings(), alone=False)
    choice = next(job.choices(on_gpu, True))
    assert choice.about.width == seats
    assert [matrices_in(own.example) for own in choice.programs] == [{(room, 256, 256)}] * 5


@pytest.mark.slow
def test_a_gpu_with_room_for_fewer_instances_than_seats_finds_the_same_routes(
    stand_in, monkeypatch
):
    """The stand-in has 8 seats, and its graphs refuse arguments of any other shape."""
    matrix = np.random.default_rng(0).integers(1, 99, (3, 16, 16))
    options = {"backend": "cupy", "iterations": 2, "settings": {"members": 4, "exchanges": False}}
    expected = mtsp.solve_stack(matrix=matrix, salesmen=2, **options)
    seen, run = set(), engines.Engine.run
    monkeypatch.setattr(engines, "batch_room", lambda _: 2)
    monkeypatch.setattr(
        engines.Engine, "run", lambda *given: seen.update(matrices_in(given[3])) or run(*given)
    )
    found = mtsp.solve_stack(matrix=matrix, salesmen=2, **options)
    assert seen == {(2, 64, 64)}
    assert found.searched.all()
    assert found.order.tolist() == expected.order.tolist()

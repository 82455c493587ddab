import pickle
from concurrent.futures import ThreadPoolExecutor

import jax.numpy as jnp
import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.batch.stacked import cutting
from tests import oracle, strict_cupy

OPTIONS = {"backend": "numpy", "iterations": 2, "settings": {"members": 2}}
RNG = np.random.default_rng(0)
COORDS, MATRIX = RNG.random((5, 16, 2)) * 50, RNG.integers(1, 50, (5, 16, 16))
MATRIX[1] = np.minimum(MATRIX[1], MATRIX[1].T)


class OnlyDlpack:
    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


@pytest.mark.parametrize(
    ("shared", "own"),
    [
        ({"salesmen": 3}, {"coords": COORDS}),
        ({"closed": False, "depot": [0, 3]}, {"matrix": MATRIX}),
        (
            {"depot": "centroid", "metric": "haversine", "service": 2},
            {"coords": COORDS, "salesmen": [1, 2, 3, 2, 4]},
        ),
        (
            {"objective": "minsum", "salesmen": 2},
            {
                "coords": COORDS,
                "max_stops": [8, 9, 15, 8, 10],
                "max_length": [200, 300, 250, 400, 200],
            },
        ),
        (
            {"salesmen": 2},
            {
                "coords": COORDS,
                "depot": [[0, 0], [1, 2], [3, 3], [4, 0], [0, 0]],
                "service": RNG.random((5, 16)),
            },
        ),
        ({"salesmen": 2, "depot": None}, {"coords": COORDS, "groups": RNG.integers(0, 6, (5, 16))}),
        (
            {
                "salesmen": 4,
                "objective": "minsum",
                "min_stops": 0,
                "service": 3,
                "depot": "centroid",
            },
            {
                "coords": COORDS,
                "max_distance": [110, 120, np.inf, 100, 130],
                "fixed_cost": [5, 0, 50, 500, 20],
                "demand": RNG.integers(0, 6, (5, 16)),
                "capacity": [30, 25, 40, 99, 20],
            },
        ),
    ],
    ids=range(7),
)
def test_a_stack_gives_what_a_batch_of_its_problems_gives(shared, own, monkeypatch):
    monkeypatch.setattr(cutting, "_WINDOW_NUMBERS", 3 * 1024)
    problems = [
        mtsp.Problem(**shared, **{name: values[i] for name, values in own.items()})
        for i in range(5)
    ]
    found, expected = (
        mtsp.solve_stack(**shared, **own, **OPTIONS),
        mtsp.solve_batch(problems, **OPTIONS),
    )
    assert list(found) == expected
    for i, solution in enumerate(expected):
        order, count = [row for route in solution.routes for row in route], len(solution.routes)
        assert found.order[i].tolist() == order + [-1] * (found.order.shape[1] - len(order))
        assert found.sizes[i, :count].tolist() == list(map(len, solution.routes))
        assert found.lengths[i, :count] == pytest.approx(
            mtsp.evaluate(problems[i], solution).lengths
        )
        names = "longest", "total", "lower_bound", "fixed_cost"
        assert [getattr(found, name)[i] for name in names] == pytest.approx(
            [getattr(solution, name) for name in names]
        )
    assert found.status.tolist() == [solution.status for solution in expected]


@pytest.mark.parametrize("convert", [jnp.asarray, strict_cupy.DeviceArray, OnlyDlpack, list])
def test_any_array_will_do(convert):
    coords = COORDS.astype(np.float32)
    found = [
        mtsp.solve_stack(each, 2, backend="numpy", iterations=0)
        for each in (convert(coords), coords)
    ]
    assert found[0].order.tolist() == found[1].order.tolist()


def test_no_object_is_built_for_an_instance(monkeypatch):
    built, build = [], mtsp.Problem.__setstate__
    monkeypatch.setattr(
        mtsp.Problem, "__setstate__", lambda *given: built.append(1) or build(*given)
    )
    assert mtsp.solve_stack(np.tile(COORDS, (8, 1, 1)), 2, **OPTIONS).feasible.all()
    assert len(built) == 1


def test_a_bad_instance_fails_alone():
    coords = COORDS.copy()
    coords[1, 4, 0] = np.nan
    found = mtsp.solve_stack(
        coords, [2, 2, 99, 2, 2], max_length=[1e3, 1e3, 1e3, 1, 1e3], **OPTIONS
    )
    assert found.feasible.tolist() == [True, False, False, False, True]
    for instance, words in ((1, "row 4 has nan"), (2, "99 salesmen need"), (3, "max_length=1")):
        assert words in found[instance].message
    assert np.isnan(found.lengths[1:4]).all()
    assert (found.order[1:4] == -1).all()
    assert found[4].routes == mtsp.solve_stack(COORDS[4:], 2, max_length=1e3, **OPTIONS)[0].routes


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"coords": COORDS[0]}, "three axes"),
        ({"coords": COORDS, "salesmen": [1, 2]}, "2 entries for 5 instances"),
        ({"coords": COORDS, "objective": "fast"}, "minmax, minsum"),
        ({"coords": COORDS, "salesman": 2}, "an argument of solve_stack"),
    ],
)
def test_what_is_wrong_with_all_is_raised(keywords, message):
    with pytest.raises(mtsp.InputError, match=message):
        mtsp.solve_stack(**keywords, **OPTIONS)


@pytest.mark.parametrize(
    "fleet",
    [
        {"salesmen": 2},
        {"depot": [0, 1]},
        {"end": [[3, 4], [4, 5]]},
        {"salesman_names": ["Ann", "Bo"]},
        {"max_stops": [[9, 12]]},
        {"salesmen": [2, 2]},
        {},
    ],
)
def test_a_list_that_could_be_per_salesman_or_per_instance_is_warned_of(fleet):
    options = {"backend": "numpy", "iterations": 0}
    with pytest.warns(mtsp.InputWarning, match="speed is taken to have an entry per instance"):
        found = mtsp.solve_stack(COORDS[:2], speed=[1, 2], **fleet, **options)
    assert [own.problem.speed for own in found] == [1, 2]
    assert list(mtsp.solve_stack(COORDS[:2], speed=[[1], [2]], **fleet, **options)) == list(found)


def test_a_stack_says_which_instances_break_a_rule():
    found = mtsp.solve_stack([oracle.CROSS] * 3, 3, max_length=[[35], [34], [19]], **OPTIONS)
    assert found.status.tolist() == ["optimal", "infeasible", "failed"]
    assert found.feasible.tolist() == [own.feasible for own in found] == [True, False, False]


def test_one_salesman_who_lacks_room_fails_without_a_search():
    found = mtsp.solve_stack(COORDS[:2], 1, demand=1, capacity=[15, 14], **OPTIONS)
    batch = mtsp.solve_batch([mtsp.Problem(COORDS[0], max_stops=14)], **OPTIONS)
    assert found.status.tolist() == ["feasible", "failed"]
    assert "capacity of 1 salesman to 14" in found[1].message
    assert "can serve 14 stops" in batch[0].message


def test_a_stack_can_be_pickled():
    found = mtsp.solve_stack(COORDS, 2, objective="minsum", fixed_cost=7, **OPTIONS)
    copy = pickle.loads(pickle.dumps(found))
    assert (list(copy), copy.fixed_cost.tolist()) == (list(found), [14] * 5)


def test_with_no_time_there_are_routes_that_say_so():
    found = mtsp.solve_stack(COORDS, 3, time_limit=1e-9, backend="numpy")
    assert (found.feasible.all(), found.searched.any()) == (True, False)
    assert "not searched" in found[0].message
    assert repr(found) == "<Solutions: 5 feasible, 5 not searched>"
    assert mtsp.solve_stack(COORDS, 3, **OPTIONS).searched.all()


def test_an_executor_and_another_method_will_do():
    here = mtsp.solve_stack(COORDS, 2, **OPTIONS)
    assert list(mtsp.solve_stack(COORDS, 2, executor=ThreadPoolExecutor(2), **OPTIONS)) == list(
        here
    )
    other = mtsp.solve_stack(COORDS[:2], 2, method="km-ga", backend="numpy", iterations=1)
    assert (other[1].method, other.longest[1], other.sizes.sum()) == ("km-ga", other[1].longest, 30)


def test_every_backend_searches_a_stack(backend):
    coords, options = np.tile(COORDS, (2, 1, 1)), {"backend": backend, "settings": {"members": 8}}
    start, found = (mtsp.solve_stack(coords, 2, iterations=count, **options) for count in (0, 3))
    assert found.longest.mean() < start.longest.mean()
    assert found.order[:5].tolist() == found.order[5:].tolist()

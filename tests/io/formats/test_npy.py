import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.io.formats.registry import readers
from mtsp_gpu.io.reader import build
from mtsp_gpu.io.reading import Hints
from mtsp_gpu.io.source import Source


@pytest.mark.filterwarnings("ignore::mtsp_gpu.InputWarning")
@pytest.mark.parametrize(
    ("array", "is_matrix"),
    [
        (1 - np.eye(3), True),
        (np.arange(9).reshape(3, 3), False),
        ([[0, 0, 1], [1, 0, 1], [2, 1, 0]], False),
        (np.tri(4, k=-1), True),
        (np.arange(8).reshape(4, 2), False),
    ],
)
def test_when_an_array_is_a_matrix(tmp_path, array, is_matrix):
    np.save(tmp_path / "a.npy", array)
    problem = mtsp.read(tmp_path / "a.npy")
    assert np.array_equal(problem.matrix if is_matrix else problem.coords, array)


def instances(path, **overrides):
    source = Source(path, Hints(all_rules=True))
    return [build(source, read(), overrides) for _, read in readers(source)]


def test_a_data_set_with_speeds_and_capacities(tmp_path):
    random = np.random.default_rng(0)
    shapes = {"locs": (4, 2), "depot": (2,), "demand": (4,), "speed": (2,), "capacity": (2,)}
    arrays = {name: random.uniform(1, 2, (3, *shape)) for name, shape in shapes.items()}
    arrays["capacity"] += 2
    np.savez(tmp_path / "a.npz", **arrays)
    locs, depot, demand, speed, capacity = (own[2] for own in arrays.values())
    assert instances(tmp_path / "a.npz", reload=0)[2] == mtsp.Problem(
        [depot, *locs], demand=[0, *demand], speed=speed, capacity=capacity, reload=0
    )


@pytest.mark.parametrize("service", ["durations", "service_time"])
def test_a_data_set_with_every_rule(tmp_path, service):
    locs, windows = [[3.0, 4], [6, 8]], [[20, 30], [5, np.inf]]
    one = {"locs": locs, "depot": [0.0, 1], "time_windows": windows, service: [0, 1, 2]}
    one |= {"prize": [5, 6], "max_length": 70, "distance_limit": [np.inf], "open_route": [True]}
    one |= {"demand_linehaul": [1, 2], "demand_backhaul": [0, 0], "vehicle_capacity": [9]}
    np.savez(tmp_path / "a.npz", **{key: [own] * 3 for key, own in one.items()}, title="text")
    with pytest.warns(mtsp.InputWarning, match="left out: title"):
        problem = instances(tmp_path / "a.npz")[1]
    assert problem == mtsp.Problem(
        [[0, 1], *locs],
        window=[None, *windows],
        service=[0, 1, 2],
        prize=[0, 5, 6],
        max_length=70,
        closed=False,
        demand=[0, 1, 2],
        capacity=9,
    )


def test_demands_may_leave_out_the_depot_that_the_positions_have(tmp_path):
    locs = np.arange(8.0).reshape(4, 2)
    np.savez(tmp_path / "a.npz", locs=locs, demand_linehaul=[1, 2, 3], vehicle_capacity=[9])
    assert mtsp.read(tmp_path / "a.npz", rules="file").demand.tolist() == [0, 1, 2, 3]

import numpy as np
import pytest

import mtsp_gpu as mtsp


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

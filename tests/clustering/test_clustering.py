import csv
from itertools import product

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.backends import select
from mtsp_gpu.clustering import factor
from mtsp_gpu.ilp.assignment import assign
from tests import oracle

# Hamdan, Bashir and Cheaitou (2021): the lower half of Table 2, and Tables 4, 5 and 6.
NINE_CITIES = [
    2396,
    2215, 1571,
    991, 1505, 1324,
    3608, 1212, 2671, 2717,
    1882, 588, 2159, 1769, 1726,
    1366, 3762, 3581, 2257, 4974, 3248,
    1972, 1308, 2879, 2489, 1636, 720, 3338,
    1535, 3205, 3024, 1700, 4417, 2691, 557, 3033,
]  # fmt: skip
EIGENVALUES = [5.413, 1.798, 0.734, 0.347, 0.274, 0.208, 0.117, 0.067, 0.042]
PRELIMINARY = [
    [0.358, 0.369, 0.317, 0.375, 0.272, 0.379, 0.262, 0.344, 0.300],  # Printed as 0.230.
    [0.270, -0.302, -0.085, 0.115, -0.469, -0.207, 0.540, -0.218, 0.462],
]
FINAL = [
    [0.432, -0.014, 0.126, 0.320, -0.206, 0.067, 0.588, 0.037, 0.549],
    [0.119, 0.477, 0.303, 0.227, 0.502, 0.426, -0.122, 0.406, -0.045],
]


def matches(columns, printed):
    return all(
        any(np.allclose(sign * column, row, atol=0.01) for column in columns.T for sign in (1, -1))
        for row in printed
    )


def test_the_nine_city_example(backend):
    matrix = np.zeros((9, 9))
    matrix[np.tril_indices(9, -1)] = NINE_CITIES
    problem = mtsp.Problem(matrix=matrix + matrix.T, salesmen=2)
    every = factor.factors(select(backend), problem, np.arange(9), 9)
    assert every.eigenvalues == pytest.approx(EIGENVALUES, abs=0.01)
    assert matches(every.eigenvectors[:, :2], PRELIMINARY)
    found = mtsp.cluster(problem, backend=backend)
    assert matches(found.loadings, FINAL)
    assert found.explained_variance == pytest.approx([0.6015, 0.1997], abs=0.001)
    assert (np.flatnonzero(found.labels == found.labels[0]) + 1).tolist() == [1, 4, 7, 9]


@pytest.mark.slow
def test_the_36_reproducible_rows(data):
    with (data / "records/hamdan2021.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["clusters_reproduced"] == "yes"]
    assert len(rows) == 36
    for row in rows:
        problem = mtsp.read(
            data / f"tsplib/{row['instance']}.tsp",
            salesmen=int(row["m"]),
            metric="euclidean",
            depot="centroid",
        )
        found = mtsp.cluster(problem, backend="numpy")
        assert (found.sse, found.size_sd) == (
            pytest.approx(float(row["fa_sse"]), rel=1e-4),
            pytest.approx(float(row["fa_size_sd"]), abs=0.006),
        ), row


@pytest.mark.parametrize("as_matrix", [False, True])
def test_blocks_find_the_same_factors(backend, as_matrix, monkeypatch):
    problem = oracle.uniform(400, 5)
    problem = mtsp.Problem(matrix=oracle.distances(problem), salesmen=5) if as_matrix else problem
    dense = mtsp.cluster(problem, backend="numpy")
    monkeypatch.setattr(factor, "MOST_DENSE_ROWS", 10)
    monkeypatch.setattr(factor, "_BLOCK", 60_000)
    blocked = mtsp.cluster(problem, backend=backend)
    assert blocked.eigenvalues == pytest.approx(dense.eigenvalues, rel=1e-8)
    assert blocked.sse == pytest.approx(dense.sse)


def test_the_assignment_is_optimal_under_its_limits():
    gain = np.random.default_rng(0).random((7, 3)) * [3, 1, 0.1]
    allowed = [
        labels
        for labels in product(range(3), repeat=7)
        if all(1 <= labels.count(k) <= 3 for k in range(3))
    ]
    assert tuple(assign(gain, 1, 3)) == max(
        allowed, key=lambda labels: gain[range(7), labels].sum()
    )


@pytest.mark.parametrize("method", ["factor", "kmeans", "kcenter"])
def test_clumps_are_found_and_limits_kept(method):
    coords = np.random.default_rng(0).random((30, 2)) + np.repeat(
        [[0, 0], [50, 0], [20, 40]], [14, 10, 6], axis=0
    )
    found = mtsp.cluster(mtsp.Problem(coords, 3), method)
    assert sorted(np.bincount(found.labels)) == [6, 10, 14]
    assert found.size_sd == 4
    assert found.sse == pytest.approx(
        sum(((part - part.mean(0)) ** 2).sum() for part in np.split(coords, [14, 24]))
    )
    assert (
        np.bincount(mtsp.cluster(mtsp.Problem(coords, 3, max_stops=10), method).labels[1:]).max()
        == 10
    )

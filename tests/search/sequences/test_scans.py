import numpy as np
import pytest

from cpu_fallback import NumpyBackend
from mtsp_gpu.search.state.scans import Scan


@pytest.mark.parametrize("hops", [2, 8])
@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("length", [2, 7, 33])
def test_scans_agree_with_plain_loops(hops, backwards, length):
    rng, backend = np.random.default_rng(length), NumpyBackend()
    backend.hops = hops
    added, floor, width = rng.integers(-9, 10, (3, length, 20)).astype(np.float32)
    begins = rng.random(added.shape) < 0.05
    order = range(length)[::-1] if backwards else range(length)
    begins[order[0]] = True
    ceiling = np.where(begins, floor, floor + 3 * abs(width))
    sums, running, clamped = np.zeros((3, *added.shape))
    for before, row in zip([order[0], *order], order, strict=False):
        sums[row] = np.where(begins[row], 0, sums[before]) + added[row]
        onward = np.maximum(running[before] + added[row], floor[row])
        running[row] = np.where(begins[row], floor[row], onward)
        clamped[row] = np.clip(clamped[before] + added[row], floor[row], ceiling[row])

    scan = Scan(backend, length, backwards)
    assert (scan.sum(begins, added) == sums).all()
    assert (scan.running(begins, added, floor) == running).all()
    assert (scan.clamped(added, floor, ceiling) == clamped).all()

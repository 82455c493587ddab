import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

from mtsp_gpu import BackendError
from mtsp_gpu.backends import select
from mtsp_gpu.methods.memetic import plan
from tests import strict_cupy

ROOT = Path(__file__).parents[1]
os.environ.setdefault("MTSP_GPU_CACHE", str(ROOT / ".pytest_cache" / "programs"))
os.environ["MTSP_GPU_BACKGROUND"] = "0"  # Its tests switch it on.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40,
    suppress_health_check=list(HealthCheck), phases=[Phase.generate], report_multiple_bugs=False,
)  # fmt: skip
settings.load_profile("seeded")
# Hypothesis also draws on literals in whichever modules a worker has imported so far, which would
# make the examples depend on the order of the tests. It has no setting for that.
providers._get_local_constants = providers.Constants


@pytest.fixture
def data():
    """A folder of public instances and records; see docs/benchmarks.md for its layout."""
    if not (folder := os.environ.get("MTSP_GPU_DATA")):
        pytest.skip("set MTSP_GPU_DATA to a folder of public instances")
    if not Path(folder, "tsplib").is_dir():
        pytest.fail(f"MTSP_GPU_DATA is {folder}, which has no folder tsplib")
    return Path(folder).resolve()


@pytest.fixture
def stand_in(monkeypatch):
    """Make the real CuPy backend import the strict stand-in."""
    monkeypatch.setitem(sys.modules, "cupy", strict_cupy.module())
    monkeypatch.delitem(sys.modules, "mtsp_gpu.backends.cupy_backend", raising=False)
    monkeypatch.setattr("mtsp_gpu.backends.tiering.upgrade._upgrades", {})
    monkeypatch.setitem(plan._LANES, "gpu", 64)  # The stand-in is slow at a real GPU's width.
    monkeypatch.setitem(plan._SEQUENCE_LANES, "gpu", 64)
    yield sys.modules["cupy"]
    sys.modules.pop("mtsp_gpu.backends.cupy_backend", None)


@pytest.fixture(
    params=[
        "numpy",
        pytest.param("jax", marks=pytest.mark.slow),
        pytest.param("cupy stand-in", marks=pytest.mark.slow),
        pytest.param("jax gpu", marks=pytest.mark.gpu),
        pytest.param("cupy gpu", marks=pytest.mark.gpu),
    ]
)
def backend(request):
    """The name of each backend, ready to use."""
    name, _, kind = request.param.partition(" ")
    if kind == "stand-in":
        request.getfixturevalue("stand_in")
    if kind == "gpu":
        try:
            on_gpu = select(name).on_gpu
        except BackendError:
            on_gpu = False
        if not on_gpu:
            pytest.skip(f"{name} has no GPU here")
    return name

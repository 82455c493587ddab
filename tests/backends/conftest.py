import pytest


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, in a process that has loaded nothing yet."""
    monkeypatch.setenv("MTSP_GPU_CACHE", str(tmp_path))
    monkeypatch.setattr("mtsp_gpu.backends.tiering.upgrade._upgrades", {})
    monkeypatch.setattr("mtsp_gpu.backends.jax_programs._programs", {})
    return tmp_path

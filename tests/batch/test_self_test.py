"""The short test of a backend."""

from cpu_fallback import NumpyBackend
from mtsp_gpu.batch.self_test import self_test


def test_a_machine_that_ends_no_generation_in_time_is_still_compared(monkeypatch):
    monkeypatch.setattr("mtsp_gpu.batch.self_test._SECONDS", 1e-6)
    report = self_test(NumpyBackend())
    assert (report["agrees"], report["trials_per_second"] > 0) == (True, True)

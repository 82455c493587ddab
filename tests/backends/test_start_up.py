"""The timings that decide whether a short search loads JAX."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from mtsp_gpu.backends import start_up

pytestmark = pytest.mark.usefixtures("cache")


@pytest.fixture
def clock(monkeypatch):
    """A machine at half the reference's pace that has not imported JAX, and its clock."""
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(start_up, "time", SimpleNamespace(perf_counter=lambda: now.seconds))
    monkeypatch.setattr(start_up, "sys", SimpleNamespace(modules={}))
    monkeypatch.setattr(start_up, "slowness", lambda: 2)
    monkeypatch.setattr(start_up, "_usual_seconds", start_up._usual_seconds.__wrapped__)
    return now


def took(clock, step, *timings):
    for seconds in timings:
        with start_up.timing(step):
            clock.seconds += seconds


def test_timings_take_the_place_of_the_estimate(clock):
    assert start_up.seconds_needed() == pytest.approx(6.2)
    took(clock, "import", 0.5)
    took(clock, "load", 0.25)
    assert start_up.seconds_needed() == pytest.approx(0.75)
    start_up.sys.modules["jax"] = None
    assert start_up.seconds_needed() == pytest.approx(0.25)


def test_one_slow_start_is_passed_over_and_two_are_not(clock):
    start_up.sys.modules["jax"] = None
    took(clock, "load", 1, 1, 1, 30)
    assert start_up.seconds_needed() == pytest.approx(1)
    took(clock, "load", 20)
    assert start_up.seconds_needed() == pytest.approx(20)


@pytest.mark.parametrize(
    "content",
    [b"", b"[]", b"7", b'"99"', b"[NaN]", b"[-1]", b"\xff[0.", b"[1%0400d]" % 0],
    ids=range(8),
)
def test_a_damaged_file_counts_as_none(clock, cache, content):
    took(clock, "import", 0.5)
    (file,) = cache.iterdir()
    file.write_bytes(content)
    assert start_up.seconds_needed() == pytest.approx(6.2)


def test_with_no_cache_the_estimate_stands(clock, monkeypatch):
    monkeypatch.setenv("MTSP_GPU_CACHE", "")
    took(clock, "import", 0.5)
    assert start_up.seconds_needed() == pytest.approx(6.2)


@pytest.mark.slow
@pytest.mark.parametrize("collecting", [True, False])
def test_importing_jax_is_timed_and_leaves_the_collector_as_it_was(cache, collecting):
    code = f"""
import gc, mtsp_gpu.backends
gc.enable() if {collecting} else gc.disable()
mtsp_gpu.backends.select("jax")
print(gc.isenabled())
"""
    said = subprocess.check_output([sys.executable, "-c", code], env=os.environ, text=True)
    (file,) = cache.glob("*-import.seconds")
    assert (said.strip(), len(json.loads(file.read_text()))) == (str(collecting), 2)

"""The modelled GPU, and the stored counts of launches that its clock goes by."""

import time

import numpy as np
import pytest

import mtsp_gpu as mtsp
from benchmarks import h100, launches, simulated
from cpu_fallback import NumpyBackend, map_arrays
from mtsp_gpu.backends import select
from mtsp_gpu.methods import context
from mtsp_gpu.methods.memetic import plan
from mtsp_gpu.methods.memetic.setup import sparse
from mtsp_gpu.methods.shared.kind import kind_of
from tests import oracle

RECOUNT = "run `JAX_PLATFORMS=cpu python -m benchmarks h100` with the cuda13 extra"


def rows_for(stops):
    return {row["program"]: row for row in launches.stored() if int(row["stops"]) == stops}


@pytest.mark.parametrize(("stops", "alone"), h100.JOBS)
def test_the_stored_rows_are_of_todays_plans(stops, alone):
    choice, rows = h100.choice_for(stops, alone=alone), rows_for(stops)
    recipe, width = choice.about
    assert set(rows) == {program.kernel.__name__ for program in choice.programs}, RECOUNT
    assert {(int(row["nodes"]), int(row["members"])) for row in rows.values()} == {
        (recipe.form.size, width)
    }, RECOUNT
    compiled = max(float(rows[name]["megabytes"]) for name in ("improve", "breed"))
    assert width * plan.member_bytes(recipe) / 2**20 == pytest.approx(compiled, rel=0.25)


@pytest.mark.slow
def test_the_stored_launches_are_of_todays_kernels():
    """Tracing needs no CUDA, and a program cannot gain or lose many launches unseen by it."""
    for program in h100.choice_for(10_000, alone=True).programs:
        stored = int(rows_for(10_000)[program.kernel.__name__]["launches"])
        assert launches.launches(program, 12_288) == pytest.approx(stored, rel=0.1), RECOUNT


def test_the_clock_counts_the_hosts_work_and_a_programs_charge_but_not_its_work(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(time, "process_time", lambda: now[0])
    clock = simulated.Clock()
    now[0] += 1
    with clock.charging(0.25):
        now[0] += 30
        assert clock.perf_counter() == 101.25
    now[0] += 2
    assert (clock.perf_counter(), clock.charged) == (103.25, 0.25)


def test_the_model_ends_with_its_block():
    with simulated.gpu() as clock:
        assert (select("jax").device, context.time) == (
            "a modelled H100, 4 microseconds a launch",
            clock,
        )
    assert ("modelled" in select("jax").device, context.time) == (False, time)


@pytest.fixture
def uncompiled(monkeypatch):
    """NumPy runs the model's programs, each of which has 1,000 launches. A shard has 8 members."""
    monkeypatch.setattr("mtsp_gpu.backends.jax_on_cpu", NumpyBackend)
    monkeypatch.setattr(simulated, "launches", lambda *_: 1000)
    monkeypatch.setitem(plan._LANES, "gpu", 256)


def solved(microseconds=4, **budget):
    with simulated.gpu(microseconds) as clock:
        settings = {"varied_starts": False}  # Factor analysis would be a further program.
        return mtsp.solve(oracle.uniform(50), backend="jax", settings=settings, **budget), clock


@pytest.mark.usefixtures("uncompiled")
def test_a_program_run_in_slices_gives_the_same_members_and_is_charged_once(monkeypatch):
    def compared(device, kernel, recipe, example):
        program = in_slices(device, kernel, recipe, example)

        def run(*arguments):
            found, whole = program(*arguments), kernel(NumpyBackend(), recipe, *arguments)
            map_arrays(np.testing.assert_array_equal, found, whole)
            if (whole[0].succ != arguments[3].succ).any():
                effective.add(kernel.__name__)
            return found

        return run

    in_slices, effective = simulated.ModelledGpu._in_slices, set()
    monkeypatch.setattr(simulated.ModelledGpu, "_in_slices", compared)
    monkeypatch.setattr(simulated, "_TRIALS_ON_A_CORE", 3 * 32)
    assert solved(iterations=6)[1].charged == pytest.approx(6 * 1000 * 4e-6)
    assert effective == {"improve", "breed"}


@pytest.mark.usefixtures("uncompiled")
def test_a_step_with_more_trials_than_a_launch_holds_costs_in_proportion(monkeypatch):
    monkeypatch.setattr(simulated, "TRIALS_PER_LAUNCH", 64)
    assert solved(10, iterations=1)[1].charged == pytest.approx(4 * 1000 * 10e-6)


@pytest.mark.usefixtures("uncompiled")
def test_the_time_limit_is_on_the_modelled_clock():
    solution, _ = solved(100_000, time_limit=650)  # A generation takes 100 s.
    assert (solution.iterations, round(solution.solve_time, -2)) in {(6, 600), (7, 700)}


def test_a_quick_machine_sets_up_10_000_stops_for_half_a_second_of_search(monkeypatch):
    problem = mtsp.Problem(np.random.default_rng(0).random((10_001, 2)), 5)
    needed = []
    for slowness in (0.25, 1):
        monkeypatch.setattr("mtsp_gpu.support.pace.slowness", lambda slowness=slowness: slowness)
        needed.append(sparse.seconds_needed(problem, context.Context()))
    assert needed == pytest.approx([0.25, 0.5], rel=0.01)


def test_a_thousand_salesmen_fit_a_small_card():
    kind = kind_of(oracle.uniform(30_000, 1000))
    large = plan.plan_for(kind, mtsp.MemeticSettings(), on_gpu=True, compiles=True)
    assert plan.needed_bytes(large) < 2**29

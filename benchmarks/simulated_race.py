"""Half a second on a modelled GPU, against six seconds on this machine's cores.

**The GPU's seconds are a model, and no timing of any device**: see ``simulated``. The cores'
seconds are real, so the machine must be idle. Neither side's compiling is counted.
"""

import time

from benchmarks import cases, simulated
from benchmarks.records import solved
from benchmarks.report import Run, above
from mtsp_gpu.backends import select

_MODELLED_SECONDS, _CPU_SECONDS = 0.5, 6.0
_USUAL, _ALL = (4.0,), (4.0, 2.0, 10.0)
"""Microseconds a launch."""
_CASES = (
    ("vm1084", 5, _ALL),
    ("pcb1173", 5, _USUAL),
    ("rl1323", 3, _USUAL),
    ("u2152", 10, _USUAL),
    ("pr2392", 5, _USUAL),
    ("kroA200", 3, _USUAL),
    ("rl11849", 5, _USUAL),
)
"""Instances that are padded to one size share their programs, which keeps the suite short."""
_TUNED_ON = ("pcb1173", "pr2392")


def run(run: Run) -> None:
    if select(run.backend).on_gpu or run.backend != "jax":
        raise SystemExit("this suite runs JAX on the CPU: set JAX_PLATFORMS=cpu, and no --backend")
    launch_times = {name: times for name, _, times in _CASES}
    for row in run.chosen({"instance": name, "m": str(m)} for name, m, _ in _CASES):
        name, problem = row["instance"], cases.tsplib(run, row, metric="euclidean")
        for seed in run.each_seed:
            cores = solved(run, problem, time_limit=_CPU_SECONDS * run.budget, seed=seed)
            for microseconds in launch_times[name]:
                began = time.perf_counter()
                with simulated.gpu(microseconds) as clock:
                    model = solved(
                        run, problem, time_limit=_MODELLED_SECONDS * run.budget, seed=seed
                    )
                run.add(
                    instance=name,
                    stops=problem.stop_count,
                    m=problem.salesmen,
                    tuned_on=name in _TUNED_ON,
                    seed=seed,
                    microseconds=microseconds,
                    modelled_objective=model.objective,
                    cpu_objective=cores.objective,
                    gap=above(model.objective, cores.objective),
                    generations=model.iterations,
                    modelled_seconds=model.solve_time,
                    modelled_device_seconds=clock.charged,
                    cpu_seconds=cores.solve_time,
                    seconds_to_simulate=time.perf_counter() - began,
                )
    print("The gap is that of the modelled GPU to the cores. It is a model, and no GPU's timing.")
    run.summarise("microseconds", "gap")

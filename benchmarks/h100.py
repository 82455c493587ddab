"""Compile the default method's programs for an H100, with no GPU present.

Needs the cuda13 extra, and ``JAX_PLATFORMS=cpu``. These are facts about the compiled code: they
say nothing about how long it takes.
"""

import re
import time

import numpy as np

import mtsp_gpu as mtsp
from benchmarks.launches import operations
from benchmarks.report import Run
from mtsp_gpu.backends.tiering.upgrade import Choice
from mtsp_gpu.methods.memetic.engines import Job
from mtsp_gpu.methods.memetic.plan import member_bytes
from mtsp_gpu.methods.shared.kind import kind_of
from mtsp_gpu.search.programs import improve

JOBS = ((50, False), (200, True), (1000, True), (2500, True), (10_000, True))
"""The numbers of stops, and whether each is one problem and not a batch."""
_H100_SXM = {
    "core_count": 132, "fpus_per_core": 128, "clock_rate_ghz": 1.98, "threads_per_warp": 32,
    "threads_per_block_limit": 1024, "threads_per_core_limit": 2048,
    "registers_per_block_limit": 2**16, "registers_per_core_limit": 2**16,
    "block_dim_limit_x": 2**31 - 1, "block_dim_limit_y": 2**16 - 1, "block_dim_limit_z": 2**16 - 1,
    "shared_memory_per_block": 48 * 2**10, "shared_memory_per_block_optin": 227 * 2**10,
    "shared_memory_per_core": 228 * 2**10, "l2_cache_size": 50 * 2**20,
    "device_memory_size": 79 * 2**30, "memory_bandwidth": 3352 * 10**9,
}  # fmt: skip


def _target() -> str:
    facts = " ".join(f"{name}: {value}" for name, value in _H100_SXM.items())
    return f"""
        platform_name: "CUDA" device_description_str: "NVIDIA H100 80GB HBM3"
        runtime_version {{ major: 13 }} dnn_version_info {{ major: 9 minor: 7 }}
        gpu_device_info {{ {facts} cuda_compute_capability {{ major: 9 }} }}
    """


def _launches(text: str) -> tuple[int, dict[int, int]]:
    """Kernels that one run launches, with each loop's body counted once per trip; and those of
    one trip, by the loop's number of trips."""
    per_trip: dict[int, int] = {}
    bodies = dict(
        re.findall(r"^(?:ENTRY )?(%[\w.-]+) \(.*?\{\n(.*?)^\}", text, re.MULTILINE | re.DOTALL)
    )

    def count(name: str) -> int:
        total = 0
        for line in bodies[name].splitlines():
            if loop := re.search(
                r' while\(.*body=(%[\w.-]+).*"known_trip_count":\{"n":"(\d+)"', line
            ):
                per_trip[int(loop[2])] = count(loop[1])
                total += int(loop[2]) * per_trip[int(loop[2])]
            elif call := re.search(r" call\(.*to_apply=(%[\w.-]+)", line):
                total += count(call[1])
            else:
                total += bool(re.search(r" (fusion|custom-call|copy|sort)\(", line))
        return total

    return count(re.findall(r"^ENTRY (%[\w.-]+)", text, re.MULTILINE)[0]), per_trip


def choice_for(stops: int, *, alone: bool) -> Choice:
    """A GPU's plan and programs for five salesmen and no variant."""
    kind = kind_of(mtsp.Problem(np.random.default_rng(0).random((stops + 1, 2)), 5))
    return next(Job.of(kind, mtsp.MemeticSettings(), alone=alone).choices(True, True))


def run(run: Run) -> None:
    """By the way of the background helper, which also compiles with no device."""
    from mtsp_gpu.backends import jax_programs
    from mtsp_gpu.backends.tiering.helper import compiler_for

    backend = compiler_for({"kind": "H100 (described)", "target": _target()})
    for stops, alone in JOBS[2:3] if run.quick else JOBS:
        choice = choice_for(stops, alone=alone)
        recipe, width = choice.about
        for program in choice.programs:
            began = time.perf_counter()
            compiled, seconds = backend.build(program), time.perf_counter() - began
            stored = jax_programs.store(program.name(on_gpu=True), backend.kind, compiled)
            text, memory = compiled.as_text(), compiled.memory_analysis()
            loops = [line for line in text.splitlines() if " while(" in line]
            launches, per_trip = _launches(text)
            run.add(
                stops=stops,
                nodes=recipe.form.size,
                members=width,
                program=program.kernel.__name__,
                compile_seconds=seconds,
                stored_megabytes=len(stored or b"") / 2**20,
                operations=operations(program),
                launches=launches,
                launches_per_step=per_trip[recipe.steps] if program.kernel is improve else None,
                loops=len(loops),
                loops_that_wait=sum("known_trip_count" not in line for line in loops),
                megabytes=(
                    memory.temp_size_in_bytes
                    + memory.argument_size_in_bytes
                    + memory.output_size_in_bytes
                )
                / 2**20,
                estimate=width * member_bytes(recipe) / 2**20,
            )

"""How many kernels a program launches on an H100, without the CUDA compiler.

``python -m benchmarks h100`` counts them for a few programs, and stores each count beside the
number of operations that JAX traced. Any other program is scaled from the nearest of those.
"""

import csv
import math
from functools import cache
from pathlib import Path
from typing import Any

from mtsp_gpu.backends.program_cache import Program

STORED = Path(__file__).parent / "results" / "h100.csv"


@cache
def stored() -> list[dict[str, str]]:
    with STORED.open(newline="") as file:
        return list(csv.DictReader(file))


def operations(program: Program) -> int:
    """The operations of the program as it is traced for a GPU, with each loop counted per trip."""
    import jax

    from mtsp_gpu.backends.jax_backend import JaxBackend

    backend = JaxBackend(jax.devices("cpu")[0])
    backend.on_gpu = True

    def count(jaxpr: Any) -> int:
        total = 0
        for equation in jaxpr.eqns:
            inner = equation.params.get("jaxpr")
            total += 1 if inner is None else count(inner) * equation.params.get("length", 1)
        return total

    return count(backend.trace(program.kernel, program.static, *program.example).jaxpr)


def launches(program: Program, nodes: int) -> float:
    """``nodes`` is the size that the program is for. One of a kind that was never counted is scaled
    from whichever was."""
    rows = [row for row in stored() if row["program"] == program.kernel.__name__] or stored()
    nearest = min(rows, key=lambda row: abs(math.log(int(row["nodes"]) / nodes)))
    return int(nearest["launches"]) * operations(program) / int(nearest["operations"])

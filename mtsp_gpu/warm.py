"""Compile ahead of time."""

from collections.abc import Iterable, Mapping
from typing import Any

from mtsp_gpu.backends import select
from mtsp_gpu.backends.tiering.upgrade import Upgrade
from mtsp_gpu.errors import InputError
from mtsp_gpu.methods import check_fit
from mtsp_gpu.methods.memetic.engines import Job
from mtsp_gpu.methods.shared.kind import kind_of
from mtsp_gpu.problem import Problem
from mtsp_gpu.settings import MemeticSettings, Settings
from mtsp_gpu.solve import Options, solve_with


def warm(
    problem: Problem | Iterable[Problem],
    method: str = "memetic",
    *,
    batch: bool | None = None,
    backend: str = "auto",
    settings: Settings | Mapping[str, Any] | None = None,
) -> int:
    """Compile the search ahead of time, so that the first ``solve`` is as good as later ones.

    The programs are cached on the disk, and serve any problem of a similar size with the same
    rules. The arguments that are not listed here are those of ``solve``.

    Args:
        problem: One problem, for ``solve``; or several, for the batch functions.
        batch: Whether to prepare for batches, if that is not what ``problem`` suggests.

    Returns:
        How many kinds of problem were prepared.

    Raises:
        InputError: An argument is wrong, or the method does not take one of the problems.
        BackendError: The backend that was named is not installed, or has no device.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(x, x * x % 101) for x in range(100)], salesmen=4)
        >>> mtsp.warm(problem, backend="numpy")  # Leave the backend out to compile.
        1
    """
    options = Options.of(method, settings, None, 2, 0, backend)
    if not isinstance(problem, Problem | Iterable):
        raise InputError(f"warm needs a Problem, or several; got {type(problem).__name__}")
    alone = isinstance(problem, Problem) if batch is None else not batch
    examples = {}
    for each in [problem] if isinstance(problem, Problem) else problem:
        if not isinstance(each, Problem):
            raise InputError(
                f"warm needs a Problem, or several; got a {type(each).__name__} among them"
            )
        check_fit(options.method, each)
        examples[kind_of(each)] = each
    if options.method != "memetic":  # A published method compiles as it goes, so it is run briefly.
        for each in examples.values() if options.method != "exact" else ():
            solve_with(each, Options.of(method, settings, None, 2, 0, select(backend).name))
        return len(examples)
    chosen = select(options.backend)
    jobs = {Job.of(kind, MemeticSettings.of(options.settings), alone=alone) for kind in examples}
    for job in jobs if chosen.compiles or chosen.on_gpu else ():  # NumPy has nothing to prepare.
        # Only what "auto" chose is handed on to this process's later searches with "auto".
        upgrade = job.upgrade() if options.backend == "auto" else Upgrade(job.choices)
        upgrade.complete(chosen)
    return len(jobs)

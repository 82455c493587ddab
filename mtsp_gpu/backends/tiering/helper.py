"""The helper process: it compiles what has been requested into the cache, and ends.

One runs at a time, at the lowest priority. It compiles for a GPU from the device's description,
with the device hidden, so it holds none of its memory.
"""

import faulthandler
import json
import os
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cpu_fallback import usable_cores
from mtsp_gpu.backends import program_cache
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.backends.tiering import requests
from mtsp_gpu.support.text import error_line

MOST_SECONDS = 600
"""After this long the process ends, whatever it is doing."""
_HIDING_GPUS = {"JAX_PLATFORMS": "cpu", "CUDA_VISIBLE_DEVICES": ""}


def main() -> None:
    faulthandler.dump_traceback_later(MOST_SECONDS, exit=True)
    os.environ.update(_HIDING_GPUS)
    folder = program_cache.folder()
    warnings.simplefilter("error", program_cache.NotKeptWarning)
    with suppress(Timeout):
        # A request may arrive just as the lock is given up, so look again after that.
        while folder and requests.waiting(folder):
            with FileLock(requests.lock_file(folder), timeout=0.2):
                while waiting := requests.waiting(folder):
                    _serve(waiting[0])
    os._exit(0)


def _serve(file: Path) -> None:
    """The request is removed first, so that one that crashes the compiler is not tried for ever."""
    try:
        content = file.read_bytes() if program_cache.is_trusted(file) else None
    finally:
        file.unlink(missing_ok=True)
    if not content:
        return
    report = file.with_suffix(".failed")
    report.write_text("it was killed, or ran out of time")  # It could not say so afterwards.
    try:
        programs, gpu = pickle.loads(content)
        _compile(compiler_for(_description_of(gpu) if gpu else None), programs)
    except Exception as error:
        report.write_text(error_line(error), "utf-8")
    else:
        report.unlink()


def _compile(backend: Any, programs: list[Program]) -> None:
    from mtsp_gpu.backends import jax_programs

    def compile_(program: Program) -> None:
        name = program.name(on_gpu=backend.on_gpu)
        if name not in program_cache.stored(backend.kind):
            jax_programs.store(name, backend.kind, backend.build(program))

    with ThreadPoolExecutor(min(usable_cores(), 4)) as threads:
        list(threads.map(compile_, programs))


def compiler_for(gpu: dict[str, str] | None) -> Any:
    """A backend that can only compile: for the CPU, or for the GPU that is described."""
    from jax.experimental import topologies

    from mtsp_gpu.backends.jax_backend import JaxBackend

    if gpu is None:
        return JaxBackend()
    topology = topologies.get_topology_desc(
        platform="cuda", topology="1x1x1", target_config=gpu["target"]
    )
    backend = JaxBackend(topology.devices[0])
    backend.kind = gpu["kind"]
    return backend


@cache
def _description_of(gpu: requests.Gpu) -> dict[str, str]:
    """Ask in a process that ends at once, since a CUDA context keeps its memory until then."""
    code = (
        f"import sys; sys.path[:] = {sys.path!r}; "
        f"from {__name__} import describe; describe({gpu.number})"
    )
    environment = {name: value for name, value in os.environ.items() if name not in _HIDING_GPUS}
    environment["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"
    if gpu.visible is not None:
        environment["CUDA_VISIBLE_DEVICES"] = gpu.visible
    done = subprocess.run(
        [sys.executable, "-P", "-c", code],
        capture_output=True,
        text=True,
        timeout=60,
        env=environment,
    )
    if done.returncode:
        last_line = done.stderr.strip().rpartition("\n")[2] or f"exit code {done.returncode}"
        raise RuntimeError(f"JAX could not describe the GPU: {last_line}")
    return dict(json.loads(done.stdout.splitlines()[-1]))


def describe(number: int) -> None:
    """Print a GPU's kind, and all that XLA must know to compile for it."""
    import jax
    from jaxlib import xla_client

    from mtsp_gpu.backends.jax_backend import kind_of_device

    device = jax.devices("cuda")[number]
    target = xla_client.get_topology_for_devices([device]).target_config
    print(json.dumps({"kind": kind_of_device(device), "target": target}))

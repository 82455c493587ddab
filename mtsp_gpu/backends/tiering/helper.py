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
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cpu_fallback import usable_cores
from mtsp_gpu.backends import machine, program_cache
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.backends.tiering import requests

MOST_SECONDS = 600
"""After this long the process ends, whatever it is doing."""


def main() -> None:
    faulthandler.dump_traceback_later(MOST_SECONDS, exit=True)
    folder = program_cache.folder()
    with suppress(Timeout):
        # A request may arrive just as the lock is given up, so look again after that.
        while folder and requests.waiting(folder):
            with FileLock(requests.lock_file(folder), timeout=0.2):
                while waiting := requests.waiting(folder):
                    _serve(waiting[0])
    os._exit(0)


def _serve(file: Path) -> None:
    """The request is removed first, so that one that crashes the compiler does so once."""
    try:
        content = file.read_bytes() if program_cache.is_trusted(file) else None
    finally:
        file.unlink(missing_ok=True)
    if content:
        with suppress(Exception):
            wanted, backend = pickle.loads(content), _backend()
            _compile(backend, wanted[backend.on_gpu])


def _compile(backend: Any, programs: list[Program]) -> None:
    from mtsp_gpu.backends import jax_programs

    def compile_(program: Program) -> None:
        name = program.name(on_gpu=backend.on_gpu)
        if name not in program_cache.stored(backend.kind):
            jax_programs.store(name, backend.kind, backend.build(program))

    with ThreadPoolExecutor(min(usable_cores(), 4)) as threads:
        list(threads.map(compile_, programs))


@cache
def _backend() -> Any:
    gpu = _ask_the_gpu() if machine.expects_jax_gpu() else None
    os.environ.update(JAX_PLATFORMS="cpu", CUDA_VISIBLE_DEVICES="")
    return compiler_for(gpu)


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


def _ask_the_gpu() -> dict[str, str] | None:
    """In a process that ends at once, since a CUDA context keeps its memory until then."""
    code = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import describe; describe()"
    environment = os.environ | {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    with suppress(subprocess.SubprocessError, ValueError):
        said = subprocess.run(
            [sys.executable, "-P", "-c", code],
            capture_output=True,
            timeout=60,
            env=environment,
            check=True,
        )
        return dict(json.loads(said.stdout))
    return None


def describe() -> None:
    import jax
    from jaxlib import xla_client

    from mtsp_gpu.backends.jax_backend import kind_of_device

    device = jax.devices("cuda")[0]
    target = xla_client.get_topology_for_devices([device]).target_config
    print(json.dumps({"kind": kind_of_device(device), "target": target}))

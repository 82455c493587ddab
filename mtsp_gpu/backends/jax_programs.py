"""Compile each program once for each kind of device, and keep it in memory and on the disk."""

import pickle
import re
import threading
from collections import defaultdict
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np
from jax.experimental import serialize_executable

from mtsp_gpu.backends import program_cache

_LIBRARY_CALL = re.compile(r'custom_call_target="\w*(lapack_|solver_)')
_programs: dict[tuple[str, Any], Any] = {}
_shared: dict[tuple[str, str], bytes] = {}
"""Programs as bytes, for a machine's other devices."""
_locks: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)


def fetch(name: str, kind: str, device: Any, build: Callable[[], Any] | None) -> Any:
    """The program for this device, which is of that kind.

    It is built only if no other device or earlier run has left it, and is None if it may not be.
    """
    with _locks[name]:
        if (name, device) not in _programs:
            code = _shared.get((name, kind)) or program_cache.read(name, kind)
            program = _load(code, device) if code else None
            if code and program is None and (name, kind) not in _shared:
                program_cache.discard(name, kind)
            if program is None:
                if build is None:
                    return None
                program = build()
                code = store(name, kind, program)
            if code and device.client.device_count() > 1:
                _shared[name, kind] = code
            _programs[name, device] = program
        return _programs[name, device]


def store(name: str, kind: str, program: Any) -> bytes | None:
    # JAX sets LAPACK and cuSOLVER up while tracing, which a load would skip.
    if _LIBRARY_CALL.search(program.as_text() or ""):
        return None
    code = pickle.dumps(serialize_executable.serialize(program))
    program_cache.write(name, kind, code)
    return code


def _load(code: bytes, device: Any) -> Any:
    for load in (serialize_executable.deserialize_and_load, _load_elsewhere):
        try:
            if load is _load_elsewhere or device.id == 0:
                text, inputs, outputs = pickle.loads(code)
                return load(
                    text, inputs, outputs, backend=device.client, execution_devices=[device]
                )
        except Exception:  # It was made for another device or driver, which costs a compilation.
            continue
    return None


def _load_elsewhere(*parts: Any, backend: Any, execution_devices: list[Any]) -> Any:
    """JAX's loader, but onto another device than the one that the program was compiled for.

    JAX does this for its own cache, and has no public way to ask for it.
    """
    from jax._src.compiler import get_compile_options

    (device,), loader = execution_devices, serialize_executable.deserialize_and_load
    options = get_compile_options(1, 1, device_assignment=np.array([[device.id]]))

    class Moving(serialize_executable._JaxPjrtUnpickler):
        def persistent_load(self, pid: Any) -> Any:
            if pid[0] == "exec":
                return backend.deserialize_executable(
                    pid[1], executable_devices=self.execution_devices, compile_options=options
                )
            return device if pid[0] == "device" else super().persistent_load(pid)

    moving = FunctionType(loader.__code__, loader.__globals__ | {"_JaxPjrtUnpickler": Moving})
    return moving(*parts, backend, execution_devices)

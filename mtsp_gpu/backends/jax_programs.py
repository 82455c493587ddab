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
"""Programs as bytes, so that a machine's other devices can load them even with no cache."""
_locks: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)


def fetch(name: str, kind: str, device: Any, build: Callable[[], Any] | None) -> Any:
    """The named program, ready to run on the device. ``kind`` is the device's kind.

    If it is neither in memory nor in the cache, ``build`` compiles it. With no ``build``, the
    result is then None.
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
    """Put the program in the cache and give its bytes, or None if it cannot be stored."""
    # JAX sets up LAPACK and cuSOLVER while it traces, so a loaded program could not call them.
    if _LIBRARY_CALL.search(program.as_text() or ""):
        return None
    code = pickle.dumps(serialize_executable.serialize(program))
    program_cache.write(name, kind, code)
    return code


def _load(code: bytes, device: Any) -> Any:
    """None if the bytes do not suit this device or driver, which only costs a compilation."""
    for load in (serialize_executable.deserialize_and_load, _load_elsewhere):
        try:
            if load is _load_elsewhere or device.id == 0:
                text, inputs, outputs = pickle.loads(code)
                return load(
                    text, inputs, outputs, backend=device.client, execution_devices=[device]
                )
        except Exception:
            continue
    return None


def _load_elsewhere(*parts: Any, backend: Any, execution_devices: list[Any]) -> Any:
    """JAX's loader, but onto another device than the one that the program was compiled for.

    JAX does this for its own cache, and has no public way to ask for it.
    """
    from jax._src.compiler import get_compile_options

    (device,), loader = execution_devices, serialize_executable.deserialize_and_load
    options = get_compile_options(1, 1, device_assignment=np.array([[device.id]]))

    class Unpickler(serialize_executable._JaxPjrtUnpickler):
        def persistent_load(self, pid: Any) -> Any:
            if pid[0] == "exec":
                return backend.deserialize_executable(
                    pid[1], executable_devices=self.execution_devices, compile_options=options
                )
            return device if pid[0] == "device" else super().persistent_load(pid)

    # A copy of JAX's function that uses this unpickler, so that JAX itself is left unchanged.
    load = FunctionType(loader.__code__, loader.__globals__ | {"_JaxPjrtUnpickler": Unpickler})
    return load(*parts, backend, execution_devices)

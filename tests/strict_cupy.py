"""A stand-in for CuPy that computes with NumPy, and refuses whatever is not on its lists.

``test_backends`` holds the lists to the real package. Host and device arrays never mix, and
nothing leaves the device unless it is asked for by name.

It also captures streams, by the rules that CuPy's source shows. A capture needs a stream other than
the default one, and allows no cuBLAS, cuSOLVER or Thrust, and no copy to or from the host. These
make such a copy: scattering a plain number, indexing with a list or a mask, and joining more than
eight arrays. A graph repeats the recorded operations on the same arrays, and is refused if they
came from the shared pool.
"""

import operator
import threading
from contextlib import contextmanager
from functools import partial
from types import ModuleType, SimpleNamespace

import numpy as np

FUNCTIONS = {
    "arange": {"dtype"}, "zeros": {"dtype"}, "ones": {"dtype"}, "full": {"dtype"},
    "zeros_like": set(), "ones_like": set(), "full_like": set(), "broadcast_to": set(),
    "where": set(), "clip": set(), "stack": {"axis"}, "concatenate": {"axis"},
    "tile": set(), "roll": {"axis"}, "cumsum": {"axis", "dtype"}, "argsort": {"axis"},
    "sort": {"axis"},
}  # fmt: skip
UFUNCS = {"add", "minimum", "maximum", "sqrt", "floor", "ceil", "log", "arcsin", "arctan2"}
LINALG = {"eigh", "qr", "svd"}
METHODS = {
    "astype": set(), "reshape": set(), "ravel": set(), "copy": set(), "view": set(),
    "take": {"axis"}, "swapaxes": set(),
    "sum": {"axis", "dtype", "keepdims"}, "mean": {"axis"}, "min": {"axis"},
    "max": {"axis", "keepdims"},
    "any": {"axis"}, "all": {"axis"}, "argmin": {"axis"}, "argmax": {"axis"},
}  # fmt: skip
SCATTER_TYPES = {"add": {"int32"}, "minimum": {"int32"}}
TYPES = {"bool", "uint8", "int32", "uint32", "int64", "float32", "float64"}
_MAKERS = {"arange", "zeros", "ones", "full"}
_UNCAPTURED = {"matmul", "sort", "argsort", *LINALG}
_here = threading.local()


def _is_capturing():
    return getattr(_here, "tape", None) is not None


def _outside_capture(what):
    if _is_capturing():
        raise RuntimeError(f"{what} is not permitted while a stream is capturing")


def _check_index(index):
    for part in index if isinstance(index, tuple) else (index,):
        if isinstance(part, list):
            _outside_capture("uploading a list of indices")
        if isinstance(part, DeviceArray) and part.dtype == bool:
            _outside_capture("counting a mask's elements on the host")


def _launch(operation):
    """Run it now, which gives the shape, and note how to run it again."""
    result = operation()
    result = result if result is None or isinstance(result, tuple) else np.asarray(result)
    if (tape := getattr(_here, "tape", None)) is not None:
        if getattr(_here, "allocator", None) is None:
            raise RuntimeError("the shared pool will give a graph's memory to others")
        tape.append((operation, result))
    return result


class Stream:
    def __init__(self, non_blocking=False):
        self.non_blocking = non_blocking

    def __enter__(self):
        _here.stream = self

    def __exit__(self, *_):
        _here.stream = None

    def begin_capture(self):
        if getattr(_here, "stream", None) is not self:
            raise RuntimeError("the work would go to another stream")
        _here.tape = []

    def end_capture(self):
        tape, _here.tape = _here.tape, None
        return Graph(tape)

    def is_capturing(self):
        return _is_capturing()

    def synchronize(self):
        _outside_capture("waiting")


class Graph:
    def __init__(self, tape):
        self.tape = tape

    def launch(self, stream=None):
        for operation, result in self.tape:
            again = operation()
            if result is not None and not np.may_share_memory(again, result):  # Else it is a view.
                np.copyto(result, again)


@contextmanager
def _setting(name, value):
    before = getattr(_here, name, None)
    setattr(_here, name, value)
    try:
        yield
    finally:
        setattr(_here, name, before)


def _inside(value):
    if isinstance(value, np.ndarray):
        raise TypeError("a host array was mixed with device arrays")
    if isinstance(value, list | tuple):
        return type(value)(map(_inside, value))
    if isinstance(value, slice) and any(
        isinstance(p, DeviceArray) for p in (value.start, value.stop)
    ):
        raise TypeError("a device array in a slice waits for the device")
    return value._array if isinstance(value, DeviceArray) else value


def _outside(value):
    return tuple(map(_outside, value)) if isinstance(value, tuple) else DeviceArray(value)


def _wrap(function, keywords=(), needs_array=False):
    def call(*arguments, **named):
        if not set(named) <= set(keywords):
            raise TypeError(f"{function} was given {set(named)}")
        first = (
            arguments[0][0]
            if needs_array and isinstance(arguments[0], list | tuple)
            else arguments[0]
        )
        if needs_array and not isinstance(first, DeviceArray):
            raise TypeError(f"{function} needs a device array first")
        if function.__name__ in _UNCAPTURED:
            _outside_capture(function.__name__)
        if function in (np.stack, np.concatenate) and len(arguments[0]) > 8:
            _outside_capture("uploading a table of pointers")
        inner = _inside(arguments)
        return _outside(_launch(lambda: function(*inner, **named)))

    return call


class DeviceArray:
    __array_ufunc__ = None
    __cuda_array_interface__ = None

    def __init__(self, array):
        self._array = np.asarray(array)
        if self._array.dtype.name not in TYPES:
            raise TypeError(f"unsupported dtype {self._array.dtype}")

    shape = property(lambda self: self._array.shape)
    size = property(lambda self: self._array.size)
    ndim = property(lambda self: self._array.ndim)
    dtype = property(lambda self: self._array.dtype)
    T = property(lambda self: DeviceArray(self._array.T))

    def get(self):
        _outside_capture("a copy to the host")
        return self._array.copy()

    def __getattr__(self, name):
        if name not in METHODS:
            raise AttributeError(name)
        return _wrap(lambda _, *a, **k: getattr(self._array, name)(*a, **k), METHODS[name]).__get__(
            self
        )

    def __len__(self):
        return len(self._array)

    def __iter__(self):
        return (self[row] for row in range(len(self)))

    def __getitem__(self, index):
        _check_index(index)
        index, array = _inside(index), self._array
        return DeviceArray(_launch(lambda: array[index]))

    def __setitem__(self, index, values):
        _check_index(index)
        parts = index if isinstance(index, tuple) else (index,)
        scatters = any(isinstance(part, DeviceArray) for part in parts)
        if scatters and not isinstance(values, DeviceArray):
            _outside_capture("a copy from the host")
        _launch(partial(self._array.__setitem__, _inside(index), _inside(values)))

    def _refuse(self, *_, **__):
        raise TypeError("implicit transfer to the host")

    __array__ = __bool__ = __int__ = __float__ = __index__ = _refuse


for _name in "add sub mul truediv floordiv mod pow and or xor lshift rshift matmul".split():  # noqa: SIM905
    _operation = getattr(operator, f"__{_name}__")
    setattr(DeviceArray, f"__{_name}__", _wrap(_operation))
    setattr(DeviceArray, f"__r{_name}__", _wrap(lambda a, b, op=_operation: op(b, a)))
for _name in ("lt", "le", "gt", "ge", "eq", "ne", "neg", "invert", "abs"):
    setattr(DeviceArray, f"__{_name}__", _wrap(getattr(operator, f"__{_name}__")))


def _ufunc(name):
    call = _wrap(getattr(np, name))

    def at(array, index, values):
        if array.dtype.name not in SCATTER_TYPES[name]:
            raise TypeError(f"{name}.at does not take {array.dtype}")
        _launch(partial(getattr(np, name).at, *_inside((array, index, values))))

    call.at = at
    return call


def module(devices=2, free_bytes=2**24):
    cupy = ModuleType("cupy")
    for name, keywords in FUNCTIONS.items():
        setattr(cupy, name, _wrap(getattr(np, name), keywords, name not in _MAKERS))
    for name in UFUNCS:
        setattr(cupy, name, _ufunc(name))
    cupy.linalg = SimpleNamespace(**{name: _wrap(getattr(np.linalg, name)) for name in LINALG})
    cupy.asarray = lambda a, dtype=None: (
        a
        if isinstance(a, DeviceArray)
        else _outside_capture("a copy from the host") or DeviceArray(np.array(a, dtype))
    )
    cupy.ndarray = DeviceArray

    def copyto(target, source):
        cupy.devices_used.add(runtime.getDevice())
        np.copyto(*_inside((target, source)), casting="no")

    cupy.copyto = copyto
    cupy.asnumpy = lambda array: (
        array.get() if isinstance(array, DeviceArray) else np.asarray(array)
    )
    cupy.get_default_memory_pool = lambda: SimpleNamespace(free_bytes=lambda: 0)
    cupy.devices_used = set()  # Those on which a graph has been given its arguments.
    runtime = SimpleNamespace(
        getDevice=lambda: getattr(_here, "device", None) or 0,
        getDeviceCount=lambda: devices,
        getDeviceProperties=lambda _: {"name": b"stand-in"},
        memGetInfo=lambda: (free_bytes, free_bytes),
    )
    cupy.cuda = SimpleNamespace(
        runtime=runtime,
        Device=partial(_setting, "device"),
        Stream=Stream,
        get_current_stream=Stream,
        MemoryPool=lambda: SimpleNamespace(malloc="a pool of its own"),
        using_allocator=partial(_setting, "allocator"),
    )
    return cupy

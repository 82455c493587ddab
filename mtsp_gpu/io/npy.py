"""NumPy files. Their headers are checked before anything is allocated, and nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from mtsp_gpu.io.source import Reading, Source


def is_numpy(source: Source) -> bool:
    if source.data.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(source.data)):
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            return all(name.endswith(".npy") for name in archive.namelist())
    return source.data.startswith(b"\x93NUMPY")


def readers(source: Source) -> Iterator[tuple[str, Callable[[], Reading]]]:
    """An array of shape (n, 2), (n, 3) or (n, n) is one instance; a first axis more is several."""
    arrays = {"": source.data}
    if source.data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            source.check_size(sum(entry.file_size for entry in archive.infolist()))
            arrays = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    for name, data in arrays.items():
        array, prefix = _array(source, data), name if len(arrays) > 1 else ""
        if array.ndim == 3:
            for number, instance in enumerate(array):
                yield f"{prefix} {number}".strip(), partial(_reading, source, instance)
        else:
            yield prefix, partial(_reading, source, array)


def _array(source: Source, data: bytes) -> Any:
    stream, formats = io.BytesIO(data), np.lib.format
    try:
        major, _ = formats.read_magic(stream)
        header = formats.read_array_header_1_0 if major == 1 else formats.read_array_header_2_0
        shape, by_column, dtype = header(stream)
    except Exception as error:  # The header is parsed as Python text, which fails in many ways.
        raise source.error(f"is not a readable NumPy file ({error})") from None
    if dtype.kind not in "fiu":
        raise source.error(
            f"holds values of type {dtype}; only numbers are read, and never pickles"
        )
    if min(shape, default=0) < 1 or math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
        raise source.error(f"claims the shape {shape}, which its {len(data):,} bytes do not hold")
    values = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
    return values.reshape(shape, order="F" if by_column else "C")


def _reading(source: Source, array: Any) -> Reading:
    square = array.ndim == 2 and array.shape[0] == array.shape[1]
    likely = square and (
        len(array) > 3 or (not array.diagonal().any() and (array + np.eye(len(array)) > 0).all())
    )
    as_matrix = source.hints.layout == "matrix" or (likely and source.hints.layout is None)
    return Reading({"matrix" if as_matrix else "coords": array}, f"an array of shape {array.shape}")

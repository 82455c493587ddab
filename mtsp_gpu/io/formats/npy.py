"""NumPy files. Their headers are checked before anything is allocated, and nothing is unpickled."""

import math
import zipfile
from functools import partial
from typing import IO, Any

import numpy as np

from mtsp_gpu.io.formats import archives
from mtsp_gpu.io.reading import Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.model import checks


def recognises(source: Source) -> bool:
    if source.entries:
        return all(name.endswith(".npy") for name in source.entries)
    return source.head.startswith(b"\x93NUMPY")


def readers(source: Source) -> Readers:
    """An array of shape (n, 2), (n, 3) or (n, n) is one instance, and a 3-D array is several.

    An archive's arrays are separate instances, unless they are parts that belong together.
    """
    if source.head.startswith(b"PK"):
        with zipfile.ZipFile(source.stream()) as archive:
            arrays = {
                entry.filename.removesuffix(".npy"): _array(
                    source, archive.open(entry), entry.file_size, in_archive=True
                )
                for entry in archive.infolist()
            }
        if texts := [name for name, own in arrays.items() if own.dtype.kind in "SU"]:
            source.warn(f"only numbers are read, so these are left out: {', '.join(texts)}")
        arrays = {name: own for name, own in arrays.items() if name not in texts}
    else:
        arrays = {"": _array(source, source.stream(), source.size)}
    if whole := archives.readers(source, arrays, _reading):
        yield from whole
        return
    for name, array in arrays.items():
        prefix = name if len(arrays) > 1 else ""
        if array.ndim == 3:
            for number, instance in enumerate(array):
                yield f"{prefix} {number}".strip(), partial(_reading, source, instance)
        else:
            yield prefix, partial(_reading, source, array)


def _array(source: Source, stream: IO[bytes], size: int, *, in_archive: bool = False) -> Any:
    formats = np.lib.format
    try:
        major, _ = formats.read_magic(stream)
        header = formats.read_array_header_1_0 if major == 1 else formats.read_array_header_2_0
        shape, by_column, dtype = header(stream)
    except Exception as error:  # The header is parsed as Python text, which fails in many ways.
        raise source.error(f"is not a readable NumPy file ({error})") from None
    if dtype.kind not in "fiu" + "bSU" * in_archive:
        raise source.error(
            f"holds values of type {dtype}; only numbers are read, and never pickles"
        )
    needed = math.prod(shape) * dtype.itemsize
    if min(shape, default=1) < 1 or not 0 < needed <= size - stream.tell():
        raise source.error(f"claims the shape {shape}, which its {size:,} bytes do not hold")
    most = checks.MOST_MATRIX_ROWS if len(shape) > 1 and shape[-1] > 3 else checks.MOST_ROWS
    if max(shape[-2:], default=0) > most:
        raise source.error(f"has the shape {shape}, which is past the limit of {most:,} rows")
    data = stream.read(needed)
    if len(data) < needed:
        raise source.error(f"claims the shape {shape}, and is cut short")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if by_column else "C")


def _reading(source: Source, array: Any) -> Reading:
    """Up to 3 x 3, a square array is a matrix only if it has 0 on its diagonal and not off it."""
    square = array.ndim == 2 and array.shape[0] == array.shape[1]
    likely = square and (
        len(array) > 3 or (not array.diagonal().any() and (array + np.eye(len(array)) > 0).all())
    )
    as_matrix = source.hints.layout == "matrix" or (likely and source.hints.layout is None)
    return Reading({"matrix" if as_matrix else "coords": array}, f"an array of shape {array.shape}")

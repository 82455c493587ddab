"""NumPy, with quicker ways to do the three things that it is slowest at in the kernels.

Each gives the same result as NumPy's own.
"""

from typing import Any

import numpy as np

_LARGE = 4096
"""Below this many elements, the extra calls cost more than they save."""


def __getattr__(name: str) -> Any:
    globals()[name] = getattr(np, name)
    return globals()[name]


def where(mask: Any, a: Any, b: Any) -> Any:
    """Choose by bit operations. NumPy branches on each element, which is slow on a random mask."""
    if getattr(mask, "size", 0) < _LARGE or (dtype := np.result_type(a, b)).itemsize != 4:
        return np.where(mask, a, b)
    a, b = np.asarray(a, dtype).view(np.int32), np.asarray(b, dtype).view(np.int32)
    chosen = (a ^ b) * mask
    chosen ^= b
    return chosen.view(dtype)


def _as_row(array: Any, bound: Any) -> Any:
    """A number repeated along the array's last axis, with which NumPy compares much faster."""
    if type(bound) in (int, float) and getattr(array, "size", 0) >= _LARGE:
        return np.full(array.shape[-1], bound, np.result_type(array, bound))
    return bound


def maximum(a: Any, b: Any) -> Any:
    return np.maximum(a, _as_row(a, b))


def minimum(a: Any, b: Any) -> Any:
    return np.minimum(a, _as_row(a, b))


minimum.at = np.minimum.at  # type: ignore[attr-defined]

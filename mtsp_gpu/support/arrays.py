"""Arrays in annotations and in nested tuples.

``Int[Array, "member node"]`` gives an element type and its axes.
"""

from typing import Annotated as Bool
from typing import Annotated as Float
from typing import Annotated as Int
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpu_fallback.transfer import map_arrays

Array: TypeAlias = Any
"""A NumPy, JAX or CuPy array. The three share no base class."""

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Routes: TypeAlias = list[list[int]]

__all__ = ["Array", "Bool", "Float", "Floats", "Int", "Ints", "Routes", "map_arrays"]
